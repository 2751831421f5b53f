"""Advice works as it is written, and an option that has no effect says so."""

import io
import re
import shlex

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from tretf.errors import InputError

VALUES = np.arange(24) + 0.5
DAYS = pd.date_range("2024-01-01", periods=24)
LONG = "Gross value added at basic prices, chained volume measure, "


def csv(**columns):
    return pd.DataFrame(columns).to_csv(index=False)


def said(read, content, **options):
    try:
        return " ".join(read(content, **options).attrs["notes"])
    except InputError as error:
        return str(error)


def first_cure(message, flag):
    """The option as a user would paste it from the message."""
    written = re.search(rf"--{flag}(?: one of)?[ =]('[^']*'|[^\s,]*[^\s,.])", message)[1]
    [value] = shlex.split(written)
    if flag in ("where", "replace"):
        value = dict([value.rpartition("=")[::2]])
    return {flag.replace("-", "_"): int(value) if flag == "header-line" else value}


PLAIN = csv(date=DAYS, v=VALUES)
GAPPED = np.where(VALUES == 3.5, np.nan, VALUES)
CURES = {
    "long name": (csv(date=DAYS, **{LONG + "2019": VALUES, "b": -VALUES}), "column", VALUES),
    "long label": (csv(date=DAYS.repeat(2), kind=[LONG, "b"] * 24, v=VALUES.repeat(2)), "where", VALUES),
    "word": (PLAIN.replace(",3.5", ",Ice"), "missing", GAPPED),
    "code": (PLAIN.replace(",3.5", ",-999"), "missing", GAPPED),
    "stray unit": (PLAIN.replace(",3.5", ",3.5 kg"), "replace", VALUES),
    "copies": (csv(date=DAYS.repeat(2), v=VALUES.repeat(2)), "duplicates", VALUES),
    "two dates": (csv(a=DAYS, b=DAYS[::-1], v=VALUES), "date-column", VALUES),
    "empty row": (csv(v=VALUES).replace("\n3.5", "\n"), "empty-rows", GAPPED),
    "commas": (csv(v=VALUES[::-1]).replace(".", ",")[2:], "separator", VALUES[::-1]),
    "thousands": ("a;v\nx;1.234\nx;2.500\n", "decimal", [1.234, 2.5]),
    "late day": (
        csv(
            date=pd.to_datetime(
                [
                    "2024-01-01",
                    "2024-01-08",
                    "2024-01-15",
                    "2024-01-23",
                    "2024-01-31",
                    "2024-02-10",
                    "2024-02-17",
                    "2024-02-19",
                ]
            ),
            v=VALUES[:8],
        ),
        "step",
        VALUES[:8],
    ),
}


@pytest.mark.parametrize("case", CURES)
def test_the_first_cure_of_a_message_gives_the_series(read, case):
    content, flag, expected = CURES[case]
    series = read(content, **first_cure(said(read, content), flag))
    assert_array_equal(series, expected)
    assert "no effect" not in " ".join(series.attrs["notes"])


def test_parts_that_make_no_date_are_not_sent_to_a_format(read):
    text = csv(year=2023, month=2, day=[29, 30, 31] * 2 + [*range(1, 19)], v=VALUES)
    message = said(read, text, column="v", date_column="year,month,day")
    assert "--date-format" not in message and "or none" in message
    assert_array_equal(read(text, "v", date_column="none"), VALUES)


def test_fiscal_periods_are_not_merged_into_months(read):
    text = csv(end=pd.Timestamp("2021-01-30") + pd.to_timedelta(7 * np.cumsum((4, 4, 5) * 8), "D"), v=VALUES)
    assert said(read, text, step="month").endswith("Leave out --step.")
    assert_array_equal(read(text), VALUES)


def parquet():
    pd.DataFrame({"date": DAYS, "v": VALUES}).to_parquet(file := io.BytesIO())
    return file.getvalue()


IDLE = [
    (PLAIN, {"sheet": "a", "member": "a", "day_first": True, "empty_rows": "gap", "year_start": 4, "missing": "x"}),
    (PLAIN, {"year_named_by": "end", "replace": {"T": 0}, "duplicates": "sum"}),
    (PLAIN, {"absent": "zero"}),
    (parquet(), {"separator": ";", "encoding": "cp1251", "header_line": 2, "date_format": "%Y", "decimal": ","}),
    (csv(v=VALUES), {"date_format": "%d/%m/%Y", "day_first": False, "duplicates": "mean", "year_start": 4}),
    (csv(year=2024, month=1, day=DAYS.day, v=VALUES), {"date_format": "%d/%m/%Y", "year_named_by": "end"}),
    (csv(t=range(24), v=VALUES), {"step": "day"}),
]


@pytest.mark.parametrize(("content", "options"), IDLE, ids=range(len(IDLE)))
def test_an_option_with_no_effect_gets_a_note(read, content, options):
    series = read(content, **options)
    assert_array_equal(series, VALUES)
    noted = re.findall(r"--(\S+) had no effect", " ".join(series.attrs["notes"]))
    assert sorted(noted) == sorted(name.replace("_", "-") for name in options)
