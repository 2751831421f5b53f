"""Each case provokes a message, does what it says, and checks the values. Other files follow the rest of the advice."""

import gzip
import io
import re
import shlex
import zipfile
from typing import Any, NamedTuple

import click
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from tretf.cli.reading import read_arguments, reading_options

from tretf.data.reading import read_series
from tretf.data.reading.stations import read_panel, read_sites
from tretf.data.reading.times import read_times_file
from tretf.errors import InputError

VALUES = np.arange(24) * 7 % 24 + 0.5
DAYS, MONTHS = pd.date_range("2024-01-01", periods=24), pd.date_range("2022-01-01", periods=24, freq="MS")
WORKDAYS = pd.bdate_range("2024-01-01", periods=60)
QUARTER = pd.date_range("2024-01-01", "2024-03-31")
OPTIONS = click.command()(reading_options(lambda **options: read_arguments(options)))


class Case(NamedTuple):
    """
    says: a pattern in the message. Its groups are pasted onto the command line.
    then: further words for the command line, in place of those `given`; or the bytes of the corrected file.
    expected: the values, or a Series if their times matter.
    """

    file: str | bytes
    says: str
    then: str | bytes = ""
    expected: Any = VALUES
    given: str = ""


def csv(**columns):
    return pd.DataFrame(columns).to_csv(index=False)


def workbook(**sheets):
    with pd.ExcelWriter(file := io.BytesIO()) as writer:
        for title, columns in sheets.items():
            pd.DataFrame(columns).to_excel(writer, sheet_name=title, index=False)
    return file.getvalue()


def archive(members):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as packed:
        for name, text in members.items():
            packed.writestr(name, text)
    return file.getvalue()


def saved(save):
    save(file := io.BytesIO())
    return file.getvalue()


def packed(data, times):
    return packed(gzip.compress(data), times - 1) if times else data


def as_file(content):
    return io.BytesIO(content.encode() if isinstance(content, str) else content)


def with_words(content, words, read=read_series):
    return read(as_file(content), **OPTIONS.main(shlex.split(words), standalone_mode=False))


def but(place, value, values=VALUES):
    return np.where(np.arange(len(values)) == place, value, values)


PLAIN, BY_DAY, BY_MONTH = csv(date=DAYS, v=VALUES), pd.Series(VALUES, DAYS), pd.Series(VALUES, MONTHS)
CSV, SHEET = PLAIN.encode(), {"date": DAYS, "v": VALUES}
CELL = ",21.5"  # the fourth value
TWO_SHEETS = workbook(
    **{"2023": {"date": DAYS[:14], "v": but(13, 0)[:14]}, "2024": {"date": DAYS[12:], "v": VALUES[12:]}}
)
SHOPS = csv(date=DAYS.repeat(2), shop=["A", "B"] * 24, v=np.column_stack([VALUES, -VALUES]).ravel())
ODD_DATES = csv(stamp=DAYS.strftime("%dx%mx%Y"), v=VALUES)
FIFTIES = pd.date_range("1955-01-13", periods=24)
FISCAL = pd.date_range("2020-04-01", periods=24, freq="MS")
BY_PERIOD = csv(year=["2020/21"] * 12 + ["2021/22"] * 12, period=[*range(1, 13)] * 2, v=VALUES)
STRAY_SATURDAY = WORKDAYS.insert(5, pd.Timestamp("2024-01-06"))

OF_TIMES = {
    "labels that skip": Case(csv(no=np.delete(np.arange(26), [4, 9]) + 1, v=VALUES), r"labels the rows, give (.*)\.$"),
    "sorted by fractions": Case(csv(time=VALUES[::-1] / 10, v=VALUES), r"is not time, give (.*)\.$"),
    "uneven numbers": Case(
        csv(time=[0, 1.1, 2.7, 3.14, 4.9, 7.77], v=VALUES[:6]), "Otherwise, (.*) keeps every", expected=VALUES[:6]
    ),
    "dates that lack a part": Case(csv(date=DAYS[:8].repeat(3), v=VALUES), r"lack a part\. (.*) keeps every"),
    "parts that lack a part": Case(
        csv(year=2024, month=np.arange(1, 9).repeat(3), v=VALUES), r"lack a part\. (.*) keeps every"
    ),
    "a part of the time": Case(
        csv(year=2024, month=QUARTER.month, day=QUARTER.day, v=np.resize(VALUES, 91)),
        r"part of the time, give (.*)\.$",
        "--column v",
        pd.Series(np.resize(VALUES, 91), QUARTER),
        given="--date-column year,month --column v",
    ),
    "one repeat": Case(PLAIN + "2024-01-04,22.5\n", r"repeat\(s\) with (--duplicates mean)", expected=but(3, 22)),
    "two readings": Case(
        csv(date=[*DAYS, DAYS[3]], by=["Al"] * 24 + ["Bo"], v=[*VALUES, 22.5]),
        "readings of one time, give (--duplicates mean)",
        expected=but(3, 22),
    ),
    "values within a step": Case(
        csv(date=pd.date_range("2024-01-01", periods=28), v=np.arange(28) ** 2 % 7 + 0.5),
        "within each step, give (--duplicates mean)",
        "--step week",
        [2.5] * 4,
        given="--step week",
    ),
    "weekends": Case(
        csv(date=STRAY_SATURDAY, v=np.insert(np.resize(VALUES, 60), 5, 1)),
        r"leave them out, give (.*)\.$",
        expected=pd.Series(np.resize(VALUES, 60), WORKDAYS),
    ),
    "unknown step": Case(PLAIN, "Give --step hour, day,", "--step day", BY_DAY, given="--step dayly"),
    "a count with no step": Case(
        csv(time=DAYS.repeat(2) + pd.to_timedelta(np.arange(48) * 317 % 1400, "min")),
        "is an event, (.*) counts them",
        expected=[2] * 24,
        given="--duplicates count",
    ),
    "a wrong century": Case(
        csv(date=FIFTIES.strftime("%d/%m/%y"), v=VALUES),
        "century is wrong, write years in full",
        csv(date=FIFTIES.strftime("%d/%m/%Y"), v=VALUES).encode(),
        pd.Series(VALUES, FIFTIES),
    ),
    "the year comes first": Case(
        csv(date=MONTHS.strftime("%y/%m/%d"), v=VALUES),
        "is the year, give --date-format",
        "--date-format %y/%m/%d",
        BY_MONTH,
    ),
    "six digits": Case(
        csv(date=pd.date_range("1955", periods=48).strftime("%y%m%d"), v=np.tile(VALUES, 2)),
        "century is wrong, write years in full",
        csv(date=pd.date_range("1955", periods=48).strftime("%Y%m%d"), v=np.tile(VALUES, 2)).encode(),
        pd.Series(np.tile(VALUES, 2), pd.date_range("1955", periods=48)),
    ),
    "month first": Case(
        csv(date=DAYS[:9].strftime("%m/%d/%Y"), v=VALUES[:9]), "or (--month-first)", expected=BY_DAY[:9]
    ),
    "both orders": Case(
        csv(date=DAYS.strftime("%d/%m/%Y"), v=VALUES).replace("20/01", "01/20"), "Write them all one way", CSV, BY_DAY
    ),
    "a bad format": Case(
        csv(date=DAYS.strftime("%d/%m/%Y"), v=VALUES),
        "Write it like %d/%m/%Y",
        "--date-format %d/%m/%Y",
        BY_DAY,
        given="--date-column date --date-format %d/%Q/%Y",
    ),
    "the wrong order": Case(
        csv(date=DAYS[12:].strftime("%d/%m/%Y"), v=VALUES[12:]),
        "Check --date-format, --day-first",
        "--date-format %d/%m/%Y",
        BY_DAY[12:],
        given="--date-column date --date-format %m/%d/%Y",
    ),
    "dates passed over": Case(
        ODD_DATES, "give --date-column and any --date-format", "--date-column stamp --date-format %dx%mx%Y", BY_DAY
    ),
    "names passed over": Case(csv(shop=["A", "B"] * 24, v=VALUES.repeat(2)), "give --where or --by", "--where shop=A"),
    "a step with no dates": Case(
        ODD_DATES,
        "Name their column with --date-column",
        "--step day --date-column stamp --date-format %dx%mx%Y",
        BY_DAY,
        given="--step day",
    ),
    "a row with no date": Case(PLAIN.replace("2024-01-04", "?"), "Give that row its date", CSV, BY_DAY),
    "parts in disorder": Case(
        csv(y=2024, m=1, d=DAYS.day, v=VALUES),
        "the year, month, day, hour and minute in that order",
        "--date-column y,m,d",
        BY_DAY,
        given="--date-column d,y,m",
    ),
    "a start and an end": Case(
        csv(start=DAYS - pd.Timedelta(days=1), end=DAYS, v=VALUES),
        "another column, give --date-column",
        "--date-column end",
        BY_DAY,
    ),
    "periods of a fiscal year": Case(
        BY_PERIOD,
        "To date them from another month, give it, as in (--year-start April)",
        expected=pd.Series(VALUES, FISCAL),
    ),
    "months of a fiscal year": Case(
        BY_PERIOD.replace("period", "Month"),
        "name the column 'period'",
        BY_PERIOD.encode(),
        pd.Series(VALUES, FISCAL),
        given="--year-start April",
    ),
    "a far date": Case(
        csv(time=[*pd.date_range("2024", periods=23, freq="s"), pd.Timestamp("2042")], v=VALUES),
        "Correct that if it is a mistake",
        csv(time=pd.date_range("2024", periods=24, freq="s"), v=VALUES).encode(),
    ),
}
OF_VALUES = {
    "below a limit": Case(PLAIN.replace(CELL, ",<0.4"), r"as in (.*)\.$", expected=but(3, 0)),
    "above a limit": Case(PLAIN.replace(CELL, ",>20"), "as in --replace '>20=VALUE'", "--replace '>20=21.5'"),
    "a point for thousands": Case("k\tv\nx\t1.234\nx\t2.500\n", r"If it is not, give (.*)\.$", expected=[1234, 2500]),
    "the wrong decimal mark": Case(PLAIN, "Check --decimal", "--decimal .", given="--decimal ,"),
    "an empty column": Case(
        csv(date=DAYS, none=np.nan, v=VALUES), "Choose another with --column", "--column v", given="--column none"
    ),
    "a column of dates": Case(
        saved(pd.DataFrame(SHEET).to_parquet), "Give --column a column of numbers", "--column v", given="--column date"
    ),
    "no numbers": Case(
        csv(date=DAYS, a="x", v=[f"about {value}" for value in VALUES]),
        "Name one with --column",
        "--column v --replace about=",
    ),
    "an unknown label": Case(SHOPS, "Give --where one of 'A'", "--where shop=A", given="--where shop=C"),
    "one of several series": Case(SHOPS, "Select a series with (.*), or take"),
    "names that differ in case": Case(
        csv(date=DAYS, Flow=VALUES, FLOW=-VALUES),
        "Give --column the exact name",
        "--column Flow",
        given="--column flow",
    ),
    "one column of a wide table": Case(
        csv(year=range(2000, 2024), **dict.fromkeys(MONTHS[1:12].strftime("%b"), 1.5), Jan=VALUES),
        "For a single column, give --column",
        "--column Jan",
    ),
}
OF_LAYOUTS = {
    "names elsewhere": Case(
        f"day,flow\nwhen,v\n{PLAIN.partition('v')[2].lstrip()}",
        "elsewhere, give --header-line",
        "--header-line 2 --column v",
    ),
    "no names on that line": Case(f"\n{PLAIN}", "counts from 1", "--header-line 2", given="--header-line 1"),
    "a second table": Case(
        f"{csv(date=DAYS, a=-VALUES)}\nOrders\n{PLAIN}", r"To read that instead, give (.*)\.$", expected=BY_DAY
    ),
    "names that come again": Case(csv(v=VALUES) * 2, "save each in its own file", csv(v=VALUES).encode()),
    "a separator in a cell": Case(
        csv(date=DAYS, at="Leeds", v=VALUES).replace("Leeds,21", "Leeds, UK,21"),
        "Put quotes around cells",
        csv(date=DAYS, at=but(3, "Leeds, UK", np.full(24, "Leeds")), v=VALUES).encode(),
    ),
    "an open quote": Case(PLAIN.replace(CELL, ',"21.5'), "Close or remove it", CSV),
    "a long separator": Case(PLAIN.replace(",", "\t"), "or tab, space", "--separator tab", given="--separator tabs"),
    "several numbers on a line": Case(
        "1,5\n7,25\n3,5\n", "or (--separator comma) for several", "--column 2", expected=[5, 25, 5]
    ),
    "an unknown encoding": Case(PLAIN, "a name such as utf-8", "--encoding utf-8", given="--encoding unicode8"),
    "the wrong encoding": Case(
        PLAIN.replace("v", "débit").encode("cp1252"),
        "Give its encoding",
        "--encoding cp1252 --column débit",
        given="--encoding utf-8",
    ),
}
OF_CONTAINERS = {
    "overlapping sheets, one": Case(TWO_SHEETS, "Give (--sheet '2024') for one alone", expected=BY_DAY[12:]),
    "overlapping sheets, both": Case(TWO_SHEETS, "or (--duplicates last) to prefer the later", expected=BY_DAY),
    "joined sheets": Case(
        workbook(**{"2022": {"date": MONTHS[:12], "v": VALUES[:12]}, "2023": {"date": MONTHS[12:], "v": VALUES[12:]}}),
        "For one sheet alone, give --sheet",
        "--sheet 2023",
        BY_MONTH[12:],
    ),
    "another sheet": Case(
        workbook(Data={"v": -VALUES}, Text={"v": [f"about {value}" for value in VALUES]}),
        "For another, give --sheet",
        "--sheet Text --replace about= --header-line 1",
    ),
    "an unknown sheet": Case(workbook(Data=SHEET), "Give --sheet one of 'Data'", "--sheet Data", given="--sheet Dat"),
    "another member": Case(
        archive({"data.csv": csv(v=-VALUES), "readme.txt": PLAIN}), "another file, give --member", "--member readme.txt"
    ),
    "an unknown table of JSON": Case(
        f'{{"a": [{{"v": 1}}, {{"v": 2}}], "b": {pd.DataFrame({"v": VALUES}).to_json(orient="records")}}}',
        "Give --member one of .*'b'",
        "--member b",
        given="--member c",
    ),
    "JSON with no table": Case(
        '{"data": []}', "Give a list of records, as in", b'[{"date": "2024-01-01", "value": 5}]', [5]
    ),
    "packed many times": Case(packed(CSV, 9), "Unpack it", CSV),
    "cut short": Case(packed(CSV, 1)[:-20], "Fetch or save it again", packed(CSV, 1)),
    "OpenDocument": Case(archive({"mimetype": "", "content.xml": ""}), "save it as .xlsx", workbook(Data=SHEET)),
    "an old workbook": Case(bytes.fromhex("d0cf11e0a1b11ae1") + bytes(600), "save it as .xlsx", workbook(Data=SHEET)),
    "HTML": Case(f"<html>{pd.DataFrame(SHEET).to_html()}</html>", "Save the table as CSV", CSV),
    "an image": Case(b"\x89PNG" + bytes(range(26)) * 9, "Save it as CSV", CSV),
    "a cube": Case(
        saved(lambda file: np.save(file, VALUES.reshape(2, 3, 4))),
        "Save one series",
        saved(lambda file: np.save(file, VALUES)),
    ),
    "nothing": Case("", "one value on each row", "\n".join(map(str, VALUES)).encode()),
}
CASES = OF_TIMES | OF_VALUES | OF_LAYOUTS | OF_CONTAINERS


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_the_advice_on_a_file_gives_its_series(case):
    try:
        messages = with_words(case.file, case.given).attrs["notes"]
    except InputError as error:
        messages = [str(error)]
    advice = next(filter(None, (re.search(case.says, message) for message in messages)), None)
    assert advice, messages
    if isinstance(case.then, bytes):
        series = with_words(case.then, case.given)
    else:
        series = with_words(case.file, " ".join([*advice.groups(), case.then]))
    assert_array_equal(series, case.expected)
    if isinstance(case.expected, pd.Series):
        assert series.index.equals(case.expected.index)
    assert "no effect" not in " ".join(series.attrs["notes"])


def test_every_step_that_is_offered_is_known():
    with pytest.raises(InputError, match="Unknown step") as refusal:
        with_words(PLAIN, "--step often")
    steps = str(refusal.value).partition("--step ")[2].rstrip(".").replace("or like ", "").split(", ")
    assert len(steps) > 5
    for step in steps:
        assert with_words(csv(date=DAYS[:1], v=3.5), f"--step {step}").tolist() == [3.5]


@pytest.mark.parametrize(
    ("file", "given", "says", "by"),
    [
        (SHOPS, "", "Name its column of stations with --by", "shop"),
        (SHOPS, "--column v", "Name its stations with --by", "shop"),
        (csv(date=DAYS, A=VALUES, B=-VALUES), "--column A", "or leave it out", None),
    ],
)
def test_the_advice_on_a_file_of_stations(file, given, says, by):
    with pytest.raises(InputError, match=says):
        with_words(file, given, lambda source, **options: read_panel(source, None, **options))
    assert_array_equal(pd.DataFrame(read_panel(as_file(file), by))[["A", "B"]].T, [VALUES, -VALUES])


def test_the_advice_on_a_file_of_sites():
    with pytest.raises(InputError, match="as a decimal, negative for south or west"):
        read_sites(as_file("name,lat,lon\nA,51.5,3°30'W\nB,52.5,1.5\n"))
    assert read_sites(as_file("name,lat,lon\nA,51.5,-3.5\nB,52.5,1.5\n"))["lon"].tolist() == [-3.5, 1.5]


def test_the_advice_on_a_file_of_times():
    text = csv(when=DAYS.strftime("%dx%mx%Y"))
    with pytest.raises(InputError, match="--date-format"):
        read_times_file(as_file(text), [])
    assert read_times_file(as_file(text), [], "%dx%mx%Y").equals(DAYS)
