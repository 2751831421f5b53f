"""The days of the month, quarter or year that stand out in a series by themselves."""

from functools import lru_cache

import numpy as np
import pandas as pd

_WEEKS = {"day": 7, "weekday": 5}
# In standard errors. With 368 days to choose from, chance passes this in one series of 2,000.
_STANDS_OUT, _MOST_DAYS, _FEWEST_DAYS = 4.8, 12, 90
# Other months have no effect if their mean score is under this share of the quarters'.
_FAINT, _FEWEST_QUARTERS = 1 / 3, 4


def special_days(series: pd.Series, later: pd.Index | None = None) -> dict[str, np.ndarray]:
    """The first and last days of months or quarters, and fixed dates, on which a daily series is far from usual.

    Each comes with its flags, over the series and any `later` times.
    """
    week, x = _WEEKS.get(series.attrs["unit"]), series.to_numpy()
    if week is None or len(x) < _FEWEST_DAYS or not isinstance(series.index, pd.DatetimeIndex):
        return {}
    indexes = [series.index] if later is None else [series.index, later]
    days = np.concatenate([(one.tz_localize(None) if one.tz else one).values for one in indexes])
    dates, new_month, new_quarter = _calendar(days.tobytes(), days.dtype, week)

    def surprises_of(values: np.ndarray) -> np.ndarray:
        return np.concatenate([_beside(_beside(values, week), 1), np.full(len(days) - len(x), np.nan)])

    surprises, special = surprises_of(x), dict[str, np.ndarray]()
    scores = _normal_scores(surprises)
    for end, rows in ("first", np.s_[:-1]), ("last", np.s_[1:]):
        spans = _ends_that_stand_out(surprises, scores, new_month[rows], new_quarter[rows])
        special |= {f"the {end} of the {span}": flags for span, flags in spans.items()}
    if special:
        # They would make the days that lie whole weeks from them stand out too.
        scores = _normal_scores(surprises_of(np.where(np.any(list(special.values()), 0)[: len(x)], np.nan, x)))
    of_dates = _evidence(scores, dates)
    for date in sorted(np.flatnonzero(of_dates > _STANDS_OUT), key=lambda date: -of_dates[date])[:_MOST_DAYS]:
        special[f"{date % 31 + 1} {pd.Timestamp(2000, date // 31 + 1, 1).month_name()}"] = dates == date
    return special


@lru_cache(maxsize=64)  # the series of a panel mostly share their days
def _calendar(times: bytes, dtype: np.dtype, week: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each day's date in the year, as a number; and whether a month or a quarter begins on it, and after the last."""
    days = np.frombuffer(times, dtype).astype("datetime64[D]")
    months, step = days.astype("datetime64[M]"), "Mon Tue Wed Thu Fri" + " Sat Sun" * (week == 7)
    beyond = np.busday_offset(days[[0, -1]], [-1, 1], "forward", step).astype("datetime64[M]")
    every = np.concatenate([beyond[:1], months, beyond[1:]]).astype(int)
    return months.astype(int) % 12 * 31 + (days - months).astype(int), np.diff(every) > 0, np.diff(every // 3) > 0


def _ends_that_stand_out(
    surprises: np.ndarray, scores: np.ndarray, month: np.ndarray, quarter: np.ndarray
) -> dict[str, np.ndarray]:
    """Of the flags for one end of each `month` and of each `quarter`: either, both or neither."""
    monthly = {"month": month.copy()} if _stands_out(scores[month]) else {}
    if not _stands_out(scores[quarter]):
        return monthly
    of_quarters, of_others = quarter & (scores != 0), month & ~quarter & ~np.isnan(surprises)
    if of_quarters.sum() < _FEWEST_QUARTERS or not of_others.any():
        return monthly
    mean = scores[of_quarters].mean()
    # A fixed date, such as 1 January, moves the quarters' mean, but not their median.
    if np.median(scores[of_quarters]) / mean < 0.5:
        return monthly
    if not monthly or abs(scores[of_others].mean() / mean) < _FAINT:
        return {"quarter": quarter.copy()}
    # Ranks cannot tell a large effect from a larger one.
    quarters, others = surprises[of_quarters], surprises[of_others]
    error = np.sqrt(quarters.var(ddof=1) / len(quarters) + others.var() / len(others))
    return monthly | ({"quarter": quarter.copy()} if abs(quarters.mean() - others.mean()) > _STANDS_OUT * error else {})


def _stands_out(scores: np.ndarray) -> bool:
    return abs(scores.sum()) > _STANDS_OUT * (np.count_nonzero(scores) + 0.1) ** 0.5


def _evidence(scores: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """Each group's mean score, in standard errors."""
    return np.abs(np.bincount(groups, scores)) / np.sqrt(np.bincount(groups, scores != 0) + 0.1)


def _beside(x: np.ndarray, lag: int) -> np.ndarray:
    """Less the median of the four values at one and two lags on either side."""
    padded = np.full(len(x) + 4 * lag, np.nan)
    padded[2 * lag : -2 * lag] = x
    a, b, c, d = (padded[place * lag :][: len(x)] for place in (0, 1, 3, 4))
    return x - (np.fmax(np.fmin(a, b), np.fmin(c, d)) + np.fmin(np.fmax(a, b), np.fmax(c, d))) / 2


def _normal_scores(x: np.ndarray) -> np.ndarray:
    """Of the sizes' ranks, with their signs. Gaps and zeros get 0."""
    from scipy.special import ndtri  # reading a file must not wait for SciPy

    sizes, scores = np.fmax(np.abs(x), 0), np.zeros(len(x))
    order = np.argsort(sizes)[np.count_nonzero(sizes == 0) :]
    scores[order] = ndtri(0.5 + (np.arange(len(order)) + 0.5) / (2 * len(order) or 1)) * np.sign(x[order])
    return scores
