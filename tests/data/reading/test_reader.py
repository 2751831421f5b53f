import gzip
import io
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from tretf.data import limits
from tretf.data.reading import read_groups, read_series
from tretf.errors import InputError

NAN = np.nan
VALUES = np.random.default_rng(0).normal(size=30).round(8)
GAPPED = np.where(np.isin(np.arange(30), [0, 7]), NAN, VALUES)
DATED = pd.Series(GAPPED, pd.date_range("2024-01-01", periods=30, name="date"), name="value")
LONG = "date,site,value\n" + "".join(f"2024-01-0{day},{site},{day}\n" for site in "AB" for day in (1, 2, 3))

WRITERS = {
    "savetxt": lambda path: np.savetxt(path, GAPPED),
    "savetxt header": lambda path: np.savetxt(path, GAPPED, header="daily flow"),
    "savetxt row": lambda path: np.savetxt(path, GAPPED[None], delimiter=","),
    "savetxt time": lambda path: np.savetxt(path, np.c_[np.arange(30) / 10, GAPPED], header="t x"),
    "index": lambda path: pd.Series(GAPPED).to_csv(path),
    "no index": lambda path: pd.Series(GAPPED).to_csv(path, index=False),
    "named": lambda path: DATED.to_csv(path, index=False),
    "bare": lambda path: DATED.to_csv(path, index=False, header=False),
    "index only": lambda path: pd.Series(GAPPED).to_csv(path, header=False),
    "dates": lambda path: DATED.to_csv(path),
    "unnamed dates": lambda path: DATED.rename(None).rename_axis(None).to_csv(path),
    "index and dates": lambda path: DATED.reset_index().to_csv(path),
    "xlsx": lambda path: DATED.to_excel(path.open("wb"), engine="openpyxl", startrow=2, startcol=1),
    "parquet": lambda path: DATED.to_frame().to_parquet(path),
    "parquet dates": lambda path: DATED.set_axis(DATED.index.date).reset_index().to_parquet(path),
    "npy": lambda path: np.save(path.open("wb"), GAPPED.astype(">f8")[:, None]),
    "gzip": lambda path: path.write_bytes(gzip.compress(DATED.to_csv().encode())),
}


@pytest.mark.parametrize("writer", WRITERS)
def test_files_from_numpy_and_pandas_need_no_option(writer, tmp_path):
    WRITERS[writer](tmp_path / "data")
    series = read_series(tmp_path / "data")
    assert series.dtype == np.float64
    assert_array_equal(series, GAPPED)


def test_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(DATED.to_csv().encode("utf-16"))))
    pd.testing.assert_series_equal(read_series("-"), DATED, check_names=False)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "# USGS\nsite\tdatetime\tflow\n5s\t20d\t14n\nA\t2024-01-01\t2\nA\t2024-01-02\t\nA\t2024-01-03\t4\n",
            [2, NAN, 4],
        ),
        ("Report\nExported,2024-05-05\n\ndate,value\n2024-01-01,1\n2024-01-02,2\nTotal,3\n", [1, 2]),
        ("Rows,4\n\nsite,value\nA,1\nA,2\nA,3\nA,4\n", [1, 2, 3, 4]),
        ("sep=|\nvalue|note\n1|a,b\n2|c,d\n", [1, 2]),
        ('Title\n""\nvalue\n1\n#N/A\n3\n', [1, NAN, 3]),
        ("value\n1,5\n2,25\n3\n", [1.5, 2.25, 3]),
        ("value\n１２．５\n−2\n(3)\n4-\n$5\n1'000\n", [12.5, -2, -3, -4, 5, 1000]),
        ('"x"\n"1" 0.5\n"2" 0.7\n', [0.5, 0.7]),
        ("date value\n2024-01-01 10:00 1.5\n2024-01-01 11:00 2.5\n2024-01-01 13:00 3\n", [1.5, 2.5, NAN, 3]),
        ("year,month,value\n2023,Nov,1\n2023,Dec,2\n2024,Feb,3\n", [1, 2, NAN, 3]),
        ("1.5\n2.5\nnan\nnan\nnan\n", [1.5, 2.5, NAN, NAN, NAN]),
        (",time\n0,7\n1,5\n2,6\n", [7, 5, 6]),
        ("t,x\n3,7\n1,5\n2,6\n5,9\n", [5, 6, 7, NAN, 9]),
        ("date,value\n2024-01-01,1\ndate,value\n2024-01-02,2\n", [1, 2]),
        ('date,value,note\n2024-01-01,1,"two\nlines"\n2024-01-02,2,5" nail\n', [1, 2]),
        ("date,value\n2024-01-01\n2024-01-02\n2024-01-03\n2024-01-04,2\n", [NAN, NAN, NAN, 2]),
        ("site,value\nA,\nA,NA\nA,1\nA,2\nA,3\n", [NAN, NAN, 1, 2, 3]),
    ],
)
def test_layouts(read, text, expected):
    assert_array_equal(read(text), expected)


@pytest.mark.parametrize(
    ("text", "message", "options", "expected"),
    [
        ("a,b\n1,2\n3,4\n", "--column one of 'a', 'b'", {"column": " B "}, [2, 4]),
        ("a,a\n1,2\n3,4\n", r"'a \(column 2\)'", {"column": 2}, [2, 4]),
        ("d,v\n01/02/2024,1\n02/02/2024,2\n", "line 2.*--day-first", {"day_first": True}, [1, 2]),
        ("d,v\n2024-01-01,1\n2024-01-01,2\n", "line 2.*line 3.*--duplicates", {"duplicates": "sum"}, [3]),
        (LONG, "--where 'site=A'.*--by 'site'", {"where": {"Site": "b"}}, [1, 2, 3]),
        ("v\n1\nIce\n3\n4\n", "'Ice' on line 3.*--missing", {"missing": "ice"}, [1, NAN, 3, 4]),
        ("v\nabout 1\n2\n3\n", "'about 1' on line 2", {"missing": ["about 1"], "header_line": 1}, [NAN, 2, 3]),
        ("v\n1\ninf\n3\n", "line 3 is infinite", {"missing": "inf"}, [1, NAN, 3]),
        ("s;v\nA;1.234\nA;2.500\n", "line 2.*--decimal", {"decimal": ","}, [1234, 2500]),
        ("v\n985\n1.230\n", "line 3.*--decimal", {"decimal": "."}, [985, 1.23]),
        ("1,5\n7,25\n3,5\n", "--separator none", {"separator": "none"}, [1.5, 7.25, 3.5]),
        ("a,b,v\n2024-01-01,2024-02-02,1\n2024-01-02,2024-02-01,2\n", "--date-column", {"date_column": "b"}, [2, 1]),
        ("d,v\n2024-02-28,1\n2024-02-30,2\n", "line 3 is not a date", {"date_column": "none"}, [1, 2]),
        ("date,v\n1x2x24,1\n2x2x24,2\n", "--date-format", {"date_format": "%dx%mx%y"}, [1, 2]),
    ],
)
def test_a_doubt_names_the_option_that_settles_it(read, text, message, options, expected):
    with pytest.raises(InputError, match=message):
        read(text)
    assert_array_equal(read(text, **options), expected)


@pytest.mark.parametrize(
    ("content", "note", "options", "expected"),
    [
        ("поток\n1\n2\n".encode("cp1251"), "--encoding", {"encoding": "cp1251", "column": "поток"}, [1, 2]),
        ("v\n1\n\n3\n", "--empty-rows gap", {"empty_rows": "gap"}, [1, NAN, 3]),
        ("v\n1\n-999.0\n3\n", "--missing=-999", {"missing": -999}, [1, NAN, 3]),
        ("0\n4\n3\n", "--header-line 1", {"header_line": 1}, [4, 3]),
        ("0\n4.5\n3.5\n", "--header-line 0", {"header_line": 0}, [0, 4.5, 3.5]),
        ('s,v\nA,"1,234"\nA,"2,500"\n', "--decimal", {"decimal": ","}, [1.234, 2.5]),
    ],
)
def test_an_assumption_is_noted_and_can_be_overruled(read, content, note, options, expected):
    assert note in " ".join(read(content).attrs["notes"])
    series = read(content, **options)
    assert_array_equal(series, expected)
    assert series.attrs["notes"] == []


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "empty"),
        ("# only a comment\n", {}, "empty"),
        ("date,value\n", {}, "no data"),
        ("a,b\nx,y\nz,w\n", {}, "no column of numbers"),
        ("d,v\n2024-01-01,\n2024-01-02,NA\n", {}, "every value is missing"),
        ("d,v\n2024-01-01,1\n2024-01-02,1,234\n2024-01-03,2\n", {}, "Line 3 has 3 cells"),
        ('s,v\nA,1\n"A,2\nA,3\nA,4\n', {}, "Line 3 opens a quote"),
        ("d,v\n13/01/2024,1\n01/14/2024,2\n", {}, "line 2.*line 3 disagree"),
        ("s;v\nA;1,5\nA;2,5\nA;3.5\n", {}, "'3.5' on line 4"),
        ("<html><body>", {}, "HTML"),
        (bytes(range(256)) * 9, {}, "not text"),
        (b"PK\x03\x04 cut short", {}, "as xlsx"),
        (b"PAR1\0 cut short", {}, "as Parquet"),
        (b"\x93NUMPY cut short", {}, "as npy"),
        (b"\x1f\x8b cut short", {}, "damaged"),
        (LONG, {"column": "valeu"}, "Did you mean 'value'"),
        (LONG, {"where": {"site": "C"}}, "one of 'A', 'B'"),
        (LONG, {"encoding": "klingon"}, "Unknown encoding"),
        (LONG, {"duplicates": "median"}, "Choose from"),
        (LONG, {"step": "fortnight"}, "Unknown step"),
        (LONG, {"header_line": 99}, "--header-line"),
    ],
)
def test_bad_input(read, content, options, message):
    with pytest.raises(InputError, match=message):
        read(content, **options)


def test_a_path_that_is_no_file(tmp_path):
    for path in (tmp_path, tmp_path / "absent.csv"):
        with pytest.raises(InputError, match="Cannot read"):
            read_series(path)


def test_pickled_arrays_are_refused(read):
    np.save(file := io.BytesIO(), np.array([1, None]))
    with pytest.raises(InputError, match="as npy"):
        read(file.getvalue())


def test_sheets(read):
    with pd.ExcelWriter(file := io.BytesIO()) as book:
        pd.DataFrame({"About": ["Daily values"]}).to_excel(book, sheet_name="Cover")
        DATED.to_excel(book, sheet_name="North")
        (-DATED).to_excel(book, sheet_name="South")
    with pytest.raises(InputError, match="--sheet one of 'North', 'South'"):
        read(file.getvalue())
    assert_array_equal(read(file.getvalue(), sheet="south"), -GAPPED)


def test_size_limits(read, tmp_path):
    with (tmp_path / "large.csv").open("wb") as file:
        file.truncate(limits.MAX_BYTES + 1)
    with pytest.raises(InputError, match="256 MiB"):
        read_series(tmp_path / "large.csv")
    with pytest.raises(InputError, match="1,100,000 values"):
        read("value\n" + "1\n2\n" * 550_000)


def test_names(read):
    assert read(LONG, where={"site": "A"}).name == "A"
    assert read("Flow\n1\n2\n", "flow").name == "Flow"


def test_a_bad_group_does_not_lose_the_others():
    groups = read_groups(io.StringIO(LONG + "2024-01-01,C,oops\n2024-01-05,a,5\n2024-02-31,D,1\n"), "site")
    assert list(groups) == ["A", "B", "C", "D"]
    assert_array_equal(groups["A"], [1, 2, 3, NAN, 5])
    assert groups["B"].name == "B"
    assert isinstance(groups["C"], InputError) and "line 8" in str(groups["C"])
    assert isinstance(groups["D"], InputError) and "line 10" in str(groups["D"])


def test_importing_loads_no_slow_library():
    code = "import sys, tretf.data; print({'tensorflow', 'statsmodels', 'scipy', 'openpyxl'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
