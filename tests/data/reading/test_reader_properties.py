import csv
import io

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from tretf.data.reading import read_series
from tretf.errors import InputError

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=50)


@seeded
@given(
    cents=st.lists(st.integers(-(10**9), 10**9), min_size=32, max_size=50),
    holes=st.sets(st.integers(1, 30), max_size=4),
    hole=st.sampled_from([None, "", "NA", "n/a", "NaN", ".", "NULL", "#N/A"]),
    separator=st.sampled_from(",;\t|"),
    marks=st.sampled_from([("", "."), (",", "."), ("", ","), (".", ","), ("\xa0", ","), ("'", ".")]),
    dates=st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d %b %Y", "%B %d, %Y"]),
    top=st.sampled_from([[], [["Date", "Débit"]], [["# note"], ["Flows, daily"], [], [" DATE ", "débit "]]]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"]),
    ending=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    seed=st.integers(0, 99),
)
def test_the_form_of_a_file_does_not_change_its_series(
    cents, holes, hole, separator, marks, dates, top, encoding, ending, quoting, seed
):
    days = pd.date_range("2023-12-20", periods=len(cents))
    expected = np.array(cents) / 100
    expected[list(holes)] = np.nan
    spelling = str.maketrans(dict(zip(",.", marks, strict=True)))
    rows = [
        [day.strftime(dates), hole if np.isnan(value) else f"{value:,.2f}".translate(spelling)]
        for day, value in zip(days, expected, strict=True)
        if hole is not None or not np.isnan(value)
    ]
    np.random.default_rng(seed).shuffle(rows)
    csv.writer(text := io.StringIO(), delimiter=separator, lineterminator=ending, quoting=quoting).writerows(top + rows)

    series = read_series(io.BytesIO(text.getvalue().encode(encoding)))
    assert_array_equal(series, expected)
    assert series.index.equals(days)


@seeded
@given(st.lists(st.floats(allow_infinity=False), min_size=2, max_size=40).filter(lambda x: not np.isnan(x).all()))
def test_every_float_is_read_back_exactly(values):
    np.savetxt(file := io.StringIO(), values)
    assert_array_equal(read_series(io.StringIO(file.getvalue())), values)


CELLS = [
    "",
    "1",
    "0",
    "2.5",
    "1,234",
    "-",
    "x",
    '"',
    "#",
    "date",
    "t",
    "year",
    "month",
    "Total",
    "1e999",
    "١٢",
    "10:00",
]
CELLS += ["2024-01-01", "2024-01-03", "2024-02-30", "13/01/24", "2024-01-01T00:00+01:00", "45292", "2024", "9" * 30]


@settings(seeded, max_examples=120)
@given(st.lists(st.lists(st.sampled_from(CELLS), max_size=3), max_size=6), st.sampled_from(",; \t"))
def test_any_text_gives_a_series_or_a_message(rows, separator):
    try:
        series = read_series(io.StringIO("\n".join(map(separator.join, rows))))
    except InputError as error:
        assert "\n" not in str(error)
    else:
        assert series.dtype == np.float64 and series.count() and not np.isinf(series).any()
