"""A total of a part of a step is not comparable with the others."""

import io

import numpy as np
import pandas as pd
import pytest

from tretf.data.reading import read_groups


def ones(times):
    return pd.DataFrame({"time": times, "v": 1}).to_csv(index=False)


def span(first, last, freq="D", **options):
    return pd.date_range(first, last, freq=freq, **options)


SHOP_HOURS = (hours := span("2024-01-01", "2024-01-24 23:00", "h"))[(hours.hour >= 9) & (hours.hour < 17)]


@pytest.mark.parametrize(
    ("times", "step", "first", "totals"),
    [
        (span("2024-01-01", "2024-01-27"), "week", "2024-01-01", [7] * 3),
        (span("2024-01-01", "2024-01-25", "B"), "week", "2024-01-01", [5] * 3),
        (span("2024-01-02", "2024-04-29"), "month", "2024-02-01", [29, 31]),
        (span("2024-01-01", "2024-02-20"), "half-month", "2024-01-01", [15, 16, 15]),
        (span("2020-03", "2023-11", "MS"), "year", "2021-01-01", [12, 12]),
        (span("2023-01", "2023-08-31", "ME"), "quarter", "2023-01-31", [3, 3]),
        (span("2024-01-01", "2024-04-22", "W-MON"), "month", "2024-01-01", [5, 4, 4]),
        (span("2024-03-29 05:00", "2024-04-02 22:00", "h", tz="Europe/Rome"), "day", "2024-03-30", [24, 23, 24]),
        (span("2024-01-01 00:15", "2024-01-01 03:30", "15min"), "hour", "2024-01-01 01:00", [4, 4]),
        (SHOP_HOURS[:-2], "day", "2024-01-01", [8] * 23),
    ],
)
def test_unfinished_ends_are_left_out(read, times, step, first, totals):
    for how in "sum", "count":
        series = read(ones(times), step=step, duplicates=how)
        assert (series.index[0].tz_localize(None), series.tolist()) == (pd.Timestamp(first), totals)
        assert "Left out the step" in series.attrs["notes"][-1]


@pytest.mark.parametrize(
    ("times", "step"),
    [
        (span("2024-01-01", "2024-01-28"), "week"),
        (span("2024-01-01", "2024-01-26", "B"), "week"),
        (span("2023-04-03", "2023-09-29", "B"), "month"),
        (span("2021-01-04", "2023-12-29", "B").delete([0, 300, 400]).insert(0, pd.Timestamp("2021-01-04")), "year"),
        (span("2022-11-01", "2023-02-28"), "month"),
        (span("2023-01", "2023-12", "MS"), "quarter"),
        (span("2024-01-01", "2024-04-29", "W-MON"), "month"),
        (SHOP_HOURS, "day"),
        (SHOP_HOURS[(SHOP_HOURS.day_of_week < 5) & (SHOP_HOURS.day < 20)], "weekday"),
    ],
)
def test_finished_ends_are_kept(read, times, step):
    series = read(ones(times), step=step, duplicates="sum")
    assert (series.sum(), series.attrs["notes"]) == (len(times), [])


def test_a_mean_needs_no_whole_step(read):
    assert len(read(ones(span("2024-01-01", "2024-01-24")), step="week", duplicates="mean")) == 4


def test_a_log_that_stops_at_noon(read):
    seconds = np.sort(np.random.default_rng(0).integers(0, 20 * 86_400, 1000))
    times = pd.Timestamp("2024-01-01") + pd.to_timedelta(seconds, "s")
    assert len(read(ones(times), step="day", duplicates="count")) == 20
    assert len(read(ones(times[times < "2024-01-20 12:00"]), step="day", duplicates="count")) == 19


def test_blank_values_end_the_rows_too(read):
    text = ones(span("2024-01-01", "2024-01-24")) + "".join(f"2024-01-{day},\n" for day in range(25, 32))
    np.testing.assert_array_equal(read(text, step="week", duplicates="sum"), [7, 7, 7, np.nan, np.nan])


def test_a_last_date_on_which_few_shops_have_reported(read):
    assert read(ones(span("2024-01-01", "2024-01-10").repeat(4)[:-3]), duplicates="sum").tolist() == [4] * 9


def test_a_thin_step_in_the_middle_gets_a_note(read):
    series = read(ones(span("2024-01-01", "2024-03-10").delete([15, 16, 17])), step="week", duplicates="sum")
    assert series.iloc[2] == 4 and "first 2024-01-15, were summed from far fewer" in series.attrs["notes"][0]


def test_the_files_end_cuts_every_group_and_a_quiet_group_is_not_cut():
    days = span("2024-01-01", "2024-01-31")
    rows = pd.DataFrame({"day": days.append(days[[0, 8, 15]]), "item": ["tea"] * 31 + ["jam"] * 3, "v": 1})
    groups = read_groups(io.StringIO(rows.to_csv(index=False)), "item", step="week", duplicates="sum", absent="zero")
    assert (groups["tea"].tolist(), groups["jam"].tolist()) == ([7] * 4, [1, 1, 1, 0])


def test_a_lone_unfinished_step_is_kept_with_a_note(read):
    series = read(ones(span("2024-01-01", "2024-01-20")), step="month", duplicates="sum")
    assert series.tolist() == [20] and "no step is complete" in series.attrs["notes"][0]
