"""tretf forecast"""

import json
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import click
import numpy as np

from tretf._limits import LONGEST_HORIZON
from tretf._plain_text import printable
from tretf.api.backtest import backtest_panel
from tretf.api.messages import NO_COMPANY, notes_on_unused, refuse_for_a_named_model
from tretf.data.hierarchy import Kept, checked_totals
from tretf.data.keys import ALL, labels_of
from tretf.data.options import Bounds, SeriesOptions, checked_bounds
from tretf.data.panel import Panel
from tretf.data.reading.cells import fold
from tretf.errors import InputError, caught
from tretf.fitting.result import Fit
from tretf.forecasting.backtesting import Backtest
from tretf.forecasting.batches import Wanted
from tretf.forecasting.extras import Extras
from tretf.forecasting.origins import Plan
from tretf.forecasting.result import Forecast
from tretf.inference.simulation.workers import connected
from tretf.inference.storage.manifest import AUTO, general_folder
from tretf.report.outlook import Outlook
from tretf.report.outputs import records, save_groups

from .briefings import briefings_of
from .fitting import fitted, fitting_options, print_results, refusing_if_none
from .preparing import parse_names
from .run import Run
from .source import Keys, Source, read_source


def _parse_levels(context: click.Context, parameter: click.Parameter, given: str) -> list[float]:
    try:
        levels = [float(word.strip().removesuffix("%")) for word in given.split(",")]
    except ValueError:
        levels = [0.0]
    if not all(1 <= level <= 99.8 for level in levels):
        raise click.BadParameter(f"{given!r} is not a list of percentages from 1 to 99.8, such as 80,95.")
    return levels


def _parse_bounds(context: click.Context, parameter: click.Parameter, given: str | None) -> Bounds | None:
    if given is None:
        return None
    ends = [end.strip() for end in given.lower().split(",")]
    try:
        return checked_bounds([None if end in ("", "none") else float(end) for end in ends * (1 + (ends == ["none"]))])
    except ValueError:
        raise click.BadParameter(f"{given!r} is not LOW,HIGH, as in 0,100 or none,100; or none.") from None


def _parse_origins(context: click.Context, parameter: click.Parameter, given: str | None) -> int | list[str] | None:
    """One whole number is a count. With a comma after it, it is a time."""
    if given is None:
        return None
    return int(given) if given.strip().isdecimal() else list(parse_names(context, parameter, (given,)))


def _parse_quantiles(context: click.Context, parameter: click.Parameter, given: str | None) -> list[float] | None:
    try:
        return None if given is None else [float(word) for word in given.split(",")]
    except ValueError:
        raise click.BadParameter(f"{given!r} is not a list of levels, such as 0.1,0.5,0.9.") from None


levels_option = click.option(
    "--level",
    "levels",
    default="80,95",
    show_default=True,
    callback=_parse_levels,
    help="The intervals to give, in percent.",
)
bounds_option = click.option(
    "--bounds",
    metavar="LOW,HIGH",
    callback=_parse_bounds,
    help="The least and the greatest possible value. Either may be none. Give none alone to allow negative values.",
)
totals_option = click.option(
    "--total",
    "--totals",
    "totals",
    metavar="K,L",
    multiple=True,
    help="Add a total for each value of these --by columns, or give all for the grand total. Repeat it for several.",
)
past_covariates_option = click.option(
    "--past-covariates",
    metavar="A,B",
    multiple=True,
    callback=parse_names,
    help="Columns that affect the series, but whose future values are unknown.",
)


def quantiles_of(levels: list[float]) -> list[float]:
    return sorted({0.5, *(round(0.5 + side * level / 200, 10) for level in levels for side in (-1, 1))})


@click.command()
@click.option(
    "--horizon",
    type=click.IntRange(1, LONGEST_HORIZON),
    default=14,
    show_default=True,
    help="How many steps to forecast.",
)
@levels_option
@bounds_option
@click.option(
    "--backtest", "backtesting", is_flag=True, help="Also forecast from earlier times, and score the results."
)
@click.option(
    "--origins",
    metavar="N|TIMES",
    callback=_parse_origins,
    help="How many times the backtest forecasts from, or a list of those times.  [default: 20]",
)
@click.option(
    "--origin-step", type=click.IntRange(min=1), metavar="N", help="How many steps lie between the backtest's origins."
)
@click.option(
    "--quantiles",
    "scored",
    metavar="0.1,0.9",
    callback=_parse_quantiles,
    help="The quantiles that the backtest scores.",
)
@totals_option
@click.option("--mean", is_flag=True, help="Also give the mean.")
@click.option("--cumulative", is_flag=True, help="Forecast running sums in place of single steps.")
@click.option("--above", type=float, metavar="X", help="Also give the chances of a value above X.")
@past_covariates_option
@click.option("--together", is_flag=True, help="Let the series of --by learn from each other.")
@fitting_options
def forecast(
    horizon: int,
    levels: list[float],
    bounds: Bounds | None,
    backtesting: bool,
    origins: int | list[str] | None,
    origin_step: int | None,
    scored: list[float] | None,
    totals: tuple[str, ...],
    mean: bool,
    cumulative: bool,
    above: float | None,
    together: bool,
    by: Keys,
    out: Path | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Forecast one series or many, with intervals.

    FILE is CSV or other text, JSON, xlsx, Parquet or npy. Give - to read standard input. The seasons are found for you,
    unless you give --periods. Put the future values of any covariates in rows after the series' last value.
    """
    if not backtesting and any(given is not None for given in (origins, origin_step, scored)):
        raise click.UsageError("--origins, --origin-step and --quantiles need --backtest.")
    plan = Plan.checked(horizon, 20 if origins is None else origins, origin_step, scored)
    quantiles, extras = quantiles_of(levels), Extras(mean, cumulative, above, options["seed"]).checked()
    source, model = read_source(options | {"bounds": bounds}, by, periods="auto"), options["model"]
    general = general_folder(model) is not None
    kept = kept_keys(totals, source)
    if not general:
        refuse_for_a_named_model(bool(options["past_covariates"]), together, bool(kept))
    if together and len(source.panel) == 1:
        click.echo(f"Note: {NO_COMPANY}", err=True)
        together = False
    if out is None:  # the report has a fit, which uses them all
        for note in notes_on_unused(general, *(options[name] for name in ("trend", "decompose", "draws", "sampler"))):
            click.echo(f"Note: {note}", err=True)
    fits: Mapping[str, Fit | InputError] = {}
    if general:
        panel = Panel(source.histories())
    else:
        fits = refusing_if_none(source, fitted(source, options, bounds=bounds), "fitted")
        prepared = {name: fit if isinstance(fit, InputError) else fit.prepared for name, fit in fits.items()}
        panel = Panel(prepared, {}, SeriesOptions(bounds=bounds))
    wanted = Wanted(horizon, np.array(quantiles), together=together, extras=extras)
    run = Run(panel, kept, model, wanted, fits)
    with connected(options["scheduler"] if general else None) as client:
        forecasts, histories = run.forecasts(extras, client)
    refusing_if_none(source, forecasts, "forecast")
    backtests: Any = None
    if backtesting:
        backtests = caught(partial(backtest_panel, panel, model, plan, True, options["seed"], together, kept))

    def outlook(name: Any, forecast: Forecast) -> Outlook:
        """A backtest that cannot be run does not cost the forecast."""
        history = histories[name]
        backtest = backtests.get(name) if isinstance(backtests, dict) else backtests
        if isinstance(backtest, Backtest):
            source.print_notes({name: plan.notes(backtest.forecasts["origin"].nunique())})
            return Outlook(name, history.series, forecast, *backtest)
        if backtest is not None:
            click.echo(f"Warning: {printable(name)} has no backtest. {backtest}", err=True)
        return Outlook(name, history.series, forecast)

    outlooks: dict[Any, Outlook | InputError] = {
        name: result if isinstance(result, InputError) else outlook(name, result) for name, result in forecasts.items()
    }
    if as_json:
        click.echo(json.dumps(records(outlooks), indent=1))
    source.print_notes({str(name): result.notes for name, result in forecasts.items() if isinstance(result, Forecast)})
    print_results(forecasts, None if as_json else lambda name: str(outlooks[name]), "forecast")
    if out:
        fits = fits or _posteriors(source, options)
        with connected(options["scheduler"]) as client:
            briefings = briefings_of(outlooks, histories, backtests, run, client)
        save_groups(fits, out, source.grouped, outlooks, briefings=briefings, inputs=[options["file"]])
        has_fit = any(isinstance(fit, Fit) for fit in fits.values())
        click.echo(f"Wrote the forecast{', the fit' * has_fit} and the report to {out}.", err=True)


def kept_keys(totals: tuple[str, ...], source: Source) -> Sequence[Kept]:
    if totals and not source.grouped:
        raise click.UsageError("--total needs --by, to name the series that it adds up.")
    return checked_totals([_kept_keys(total, source) for total in totals], source.panel.keys)


def _kept_keys(total: str, source: Source) -> list[Any]:
    """A key may be spelt as loosely as for --by."""
    keys = {fold(name): name for first in source.panel.keys[:1] for name in labels_of(first)}
    names = [total] if fold(total) in keys else [] if fold(total) == ALL else total.split(",")
    return [keys.get(fold(name), name) for name in names]


def _posteriors(source: Source, options: dict[str, Any]) -> dict[str, Fit | InputError]:
    """For the report. The forecasts do not need them."""
    fits = fitted(source, options | {"model": AUTO})
    source.print_notes({name: [f"No posterior. {fit}"] for name, fit in fits.items() if isinstance(fit, InputError)})
    return fits
