"""Weeks, months and periods that are written as numbers."""

import numpy as np
import pandas as pd
import pytest

from tretf.data import future_index, on_its_grid
from tretf.errors import InputError

WEEKS = pd.date_range("2019-06-03", periods=130, freq="W-MON")
MONTHS = pd.date_range("2015-03", periods=40, freq="MS")
DAYS = pd.date_range("2021-01-01", "2024-12-31")


def table(labels, name="when"):
    return pd.DataFrame({name: labels, "v": np.arange(len(labels)) + 0.5}).to_csv(index=False)


def assert_dated(series, times):
    assert (series.index.tolist(), series.tolist()) == (times.tolist(), (np.arange(len(times)) + 0.5).tolist())


@pytest.mark.parametrize("name", ["week", "x"])
@pytest.mark.parametrize("pattern", ["%G%V", "%G-%V", "%G.%V", "%GW%V", "%G wk %V", "KW %V/%G"])
def test_iso_weeks(read, name, pattern):
    text = table(WEEKS.strftime(pattern), name)
    assert_dated(read(text), WEEKS)
    assert_dated(read(text, date_format=pattern), WEEKS)


@pytest.mark.parametrize(
    ("labels", "times"),
    [
        (MONTHS.strftime("%Y.%m"), MONTHS),
        (MONTHS.year + MONTHS.month / 100, MONTHS),
        ([f"{month.year}.{month.month}" for month in MONTHS], MONTHS),
        ([f"{2015 + place // 4}.{place % 4 + 1}" for place in range(16)], pd.date_range("2015", periods=16, freq="QS")),
        ([f"{2015 + place // 4}{place % 4 + 1}" for place in range(16)], pd.date_range("2015", periods=16, freq="QS")),
        (WEEKS.strftime("%G%V"), WEEKS),
    ],
    ids=["padded", "floats", "unpadded", "quarters", "compact quarters", "weeks"],
)
def test_periods_down_a_column_and_across_the_header(read, labels, times):
    labels = [f"{label:.6g}" if isinstance(label, float) else label for label in labels]
    assert_dated(read(table(labels)), times)
    assert_dated(read(pd.DataFrame([np.arange(len(labels)) + 0.5], ["All"], labels).to_csv()), times)


def test_a_format_finds_its_column(read):
    assert_dated(read(table(MONTHS.strftime("%mx%y")), date_format="%mx%y"), MONTHS)
    assert_dated(read(table((MONTHS.year + MONTHS.month / 100).round(2)), date_format="%Y.%m"), MONTHS)


@pytest.mark.parametrize("pattern", ["{:,}", "{:_}", "{:.5E}"])
def test_weeks_that_a_spreadsheet_formatted_as_numbers(read, pattern):
    assert_dated(read(table([pattern.format(int(week)).replace("_", ".") for week in WEEKS.strftime("%G%V")])), WEEKS)


def test_the_month_or_week_before_the_year(read):
    assert_dated(read(table(MONTHS.strftime("%m.%Y"))), MONTHS)
    assert_dated(read(table(WEEKS.strftime("%V/%G"))), WEEKS)


def test_weeks_of_one_year(read):
    assert_dated(read(table(WEEKS[40:80].strftime("%G%V"), "date")), WEEKS[40:80])


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("weekday", [0, 6])
def test_iso_weeks_beside_the_calendar_year(read, weekday, order):
    names, *rows = table((WEEKS + pd.Timedelta(days=weekday)).strftime("%Y;%V"), "year;week").splitlines()
    assert_dated(read("\n".join([names, *rows[::order]]).replace(";", ",")), WEEKS)


def test_weeks_are_not_taken_for_the_values_or_the_names(read):
    with pytest.raises(InputError, match="'units' is empty"):
        read("week,units\n" + ",\n".join(WEEKS.strftime("%G%V")))
    with pytest.raises(InputError, match="'#DIV/0!' on line 2"):
        read(table(WEEKS.strftime("%G%V")).replace("when,v", "week,units").replace(",0.5", ",#DIV/0!"))


def test_an_index_of_weeks():
    assert_dated(on_its_grid(pd.Series(np.arange(130) + 0.5, WEEKS.strftime("%G%V").astype(int))), WEEKS)


def test_decimal_years_are_not_months(read):
    years = (2015 + np.arange(40) / 12).round(2)
    assert read(table(years, "time")).index.tolist() == years.tolist()


def test_epidemiological_weeks_and_seasons(read):
    weeks = [(2014, week) for week in range(40, 54)] + [(2015, week) for week in range(1, 40)]
    sundays = pd.date_range("2014-09-28", periods=53, freq="W-SUN")
    assert_dated(read(table([f"{year}{week:02d}" for year, week in weeks], "epiweek")), sundays)
    assert_dated(read(table([f"2014/15,{week}" for _, week in weeks], "season,week").replace('"', "")), sundays)


def totals_by(weeks):
    return (
        pd.Series(10, DAYS, name="v").groupby([DAYS.year.rename("year"), pd.Index(weeks, name="week")]).sum().to_csv()
    )


def test_the_stub_of_weeks_from_the_first_of_january_is_left_out(read):
    for options in {}, {"duplicates": "sum"}:
        series = read(totals_by((DAYS.day_of_year - 1) // 7 + 1), **options)
        assert series.tolist() == [70] * 208
        assert "Left out 4 row(s)" in series.attrs["notes"][1] and "--duplicates" not in series.attrs["notes"][1]
        assert future_index(series, 1)[0] == pd.Timestamp("2024-12-30")


FIRSTS = pd.to_datetime(DAYS.year.astype(str))
CUT_WEEKS = {
    "spreadsheet": ((DAYS.day_of_year - 1 + (FIRSTS.day_of_week + 1) % 7) // 7 + 1, "Sunday"),
    "%U": (DAYS.strftime("%U").astype(int), "Sunday"),
    "%W": (DAYS.strftime("%W").astype(int), "Monday"),
}


@pytest.mark.parametrize("numbering", CUT_WEEKS)
def test_weeks_that_are_cut_at_new_year(read, numbering):
    weeks, weekday = CUT_WEEKS[numbering]
    series = read(totals_by(weeks))
    assert set(series.dropna()) == {70} and "--duplicates sum" in series.attrs["notes"][0]
    joined = read(totals_by(weeks), duplicates="sum")
    assert (joined.tolist(), set(joined.index.day_name())) == ([70] * 208, {weekday})


@pytest.mark.parametrize("name", ["year", "fiscal_year"])
def test_a_retailers_53rd_week_is_a_whole_one(read, name):
    labels = [f"{year},{week}" for year in (2016, 2017, 2018) for week in range(1, 53 + (year == 2017))]
    series = read(table(labels, f"{name},week").replace('"', ""))
    assert_dated(series, pd.date_range(end="2018-12-24", periods=157, freq="W-MON"))


def test_rows_of_no_single_step_are_left_out(read):
    series = read(table([*WEEKS.strftime("%GW%V"), "2020W99"]))
    assert_dated(series, WEEKS)
    assert "'2020W99' on line 132" in series.attrs["notes"][0]
    text = "year,period,v\n" + "".join(f"{y},M{m:02d},{m}.5\n" for y in (2020, 2021) for m in range(1, 14))
    assert (read(text).attrs["unit"], len(read(text))) == ("month", 24)


@pytest.mark.parametrize("pattern", ["{},{}", "FY{},P{:02d}", "{}-P{},x", "{}{:02d},x"])
def test_thirteen_periods(read, pattern):
    labels = [pattern.format(year, period) for year in range(2018, 2023) for period in range(1, 14)]
    series = read(table(labels, "fiscal_year,period").replace('"', ""), "v")
    assert (series.attrs["unit"], series.tolist()) == ("4-week period", (np.arange(65) + 0.5).tolist())
    assert future_index(series, 1)[0] == pd.Timestamp("2023-01-02")
