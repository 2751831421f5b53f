import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal

from tretf.data import as_series, frame_on_its_grid, on_its_grid
from tretf.errors import InputError

RANDOM = np.random.default_rng(0)
NOISE = RANDOM.normal(size=400)
KEPT = np.isin(np.arange(400), [0, 399]) | (RANDOM.random(400) > 0.3)
GAPPED = np.where(KEPT, NOISE, np.nan)
DAYS = pd.date_range("2021-01-05", periods=400)
HOURS = pd.date_range("2021-03-20", periods=400, freq="h")
MONTHS = pd.date_range("1980-01-01", periods=400, freq="MS")
LONDON = HOURS.tz_localize("UTC").tz_convert("Europe/London")


def levels(**arrays):
    return pd.MultiIndex.from_frame(pd.DataFrame(arrays))


INDEXES = {
    "ISO text": (DAYS.strftime("%Y-%m-%d"), "day"),
    "other text": (DAYS.strftime("%d/%m/%Y"), "day"),
    "text of months": (MONTHS.strftime("%b %Y"), "month"),
    "text of weeks": (pd.period_range("2001", periods=400, freq="W").astype(str), "week"),
    "text with offsets": (LONDON.astype(str), "hour"),
    "text of numbers": (pd.RangeIndex(400).astype(str), "step"),
    "text of durations": ((HOURS - HOURS[0]).astype(str), "hour"),
    "categories": (pd.CategoricalIndex(DAYS.strftime("%Y-%m-%d")), "day"),
    "dates": (pd.Index(DAYS.date), "day"),
    "mixed offsets": (pd.Index([pd.Timestamp(str(time)).to_pydatetime() for time in LONDON]), "hour"),
    "integers": (pd.Index(np.arange(400) * 5 + 17), "step"),
    "nullable integers": (pd.Index(range(400), dtype="Int64"), "step"),
    "objects": (pd.Index(range(400), dtype=object), "step"),
    "fractions": (pd.Index(np.arange(400) / 10), "step"),
    "compact days": (DAYS.strftime("%Y%m%d").astype(int), "day"),
    "compact months": (MONTHS.strftime("%Y%m").astype(int), "month"),
    "Unix time": (pd.Index(HOURS.as_unit("s").asi8), "hour"),
    "durations": (DAYS - DAYS[0], "day"),
    "frames": (pd.to_timedelta(np.arange(400) / 30, unit="s"), "step"),
    "intervals": (pd.interval_range(DAYS[0], periods=400), "day"),
    "Arrow times": (pd.Index(DAYS, dtype=pd.ArrowDtype(pa.timestamp("us"))), "day"),
    "Arrow zoned": (pd.Index(LONDON, dtype=pd.ArrowDtype(pa.timestamp("us", "Europe/London"))), "hour"),
    "Arrow dates": (pd.Index(DAYS.date, dtype=pd.ArrowDtype(pa.date32())), "day"),
    "Arrow durations": (pd.Index(DAYS - DAYS[0], dtype=pd.ArrowDtype(pa.duration("s"))), "day"),
    "site and date": (levels(site="A", date=DAYS), "day"),
    "row and date": (levels(row=np.arange(400), date=DAYS), "day"),
    "site and step": (levels(site=7, t=np.arange(400)), "step"),
    "year and month": (levels(year=MONTHS.year, month=MONTHS.month), "month"),
    "tuples": (pd.Index([("A", day) for day in DAYS], tupleize_cols=False), "day"),
    "nameless parts": (pd.MultiIndex.from_arrays([DAYS.year, DAYS.month, DAYS.day]), "day"),
    "date and hour": (levels(date=HOURS.normalize(), hour=HOURS.hour), "hour"),
    "date and time": (levels(date=HOURS.date, time=HOURS.time), "hour"),
    "drifting hours": (HOURS - pd.to_timedelta(np.arange(400) // 7, unit="ms"), "hour"),
    "half-months": (pd.date_range("2001", periods=400, freq="SME"), "half-month"),
    "local six hours": (pd.date_range("2021-02-01", periods=400, freq="6h").tz_localize("Europe/Oslo"), "6-hour step"),
    "six hours in UTC": (
        pd.date_range("2021-02-01", periods=400, freq="6h").tz_localize("Europe/Oslo").tz_convert("UTC"),
        "6-hour step",
    ),
    "midnights in UTC": (DAYS.tz_localize("Europe/London").tz_convert("UTC"), "day"),
    "midnights without a zone": (DAYS.tz_localize("Australia/Sydney").tz_convert(None), "day"),
    "months in UTC": (MONTHS.tz_localize("Europe/Paris").tz_convert("UTC"), "month"),
    "weekdays in UTC": (pd.bdate_range("2021", periods=400, tz="Europe/Berlin").tz_convert("UTC"), "weekday"),
}


@pytest.mark.parametrize("kind", INDEXES)
def test_every_index_of_time_gives_the_gaps(kind):
    index, unit = INDEXES[kind]
    series = as_series(pd.Series(NOISE, index)[KEPT].iloc[::-1])
    assert_array_equal(series, GAPPED)
    assert series.attrs["unit"] == unit
    again = as_series(series)
    pd.testing.assert_series_equal(again, series, check_freq=False)
    assert again.attrs == series.attrs


def test_midnights_stored_in_utc_keep_their_dates():
    series = as_series(pd.Series(NOISE, DAYS.tz_localize("Europe/Berlin").tz_convert(None)))
    assert series.index.tolist() == DAYS.tolist()


def test_the_hour_that_autumn_repeats_loses_no_value():
    local = pd.date_range("2021-10-25", periods=400, freq="h", tz="America/Chicago").tz_localize(None)
    assert_array_equal(as_series(pd.Series(NOISE, local)), NOISE)


@pytest.mark.parametrize(
    "index",
    [
        [f"run {number}" for number in range(400)],
        np.tile(np.arange(200), 2),
        np.cumsum(RANDOM.exponential(size=400)),
        np.append(np.arange(399), 10**7),
        pd.RangeIndex(400)[::-1],
        MONTHS.strftime("%d/%m/%Y"),
        levels(site=np.repeat(["A", "B"], 200), t=np.tile(np.arange(200), 2)),
    ],
)
def test_an_index_that_is_passed_over_is_noted(index):
    series = as_series(pd.Series(NOISE, index))
    assert_array_equal(series, NOISE)
    assert "consecutive steps" in " ".join(series.attrs["notes"])


@pytest.mark.parametrize(
    ("index", "message"),
    [
        (HOURS.delete(250).insert(250, HOURS[250] + pd.Timedelta("17min")), r"10:17:00 \(position 250\).*round\('h'\)"),
        (HOURS[:100].append(HOURS[100:] + pd.Timedelta("17min")), r"\(position 100\)"),
        (HOURS[1:].insert(0, HOURS[0] + pd.Timedelta("17min")), r"\(position 0\)"),
        (pd.MultiIndex.from_product([["A", "B"], DAYS[:200]]), "several series, select one"),
        ([*DAYS[:399].strftime("%Y-%m-%d"), "Total"], "position 399, but 'Total'"),
    ],
)
def test_a_refusal_names_the_true_row(index, message):
    with pytest.raises(InputError, match=message):
        as_series(pd.Series(NOISE, index))


def test_a_column_of_dates_is_not_lost():
    table = pd.DataFrame({"ds": DAYS, "y": NOISE})[KEPT]
    assert_array_equal(as_series(table.reset_index(drop=True)), GAPPED)
    with pytest.raises(InputError, match=r"set_index\('ds'\)"):
        as_series(table.assign(z=1))


def test_the_ends_and_short_series_are_kept():
    assert_array_equal(on_its_grid(pd.Series([None, 1, 1, None], DAYS[[0, 1, 3, 4]])), [np.nan, 1, np.nan, 1, np.nan])


def test_a_frame_shares_the_grid_of_a_series():
    frame = frame_on_its_grid(pd.DataFrame({"x": NOISE, "up": NOISE > 0}, DAYS.strftime("%Y-%m-%d"))[KEPT])
    assert frame.index.tolist() == DAYS.tolist()
    assert_array_equal(frame, np.c_[GAPPED, np.where(KEPT, NOISE > 0, np.nan)])
    with pytest.raises(InputError, match="column 'word'"):
        frame_on_its_grid(pd.DataFrame({"x": [1, 2], "word": ["a", "b"]}))
