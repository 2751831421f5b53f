"""Fiscal calendars of whole weeks, whose future dates must be right too."""

import numpy as np
import pandas as pd
import pytest

from tretf.data import future_index, on_its_grid
from tretf.data.seasons.calendar_periods import calendar_periods

PATTERNS = {
    "4-4-5": (4, 4, 5) * 4,
    "4-5-4": (4, 5, 4) * 4,
    "5-4-4": (5, 4, 4) * 4,
    "13": (4,) * 13,
    "quarters": (13,) * 4,
}
YEAR_ENDS = {
    "Saturday nearest 31 January": pd.offsets.FY5253(weekday=5, startingMonth=1, variation="nearest"),
    "last Saturday of September": pd.offsets.FY5253(weekday=5, startingMonth=9, variation="last"),
    "Sunday nearest 31 December": pd.offsets.FY5253(weekday=6, startingMonth=12, variation="nearest"),
}


def period_ends(weeks, year_end, first="2011-06"):
    years = pd.date_range(first, periods=16, freq=year_end)
    inner = pd.to_timedelta(7 * np.cumsum(weeks[:-1]), "D")
    return pd.DatetimeIndex(
        [day for start, end in zip(years, years[1:], strict=False) for day in (*(start + inner), end)]
    )


def assert_continued(dates, length, absent=()):
    series = on_its_grid(pd.Series(1.0, dates[:length].delete(list(absent))))
    assert series.index.append(future_index(series, len(dates) - length)).tolist() == dates.tolist()
    return series


@pytest.mark.parametrize("dated_by", ["end", "start"])
@pytest.mark.parametrize("year_end", YEAR_ENDS)
@pytest.mark.parametrize("pattern", PATTERNS)
def test_each_period_is_a_step_and_53rd_weeks_are_foreseen(pattern, year_end, dated_by):
    weeks = PATTERNS[pattern]
    dates = period_ends(weeks, YEAR_ENDS[year_end])
    dates = dates if dated_by == "end" else dates[len(weeks) - 1 :] + pd.Timedelta(days=1)
    series = assert_continued(dates, 7 * len(weeks) + 2, absent=[9])
    assert calendar_periods(series.index, series.attrs["unit"]) == (len(weeks),)
    assert "fiscal calendar" in series.attrs["notes"][0]


def test_a_53rd_week_is_foreseen_before_any_was_seen():
    assert_continued(period_ends(PATTERNS["4-5-4"], YEAR_ENDS["Saturday nearest 31 January"], "2018-01"), 48)


def test_years_that_always_have_52_weeks():
    assert_continued(pd.Timestamp("2015-01-03") + pd.to_timedelta(7 * np.cumsum((4, 4, 5) * 40), "D"), 96)


def test_53rd_weeks_by_no_rule():
    weeks = np.array((4, 4, 5) * 40)
    weeks[[11, 47, 95]] += 1
    assert_continued(pd.Timestamp("2015-01-03") + pd.to_timedelta(7 * np.cumsum(weeks), "D"), 100)


@pytest.mark.parametrize(("freq", "unit"), [("WOM-3FRI", "month"), ("LWOM-SAT", "month"), ("28D", "4-week step")])
@pytest.mark.parametrize("length", [8, 40])
def test_other_dates_that_are_whole_weeks_apart(freq, unit, length):
    assert (
        assert_continued(pd.DatetimeIndex(list(pd.date_range("2020", periods=50, freq=freq))), length).attrs["unit"]
        == unit
    )
