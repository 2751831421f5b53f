import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from tretf.data.reading import read_groups
from tretf.errors import InputError

VALUES = np.random.default_rng(1).normal(size=120).round(2)
KEPT = ~np.isin(np.arange(120), [5, 40, 41])
GAPPED = np.where(KEPT, VALUES, np.nan)
D, H, M, Q, W, HALF = (
    pd.date_range("2019-11-01", periods=120, freq=freq) for freq in ("D", "h", "MS", "QS", "W-MON", "30min")
)
AUTUMN = pd.date_range("2020-10-23", periods=120, freq="h", tz="Europe/Berlin")


def table(columns, separator=","):
    return pd.DataFrame({**columns, "v": VALUES})[KEPT].to_csv(index=False, sep=separator)


def spans(times, pattern, mark):
    return times.strftime(pattern) + mark + times.shift(1).strftime(pattern)


FORMS = {
    "compact days": ({"MESS_DATUM": D.strftime("%Y%m%d")}, D),
    "compact hours": ({"x": H.strftime("%Y%m%d%H")}, H),
    "compact seconds": ({"x": HALF.strftime("%Y%m%d%H%M%S")}, HALF),
    "compact months": ({"": M.strftime("%Y%m")}, M),
    "compact start and end": ({"START": H.strftime("%Y%m%d%H%M"), "END": H.shift(1).strftime("%Y%m%d%H%M")}, H),
    "compact day and hour": ({"YYYYMMDD": H.strftime("%Y%m%d"), "HH": H.hour}, H),
    "compact day and clock": ({"x": H.strftime("%Y%m%d"), "at": H.strftime("%H:%M")}, H),
    "short dates": ({"date": D.strftime("%y%m%d")}, D),
    "short years": ({"YY": D.year % 100, "MM": D.month, "DD": D.day}, D),
    "German months": ({"Datum": M.strftime("%d. %b %Y").str.replace("May", "Mai").str.replace("Mar", "März")}, M),
    "serial days": ({"when": np.arange(44000, 44120)}, pd.RangeIndex(44000, 44120)),
    "Unix time": ({"created": H.as_unit("ms").asi8}, H),
    "short names": ({"Year": D.year, "M": D.month, "D": D.day}, D),
    "German names": ({"Tag": D.day, "Monat": D.month, "Jahr": D.year}, D),
    "unknown names": ({"a": H.year, "b": H.month, "c": H.day, "e": H.hour}, H),
    "minutes": ({"YY": HALF.year, "MM": HALF.month, "DD": HALF.day, "hh": HALF.hour, "mm": HALF.minute}, HALF),
    "parts and clock": ({"year": H.year, "month": H.month, "day": H.day, "time": H.strftime("%H:%M")}, H),
    "day of year": ({"YEAR": D.year, "DOY": D.day_of_year}, D),
    "quarters": ({"year": Q.year, "quarter": "Q" + Q.quarter.astype(str)}, Q),
    "weeks": ({"year": W.isocalendar().year.to_numpy(), "week": W.isocalendar().week.to_numpy()}, W),
    "month names": ({"yr": M.year, "name": M.strftime("%B")}, M),
    "date and hour": ({"dteday": H.date, "hr": H.hour}, H),
    "date and HHMM": ({"date": HALF.date, "time": HALF.hour * 100 + HALF.minute}, HALF),
    "date and period": ({"date": HALF.date, "Settlement Period": HALF.hour * 2 + HALF.minute // 30 + 1}, HALF),
    "date of export": ({"exported": "2024-05-05", "year": M.year, "month": M.month}, M),
    "spans of days": ({"span": spans(D, "%d.%m.%Y", " - ")}, D),
    "spans of hours": ({"MTU": spans(H, "%Y/%m/%d %H:%M", " - ") + " (CET)"}, H),
    "ISO spans": ({"span": spans(W, "%Y-%m-%d", "/")}, W),
    "spans in words": ({"span": spans(M, "%b %Y", " to ")}, M),
    "spans of a clock": ({"date": H.date, "hours": spans(H, "%H:%M", "-")}, H),
    "end and start": ({"to": M.shift(1) - pd.Timedelta(days=1), "from": M}, M),
    "month beside time": ({"month": H.strftime("%Y-%m-01"), "time": H}, H),
    "named zones": ({"time": AUTUMN.strftime("%Y-%m-%d %H:%M %Z")}, AUTUMN),
    "C's dates": ({"date": H.strftime("%a %b %d %H:%M:%S %Y")}, H),
    "clock alone": ({"clock": H.strftime("%H:%M")}, H - (H[0] - pd.Timestamp(0))),
    "durations": ({"elapsed": H - H[0]}, H - H[0]),
    "counted days": ({"day": np.arange(1, 121)}, pd.RangeIndex(1, 121)),
    "seconds": ({"Time (s)": np.arange(120) * 5}, pd.RangeIndex(0, 600, 5)),
    "pandas index": ({"": np.arange(120)}, pd.RangeIndex(120)),
    "years": ({"vuosi": np.arange(1900, 2020)}, pd.RangeIndex(1900, 2020)),
}


@pytest.mark.parametrize("form", FORMS)
def test_time_is_found_with_no_option(read, form):
    columns, times = FORMS[form]
    series = read(table(columns))
    assert_array_equal(series, GAPPED)
    assert series.index.tolist() == times.tolist()


def test_parts_without_a_header(read):
    series = read(table({"a": D.year, "b": D.month, "c": D.day}, " ").partition("\n")[2])
    assert series.index.tolist() == D.tolist()
    assert "'column 3' for the day" in series.attrs["notes"][0]


def test_parts_within_groups():
    rows = pd.DataFrame({"Year": D.year, "M": D.month, "D": D.day, "v": VALUES})
    text = pd.concat([rows.assign(site="A"), rows.assign(site="B")[KEPT]]).to_csv(index=False)
    assert_array_equal(read_groups(io.StringIO(text), "site")["B"], GAPPED)


def test_measurements_are_not_taken_for_parts(read):
    counts = np.random.default_rng(0).integers(1, 12, 120)
    series = read(table({"date": D, "hour": counts}), "v")
    assert series.index.tolist() == D.tolist()
    assert_array_equal(read(table({"year": M.year, "month": M.month, "d": counts}), "v").index, M)


def test_the_parts_can_be_named(read):
    text = pd.DataFrame({"c": D.day, "a": D.year, "b": D.month, "v": VALUES}).sample(frac=1, random_state=0)
    assert_array_equal(read(text.to_csv(index=False), date_column="a,b,c"), VALUES)


@pytest.mark.parametrize("pattern", ["%d.%m.%Y", "%d.%m.%Y - %d.%m.%Y"])
def test_a_format_for_spans(read, pattern):
    assert read(table(FORMS["spans of days"][0]), date_format=pattern).index.tolist() == D.tolist()


def test_a_format_with_a_field_twice(read):
    with pytest.raises(InputError, match="--date-format"):
        read(table({"date": D}), date_format="%Y-%m-%m")


def test_spreadsheet_hours_that_drift(read):
    import openpyxl

    book = openpyxl.Workbook()
    for hour, value in enumerate(VALUES):
        book.active.append([H[hour].to_pydatetime() - pd.Timedelta(milliseconds=hour // 11), value])
    book.save(file := io.BytesIO())
    for options in ({}, {"step": "hour"}):
        series = read(file.getvalue(), **options)
        assert (series.index.tolist(), series.tolist()) == (H.tolist(), VALUES.tolist())


@pytest.mark.parametrize(
    ("columns", "name"),
    [({"start": D, "end": D.shift(1)}, "'end'"), ({"x": np.arange(120) / 4}, "'x'"), ({"month": M.month}, "'month'")],
)
def test_a_column_of_time_that_is_passed_over_is_noted(read, columns, name):
    note = " ".join(read(table(columns), "v").attrs["notes"])
    assert name in note and "--date-column" in note


def test_half_months_moved_off_weekends(read):
    paydays = pd.DatetimeIndex(
        [pd.offsets.BDay().rollback(day) for day in pd.date_range("2019", periods=120, freq="SME")]
    )
    assert "--step half-month, which keeps every value" in read(table({"date": paydays})).attrs["notes"][-1]
    assert_array_equal(read(table({"date": paydays}), step="half-month"), GAPPED)


@pytest.mark.parametrize(
    "columns",
    [
        {"year": D.year},
        {"date": H.date},
        {"year": D.year, "month": D.month, "x": np.random.default_rng(0).permutation(D.day)},
    ],
)
def test_no_advice_merges_the_rows_of_a_finer_series(read, columns):
    with pytest.raises(InputError) as refusal:
        read(table(columns), "v")
    assert "--duplicates" not in str(refusal.value) and "--date-column" in str(refusal.value)
    assert read(table(columns), "v", date_column="none").tolist() == VALUES[KEPT].tolist()
