import io
import zipfile

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tretf.data import limits
from tretf.data.reading import read_series
from tretf.errors import InputError

TABLE = pd.DataFrame({"date": pd.date_range("2024-01-01", periods=3), "v": [1.5, 2.5, 3.5]})
TEXT = TABLE.to_csv(index=False)


def zipped(files):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return file.getvalue()


@pytest.mark.parametrize("ending", ["zip", "bz2", "xz", "tar", "tar.gz"])
def test_compressed_files_read_as_the_file_inside(tmp_path, ending):
    TABLE.to_csv(tmp_path / f"data.csv.{ending}", index=False)
    assert read_series(tmp_path / f"data.csv.{ending}").tolist() == [1.5, 2.5, 3.5]


def test_zstandard_npz_and_a_zipped_workbook(read):
    np.savez(arrays := io.BytesIO(), v=TABLE["v"])
    TABLE.to_excel(book := io.BytesIO(), index=False)
    for content in (
        pa.compress(TEXT.encode(), "zstd", asbytes=True),
        arrays.getvalue(),
        zipped({"a": book.getvalue()}),
    ):
        assert read(content).tolist() == [1.5, 2.5, 3.5]


def test_the_data_are_told_from_what_comes_with_them(read):
    series = read(zipped({"README.txt": "About", "__MACOSX/._a.csv": "", "data/a.csv": TEXT}))
    assert series.tolist() == [1.5, 2.5, 3.5]
    assert "'data/a.csv'" in series.attrs["notes"][0]


def test_one_of_several_files_is_chosen_by_name(read):
    content = zipped({"x/a.csv": TEXT, "x/b.csv": "v\n7\n8\n"})
    with pytest.raises(InputError, match="--member one of 'x/a.csv', 'x/b.csv'"):
        read(content)
    assert read(content, member="b.csv").tolist() == [7, 8]


def test_the_limit_holds_once_unpacked(read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 2**20)
    with pytest.raises(InputError, match="more than 1 MiB"):
        read(zipped({"a.csv": "1\n" * 2**20}))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (zipped({}), "archive is empty"),
        (zipped({"mimetype": "", "content.xml": ""}), r"\.ods.*save it as \.xlsx"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), r"\.xls.*save it as \.xlsx or CSV"),
    ],
    ids=["empty", "ods", "xls"],
)
def test_what_cannot_be_opened_is_named(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    "other",
    [
        pa.array([b"\xff\xfe", None, b"\x00\x80"]),
        pa.array([b"\xff\xfe"] * 3).dictionary_encode(),
        pa.array([[1, 2], [], None]),
        pa.array([{"a": b"\xff"}] * 3),
        pa.array([[("k", 1)]] * 3, pa.map_(pa.string(), pa.int8())),
        pa.array([True, None, False]),
    ],
    ids=lambda other: str(other.type),
)
def test_an_unrelated_parquet_column_does_no_harm(read, other):
    pq.write_table(pa.Table.from_pandas(TABLE).append_column("other", other), file := io.BytesIO())
    series = read(file.getvalue())
    assert (series.tolist(), series.attrs["unit"]) == ([1.5, 2.5, 3.5], "day")
