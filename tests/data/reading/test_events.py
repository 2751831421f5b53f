"""Logs of events, dates with no row and blank times. Each cure is taken from its message, and tried."""

import io
import re
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tretf.data import on_its_grid
from tretf.data.reading import read_covariates, read_groups
from tretf.errors import InputError

RANDOM = np.random.default_rng(5)
DAYS = pd.date_range("2023-03-01", periods=90)
SOLD = np.r_[2, RANDOM.poisson(2, 88), 1]
WHEN = (DAYS.repeat(SOLD) + pd.to_timedelta(RANDOM.integers(6 * 3600, 22 * 3600, SOLD.sum()), "s")).sort_values()
PRICES = RANDOM.gamma(4, 3, len(WHEN)).round(2)
ITEMS = RANDOM.choice(["bun", "pie"], len(WHEN))
TICKETS = 500 + 2 * np.arange(len(WHEN))


def csv(**columns):
    return pd.DataFrame(columns).to_csv(index=False)


def cures(message):
    """The options of each cure that a message spells out."""
    runs = re.findall(r"(?:--(?:step|duplicates|absent|date-column) [\w-]+ ?)+", message)
    return [{name.replace("-", "_"): value for name, value in re.findall(r"--(\S+) (\S+)", run)} for run in runs]


def refusal(read, text, **options):
    with pytest.raises(InputError) as caught:
        read(text, **options)
    return str(caught.value)


def advice(read, text, **options):
    """Uneven times with no ties are read as they are, and the advice is then a note."""
    try:
        return read(text, **options).attrs["notes"][-1]
    except InputError as error:
        return str(error)


LOGS = {
    "numbered": csv(time=WHEN, ticket=TICKETS, item=ITEMS),
    "ids in no order": csv(time=WHEN, customer_id=RANDOM.integers(1, 40, len(WHEN))),
    "times alone": csv(time=WHEN),
    "words": csv(time=WHEN, item=ITEMS),
    "two columns of words": csv(time=WHEN, item=ITEMS, code=[f"T{ticket}X" for ticket in TICKETS]),
    "several numbers": csv(time=WHEN, ticket=TICKETS, price=PRICES),
    "dates alone": csv(date=WHEN.date),
    "dates": csv(date=WHEN.date, ticket=TICKETS, item=ITEMS),
    "date and clock": csv(date=WHEN.date, clock=WHEN.time, ticket=TICKETS),
    "newest first": csv(time=WHEN[::-1], ticket=TICKETS[::-1]),
    "offsets": csv(time=WHEN.tz_localize("America/Toronto"), ticket=TICKETS),
    "Unix time": csv(timestamp=WHEN.as_unit("s").asi8, ticket=TICKETS),
}


@pytest.mark.parametrize("log", LOGS)
def test_a_log_is_refused_with_the_one_cure_that_counts_it(read, log):
    [cure] = cures(refusal(read, LOGS[log]))
    assert cure == {"step": "day", "duplicates": "count"}
    series = read(LOGS[log], **cure)
    assert (series.name, series.tolist()) == ("count", SOLD.tolist())
    assert series.index.tz_localize(None).tolist() == DAYS.tolist()


@pytest.mark.parametrize("given", [{}, {"step": "day"}])
@pytest.mark.parametrize("times", [WHEN, WHEN.date], ids=["times", "dates"])
def test_the_cures_for_a_log_of_amounts(read, times, given):
    text = csv(time=times, item=ITEMS, price=PRICES)
    count, total, mean = (read(text, **given | cure) for cure in cures(advice(read, text, **given)))
    assert count.tolist() == SOLD.tolist()
    assert_allclose(total, np.bincount((WHEN - DAYS[0]).days, PRICES))
    starts = mean.index[mean.index.searchsorted(WHEN, "right") - 1]
    assert_allclose(mean.dropna(), pd.Series(PRICES).groupby(starts).mean())


def test_other_ways_to_count(read):
    text = csv(time=WHEN, item=ITEMS, remark=np.where(PRICES > 12, "dear", ""))
    dear = read(text, "remark", step="month", duplicates="count")
    assert dear.tolist() == [sum((WHEN.month == month) & (PRICES > 12)) for month in (3, 4)]
    assert "Left out the step of 2023-05-01" in dear.attrs["notes"][0]  # the log ends on the 29th
    assert read(text, step="weekday", duplicates="count").tolist() == SOLD[DAYS.day_of_week < 5].tolist()
    assert read(LOGS["dates"], duplicates="count").tolist() == SOLD.tolist()
    assert read(csv(timestamp=WHEN.as_unit("s").asi8), step="day", duplicates="count").tolist() == SOLD.tolist()
    serial = (WHEN - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1)
    assert read(csv(time=serial, item=ITEMS), step="day", duplicates="count").tolist() == SOLD.tolist()
    [cure] = cures(refusal(read, text, duplicates="count"))
    assert read(text, **cure).tolist() == SOLD.tolist()


@pytest.mark.parametrize("options", [{"duplicates": "count"}, {"absent": "zero"}])
def test_undated_rows_cannot_be_counted_or_filled(read, options):
    assert "needs dates" in refusal(read, "v\n1.5\n2.5\n", **options)


def test_groups_are_counted_on_one_grid_to_the_end_of_the_file():
    items = np.where(np.isin(np.arange(len(WHEN)), [9, 40]), "cake", ITEMS)
    groups = read_groups(io.StringIO(csv(time=WHEN, item=items)), "item", step="day", duplicates="count")
    for item, series in groups.items():
        counts = Counter(WHEN[items == item].normalize())
        assert series.to_dict() == {day: counts[day] for day in DAYS if day >= min(counts)}


@pytest.mark.parametrize(
    "values",
    [SOLD, SOLD * 2.5, np.r_[1, RANDOM.random(88) < 0.1, 1], np.where(SOLD > 0, RANDOM.gamma(1, 50, 90), 0)],
    ids=["counts", "takings", "rare", "amounts"],
)
def test_absent_dates_can_be_zeros(read, values):
    text = csv(date=DAYS[values > 0], sold=values[values > 0])
    try:
        message = " ".join(read(text).attrs["notes"])
    except InputError as error:
        message = str(error)
    series = read(text, **cures(message)[0])
    assert_array_equal(series, values)
    assert series.attrs["notes"] == []
    assert_array_equal(on_its_grid(pd.Series(values, DAYS)[values > 0], absent="zero"), values)


def test_zeros_are_offered_for_totals_but_not_for_means(read):
    text = csv(time=WHEN, price=PRICES)
    assert cures(read(text, step="day", duplicates="sum").attrs["notes"][0]) == [{"absent": "zero"}]
    assert read(text, step="day", duplicates="mean").attrs["notes"] == []


def test_the_cure_for_a_log_in_memory():
    series = pd.Series(PRICES, WHEN)
    cure = re.search(r"series\.\S+\(\)", refusal(on_its_grid, series))[0]
    assert on_its_grid(eval(cure)).tolist() == SOLD.tolist()


def test_zeros_are_offered_for_a_series_in_memory():
    assert "absent='zero'" in on_its_grid(pd.Series(SOLD, DAYS)[SOLD > 0]).attrs["notes"][0]


@pytest.mark.parametrize("values", [SOLD, RANDOM.normal(100, 5, 90), RANDOM.normal(size=90), RANDOM.poisson(40, 90)])
def test_zeros_are_not_offered_for_ordinary_gaps(read, values):
    kept = np.arange(90) % 9 != 4
    assert read(csv(date=DAYS[kept], v=values[kept])).attrs["notes"] == []


def test_rare_dates_keep_their_calendar(read):
    chosen = [0, 3, 10, 12, 21, 23, 36, 41, 43, 59]
    for freq in ("MS", "QE", "W-TUE"):
        grid = pd.date_range("2005", periods=60, freq=freq)
        series = read(csv(date=grid[chosen], v=7), absent="zero")
        assert series.to_dict() == {time: 7 * (place in chosen) for place, time in enumerate(grid)}


def test_blanks_and_covariates_are_not_made_zero(read):
    text = "date,sold,price\n2024-01-01,3,2\n2024-01-02,,2\n2024-01-04,1,4\n2024-01-06,,5\n"
    assert_array_equal(read(text, "sold", absent="zero"), [3, np.nan, 0, 1, np.nan, np.nan])
    for options in ({"absent": "zero"}, {"duplicates": "count"}):
        assert_array_equal(
            read_covariates(io.StringIO(text), "price", **options)["price"], [2, 2, np.nan, 4, np.nan, 5]
        )


def test_uneven_samples_are_averaged_by_the_cure(read):
    dates = pd.Timestamp("2001-02-03") + pd.to_timedelta(RANDOM.integers(20, 42, 150).cumsum(), "D")
    levels = pd.Series(RANDOM.gamma(5, 1, 150).round(2))
    text = csv(date=dates, level=levels)
    assert read(text).index.equals(dates)
    [cure] = cures(advice(read, text))
    assert cure == {"step": "month", "duplicates": "mean"}
    assert_allclose(read(text, **cure).dropna(), levels.groupby(dates.to_period("M")).mean())


HOURS = pd.date_range("2023-05-01", periods=96, freq="h")
BLANK = np.isin(np.arange(96), [7, 50])


@pytest.mark.parametrize(
    "clock",
    [
        {"time": np.where(BLANK, "", HOURS.strftime("%H:%M"))},
        {"time": np.where(BLANK, "n/a", HOURS.strftime("%I:%M %p"))},
        {"hour": np.where(BLANK, "", HOURS.hour.astype(str))},
    ],
)
def test_a_blank_time_of_day_counts_among_days_but_not_among_hours(read, clock):
    text = csv(date=HOURS.date, **clock, v=np.arange(96.0))
    series = read(text)
    assert_array_equal(series, np.where(BLANK, np.nan, np.arange(96)))
    assert "2 row(s) with no time of day, first line 9" in series.attrs["notes"][0]
    assert read(text, step="day", duplicates="mean").tolist() == [11.5, 35.5, 59.5, 83.5]


def test_a_blank_can_be_midnight(read):
    text = csv(date=HOURS.date, time=np.where(HOURS.hour == 0, "", HOURS.strftime("%H:%M")), v=np.arange(96))
    assert read(text).tolist() == list(range(96))


def test_many_blank_times_are_refused(read):
    text = csv(date=HOURS.date, time=np.where(HOURS.hour % 3 == 1, "", HOURS.strftime("%H:%M")), v=np.arange(96))
    [cure] = cures(refusal(read, text))
    assert read(text, **cure, duplicates="mean").tolist() == [11.5, 35.5, 59.5, 83.5]


@pytest.mark.parametrize("zone", [None, "Europe/Madrid"])
def test_the_cure_for_a_late_reading_in_memory(zone):
    hours = pd.date_range("2023-10-28", periods=60, freq="h", tz=zone)
    series = pd.Series(np.arange(60), hours + pd.to_timedelta(17 * (np.arange(60) == 5), "min"))
    cure = refusal(on_its_grid, series).partition("round the times: ")[2].rstrip(".")
    assert on_its_grid(eval(cure)).index.tolist() == hours.tolist()
