"""What each driver does to the forecast in general, whatever its values over the horizon happen to be."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tretf.forecasting.explaining.drivers import Driver
from tretf.forecasting.explaining.result import Response
from tretf.forecasting.explaining.scenarios import Scenarios

_CURVE_LEVELS = (0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99)
_MOST_STATES = 20  # of one driver: its commonest categories or holidays
_LONGEST_ALIGNED = 336  # steps; a week of shorter steps lies too far ahead


class _Probe(NamedTuple):
    label: float | str
    future: np.ndarray
    measured: np.ndarray  # the steps at which its effect is read


def steps_for_responses(scenarios: Scenarios) -> int:
    return _repeat(scenarios) + 2 * scenarios.cycle


def responses(scenarios: Scenarios, observed: np.ndarray) -> Iterator[Response]:
    """`observed` marks the steps, from step 1 on, at times that ever have a value."""
    steps = steps_for_responses(scenarios)
    for driver in scenarios.drivers:
        graded = driver.is_number and len(np.unique(driver.history)) > 2
        held = graded or (driver.is_number and driver.columns[0].past_only)
        probes = list((_held if held else _replayed)(scenarios, driver, steps))
        futures = [scenarios.usual_future(steps), *(probe.future for probe in probes)]
        usual, *medians = scenarios.medians(futures, np.arange(1, steps + 1))
        rows = [
            (probe.label, (median - usual)[measured].mean(), usual[measured].mean())
            for probe, median in zip(probes, medians, strict=True)
            if (measured := probe.measured & observed[:steps]).any()
        ]
        if rows:
            labels, effects, bases = zip(*rows, strict=True)
            yield Response(driver.name, driver.usual_value, graded, labels, np.array(effects), np.array(bases))


def _held(scenarios: Scenarios, driver: Driver, steps: int) -> Iterator[_Probe]:
    """A number stays at each of some values, and is judged once its lags have had their effect."""
    if not driver.history.size or not np.ptp(driver.history):
        return
    values = np.unique(driver.history)
    if len(values) > len(_CURVE_LEVELS):
        values = np.unique(np.quantile(driver.history[driver.history != driver.usual], _CURVE_LEVELS))
    for value in values[values != driver.usual]:
        future = scenarios.usual_future(steps)
        future[driver.rows] = value
        yield _Probe(float(value), future, np.arange(steps) >= scenarios.cycle)


def _replayed(scenarios: Scenarios, driver: Driver, steps: int) -> Iterator[_Probe]:
    """A flag, a category or a holiday comes again as it last did, on the same day of the week and with its eve."""
    end, repeat, cycle = len(scenarios.inputs.values), _repeat(scenarios), scenarios.cycle
    counts = (driver.history != driver.usual[:, None]).sum(1)
    states = [
        place
        for place, column in enumerate(driver.columns)
        if counts[place] and not (column.of_calendar and column.derived)
        if len(driver.rows) == 1 or not driver.usual[place]
    ]
    for place in sorted(states, key=lambda place: -counts[place])[:_MOST_STATES]:
        row, usual, name = driver.rows[place], driver.usual[place], driver.columns[place].name
        last = np.flatnonzero(np.abs(scenarios.covariates[row, :end] - usual) > 0)[-1]
        start = last - cycle - (last - cycle - end) % repeat
        future = scenarios.replay(driver, start, scenarios.covariates.shape[1], steps)
        label = float(scenarios.covariates[row, last]) if driver.is_number else "not " * bool(usual) + name
        yield _Probe(label, future, future[row] != usual)


def _repeat(scenarios: Scenarios) -> int:
    """The steps after which the seasons come round again, as far as they do so soon."""
    longest = max(scenarios.inputs.periods, default=1)
    return round(longest) if longest % scenarios.cycle == 0 and longest <= _LONGEST_ALIGNED else scenarios.cycle
