"""What the data pin, whatever the parameters: the marginal's moments, acf1 and tau_eff."""

import numpy as np
import pandas as pd

from tretf.models.family import Family
from tretf.processes.process import Process

NAMES = ("mu", "sigma", "skewness", "kurtosis", "acf1", "tau_eff")
_FORGOTTEN = 0.05  # tau_eff is the lag at which the autocorrelation falls to this


def derived(processes: list[Process], parameters: pd.Index, gap: float = 1.0) -> pd.DataFrame:
    """A row for each process, and a column for each of NAMES that is not among the `parameters`.

    `gap` is the processes' unit of time, in the data's.
    """
    rows = [
        (
            *process.moments(),
            np.nan if "acf1" in parameters else process.autocorrelation(np.ones(1))[0],
            gap * process.lag_at(_FORGOTTEN),
        )
        for process in processes
    ]
    return pd.DataFrame(rows, columns=NAMES).drop(columns=parameters, errors="ignore")


def in_family_units(family: Family, theta: np.ndarray, loc_scale: np.ndarray) -> tuple[np.ndarray, float, float]:
    """The parameters for (x - origin) / unit, and those two: standard units, where the family has a scale."""
    if "sigma" not in family.names:
        return theta, 0.0, 1.0
    origin, unit = loc_scale.tolist()
    own = theta.copy()
    for column, axis in enumerate(family.all_axes):
        if axis.name in ("mu", "sigma"):
            own[..., column] = (theta[..., column] - origin * (axis.name == "mu")) / unit
    return own, origin, unit
