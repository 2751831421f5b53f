"""tretf forecast"""

import json
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import click
import numpy as np

from tretf._limits import LONGEST_HORIZON
from tretf._plain_text import printable
from tretf.api.backtest import backtester
from tretf.api.messages import NO_COMPANY, notes_on_unused, refuse_for_a_named_model
from tretf.data.options import Bounds, SeriesOptions, checked_bounds
from tretf.data.panel import Panel
from tretf.errors import InputError, caught, raised
from tretf.fitting.result import Fit
from tretf.forecasting.backtesting import backtest_together
from tretf.forecasting.batches import Wanted, forecast_panel
from tretf.forecasting.result import Forecast
from tretf.inference.simulation.workers import connected
from tretf.inference.storage.manifest import AUTO, general_folder
from tretf.report.outlook import Outlook
from tretf.report.outputs import records, save_groups

from .fitting import fitted, fitting_options, print_results, refusing_if_none
from .preparing import parse_names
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


levels_option = click.option(
    "--level", "levels", default="80,95", show_default=True, callback=_parse_levels, help="Of the intervals."
)
bounds_option = click.option(
    "--bounds", metavar="LOW,HIGH", callback=_parse_bounds, help="Of the values; none lifts the floor at 0."
)


def quantiles_of(levels: list[float]) -> list[float]:
    return sorted({0.5, *(round(0.5 + side * level / 200, 10) for level in levels for side in (-1, 1))})


@click.command()
@click.option("--horizon", type=click.IntRange(1, LONGEST_HORIZON), default=14, show_default=True, help="In steps.")
@levels_option
@bounds_option
@click.option("--backtest", "backtesting", is_flag=True, help="Also score forecasts from 20 origins in the past.")
@click.option("--past-covariates", metavar="A,B", multiple=True, callback=parse_names, help="Columns not known ahead.")
@click.option("--together", is_flag=True, help="Let the series of --by learn from each other.")
@fitting_options
def forecast(
    horizon: int,
    levels: list[float],
    bounds: Bounds | None,
    backtesting: bool,
    together: bool,
    by: Keys,
    out: Path | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Forecast a series of any length, with calibrated intervals.

    FILE is as for `tretf fit`. --periods is auto by default. Future covariates are the rows after the last value.
    """
    quantiles = quantiles_of(levels)
    source, model = read_source(options | {"bounds": bounds}, by, periods="auto"), options["model"]
    general = general_folder(model) is not None
    if not general:
        refuse_for_a_named_model(bool(options["past_covariates"]), together)
    if together and len(source.panel) == 1:
        click.echo(f"Note: {NO_COMPANY}", err=True)
        together = False
    if out is None:  # the report has a fit, which uses them all
        for note in notes_on_unused(general, *(options[name] for name in ("trend", "decompose", "draws", "sampler"))):
            click.echo(f"Note: {note}", err=True)
    fits: Mapping[str, Fit | InputError] = {}
    forecasts: dict[Any, Forecast | InputError]
    if general:
        histories = source.histories()
        with connected(options["scheduler"]) as client:
            wanted = Wanted(horizon, np.array(quantiles), together=together)
            forecasts = forecast_panel(Panel(histories), model, wanted, client, True)
    else:
        fits = refusing_if_none(source, fitted(source, options, bounds=bounds), "fitted")
        histories = {name: fit if isinstance(fit, InputError) else fit.history for name, fit in fits.items()}
        forecasts = {name: caught(partial(_by_fit, fit, horizon, quantiles)) for name, fit in fits.items()}
    refusing_if_none(source, forecasts, "forecast")
    joint = backtest_together(Panel(histories), True, model=model, horizon=horizon) if backtesting and together else {}

    def outlook(name: Any, forecast: Forecast) -> Outlook:
        """A backtest that cannot be run does not cost the forecast."""
        history = raised(histories[name])
        if backtesting:
            panel = Panel({name: history if general else raised(fits[name]).prepared}, {}, SeriesOptions(bounds=bounds))
            run = backtester(model, horizon, seed=options["seed"])
            backtest = joint.get(name) or caught(partial(run, panel, name, True))
            if not isinstance(backtest, InputError):
                return Outlook(name, history.series, forecast, *backtest)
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
        save_groups(fits, out, source.grouped, outlooks, inputs=[options["file"]])
        has_fit = any(isinstance(fit, Fit) for fit in fits.values())
        click.echo(f"Wrote the forecast{', the fit' * has_fit} and the report to {out}.", err=True)


def _by_fit(fit: Fit | InputError, horizon: int, quantiles: list[float]) -> Forecast:
    return raised(fit).forecast_in_full(horizon, np.array(quantiles))


def _posteriors(source: Source, options: dict[str, Any]) -> dict[str, Fit | InputError]:
    """For the report. The forecasts do not need them."""
    fits = fitted(source, options | {"model": AUTO})
    source.print_notes({name: [f"No posterior. {fit}"] for name, fit in fits.items() if isinstance(fit, InputError)})
    return fits
