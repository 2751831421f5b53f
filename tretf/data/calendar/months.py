"""The day of its month on which a monthly, quarterly or yearly value is dated. Days and months count from 1970."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Literal

import numpy as np

DayRule = Callable[[np.ndarray], np.ndarray]  # from months to days
_LAST = 31
_WEEKDAYS = ("Thu", "Fri", "Sat", "Sun", "Mon", "Tue", "Wed")  # 1970 began on a Thursday


def months_of(days: np.ndarray) -> np.ndarray:
    return days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)


def first_days(months: np.ndarray) -> np.ndarray:
    return months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)


def last_days(months: np.ndarray) -> np.ndarray:
    return first_days(months + 1) - 1


def on_day(months: np.ndarray, day: int | np.ndarray) -> np.ndarray:
    """A day past a month's end stands for that end."""
    return np.minimum(first_days(months) + day - 1, last_days(months))


def _near_day(
    months: np.ndarray, day: int, roll: Literal["forward", "backward"], weekmask: str = "Mon Tue Wed Thu Fri"
) -> np.ndarray:
    days = on_day(months, day).astype("datetime64[D]")
    return np.busday_offset(days, 0, roll, weekmask=weekmask).astype(np.int64)


def _rules(days: np.ndarray, months: np.ndarray) -> Iterator[DayRule]:
    """The plainest come first, since a few dates fit several."""
    yield first_days
    yield last_days
    numbers = days - first_days(months) + 1
    usual = int(np.bincount(numbers).argmax())
    yield partial(on_day, day=usual)
    yield partial(on_day, day=int(numbers.max()))  # the 30th, with February's 28th
    for day in (_LAST, usual):
        yield partial(_near_day, day=day, roll="backward")
    for day in (1, usual):
        yield partial(_near_day, day=day, roll="forward")
    weekday = _WEEKDAYS[np.bincount(days % 7).argmax()]
    yield partial(_near_day, day=_LAST, roll="backward", weekmask=weekday)
    yield partial(_near_day, day=usual - (usual - 1) % 7, roll="forward", weekmask=weekday)


def day_rule(days: np.ndarray, months: np.ndarray) -> tuple[DayRule, float]:
    """The rule that gives most of these days, such as the 15th, the last weekday or the third Friday, and its share."""
    best: tuple[DayRule, float] = (first_days, 0.0)
    for rule in _rules(days, months):
        if (share := np.count_nonzero(rule(months) == days) / len(days)) > best[1]:
            best = rule, share
        if share == 1:
            break
    return best
