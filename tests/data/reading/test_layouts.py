import calendar
import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from tretf.data.reading import read_groups
from tretf.errors import InputError

VALUES = np.random.default_rng(2).normal(20, 5, size=48).round(1)
MONTHS = pd.date_range("2010-01-01", periods=48, freq="MS")
NAMES = list(calendar.month_abbr)[1:]
PROSE = [f"Gauge {number}, as moved in 1987, was read by eye, and may be wrong." for number in range(150)]


def lines(pattern, values=VALUES):
    return "".join(month.strftime(pattern).format(value) + "\n" for month, value in zip(MONTHS, values, strict=False))


def by_year(names=NAMES):
    return pd.DataFrame(VALUES.reshape(4, 12), pd.Index(range(2010, 2014), name="Year"), names)


YEARS = "".join(f"{year},{year / 7:.2f}\n" for year in range(1900, 2014))


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (",ret\n" + lines("%Y%m,{}"), "\nAnnual\n,ret\n" + YEARS),
        ("date,v\n" + lines("%Y-%m-%d,{}"), "\n" + YEARS),
        ("date,v\n" + lines("%Y-%m,{}"), "year,total\n" + YEARS),
        ("Weighted\ndate,v\n" + lines("%Y-%m,{}"), "\nUnweighted\ndate,v\n" + lines("%Y-%m,{}", -VALUES)),
        ("date,v\n" + lines("%Y-%m,{}"), "\ndate,low,high\n" + lines("%Y-%m,{},7")),
        ("year month v\n" + lines("%Y %m {}"), "\nTotals by year\nyear v\n" + YEARS.replace(",", " ")),
        ("flow\n" + lines("{}"), "\nSecond gauge\nlevel\n1.5\n2.5\n"),
        ("site,v\n" + lines("A,{}"), "\nSummary\nmeasure,result\nlowest,3\nspread,4\n"),
    ],
)
def test_a_second_table_is_left_out_with_a_note(read, first, second):
    series = read(first + second)
    assert_array_equal(series, VALUES)
    line = first.count("\n") + 1 + second.startswith("\n")
    assert f"from line {line}," in " ".join(series.attrs["notes"])


def test_the_second_table_can_be_asked_for(read):
    text = "date,v\n" + lines("%Y-%m,{}") + "\nAnnual\nyear,total\n" + YEARS
    assert "--header-line 52" in read(text).attrs["notes"][0]
    series = read(text, header_line=52)
    assert (len(series), series.attrs["unit"]) == (114, "year")


@pytest.mark.parametrize("between", ["date,v\n", "\ndate,v\n", "\nSecond half\ndate,v\n", "\nSecond half\n", "\n"])
def test_parts_of_one_table_are_joined(read, between):
    rows = lines("%Y-%m,{}").splitlines(keepends=True)
    assert_array_equal(read("date,v\n" + "".join(rows[:24]) + between + "".join(rows[24:])), VALUES)


@pytest.mark.parametrize("count", [1, 50, 150])
@pytest.mark.parametrize(
    ("header", "row"),
    [("# date,flow", "%Y-%m,{}"), ("date,flow", "%Y-%m,{}"), ("#year month flow", "%Y %m {}"), ("# flow", "{}")]
    + [("yr\tmo\tflow", "%Y\t%m\t{}"), ("flow", "{}"), ("#t;flow\n#-;m3/s", "%Y%m;{}")],
)
def test_prose_above_the_header(read, count, header, row):
    series = read("\n".join([*PROSE[:count], header, lines(row)]))
    assert (series.name, series.tolist()) == ("flow", VALUES.tolist())


def test_an_open_quote_in_prose(read):
    assert_array_equal(read('The keeper wrote, "see the log\n\ndate,v\n' + lines("%Y-%m,{}")), VALUES)


def test_undated_parts_are_joined_with_a_note(read):
    series = read("v\n1.5\n2.5\nv\n3.5\n4.5\n")
    assert series.tolist() == [1.5, 2.5, 3.5, 4.5]
    assert "again on line 4" in series.attrs["notes"][0]


def test_prose_below_the_table(read):
    assert_array_equal(read("year month v\n" + lines("%Y %m {}") + "\n".join(PROSE[:30])), VALUES)


@pytest.mark.parametrize(
    "text",
    [
        by_year().to_csv(),
        by_year().assign(Annual=5.5, DJF=1.5).to_csv(sep=";"),
        by_year(range(1, 13)).to_csv(),
        by_year().to_csv().replace("Dec\n", "Dec\n" + ",-" * 12 + "\n"),
        by_year().add_suffix(" (mm)").to_csv(),
        by_year(range(1, 13)).rename_axis(None).to_csv(),
        by_year(list(calendar.month_name)[1:]).iloc[::-1].to_csv(),
        by_year(["Jan", "Feb", "Mär", "Apr", "Mai", "Jun", "Jul", "Aug", "Sep", "Okt", "Nov", "Dez"]).to_csv(),
        by_year().rename_axis(None).to_string(),
        by_year().to_csv(header=False, sep=" "),
        by_year().to_csv() + "Mean" + ",2.5" * 12 + "\nMax" + ",3.5" * 12,
        by_year().T.rename_axis("Month").to_csv(),
        pd.DataFrame([VALUES], ["Chile"], MONTHS.strftime("%Y-%m-%d")).to_csv(),
    ],
)
def test_months_across_the_columns(read, text):
    series = read(text)
    assert (series.index.tolist(), series.tolist()) == (MONTHS.tolist(), VALUES.tolist())


@pytest.mark.parametrize(
    ("rows", "columns", "unit"),
    [
        (pd.Index(range(2000, 2012), name="year"), ["Q1", "Q2", "Q3", "Q4"], "quarter"),
        (pd.date_range("2024-01-01", periods=2), [f"H{hour}" for hour in range(1, 25)], "hour"),
        (pd.date_range("2024-01-01", periods=2), [f"{hour:02d}:00" for hour in range(24)], "hour"),
    ],
)
def test_other_times_across_the_columns(read, rows, columns, unit):
    series = read(pd.DataFrame(VALUES.reshape(len(rows), -1), rows, columns).to_csv())
    assert (series.attrs["unit"], series.tolist()) == (unit, VALUES.tolist())


def test_days_across_the_columns(read):
    days = pd.date_range("2023-01-01", periods=90)
    long = pd.DataFrame({"year": days.year, "month": days.month, "day": days.day, "v": np.arange(90) + 0.5})
    series = read(long.pivot(index=["year", "month"], columns="day", values="v").to_csv())
    assert (series.index.tolist(), series.tolist()) == (days.tolist(), long["v"].tolist())


def test_years_across_the_columns_by_group():
    text = pd.DataFrame(VALUES.reshape(2, 24), pd.Index(["Chile", "Peru"], name="country"), range(1990, 2014)).to_csv()
    series = read_groups(io.StringIO(text), "country")["Peru"]
    assert (series.index[0].year, series.tolist()) == (1990, VALUES[24:].tolist())


def test_a_wide_table_still_gives_one_column_and_names_a_bad_cell(read):
    assert_array_equal(read(by_year().to_csv(), "feb"), VALUES[1::12])
    damaged = by_year().astype(object)
    damaged.loc[2012, "Mar"] = "oops"
    with pytest.raises(InputError, match="'oops' on line 4, under 'Mar'"):
        read(damaged.to_csv())


def test_blanks_in_an_aligned_table_are_gaps(read):
    table = by_year().assign(Annual=99.5)
    table.iloc[0, :2] = table.iloc[3, 9:12] = np.nan
    assert_array_equal(read(table.reset_index().to_string(index=False, na_rep="")), table[NAMES].to_numpy().ravel())


@pytest.mark.parametrize("flagged", [[46, 47], [0, 20], range(40)])
@pytest.mark.parametrize(
    ("header", "row", "flag"),
    [
        ("year month v\n", "%Y %m {}", " Provisional"),
        ("year month v status\n", "%Y %m {}", " draft"),
        ("", "%Y %m {}", " not yet checked"),
        ("date v\n", "%Y-%m {}", "* revised 2"),
        ("date,v\n", "%Y-%m,{}", ",estimated"),
        ("date,v\n", "%Y-%m,{}", "#"),
        ("date,v\n", "%Y-%m,{}", " (p)"),
        ("v\n", "{}", "*"),
    ],
)
def test_flags_beside_values(read, header, row, flag, flagged):
    values = [f"{value}{flag * (place in flagged)}" for place, value in enumerate(VALUES)]
    assert_array_equal(read(header + lines(row, values)), VALUES)


@pytest.mark.parametrize("row", ["2014 1 2.5 3.5", "2014 2.5", "2014 early 1 2.5"])
def test_cells_that_may_have_slid_are_refused(read, row):
    with pytest.raises(InputError, match="Line 26 has"):
        rows = lines("%Y %m {}").splitlines()
        read("\n".join(["year month v", *rows[:24], row, *rows[24:]]))


@pytest.mark.parametrize("length", [4, 28])
def test_the_first_of_several_short_tables_is_read(read, length):
    tables = {"visits": VALUES[:length], "orders": VALUES[:length] + 1, "returns": VALUES[:length] + 2}
    text = "\n".join(pd.Series(values, name=name).rename_axis("day").to_csv() for name, values in tables.items())
    assert (read(text).name, read(text).tolist()) == ("visits", VALUES[:length].tolist())
    assert f"--header-line {length + 3}." in read(text).attrs["notes"][0]
    assert read(text, header_line=length + 3).name == "orders"


@pytest.mark.parametrize("unit", ["2020=100", "1000 t", "EUR 1000", "per 100,000", "in (%)"])
def test_a_unit_with_a_number_under_the_names(read, unit):
    series = read(f"Prices;;;\n;;Index;Change\n;;{unit};%\n" + lines("%Y;%B;{};0.5"), "Index")
    assert (series.index.tolist(), series.tolist()) == (MONTHS.tolist(), VALUES.tolist())
