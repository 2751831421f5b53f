"""A forecast's times go on as the data's did."""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

from tretf.data import future_index, on_its_grid, times_as_given


def following(index, steps):
    series = on_its_grid(pd.Series(7, index))
    return times_as_given(future_index(series, steps), series)


def bare(times):
    """Without a `freq`, as dates come from a column."""
    return pd.DatetimeIndex(list(times))


@pytest.mark.parametrize("length", [1, 2, 3])
@pytest.mark.parametrize(
    "grid",
    [
        *(pd.date_range("2023-02-01", periods=9, freq=freq) for freq in ("D", "B", "h", "MS", "BME", "QE", "SMS")),
        *(pd.period_range("2023-02-01", periods=9, freq=freq) for freq in ("D", "W", "M", "Q-MAR", "Y", "h")),
        pd.period_range("1500", periods=9, freq="Y"),
        pd.timedelta_range("2h", periods=9, freq="5min"),
        pd.Index([*range(4, 13)]),
    ],
    ids=lambda grid: f"{grid.dtype} {getattr(grid, 'freqstr', '')}",
)
def test_a_short_constant_series_goes_on(grid, length):
    assert following(grid[:length], 6).equals(grid[length : length + 6])


@pytest.mark.parametrize(
    ("dates", "expected"),
    [
        ("2024-05-06", "2024-05-07"),
        ("2023-02-01 2023-03-01", "2023-04-01"),
        ("2024-01-31 2024-02-29", "2024-03-31"),
        ("2024-01-15 2024-01-31 2024-02-15", "2024-02-29"),
        ("2024-01-01 2024-01-06 2024-01-20", "2024-01-21"),
        (
            "2024-01-02 2024-01-03 2024-01-04 2024-01-05 2024-01-08 2024-01-09 2024-01-10 2024-01-11 2024-01-12",
            "2024-01-15",
        ),
    ],
)
def test_a_few_dates_set_a_step(dates, expected):
    assert following(bare(dates.split()), 1).tolist() == [pd.Timestamp(expected)]


FIRSTS = pd.date_range("2015-01-01", periods=72, freq="MS")
MONTHLY = {freq: pd.date_range("2015", periods=72, freq=freq) for freq in ("BME", "BMS", "BQE", "WOM-3FRI")}
MONTHLY["last Tuesday"] = pd.date_range("2015", periods=72, freq=pd.offsets.LastWeekOfMonth(weekday=1))
MONTHLY |= {f"day {day}": bare(first + pd.DateOffset(day=day) for first in FIRSTS) for day in (10, 28, 30)}
MONTHLY["payday"] = bare(pd.offsets.BDay().rollback(first.replace(day=25)) for first in FIRSTS)
MONTHLY["at noon"] = FIRSTS + pd.Timedelta(hours=12)


@pytest.mark.parametrize("dropped", [[], [4, 30]])
@pytest.mark.parametrize("kind", MONTHLY)
def test_months_keep_their_day(kind, dropped):
    past = bare(MONTHLY[kind][:60].delete(dropped))
    assert on_its_grid(pd.Series(1, past)).index.tolist() == MONTHLY[kind][:60].tolist()
    assert following(past, 12).tolist() == MONTHLY[kind][60:].tolist()


def test_a_month_end_moved_by_a_holiday_stays_where_it_is():
    ends = pd.date_range("2017", periods=36, freq="BME")
    past = bare(ends[:24].where(ends[:24] != "2018-03-30", pd.Timestamp("2018-03-29")))
    assert on_its_grid(pd.Series(1, past)).index.tolist() == past.tolist()
    assert following(past, 12).tolist() == ends[24:].tolist()


def test_periods_with_gaps_come_back_as_periods():
    quarters = pd.period_range("2019Q1", periods=12, freq="Q")
    assert following(quarters[:9].delete(3), 3).equals(quarters[9:])


@pytest.mark.parametrize("known", [15, 20, 21, 30])
@pytest.mark.parametrize(
    ("zone", "change"),
    [
        ("America/Havana", datetime(2023, 3, 12)),
        ("America/Havana", datetime(2023, 11, 5)),
        ("Asia/Beirut", datetime(2022, 3, 27)),
        ("Europe/Vienna", datetime(2023, 3, 26, 2, 30)),
        ("Europe/Vienna", datetime(2023, 10, 29, 2, 30)),
    ],
)
def test_days_go_on_through_a_time_that_is_skipped_or_repeated(zone, change, known):
    days = [change + timedelta(days=day) for day in range(-20, 20)]
    zoned = pd.to_datetime([day.replace(tzinfo=ZoneInfo(zone)).timestamp() for day in days], unit="s", utc=True)
    pasts = [zoned[:known].tz_convert(zone)]
    if known <= 20:
        pasts.append(pd.date_range(days[0], periods=known, tz=zone))
    for past in pasts:
        future = following(past, 40 - known)
        assert str(future.tz) == zone
        for time, day in zip(future.tz_localize(None), days[known:], strict=True):
            assert time == day or day == change and timedelta(0) < time - day <= timedelta(hours=1)


def test_a_day_that_a_zone_skipped_is_a_gap():
    days = pd.date_range("2011-12-20", "2012-01-10")
    series = on_its_grid(pd.Series(1, days.drop("2011-12-30").tz_localize("Pacific/Apia")))
    assert series.index[series.isna()].strftime("%F").tolist() == ["2011-12-30"]
    assert future_index(series, 1).strftime("%F").tolist() == ["2012-01-11"]


def test_local_hours_come_back_as_local_hours():
    local = pd.date_range("2022-10-20", "2023-04-02", freq="h", tz="Europe/Rome").tz_localize(None)
    assert following(local[:-300], 300).tolist() == local[-300:].tolist()


def test_text_with_offsets_keeps_them():
    hours = pd.date_range("2023-03-08", periods=200, freq="h", tz="America/Denver")
    assert following(hours[:150].astype(str), 50).astype(str).tolist() == hours[150:].astype(str).tolist()


def test_the_values_are_copied():
    given = pd.Series([1.0, 2.0], pd.date_range("2024", periods=2))
    values = np.array([1.0, 2.0])
    for data in (given, values):
        series = on_its_grid(data)
        series.iloc[0] = 9
        assert list(data) == [1, 2]
