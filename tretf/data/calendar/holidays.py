"""Public holidays as covariates."""

import re
from collections import Counter
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from tretf._plain_text import listing, quote
from tretf.data.calendar.special_days import special_days
from tretf.data.calendar.step_spans import dated_by_ends
from tretf.data.covariate_columns import Column
from tretf.errors import Finding, InputError

if TYPE_CHECKING:
    from holidays import HolidayBase

__all__ = ["Holidays", "special_days"]

_OTHERS = "other holidays"
_TOO_LONG = r"week\b|month|quarter|year|-day"
# Remarks on how a date was arrived at, which change from year to year and do not make it another holiday.
_REMARK = re.compile(r" \((?:estimated|substituted from [^)]*)\)|, estimated(?=\))")


class _Name(NamedTuple):
    exact: str  # "Christmas Day (observed)"
    plain: str  # "Christmas Day"


@dataclass(frozen=True)
class Holidays:
    """Those `names` that a series has seen twice have their own effect. The others share one.

    A day off in place of a holiday, such as "Christmas Day (observed)", counts as that holiday until the series has
    seen it twice. `notes` tell the user what the calendar of `place` lacks.
    """

    place: str
    names: tuple[str, ...]
    notes: tuple[str, ...] = ()
    days_of_a_step: range = range(1)  # counted from its date
    within_days: bool = False  # whether its steps are shorter than a day

    @classmethod
    def of(cls, place: str, series: pd.Series, by_ends: bool | None = None) -> "Holidays":
        """`by_ends` says whether weeks are dated by their last days, if that is known."""
        index, unit = series.index, series.attrs["unit"]
        if not isinstance(index, pd.DatetimeIndex) or (unit != "week" and re.search(_TOO_LONG, unit)):
            raise InputError(
                f"Holidays need a dated series of weeks, days or shorter steps, and this one's step is a {unit}."
            )
        offsets, notes = range(1), list[str]()
        if unit == "week":
            by_ends = dated_by_ends(series) if by_ends is None else by_ends
            offsets = range(-6, 1) if by_ends else range(7)
            notes.append(
                Finding(f"Counted the holidays in the week that {'ends' if by_ends else 'starts'} on each date.")
            )
        place, observed = str(place), _days(index[series.notna().to_numpy()])[:, None] + offsets
        years = _years(_days(index)[:, None] + offsets)
        days, names = _holidays_in(place, years)
        seen = [names[position][0] for position in np.flatnonzero(np.isin(days, observed))]
        exact = Counter(name.exact for name in seen)
        counts = Counter(name.exact if exact[name.exact] >= 2 else name.plain for name in seen)
        repeated = tuple(sorted(name for name, count in counts.items() if count >= 2))
        notes += _regional_notes(place, years[-1]) if years else ()
        return cls(place, repeated, tuple(notes), offsets, bool(re.search("hour|minute|second", unit)))

    @property
    def columns(self) -> tuple[str, ...]:
        return (*self.names, _OTHERS)

    def at(self, index: pd.DatetimeIndex) -> pd.DataFrame:
        """A row for each time, with the number of its days that are each holiday."""
        return pd.DataFrame(self._counts(_days(index)), columns=_as_index(self.columns))

    def columns_at(self, index: pd.DatetimeIndex) -> list[Column]:
        """For the general forecaster, which looks a step to either side by itself, but not a day of shorter steps."""
        days = _days(index)
        counts = self._counts(days)
        derived = {"any holiday": counts.sum(1)}
        if self.within_days:
            derived["the day before a holiday"] = self._counts(days + 1).sum(1)
            derived["the day after a holiday"] = self._counts(days - 1).sum(1)
        return [Column(name, row, derived=True, of_calendar=True) for name, row in derived.items()] + [
            Column(name, row, of_calendar=True) for name, row in zip(self.columns, counts.T, strict=True)
        ]

    def _counts(self, dates: np.ndarray) -> np.ndarray:
        days = dates[:, None] + self.days_of_a_step
        holidays, columns = _columns_of(self.place, _years(days), self.names)
        rows, places = np.nonzero(np.isin(days, holidays))
        counts = np.zeros((len(days), len(self.columns)))
        np.add.at(counts, (rows, columns[np.searchsorted(holidays, days[rows, places])]), 1)
        return counts


@lru_cache(maxsize=256)
def _as_index(columns: tuple[str, ...]) -> pd.Index:
    return pd.Index(columns)


def _days(index: pd.DatetimeIndex) -> np.ndarray:
    """Local days, counted from 1970."""
    local = index if index.tz is None else index.tz_localize(None)
    return local.to_numpy().astype("datetime64[D]").astype(np.int64)


def _years(days: np.ndarray) -> range:
    if len(days) == 0:
        return range(0)
    first, last = np.array([days.min(), days.max()], "datetime64[D]").astype("datetime64[Y]").astype(int) + 1970
    return range(first, last + 1)


@lru_cache(maxsize=1024)
def _columns_of(place: str, years: range, known: tuple[str, ...]) -> tuple[np.ndarray, np.ndarray]:
    """The holidays' days, and the column of each. Where two holidays meet, the first that is `known` counts."""
    days, names = _holidays_in(place, years)
    column = {name: position for position, name in enumerate(known)}
    spellings = ([spelling for name in meeting for spelling in name] for meeting in names)
    return days, np.array([next((column[s] for s in each if s in column), len(known)) for each in spellings], int)


@lru_cache(maxsize=256)
def _holidays_in(place: str, years: range) -> tuple[np.ndarray, list[list[_Name]]]:
    """The days in order, and the names on each."""
    country, subdivision = _codes_of(place)
    names = {day: meeting for year in years for day, meeting in _one_year(country, subdivision, year).items()}
    days = sorted(names)
    return np.array(days, "datetime64[D]").astype(np.int64), [names[day] for day in days]


@lru_cache(maxsize=4096)
def _one_year(country: str, subdivision: str | None, year: int) -> dict[date, list[_Name]]:
    calendar = _calendar(country, subdivision, year)
    # Each country has its own words for a day off in place of a holiday, such as "Monday following %s".
    wording = calendar.tr(getattr(calendar, "observed_label", "%s"))
    in_lieu = re.compile(re.escape(wording).replace("%s", "(.+)") if "%s" in wording else "(.+)")

    def named(written: str) -> _Name:
        exact = _REMARK.sub("", written)
        match = in_lieu.fullmatch(exact)
        return _Name(exact, (match[1] if match else exact).removesuffix(" (observed)"))

    return {day: [named(name) for name in calendar.get_list(day)] for day in list(calendar)}


def _calendar(country: str, subdivision: str | None = None, year: int | None = None) -> "HolidayBase":
    import holidays

    return holidays.country_holidays(country, subdivision, year, language="en_US")


@lru_cache(maxsize=256)
def _codes_of(place: str) -> tuple[str, str | None]:
    """The country and any subdivision as the `holidays` package spells them."""
    country, _, asked = (part.strip() for part in place.partition("-"))
    try:
        calendar = _calendar(country := country.upper())
    except (NotImplementedError, AttributeError, TypeError) as error:
        raise InputError(
            f"No holidays are known for {quote(place)}. Give a country's code, such as DE, or one with its state, "
            "such as US-CA."
        ) from error
    codes = {name.casefold(): code for name, code in calendar.subdivisions_aliases.items()}
    codes |= {code.casefold(): code for code in calendar.subdivisions}
    if not asked or asked.casefold() in codes:
        return country, codes.get(asked.casefold())
    try:
        _calendar(country, asked.upper())  # a former code, which the package still takes
    except NotImplementedError:
        choices = listing([country, *(f"{country}-{code}" for code in calendar.subdivisions)], 60)
        raise InputError(f"No holidays are known for {quote(place)}. Give one of {choices}.") from None
    return country, asked.upper()


@lru_cache(maxsize=256)
def _regional_notes(place: str, year: int) -> tuple[str, ...]:
    """A country's own calendar lacks any holiday that some of its subdivisions do not keep."""
    country, subdivision = _codes_of(place)
    if subdivision is not None:
        return ()
    national, codes = _one_year(country, None, year), _calendar(country).subdivisions
    national_names = {name.plain for meeting in national.values() for name in meeting}
    regional = {
        code: {meeting[0].plain for day, meeting in _one_year(country, code, year).items() if day not in national}
        - national_names
        for code in codes
    }
    counts = Counter(name for names in regional.values() for name in names)
    widely_kept = sorted(name for name, count in counts.items() if 2 * count >= len(codes) > 1)
    if not widely_kept:
        return ()
    example = max(codes, key=lambda code: len(regional[code].intersection(widely_kept)))
    note = (
        f"The holidays of {country} as a whole lack {listing(widely_kept, 5)}, which at least half of its regions "
        f"keep. To include a region's holidays, name it, as in {country}-{example}."
    )
    return (Finding(note),)
