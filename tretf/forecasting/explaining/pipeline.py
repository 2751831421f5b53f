"""From a panel to the explanation of each series' forecast."""

from collections.abc import Hashable, Mapping, Sequence
from functools import partial
from math import ceil
from typing import TYPE_CHECKING

import numpy as np

from tretf.data.history import History
from tretf.data.panel import Panel
from tretf.errors import Finding, InputError
from tretf.forecasting.batches import Wanted, predict_panel
from tretf.forecasting.explaining.contributions import carried_over, of_the_future
from tretf.forecasting.explaining.drivers import drivers_of
from tretf.forecasting.explaining.responses import responses, steps_for_responses
from tretf.forecasting.explaining.result import Explanation
from tretf.forecasting.explaining.scenarios import Scenarios
from tretf.forecasting.explaining.seasons import periods_to_explain, seasons_in, steps_for
from tretf.forecasting.result import Forecast

if TYPE_CHECKING:
    from distributed import Client

    from tretf.forecasting.forecaster import General
    from tretf.forecasting.predictive import Predictive
    from tretf.models.catalogue import Model

MEDIAN = np.array([0.5])
_SERIES_AT_A_TIME = 25  # their long paths take a megabyte each
_ALL_ZERO = (
    "The median is 0 at every step, so it says little of the parts. For the demand to expect, forecast the mean."
)


def explain_panel(
    panel: Panel, model: "Model", wanted: Wanted, client: "Client | None", progress: bool, in_general: bool = False
) -> dict[Hashable, Explanation | InputError]:
    """With `in_general`, the explanations have their responses too."""
    finish = partial(_explained, wanted.checks, in_general)
    return predict_panel(panel, model, wanted, finish, client, "Explaining" * progress)


def explain_totals(
    panel: Panel,
    forecasts: Mapping[Hashable, Forecast | InputError],
    histories: Mapping[Hashable, History],
    model: "Model",
    wanted: Wanted,
    client: "Client | None",
    progress: bool,
    in_general: bool = False,
) -> dict[Hashable, Explanation | InputError]:
    """Of what `forecast_totals` gave for the `panel`: the parts of each one's own forecast, and how far it moved."""
    totals = {key: history for key, history in histories.items() if key not in panel.series}
    series = {key: history for key, history in histories.items() if key not in totals}
    own = explain_panel(Panel(series), model, wanted, client, progress, in_general)
    own |= explain_panel(Panel(totals), model, wanted._replace(together=False), client, progress, in_general)

    def moved(key: Hashable, forecast: Forecast) -> Explanation | InputError:
        return one.reconciled(forecast) if isinstance(one := own[key], Explanation) else one

    return {key: one if isinstance(one, InputError) else moved(key, one) for key, one in forecasts.items()}


def _explained(
    checks: bool, in_general: bool, general: "General", forecasts: Sequence["Predictive"]
) -> list[Explanation]:
    explanations = []
    for start in range(0, len(forecasts), _SERIES_AT_A_TIME):
        each = [_scenarios(general, forecast) for forecast in forecasts[start : start + _SERIES_AT_A_TIME]]
        steps = [_steps_of_baseline(one) for one in each]
        usual = [one.inputs_for(one.usual_future(n), np.arange(1, n + 1)) for one, n in zip(each, steps, strict=True)]
        for one, baseline in zip(each, general.forecast_each(usual), strict=True):
            explanations.append(_explanation(one, one.median_of(baseline.distribution), checks, in_general))
    return explanations


def _scenarios(general: "General", forecast: "Predictive") -> Scenarios:
    assert forecast.inputs is not None
    return Scenarios(general, forecast, forecast.inputs, drivers_of(forecast))


def _periods(scenarios: Scenarios) -> list[float]:
    return periods_to_explain(scenarios.inputs.periods, len(scenarios.inputs.values))


def _steps_of_baseline(scenarios: Scenarios) -> int:
    periods, horizons = _periods(scenarios), scenarios.inputs.horizons
    with_profiles = max(horizons.max(), horizons[0] + ceil(max(periods, default=0)))
    return max(steps_for(periods, with_profiles), steps_for_responses(scenarios) * bool(scenarios.drivers))


def _explanation(scenarios: Scenarios, baseline: np.ndarray, checks: bool, in_general: bool) -> Explanation:
    """`baseline` is the median from step 1 on, with every driver as usual."""
    from tretf.forecasting.warnings import finished

    inputs, drivers, forecast = scenarios.inputs, scenarios.drivers, finished(scenarios.forecast, MEDIAN, checks)
    if not np.nan_to_num(median := forecast.quantiles[:, 0]).any() and np.nanmax(inputs.values) > 0:
        forecast.notes.append(Finding(_ALL_ZERO))
    lagged, history = carried_over(scenarios, len(baseline)), np.exp(inputs.values) if inputs.logged else inputs.values
    seasons = seasons_in(baseline - lagged.sum(0), history, _periods(scenarios))
    parts = of_the_future(scenarios) + lagged[:, inputs.horizons - 1]
    effects = {driver.name: part for driver, part in zip(drivers, parts, strict=True)}
    return Explanation(
        forecast=forecast,
        seasons={period: np.nan_to_num(season[inputs.horizons - 1]) for period, season in seasons.items()},
        covariates={name: effect for name, effect in effects.items() if name is not None},
        holidays=effects.get(None),
        usual={driver.name: driver.usual_value for driver in drivers if driver.name is not None},
        rounding=median - scenarios.median_of(scenarios.forecast.distribution),
        profiles={period: season[inputs.horizons[0] - 1 :][: round(period)] for period, season in seasons.items()},
        holiday_names=_holiday_names(scenarios.forecast) if in_general else {},
        responses=list(responses(scenarios, np.isfinite(sum(seasons.values(), baseline)))) if in_general else [],
    )


def _holiday_names(forecast: "Predictive") -> dict[int, str]:
    return {
        int(place) + 1 - len(forecast.window.values): column.name
        for column in forecast.window.columns
        if column.of_calendar and not column.derived
        for place in np.flatnonzero(column.values > 0)
    }
