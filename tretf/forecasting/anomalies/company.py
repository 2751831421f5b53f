"""`together=True`: what the other series did at each step, as one more covariate of each."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from tretf.data.history import History
from tretf.forecasting.groups import Axis, longest_by_step, step_of
from tretf.forecasting.origins import steps_before

_MOST_COMPANIONS = 30  # the longest series. A median of more would be little better


def company_of(histories: Mapping[Hashable, History], since: Any) -> dict[Hashable, np.ndarray]:
    """For each series that shares some times with another, the median of the others' standard values at its steps.

    A median, so that an anomaly in one series does not make the rest look odd.
    """
    sizes = {key: (step_of(history), int(history.series.count())) for key, history in histories.items()}
    company = {}
    for step, longest in longest_by_step(sizes).items() if sizes else ():
        axis, members = Axis.of(histories[longest[0]]), [key for key in histories if sizes[key][0] == step]
        places = {key: axis.end_of(histories[key]) - np.arange(len(histories[key].series))[::-1] for key in members}
        companions = longest[:_MOST_COMPANIONS]
        table = pd.concat([pd.Series(_standard(histories[key], since), places[key]) for key in companions], axis=1)
        of_all = table.median(axis=1)
        for key in members:
            course = table.drop(columns=companions.index(key)).median(axis=1) if key in companions else of_all
            if not np.isnan(course := course.reindex(places[key]).to_numpy()).all():
                company[key] = course
    return company


def _standard(history: History, since: Any) -> np.ndarray:
    values = np.log(history.series.to_numpy()) if history.logged else history.series.to_numpy()
    old = values[: None if since is None else steps_before(since, history.series) or None]
    low, centre, high = np.nanquantile(old, [0.02, 0.5, 0.98]) if np.isfinite(old).any() else np.zeros(3)
    return (values - centre) / (np.nanstd(old.clip(low, high)) if high > low else np.nan)
