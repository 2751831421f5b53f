"""Each case provokes a message about data in memory, does what it says, and checks the values."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import tretf
from tretf.data import as_series, future_index, on_its_grid, prepare
from tretf.data.validation import on_own_times
from tretf.errors import InputError

VALUES = np.arange(60) * 7 % 24 + 0.5
DAYS, WORKDAYS = pd.date_range("2024-01-01", periods=60), pd.bdate_range("2024-01-01", periods=60)
HOURS = pd.date_range("2024-01-01", periods=60, freq="h")
MONTHS = pd.date_range("2020-01-01", periods=60, freq="MS")
GAPPED = np.where(np.arange(60) == 3, np.nan, VALUES)
WITH_A_SATURDAY = pd.Series(np.insert(VALUES, 5, 1), WORKDAYS.insert(5, pd.Timestamp("2024-01-06")))
LATE = pd.Series(VALUES, HOURS.where(np.arange(60) != 9, HOURS + pd.Timedelta(minutes=17, seconds=3)))
TWICE = pd.Series([*VALUES, VALUES[3]], [*DAYS, DAYS[3]])
TABLE = pd.DataFrame({"day": DAYS, "a": VALUES, "b": -VALUES})


def as_text(series):
    return series.set_axis(series.index.astype(str))


# The data, the message, and the cure: code in which {} stands for what the pattern caught. Then the values, if others.
CASES = {
    "weekends": (WITH_A_SATURDAY, r"drop their rows: (.*)\.$", "{}"),
    "weekends as text": (
        as_text(WITH_A_SATURDAY),
        r"drop their rows: (.*)\. For that, first make the index a DatetimeIndex",
        "(lambda series: {})(series.set_axis(pd.to_datetime(series.index)))",
    ),
    "a late reading as text": (
        as_text(LATE),
        r"round the times: (.*)\. For that, first make the index a DatetimeIndex",
        "(lambda series: {})(series.set_axis(pd.to_datetime(series.index)))",
    ),
    "a repeat": (TWICE, r"average them: (.*)\.$", "{}"),
    "a repeat as text": (as_text(TWICE), r"average them: (.*)\.$", "{}"),
    "two dates in a month": (
        pd.Series([*VALUES, 9], [*MONTHS, pd.Timestamp("2020-04-02")]),
        "Correct it",
        "series[:-1]",
    ),
    "several series": (pd.Series(VALUES.repeat(2), DAYS.repeat(2)), "select one", "series[::2]"),
    "uneven weeks": (
        pd.Series(VALUES, DAYS[0] + pd.to_timedelta(np.cumsum(200 + np.arange(60) ** 2 % 61), "h") * 1.0001),
        r"whatever their times, give (.*)\.$",
        "{}",
    ),
    "labels that skip": (pd.Series(VALUES, np.delete(np.arange(62), [4, 9])), r"rows, call (.*)\.$", "series.{}"),
    "a reversal": (pd.Series(VALUES)[::-1], r"To go by it, call (.*)\.$", "series.{}"),
    "odd dates": (
        pd.Series(VALUES, DAYS.strftime("%dx%mx%Y"))[::-1],
        "convert it with pandas.to_datetime",
        "series.set_axis(pd.to_datetime(series.index, format='%dx%mx%Y'))",
    ),
    "no date": (pd.Series(VALUES, DAYS.where(DAYS[3] != DAYS)), "Date that row", "series.set_axis(DAYS)"),
    "a table": (TABLE, r"as in table(.*)\[NAME\]", "series{}['a']"),
    "a matrix": (np.array([VALUES, -VALUES]), "Give one row or column", "series[:1]"),
    "fields": (TABLE[["a", "b"]].to_records(index=False), "fields 'a', 'b'. Select one", "series['a']"),
    "an infinity": (np.nan_to_num(GAPPED, nan=np.inf), "mark it as missing with NaN", "GAPPED", GAPPED),
    "a word": (
        [*VALUES[:3], "n/a", *VALUES[4:]],
        "NaN or None for missing ones",
        "[None if value == 'n/a' else value for value in series]",
        GAPPED,
    ),
}


def said(read, data):
    try:
        return read(data).attrs["notes"]
    except InputError as error:
        return [str(error)]


def followed(read, series, says, cure):
    messages = said(read, series)
    advice = next(filter(None, (re.search(says, message) for message in messages)), None)
    assert advice, messages
    return read(eval(cure.format(*advice.groups()), globals() | {"series": series}))


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_the_advice_gives_the_series(case):
    data, says, cure, expected = (*case, VALUES)[:4]
    assert_array_equal(followed(on_its_grid, data, says, cure), expected)


@pytest.mark.parametrize(
    ("series", "says", "cure"),
    [
        (TWICE, r"Average them: (.*)\.$", "{}"),
        (pd.Series([*VALUES, 9], [*DAYS, pd.NaT]), "Give it one, or drop it", "series[:-1]"),
    ],
)
def test_the_advice_on_irregular_times(series, says, cure):
    assert_array_equal(followed(on_own_times, series, says, cure), VALUES)


def test_a_path_is_sent_to_the_reader(tmp_path):
    TABLE[["day", "a"]].to_csv(path := tmp_path / "a.csv", index=False)
    assert_array_equal(followed(as_series, path, "call (tretf.read_series) on it", "{}(series)"), VALUES)


def test_a_short_series_is_sent_to_a_function_that_takes_it():
    series = pd.Series(VALUES[:5], DAYS[[0, 1, 2, 4, 5]].astype(str))
    with pytest.raises(InputError, match="Pass it through") as refusal:
        future_index(series, 2)
    placed = getattr(tretf.data, re.search(r"tretf\.data\.(\w+)", str(refusal.value))[1])(series)
    assert future_index(placed, 2).equals(DAYS[6:8])


def test_zeros_under_logarithms_can_be_marked_as_missing():
    with pytest.raises(InputError, match="mark them as missing"):
        prepare(np.nan_to_num(GAPPED), log=True, periods=())
    assert_array_equal(prepare(GAPPED, log=True, periods=()).request.recorded, GAPPED)
