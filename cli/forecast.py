"""tretf forecast"""

import json
from pathlib import Path
from typing import Any

import click
import pandas as pd

from tretf._limits import LONGEST_HORIZON
from tretf._plain_text import printable
from tretf.analysis.backtesting import backtest
from tretf.analysis.result import Fit
from tretf.errors import InputError
from tretf.report.outlook import Outlook
from tretf.report.outputs import forecast_records, save_groups

from .fitting import fitted, fitting_options, print_results, refusing_if_none


def _parse_levels(context: click.Context, parameter: click.Parameter, given: str) -> list[float]:
    try:
        levels = [float(word.strip().removesuffix("%")) for word in given.split(",")]
    except ValueError:
        levels = [0.0]
    if not all(1 <= level <= 99.8 for level in levels):
        raise click.BadParameter(f"{given!r} is not a list of percentages from 1 to 99.8, such as 80,95.")
    return levels


def _scores(fit: Fit, horizon: int, options: dict[str, Any]) -> pd.DataFrame | None:
    """A backtest that cannot be run does not cost the forecast."""
    try:
        return backtest(fit.prepared, horizon, model=options["model"], seed=options["seed"])
    except InputError as error:
        click.echo(f"Warning: {printable(fit.name)} has no backtest. {error}", err=True)
        return None


@click.command()
@click.option("--horizon", type=click.IntRange(1, LONGEST_HORIZON), default=14, show_default=True, help="In steps.")
@click.option("--level", "levels", default="80,95", show_default=True, callback=_parse_levels, help="Of the intervals.")
@click.option("--backtest", "backtesting", is_flag=True, help="Also score forecasts from 20 origins in the past.")
@fitting_options
def forecast(
    horizon: int,
    levels: list[float],
    backtesting: bool,
    by: str | None,
    out: Path | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Forecast a series, with calibrated intervals.

    FILE is as for `tretf fit`. --periods is auto by default. Future covariates are the rows after the last value.
    """
    quantiles = sorted({0.5, *(round(0.5 + side * level / 200, 10) for level in levels for side in (-1, 1))})
    results, outlooks = fitted(by, options, periods="auto"), {}
    for name, fit in results.items():
        if isinstance(fit, InputError):
            continue
        try:
            table = fit.forecast(horizon, quantiles)
            outlooks[name] = Outlook(fit, table, _scores(fit, horizon, options) if backtesting else None)
        except InputError as error:
            if by is None:
                raise
            results[name] = error
    refusing_if_none(results, "forecast")
    if as_json:
        click.echo(json.dumps(forecast_records(results, outlooks), indent=1))
    print_results(results, None if as_json else lambda name, fit: str(outlooks[name]))
    if out:
        save_groups(results, out, grouped=by is not None, outlooks=outlooks)
        click.echo(f"Wrote the forecast, the fit and the report to {out}.", err=True)
