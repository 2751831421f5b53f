"""From a year and the number of a week to a date, by whichever numbering the numbers fit."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

# The day on which weeks begin, and the day of January that week 1 holds.
_NUMBERINGS = {"iso": ("Mon", 4), "epi": ("Sun", 4), "%W": ("Mon", 7), "%U": ("Sun", 7), "spreadsheet": ("Sun", 1)}
_STUB = 0.35  # of a whole week's total; the last one or two days of a year hold less than this


class Weeks(NamedTuple):
    starts: np.ndarray
    lengths: np.ndarray | None = None  # in days, if weeks are cut at the end of each year


def date_weeks(
    years: np.ndarray, weeks: np.ndarray, numbering: str | None, size_of_53: Callable[[], float], notes: list[str]
) -> Weeks:
    """`numbering` is the one that the file names, if any. `size_of_53` gives week 53's values over week 1's."""
    if weeks.min() == 0:
        named = [numbering] if numbering in ("%W", "%U") else ["%W", "%U"]
        return _cut_at_new_year(years, weeks, named)
    usual = [name for name in dict.fromkeys([numbering, "iso", "epi"]) if name]
    fitting = {name: _starts(years, weeks, name) for name in usual if _has_every_week(years, weeks, name)}
    if numbering in fitting and not numbering.startswith("%"):
        return Weeks(fitting[numbering])
    if fitting:
        return Weeks(max(fitting.values(), key=_consecutive_weeks))
    if size_of_53() < _STUB and weeks.max() == 53:
        notes.append(
            "Week 53 holds only a day or two, so the weeks count from 1 January. They were dated seven days apart, "
            f"back from the Monday nearest 1 January {years.max()}."
        )
        return Weeks(counted_weeks(years, np.minimum(weeks, 52), 1), np.where(weeks == 53, 1, 7))
    if are_cut(years, weeks):
        return _cut_at_new_year(years, weeks, ["spreadsheet"])
    notes.append(
        "The file's 53rd weeks are not those of the ISO calendar. So the weeks were counted back from the ISO weeks "
        f"of {years.max()}, and their dates may be a week out."
    )
    return Weeks(counted_weeks(years, weeks, 1))


def years_of_weeks(years: pd.Series, weeks: pd.Series, groups: pd.Series | None) -> pd.Series:
    """The year to which each week belongs, where the file gives the calendar year of one of its days.

    The order shows it: 2019 week 52, 2019 week 1, 2020 week 2.
    """
    rows = pd.DataFrame({"group": 0 if groups is None else groups, "year": years, "week": weeks}).dropna()
    rows = rows[::-1] if rows["year"].iloc[0] > rows["year"].iloc[-1] else rows
    changes = (rows.groupby("group")[["year", "week"]].diff() != 0).any(axis=1)
    runs = rows[changes]
    before, after = runs.groupby("group").shift(1), runs.groupby("group").shift(-1)
    year, week = runs["year"], runs["week"]
    early = (week == 1) & (before["week"] >= 52) & (before["year"] == year) & (after["year"].fillna(year + 1) > year)
    late = (week >= 52) & (after["week"] == 1) & (after["year"] == year) & (before["year"].fillna(year - 1) < year)
    shifts = (early.astype(int) - late).reindex(rows.index).groupby(rows["group"]).ffill()
    return years + shifts.reindex(years.index, fill_value=0)


def are_cut(years: np.ndarray, weeks: np.ndarray) -> bool:
    """Whether the numbers show weeks that are cut at the end of each year, since whole weeks are never numbered so."""
    return bool(weeks.min() == 0 or weeks.max() > 53 or (np.diff(np.unique(years[weeks == 53])) == 1).any())


def counted_weeks(years: np.ndarray, weeks: np.ndarray, start_month: int) -> np.ndarray:
    """Weeks that follow one another, in years of 52 or, where the file has a 53rd, 53."""
    span = np.arange(years.min(), years.max() + 1)
    lengths = 52 + np.isin(span, years[weeks == 53])
    weeks_before = np.cumsum(lengths) - lengths
    # From the last year, since the dates of a forecast matter most.
    return nearest_monday(span[-1:], start_month) + 7 * (weeks_before[years - span[0]] - weeks_before[-1] + weeks - 1)


def nearest_monday(years: np.ndarray, month: int) -> np.ndarray:
    """To the first of that month."""
    return np.busday_offset(_first_of(years, month) + 3, 0, "backward", weekmask="Mon")


def _first_of(years: np.ndarray, month: int = 1) -> np.ndarray:
    return ((years - 1970) * 12 + month - 1).astype("datetime64[M]").astype("datetime64[D]")


def _starts(years: np.ndarray, weeks: np.ndarray | int, numbering: str) -> np.ndarray:
    weekday, day = _NUMBERINGS[numbering]
    return np.busday_offset(_first_of(years) + day - 1, 0, "backward", weekmask=weekday) + 7 * (weeks - 1)


def _has_every_week(years: np.ndarray, weeks: np.ndarray, numbering: str) -> bool:
    return bool((_starts(years, weeks, numbering) < _starts(years + 1, 1, numbering)).all())


def _consecutive_weeks(starts: np.ndarray) -> int:
    return int((np.diff(np.unique(starts)).astype(int) == 7).sum())


def _cut_at_new_year(years: np.ndarray, weeks: np.ndarray, numberings: list[str]) -> Weeks:
    """The week that holds New Year comes in two parts, each with a number in its own year."""

    def by(numbering: str) -> Weeks:
        starts = _starts(years, weeks, numbering)
        days = np.minimum(starts + 7, _first_of(years + 1)) - np.maximum(starts, _first_of(years))
        return Weeks(starts, days.astype(int))

    def misfit(dated: Weeks) -> tuple[int, int]:
        """The rows that have no day, and the weeks that are not whole."""
        parts = pd.DataFrame({"start": dated.starts, "days": dated.lengths}).drop_duplicates()
        return int((parts["days"] <= 0).sum()), int((parts.groupby("start")["days"].sum() != 7).sum())

    return min(map(by, numberings), key=misfit)
