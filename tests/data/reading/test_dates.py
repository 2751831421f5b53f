import re

import numpy as np
import pandas as pd
import pytest

from tretf.errors import InputError


def table(dates):
    return "date;value\n" + "".join(f"{date};{number}\n" for number, date in enumerate(dates))


@pytest.mark.parametrize(
    ("freq", "pattern", "unit"),
    [
        ("D", "%Y%m%d", "day"),
        ("D", "%d-%b-%y", "day"),
        ("D", "%m/%d/%y", "day"),
        ("D", "%A, %B %d, %Y", "day"),
        ("D", "%Y年%m月%d日", "day"),
        ("B", "%d.%m.%Y", "weekday"),
        ("h", "%Y-%m-%dT%H", "hour"),
        ("h", "%m/%d/%Y %I:%M %p", "hour"),
        ("h", "%b %d, %Y %I:%M\u202f%p", "hour"),
        ("h", "%Y/%m/%d %H:%M:%S", "hour"),
        ("15min", "%Y-%m-%dT%H:%M:%SZ", "15-minute step"),
        ("W-MON", "%G-W%V", "week"),
        ("W-SAT", "%d %b %Y", "week"),
        ("28D", "%Y-%m-%d", "4-week step"),
        ("MS", "%Y-%m", "month"),
        ("MS", "%b %Y", "month"),
        ("MS", "%YM%m", "month"),
        ("MS", "%Y%m", "month"),
        ("ME", "%Y-%m-%d", "month"),
        ("QS", "%Y-%m-%d", "quarter"),
        ("QE", "%Y-%m-%d", "quarter"),
        ("YS", "%Y", "year"),
    ],
)
def test_absent_dates_become_gaps_on_the_right_grid(read, freq, pattern, unit):
    grid = pd.date_range("2001-01-20", periods=40, freq=freq)
    series = read(table(grid.delete([3, 20, 21]).strftime(pattern)[::-1]))
    assert series.attrs["unit"] == unit
    assert series.index.tolist() == grid.tolist()
    assert np.flatnonzero(series.isna()).tolist() == [3, 20, 21]
    assert series.dropna().tolist() == list(range(36, -1, -1))


@pytest.mark.parametrize(("freq", "unit"), [("h", "hour"), ("D", "day")])
@pytest.mark.parametrize("start", ["2024-03-09", "2024-11-02"])
def test_summer_time_makes_no_gap_or_repeat(read, freq, unit, start):
    series = read(table(pd.date_range(start, periods=60, freq=freq, tz="America/New_York")))
    assert series.attrs["unit"] == unit
    assert series.tolist() == list(range(60))


@pytest.mark.parametrize(
    ("dates", "first", "unit"),
    [
        ([45292, 45293, 45294], "2024-01-01", "day"),
        ([1704067200, 1704070800, 1704074400], "2024-01-01", "hour"),
        (["2023Q4", "2024-Q1", "Q2 2024"], "2023-10-01", "quarter"),
        (["2024-01-01 23:00", "2024-01-01 24:00", "2024-01-02 01:00"], "2024-01-01 23:00", "hour"),
        (["2024-01-01 08:03", "2024-01-02 09:10", "2024-01-03 07:55"], "2024-01-01", "day"),
        (["2024-03-15", "2024-03-22", "2024-03-28", "2024-04-05", "2024-04-12"], "2024-03-15", "week"),
    ],
)
def test_other_ways_to_write_time(read, dates, first, unit):
    series = read(table(dates))
    assert (series.index[0], series.attrs["unit"]) == (pd.Timestamp(first), unit)
    assert series.tolist() == list(range(len(dates)))


def test_a_time_off_the_grid_is_named_and_a_step_settles_it(read):
    text = table([*pd.date_range("2024-01-01", periods=30, freq="h"), "2024-01-01 05:07:00"])
    assert len(uneven := read(text)) == 31 and re.search(r"05:07:00 \(line 32\).*--step", uneven.attrs["notes"][-1])
    series = read(text, step="hour", duplicates="last")
    assert (len(series), series.iloc[5]) == (30, 30)


def test_a_mistyped_year_does_not_build_a_huge_grid(read):
    with pytest.raises(InputError, match=r"limit.*2204-01-01 \(line 22\)"):
        read(table([*pd.date_range("2024-01-01", periods=20, freq="s"), "2204-01-01 00:00:00"]))


def test_weekends_can_be_left_out(read):
    series = read(table(pd.date_range("2023-12-30", periods=11)), step="weekday")
    assert series.tolist() == [2, 3, 4, 5, 6, 9, 10]
    assert series.index[0] == pd.Timestamp("2024-01-01")
    assert "weekends" in series.attrs["notes"][0]
