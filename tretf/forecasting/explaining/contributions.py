"""How much of a forecast is due to each driver: the forecast with it, less the forecast with its usual value.

Only forecasts for the same steps are compared, as what related series suggest can depend on how far they must reach.
"""

import numpy as np

from tretf.forecasting.explaining.scenarios import Scenarios


def of_the_future(scenarios: Scenarios) -> np.ndarray:
    """(drivers, horizon): the mean of what a driver adds to none of the others, and to all of them.

    That is its Shapley value if drivers interact only in pairs. What is left is shared out by the parts' sizes.
    """
    drivers, horizons = scenarios.drivers, scenarios.inputs.horizons
    if not drivers:
        return np.empty((0, len(horizons)))
    choices = [[], drivers, *([driver] for driver in drivers)]
    choices += [[other for other in drivers if other is not driver] for driver in drivers]
    with_none, with_all, *others = scenarios.medians([scenarios.future_with(some) for some in choices], horizons)
    alone, without = np.split(np.array(others), 2)
    parts = (alone - with_none + with_all - without) / 2
    sizes = np.abs(parts)
    return parts + (with_all - with_none - parts.sum(0)) * sizes / np.maximum(sizes.sum(0), 1e-300)


def carried_over(scenarios: Scenarios, steps: int) -> np.ndarray:
    """(drivers, steps): the lagged effect of their last values, as of a past covariate.

    To change them would change what is learnt. So they are played again after the end, and their wake is measured.
    """
    cycle, end, parts = scenarios.cycle, len(scenarios.inputs.values), np.zeros((len(scenarios.drivers), steps))
    if replays := [scenarios.replay(driver, end - cycle, end, 2 * cycle) for driver in scenarios.drivers]:
        wake = np.arange(cycle + 1, 2 * cycle + 1)
        usual, *medians = scenarios.medians([scenarios.usual_future(2 * cycle), *replays], wake)
        parts[:, :cycle] = np.array(medians) - usual
    return parts
