"""Public holidays as covariates, and the days of the month or year that stand out in a series by themselves."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tretf._plain_text import quote
from tretf.errors import InputError

_OTHERS = "other holidays"
_FIRST, _LAST = "the first of the month", "the last of the month"
_WEEKS = {"day": 7, "weekday": 5}
# In standard errors. With 368 days to choose from, chance passes this in one series of 2,000.
_STANDS_OUT, _MOST_DAYS, _FEWEST_DAYS = 4.8, 12, 90


@dataclass(frozen=True)
class Holidays:
    """Those `names` that a series has seen twice have their own effect. The others share one."""

    place: str
    names: tuple[str, ...]

    @classmethod
    def of(cls, place: str, series: pd.Series) -> "Holidays":
        index, unit = series.index, series.attrs["unit"]
        if not isinstance(index, pd.DatetimeIndex) or re.search(r"week\b|month|quarter|year|-day", unit):
            raise InputError(f"Holidays need a dated series of days or shorter steps, and this one's step is a {unit}.")
        counts = _names_on(place, _days(index[series.notna().to_numpy()]).unique()).value_counts()
        return cls(place, tuple(sorted(counts.index[counts >= 2])))

    @property
    def columns(self) -> tuple[str, ...]:
        return (*self.names, _OTHERS)

    def at(self, index: pd.DatetimeIndex) -> pd.DataFrame:
        names = _names_on(self.place, _days(index))
        columns = {name: names == name for name in self.names} | {_OTHERS: names.notna() & ~names.isin(self.names)}
        return pd.DataFrame(columns, dtype=float)


def _days(index: pd.DatetimeIndex) -> pd.DatetimeIndex:
    return index.tz_localize(None).normalize()


def _names_on(place: str, days: pd.DatetimeIndex) -> pd.Series:
    """Where two holidays meet, the first is named."""
    import holidays

    country, _, part = str(place).partition("-")
    try:
        years = range(days.year.min(), days.year.max() + 1)
        calendar = holidays.country_holidays(country.upper(), part.upper() or None, years, language="en_US")
    except (NotImplementedError, AttributeError, TypeError) as error:
        raise InputError(
            f"No holidays are known for {quote(place)}. Give a country's code, such as DE, or one with its state, "
            "such as US-CA."
        ) from error
    names = pd.Series({pd.Timestamp(day): calendar.get_list(day)[0] for day in calendar}, dtype=object)
    return names.reindex(days).reset_index(drop=True)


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
    found = {name: own for name, own in ((_FIRST, first), (_LAST, last)) if _evidence(scores, own)[1] > _STANDS_OUT}
    if found:
        # They would make the days that lie whole weeks from them stand out too.
        scores = scores_of(np.where(np.any(list(found.values()), 0)[: len(x)], np.nan, x))
    of_dates = _evidence(scores, dates)
    for date in np.argsort(-of_dates)[: min((of_dates > _STANDS_OUT).sum(), _MOST_DAYS)]:
        found[f"{date % 31 + 1} {pd.Timestamp(2000, date // 31 + 1, 1).month_name()}"] = dates == date
    return found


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
