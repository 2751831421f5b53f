"""How much of a forecast is due to each driver: the forecast with it, less the forecast with its usual value.

The `baseline` is the median from step 1 on, with every driver as usual.
"""

import numpy as np

from tretf.forecasting.explaining.scenarios import Scenarios


def of_the_future(scenarios: Scenarios, baseline: np.ndarray) -> np.ndarray:
    """(drivers, horizon): the mean of what a driver adds to none of the others, and to all of them.

    That is its Shapley value if drivers interact only in pairs. What is left is shared out by the parts' sizes.
    """
    drivers, horizons = scenarios.drivers, scenarios.inputs.horizons
    parts, usual = np.zeros((len(drivers), len(horizons))), scenarios.future_with([])
    active = {
        place: driver
        for place, driver in enumerate(drivers)
        if not np.array_equal(scenarios.future_with([driver]), usual, equal_nan=True)
    }
    with_none, with_all = baseline[horizons - 1], scenarios.median_of(scenarios.forecast.distribution)
    if len(active) < 2:
        parts[list(active)] = with_all - with_none
        return parts
    choices = [[driver] for driver in active.values()]
    choices += [[driver for other, driver in active.items() if other != place] for place in active]
    alone, without = np.split(np.array(scenarios.medians([*map(scenarios.future_with, choices)], horizons)), 2)
    parts[list(active)] = (alone - with_none + with_all - without) / 2
    sizes = np.abs(parts)
    return parts + (with_all - with_none - parts.sum(0)) * sizes / np.maximum(sizes.sum(0), 1e-300)


def carried_over(scenarios: Scenarios, baseline: np.ndarray) -> np.ndarray:
    """(drivers, steps of the baseline): the lagged effect of their last values, as of a past covariate.

    To change them would change what is learnt. So they are played again after the end, and their wake is measured.
    """
    cycle, end = scenarios.cycle, len(scenarios.inputs.values)
    usual, wake = scenarios.usual_future(2 * cycle), np.arange(cycle + 1, 2 * cycle + 1)
    replays = [scenarios.replay(driver, end - cycle, end, 2 * cycle) for driver in scenarios.drivers]
    active = [place for place, replay in enumerate(replays) if not np.array_equal(replay, usual, equal_nan=True)]
    parts = np.zeros((len(replays), len(baseline)))
    for place, median in zip(active, scenarios.medians([replays[place] for place in active], wake), strict=True):
        parts[place, :cycle] = median - baseline[wake - 1]
    return parts
