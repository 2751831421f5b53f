"""Years that do not start in January."""

import calendar
import io

import numpy as np
import pandas as pd
import pytest

from tretf.data import on_its_grid
from tretf.data.reading import read_groups
from tretf.errors import InputError

VALUES = 100.5 + np.arange(36)
LABELS = {
    "2018/19": lambda year: f"{year}/{(year + 1) % 100:02d}",
    "2018-2019": lambda year: f"{year}-{year + 1}",
    "2018–19": lambda year: f"{year}–{(year + 1) % 100:02d}",
    "FY2018/19": lambda year: f"FY{year}/{(year + 1) % 100:02d}",
    "FY 18-19": lambda year: f"FY {year % 100}-{(year + 1) % 100}",
    "FY2019": lambda year: f"FY{year + 1}",
    "WY19": lambda year: f"WY{(year + 1) % 100}",
}


def months(start, freq="MS"):
    return pd.date_range(f"2018-{start:02d}", periods=36, freq=freq)


def rows(start, label=str, month="%b", name="Year"):
    years = [label(year) for year in np.repeat([2018, 2019, 2020], 12)]
    return pd.DataFrame({name: years, "Month": months(start).strftime(month), "v": VALUES})


def wide(table):
    year, part, _ = table
    return table.pivot(index=year, columns=part, values="v")[table[part].unique()]


def assert_dated(series, times, values=VALUES):
    assert (series.index.tolist(), series.tolist()) == (times.tolist(), list(values))


FORMS = {
    "long": lambda table: table.to_csv(index=False),
    "newest first": lambda table: table[::-1].to_csv(index=False),
    "wide": lambda table: wide(table).to_csv(),
    "years across": lambda table: wide(table).T.to_csv(),
}


@pytest.mark.parametrize("start", range(2, 13))
def test_years_from_any_month_named_by_either_end(read, start):
    for named_by, label in ("start", str), ("end", lambda year: year + 1):
        assert_dated(read(FORMS["wide"](rows(start, label)), year_named_by=named_by), months(start))


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("label", LABELS)
def test_labels_of_fiscal_years(read, form, label):
    assert_dated(read(FORMS[form](rows(4, LABELS[label]))), months(4))


@pytest.mark.parametrize("form", ["long", "wide"])
@pytest.mark.parametrize("name", ["Water Year", "fiscal_year", "FY", "Year"])
def test_numbered_months_of_water_years(read, form, name):
    assert_dated(read(FORMS[form](rows(10, lambda year: year + 1, "%m", name))), months(10))


def test_the_note_gives_the_other_naming(read):
    text = FORMS["long"](rows(4, name="Fiscal Year"))
    assert "start in April 2017. If it starts in 2018, give --year-named-by start" in read(text).attrs["notes"][0]
    assert_dated(read(text, "v", date_column="Fiscal Year,Month", year_named_by="start"), months(4))


def test_calendar_years_stay_as_they_are(read):
    table = pd.DataFrame({"Year": months(4).year, "Month": months(4).month, "v": VALUES})
    as_text = table.astype({"Month": str}).sort_values(["Year", "Month"])
    for ordered in table, as_text, table.sort_values(["Month", "Year"]), table.sample(frac=1, random_state=0):
        series = read(ordered.to_csv(index=False))
        assert_dated(series, months(4))
        assert series.attrs["notes"] == []


def test_calendar_years_whose_columns_start_in_april(read):
    text = wide(rows(1))[[*calendar.month_abbr[4:], *calendar.month_abbr[1:4]]].to_csv()
    assert_dated(read(text, year_start="January"), months(1))


@pytest.mark.parametrize("month", ["%b", "%m"])
def test_sorted_months_need_the_start(read, month):
    text = (
        rows(7, LABELS["2018/19"], month).iloc[np.lexsort([months(7).month, np.arange(36) // 12])].to_csv(index=False)
    )
    try:
        message = read(text).attrs["notes"][0]
    except InputError as error:
        message = str(error)
    assert "--year-start" in message
    assert_dated(read(text, year_start="July"), months(7))


@pytest.mark.parametrize("label", LABELS)
def test_a_row_for_each_fiscal_year(read, label):
    text = pd.DataFrame({"Year": map(LABELS[label], range(2010, 2022)), "v": VALUES[:12]}).to_csv(index=False)
    assert (read(text).attrs["unit"], read(text).tolist()) == ("year", VALUES[:12].tolist())
    assert_dated(read(text, year_start=4), pd.date_range("2010-04", periods=12, freq="YS-APR"), VALUES[:12])


def test_split_years_that_look_like_months(read):
    labels = [f"{year}-{year % 100 + 1:02d}" for year in range(2001, 2011)]
    series = pd.Series(VALUES[:10], labels)
    for dated in read(series.to_csv()), on_its_grid(series):
        assert_dated(dated, pd.date_range("2001", periods=10, freq="YS"), VALUES[:10])
    assert read("month,v\n2001-02,1\n2001-03,2\n").attrs["unit"] == "month"


QUARTERS = pd.DataFrame({"FY": np.repeat(range(2019, 2028), 4), "Quarter": ["Q1", "Q2", "Q3", "Q4"] * 9, "v": VALUES})


@pytest.mark.parametrize(
    "text",
    [QUARTERS.to_csv(index=False), wide(QUARTERS).to_csv()]
    + [
        "when,v\n" + "".join(f"{pattern.format(y=y, s=y % 100, b=y - 1, q=q)},{v}\n" for y, q, v in QUARTERS.to_numpy())
        for pattern in ("FY{y} {q}", "{q} FY{s}", "FY{s}{q}", "{b}/{s} {q}", "{q} {b}-{s}")
    ],
    ids=range(7),
)
def test_fiscal_quarters(read, text):
    series = read(text)
    assert series.tolist() == VALUES.tolist() and "--year-start" in series.attrs["notes"][-1]
    assert_dated(read(text, year_start="October"), months(10, "QS-OCT"))


@pytest.mark.parametrize("names", [["Apr-Jun", "Jul-Sep", "Oct-Dec", "Jan-Mar"], ["Q2", "Q3", "Q4", "Q1"]])
@pytest.mark.parametrize("form", ["long", "wide"])
def test_calendar_quarters_of_fiscal_years(read, names, form):
    assert_dated(read(FORMS[form](QUARTERS.assign(Quarter=names * 9))), months(4, "QS-APR"))


@pytest.mark.parametrize("pattern", ["FY{y},{p}", "{y},P{p:02d}", "FY{y} P{p},x", "{y}-{p:02d},x", "{y}{p:02d},x"])
def test_periods_count_from_the_start_of_the_year(read, pattern):
    cells = (pattern.format(y=2019 + place // 12, p=place % 12 + 1) for place in range(36))
    text = "year,period,v\n" + "".join(f"{cell},{value}\n" for cell, value in zip(cells, VALUES, strict=True))
    assert_dated(read(text, "v", year_start="Jul"), months(7))


def test_months_labelled_with_their_fiscal_year_get_a_note_whose_advice_works(read):
    text = "month,v\n" + "".join(f"{year}-{month},{value}\n" for year, month, value in rows(4, month="%m").to_numpy())
    assert "give --year-start April" in read(text).attrs["notes"][0]
    assert_dated(read(text, year_start="April"), months(4))


def test_a_few_fiscal_quarters_across_the_header(read):
    names = [f"Q{quarter} FY{year}" for year in (19, 20) for quarter in range(1, 5)]
    text = pd.DataFrame([VALUES[:8]], ["Sales"], names).to_csv()
    assert_dated(read(text, year_start=7), months(7, "QS-JUL")[:8], VALUES[:8])


def test_provisional_years_and_a_total_of_months(read):
    assert read("Year,v\n2017-18,1\n2018-19,2\n2019-20*,3\n2020-21 (p),4\n").tolist() == [1, 2, 3, 4]
    assert_dated(read(wide(rows(4)).assign(**{"Apr-Mar": 9.5}).to_csv()), months(4))


def test_days_of_water_years(read):
    days = pd.date_range("2018-10-01", "2020-09-30")
    table = pd.DataFrame({"water_year": days.year + (days.month > 9), "month": days.month, "day": days.day, "v": 2.5})
    assert read(table.to_csv(index=False)).dropna().index.tolist() == days.tolist()


def test_a_fiscal_year_beside_dates_is_only_a_label(read):
    table = rows(7, LABELS["FY2019"]).assign(Month=months(7))
    assert_dated(read(table.to_csv(index=False)), months(7))


def test_groups_of_fiscal_years():
    table = pd.concat([rows(4).assign(site="A"), rows(4)[5:].assign(site="B")])
    assert_dated(read_groups(io.StringIO(table.to_csv(index=False)), "site")["B"], months(4)[5:], VALUES[5:])


def test_a_start_that_is_no_month(read):
    with pytest.raises(InputError, match="Give a month"):
        read(FORMS["long"](rows(4)), year_start="spring")
