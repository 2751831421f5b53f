"""The days of the month or year that stand out in a series by themselves."""

import numpy as np
import pandas as pd

_FIRST, _LAST = "the first of the month", "the last of the month"
_WEEKS = {"day": 7, "weekday": 5}
# In standard errors. With 368 days to choose from, chance passes this in one series of 2,000.
_STANDS_OUT, _MOST_DAYS, _FEWEST_DAYS = 4.8, 12, 90


def special_days(series: pd.Series, later: pd.Index | None = None) -> dict[str, np.ndarray]:
    """The first and last days of the month, and fixed dates, on which a daily series is far from the weeks around.

    Each comes with its flags, over the series and any `later` times.
    """
    week, x = _WEEKS.get(series.attrs["unit"]), series.to_numpy()
    if week is None or len(x) < _FEWEST_DAYS or not isinstance(series.index, pd.DatetimeIndex):
        return {}
    index = (series.index if later is None else series.index.append(later)).tz_localize(None)
    days = index.to_numpy().astype("datetime64[D]")
    months, step = days.astype("datetime64[M]"), "Mon Tue Wed Thu Fri" + " Sat Sun" * (week == 7)
    dates = months.astype(int) % 12 * 31 + (days - months).astype(int)
    beyond = np.busday_offset(days[[0, -1]], [-1, 1], "forward", step).astype("datetime64[M]")
    turns = np.diff(np.concatenate([beyond[:1], months, beyond[1:]])).astype(bool)
    first, last = turns[:-1], turns[1:]

    def scores_of(values: np.ndarray) -> np.ndarray:
        return np.append(_normal_scores(_beside(_beside(values, week), 1)), np.zeros(len(days) - len(x)))

    scores = scores_of(x)
    ends = {_FIRST: first, _LAST: last}
    special = {name: flags for name, flags in ends.items() if _evidence(scores, flags)[1] > _STANDS_OUT}
    if special:
        # They would make the days that lie whole weeks from them stand out too.
        scores = scores_of(np.where(np.any(list(special.values()), 0)[: len(x)], np.nan, x))
    of_dates = _evidence(scores, dates)
    for date in np.argsort(-of_dates)[: min((of_dates > _STANDS_OUT).sum(), _MOST_DAYS)]:
        special[f"{date % 31 + 1} {pd.Timestamp(2000, date // 31 + 1, 1).month_name()}"] = dates == date
    return special


def _evidence(scores: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """Each group's mean score, in standard errors."""
    return np.abs(np.bincount(groups, scores)) / np.sqrt(np.bincount(groups, scores != 0) + 0.1)


def _beside(x: np.ndarray, lag: int) -> np.ndarray:
    """Less the median of the four values at one and two lags on either side."""
    padded = np.pad(x, 2 * lag, constant_values=np.nan)
    a, b, c, d = (padded[place * lag :][: len(x)] for place in (0, 1, 3, 4))
    return x - (np.fmax(np.fmin(a, b), np.fmin(c, d)) + np.fmin(np.fmax(a, b), np.fmax(c, d))) / 2


def _normal_scores(x: np.ndarray) -> np.ndarray:
    """Of the sizes' ranks, with their signs. Gaps and zeros get 0."""
    from scipy.special import ndtri  # reading a file must not wait for SciPy

    sizes, scores = np.nan_to_num(np.abs(x)), np.zeros(len(x))
    order = np.argsort(sizes)[np.count_nonzero(sizes == 0) :]
    scores[order] = ndtri(0.5 + (np.arange(len(order)) + 0.5) / (2 * len(order) or 1)) * np.sign(x[order])
    return scores
