"""tretf predict"""

import json
from functools import partial
from pathlib import Path
from typing import Any

import click
import pandas as pd

from tretf._plain_text import printable
from tretf.data.reading.times import read_times_file
from tretf.errors import InputError, caught, raised
from tretf.fitting.prediction_times import gap_times, step_times
from tretf.fitting.result import Fit
from tretf.report.outlook import json_rows
from tretf.report.outputs import save_groups
from tretf.report.text import quantile_table

from .fitting import fitted, fitting_options, print_results, refusing_if_none
from .forecast import bounds_option, levels_option, quantiles_of
from .source import Keys, read_source

_MOST_PRINTED = 60  # rows, when all are written to a file


@click.command()
@click.option(
    "--at", metavar="TIMES_FILE", help="A file with a column of the times to predict at.  [default: the gaps]"
)
@levels_option
@bounds_option
@fitting_options
def predict(
    at: str | None, levels: list[float], bounds: Any, by: Keys, out: Path | None, as_json: bool, **options: Any
) -> None:
    """Fill a series' gaps, or predict it at any times.

    FILE is as for `tretf fit`, and its timestamps may be irregular. Here --step sets the times to predict at, from the
    first value to the last, and leaves the data as they are. The seasons are found for you, unless you give --periods.
    """
    step = None if options["duplicates"] else options["step"]
    if at and step:
        raise click.UsageError("Give --at or --step, and not both.")
    notes: list[str] = []
    times = read_times_file(at, notes, options["date_format"], options["day_first"]) if at else None
    for note in notes:
        click.echo(f"Note: {printable(note)}", err=True)
    source = read_source(options | {"step": None} if step else options, by, periods="auto")
    fits = refusing_if_none(source, fitted(source, options, bounds=bounds), "fitted")

    def predicted(name: str) -> pd.DataFrame:
        fit = raised(fits[name])
        wanted = _default_times(fit, raised(source.panel.series[name]), step) if times is None else times
        return fit.predict(wanted, quantiles_of(levels)).rename_axis("time")

    predictions = refusing_if_none(source, {name: caught(partial(predicted, name)) for name in fits}, "predicted")
    tables = {name: rows for name, rows in predictions.items() if not isinstance(rows, InputError)}
    if as_json:
        click.echo(json.dumps([_record(name, rows, fits[name]) for name, rows in predictions.items()], indent=1))

    def text_of(name: str) -> str:
        if tables[name].empty:
            return f"{printable(name)}: there are no gaps. Give the times with --at or --step."
        shown = quantile_table(tables[name]).to_string(max_rows=_MOST_PRINTED if out else None)
        return f"{printable(name)}: {len(tables[name]):,} times; model {raised(fits[name]).model}\n\n{shown}"

    results = {name: rows if isinstance(rows, InputError) else fits[name] for name, rows in predictions.items()}
    print_results(results, None if as_json else text_of, "predicted")
    if out:
        save_groups(fits, out, source.grouped, predictions=tables, inputs=[options["file"], at])
        click.echo(f"Wrote the predictions, the fit and the report to {out}.", err=True)


def _default_times(fit: Fit, series: pd.Series, step: str | None) -> pd.Index:
    """Among uneven times, rows with no value are the gaps if there are any."""
    request = fit.prepared.request
    if step:
        return step_times(request.recorded.index, step)
    return series.index[series.isna()] if request.history.irregular and series.hasnans else gap_times(request)


def _record(name: str, table: pd.DataFrame | InputError, fit: Fit | InputError) -> dict[str, Any]:
    if isinstance(table, InputError):
        return {"series": name, "error": str(table)}
    return raised(fit).to_dict() | {"predictions": json_rows(table.set_axis(table.index.astype(str)).reset_index())}
