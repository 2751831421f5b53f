"""Fiscal calendars of whole weeks: 4-4-5, 4-5-4, 5-4-4, 13 periods and the like. Days count from 1970.

Their years have 52 weeks. To keep its end on, say, the Saturday nearest 31 January, a year has 53 now and then.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from tretf.data.calendar.months import first_days, months_of

# The weeks of each period of a year, and the unit of a lag.
_PATTERNS = {
    (4, 4, 5) * 4: "fiscal month",
    (4, 5, 4) * 4: "fiscal month",
    (5, 4, 4) * 4: "fiscal month",
    (4,) * 13: "4-week period",
    (13,) * 4: "fiscal quarter",
    (12, 12, 12, 16): "fiscal quarter",
    (16, 12, 12, 12): "fiscal quarter",
    (52,): "fiscal year",
}
# A year turns within seven days that begin so many days after the first of a month. These give the weekday nearest
# to a month's end, the last in a month and the first in one, for dates that end their periods and that start them.
_CUSTOMARY_SHIFTS = (-4, -3, -7, -6, 0, 1)
_OTHER_SHIFTS = tuple(sorted(set(range(-15, 16)) - set(_CUSTOMARY_SHIFTS), key=abs))
_MONTHS = (2, 1, 10, 7, 4, 9, 3, 5, 6, 8, 11, 12)  # in which years start, the commonest first
_FEWEST_DATES, _FULL = 6, 0.8

YearTurns = Callable[[np.ndarray], np.ndarray]  # from the numbers of years to the days on which they turn


@dataclass(frozen=True)
class RetailCalendar:
    weeks: tuple[int, ...]
    turns: YearTurns
    long_period: int  # which gets a 53rd week, from 0

    @property
    def unit(self) -> str:
        return _PATTERNS[self.weeks]

    def days(self, periods: np.ndarray) -> np.ndarray:
        years, period = np.divmod(periods, len(self.weeks))
        long = self.turns(years + 1) - self.turns(years) > 364
        return self.turns(years) + 7 * (np.cumsum((0, *self.weeks))[period] + (long & (period > self.long_period)))

    def describe(self, last_period: int) -> str:
        kind = {13: "13 periods of 4 weeks", 1: "52 or 53 weeks"}.get(len(self.weeks))
        kind = kind or "-".join(map(str, self.weeks[: 3 if len(self.weeks) == 12 else 4])) + " weeks"
        ahead = self.days(last_period + np.arange(7 * len(self.weeks)))
        usual = np.array(self.weeks)[(last_period + np.arange(len(ahead) - 1)) % len(self.weeks)]
        longer = ahead[1:][np.diff(ahead) > 7 * usual].astype("datetime64[D]")
        future = "The dates show no rule for 53rd weeks, so future years have 52."
        if len(longer):
            future = f"The next 53rd week is expected to end at {longer[0]}."
        return f"The dates follow a fiscal calendar of {kind}, so each period is one step. {future}"


def retail_calendar(days: np.ndarray) -> tuple[RetailCalendar, np.ndarray] | None:
    """The calendar of these rising days, and the number of each one's period. None if they follow no such calendar."""
    gaps = np.diff(days)
    if len(days) < _FEWEST_DATES or (gaps % 7).any() or gaps.min() < 28 or not (gaps % gaps.min()).any():
        return None
    return _search(tuple(days.tolist()))


@lru_cache(maxsize=64)
def _search(dates: tuple[int, ...]) -> tuple[RetailCalendar, np.ndarray] | None:
    days = np.array(dates)
    usual = np.median(np.diff(days)) / 7
    patterns = [weeks for weeks in _PATTERNS if min(weeks) <= usual <= max(weeks) + 1]

    def fits(rules: list[YearTurns]) -> list[tuple[RetailCalendar, np.ndarray]]:
        return [fit for turns in rules for weeks in patterns for fit in _fits(days, weeks, turns)]

    def by_month(shifts: tuple[int, ...]) -> list[YearTurns]:
        return [partial(_turns, month, shift, dates[0] % 7) for month in _MONTHS for shift in shifts]

    def likeliest(fit: tuple[RetailCalendar, np.ndarray]) -> tuple[bool, bool]:
        return fit[0].long_period == len(fit[0].weeks) - 1, _starts_with_a_year(*fit)

    customary = fits(by_month(_CUSTOMARY_SHIFTS))
    if unbroken := fits([partial(_every_52_weeks, first) for first in (*dates[:6], dates[0] - 28, dates[0] - 35)]):
        # With no 53rd week to go by, any quarter could end the year. Whole years are taken to start with the file.
        whole_years = len(days) % len(unbroken[0][0].weeks) == 0
        customary = [fit for fit in customary if _starts_with_a_year(*fit) or not whole_years]
        return max(customary or unbroken, key=likeliest)
    return max(customary or fits(by_month(_OTHER_SHIFTS)), key=likeliest, default=None) or _by_no_rule(days, patterns)


def _starts_with_a_year(fitted: RetailCalendar, periods: np.ndarray) -> bool:
    """Whether the first date starts or ends a year's first period. Periods mostly end on Friday to Sunday."""
    weekday = (int(fitted.days(periods[:1])[0]) + 3) % 7
    return int(periods[0] % len(fitted.weeks)) in {4: (1,), 5: (1,), 6: (0, 1)}.get(weekday, (0,))


def _turns(month: int, shift: int, weekday: int, years: np.ndarray) -> np.ndarray:
    earliest = first_days(12 * years + month - 1) + shift
    return earliest + (weekday - earliest) % 7


def _every_52_weeks(first: int, years: np.ndarray) -> np.ndarray:
    return first + 364 * (years - months_of(np.array(first)) // 12)


def _fits(days: np.ndarray, weeks: tuple[int, ...], turns: YearTurns) -> Iterator[tuple[RetailCalendar, np.ndarray]]:
    """The calendar with these weeks and years that has all the days, if one does."""
    first, last = months_of(days[[0, -1]]) // 12
    years = np.arange(first - 2, last + 4)
    starts = turns(years)
    year = np.searchsorted(starts, days, "right") - 1
    into_year, offsets = (days - starts[year]) // 7, np.cumsum((0, *weeks[:-1]))
    period = np.searchsorted(offsets, into_year, "right") - 1
    periods = years[year] * len(weeks) + period
    if (into_year - offsets[period]).max() > 1 or len(days) < _FULL * (periods[-1] - periods[0] + 1):
        return
    late = period[into_year > offsets[period]]
    candidate = RetailCalendar(weeks, turns, int(late.min()) - 1 if len(late) else len(weeks) - 1)
    if candidate.long_period >= 0 and (candidate.days(periods) == days).all():
        yield candidate, periods


def _by_no_rule(days: np.ndarray, patterns: list[tuple[int, ...]]) -> tuple[RetailCalendar, np.ndarray] | None:
    """Periods with none absent, whose 53rd weeks fall in one period of the year, but in years that no rule gives."""
    for weeks in patterns:
        for opening in range(len(weeks)):
            periods = opening + np.arange(len(days))
            extra = np.diff(days) // 7 - np.array(weeks)[periods[:-1] % len(weeks)]
            long = periods[:-1][extra != 0] + 1
            if set(extra) == {0, 1} and not (long % len(weeks)).any() and (np.diff(long) >= 3 * len(weeks)).all():
                turns = partial(_listed_turns, int(days[0]) - 7 * sum(weeks[:opening]), long // len(weeks))
                return RetailCalendar(weeks, turns, len(weeks) - 1), periods
    return None


def _listed_turns(first: int, after_long_years: np.ndarray, years: np.ndarray) -> np.ndarray:
    return first + 364 * years + 7 * np.searchsorted(after_long_years, years, "right")
