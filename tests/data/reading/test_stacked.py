import io

import numpy as np
import pandas as pd
import pytest

from tretf.data.reading import read_groups
from tretf.errors import InputError

MONTHS = pd.Series(
    np.random.default_rng(3).normal(60, 9, 48).round(1), pd.period_range("2016-01", periods=48, freq="M")
)
QUARTERS, YEARS = (MONTHS.groupby(MONTHS.index.asfreq(freq)).sum().round(1) for freq in "QY")
EARLY_YEARS = pd.concat([pd.Series(700.5, pd.period_range("1900", "2015", freq="Y")), YEARS])
DETAILS = "Title,Cheese made\nSeries code,AB12\nUnit,tonnes\nRelease date,14-01-2020\nImportant notes,\n"


def rows(series, pattern, end=""):
    return "".join(f"{period.strftime(pattern)},{value}{end}\n" for period, value in series.items())


Y, Q, M = rows(YEARS, "%Y"), rows(QUARTERS, "%Y Q%q"), rows(MONTHS, "%Y %b").upper()
STACKS = {
    "details": DETAILS + Y + Q + M,
    "details with notes": DETAILS.replace("notes,", "notes,Revised") + Y + Q + M,
    "names": "period,Cheese made\n" + Y + Q + M,
    "no-break spaces": "period,Cheese made\n" + (Y + Q + M).replace(" ", "\xa0"),
    "finest first": "period,Cheese made\n" + M + Q + Y,
    "mostly years": "period,Cheese made\n" + rows(EARLY_YEARS, "%Y") + M,
    "codes": "period,Cheese made\n" + Y + "2016-H1,7\n" + rows(QUARTERS, "%Y-Q%q") + rows(MONTHS, "%YM%m"),
    "totals between": "period,Cheese made\n" + "".join(sorted((Y + rows(MONTHS, "%Y-%m-01")).splitlines(True))),
    "empty lines": f"period,Cheese made\n{Y}\n{Q}\n{M}",
    "headings": f"period,Cheese made\n{Y}\nQuarterly\n{Q}\nMonthly\n{M}",
    "own names": f"year,total\n{rows(EARLY_YEARS[-30:], '%Y')}\nquarter,total\n{Q}\nmonth,Cheese made\n{M}",
}


@pytest.mark.parametrize("options", [{}, {"duplicates": "mean"}])
@pytest.mark.parametrize("stack", STACKS)
def test_a_stack_gives_its_months(read, stack, options):
    series = read(STACKS[stack], **options)
    assert (series.name, series.to_period("M").to_dict()) == ("Cheese made", MONTHS.to_dict())
    assert "short" in " ".join(series.attrs["notes"])


def test_the_first_table_can_be_asked_for(read):
    assert "--header-line 1." in read(STACKS["own names"]).attrs["notes"][-1]
    assert read(STACKS["own names"], header_line=1).tolist() == EARLY_YEARS[-30:].tolist()


def test_a_damaged_month_is_not_taken_for_a_heading(read):
    with pytest.raises(InputError, match="'first month' on line 22"):
        read(STACKS["names"].replace("2016 JAN", "first month"))


def test_a_column_with_no_months_gives_its_quarters(read):
    text = "period,a,b\n" + rows(YEARS, "%Y,1") + rows(QUARTERS, "%Y Q%q,1") + rows(MONTHS, "%Y %b", ",")
    assert read(text, "b").to_period("Q").to_dict() == QUARTERS.to_dict()


def test_each_group_gives_its_own_finest_table():
    text = "period,v,site\n" + rows(YEARS, "%Y", ",A") + rows(YEARS, "%Y", ",B") + rows(MONTHS, "%Y-%m", ",B")
    groups = read_groups(io.StringIO(text), "site")
    assert (groups["A"].tolist(), groups["B"].tolist()) == (YEARS.tolist(), MONTHS.tolist())


def test_months_in_two_spellings_are_one_table(read):
    assert read("date,v\n" + rows(MONTHS[:20], "%Y-%m") + rows(MONTHS[20:], "%Y-%m-01")).tolist() == MONTHS.tolist()
