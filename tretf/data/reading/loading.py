"""From a path or a stream to a table. The content decides the format, since extensions are often wrong or absent."""

import io
import os
import sys
from pathlib import Path
from typing import IO

from tretf.data import limits
from tretf.data.reading import binary
from tretf.data.reading.archives import unpack
from tretf.data.reading.decoding import decode
from tretf.data.reading.delimited import split_text
from tretf.data.reading.joined_sheets import join_sheets
from tretf.data.reading.json_records import json_table, parse_json
from tretf.data.reading.layout import find_table
from tretf.data.reading.options import ReadOptions
from tretf.data.reading.table import Table
from tretf.data.reading.workbooks import read_sheets
from tretf.errors import InputError

Source = str | os.PathLike[str] | IO[bytes] | IO[str]


def load_table(source: Source, wanted: list[str], options: ReadOptions, column: str | int | None = None) -> Table:
    """`wanted` holds the column names that the caller asks for, which help to find the header.

    `column` is the one among them that holds the values.
    """
    notes: list[str] = []
    data, member = unpack(_read_bytes(source), options.get("member"), notes)
    table = _table_in(data, wanted, column, options | {"member": member}, notes)
    if member is not None and table.form != "JSON":
        notes.append("--member had no effect: the file is no archive.")
    table.notes[:0] = notes
    return table


def _table_in(
    data: bytes, wanted: list[str], column: str | int | None, options: ReadOptions, notes: list[str]
) -> Table:
    if data.startswith(b"PAR1") and b"\0" in data:
        return binary.read_parquet(data)
    if data.startswith(b"\x93NUMPY"):
        return binary.read_npy(data)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            "This is an old (.xls) or password-protected workbook. Open it in a spreadsheet program, and save it as "
            ".xlsx or CSV without a password."
        )
    if data.startswith(b"PK\x03\x04"):
        sheets = read_sheets(data, options.get("sheet"), notes)
        if len(sheets) > 1:
            return join_sheets(sheets, wanted, column, options.get("header_line"))
        [rows] = sheets.values()
    else:
        text = decode(data, options.get("encoding"), notes)
        if (document := parse_json(text)) is not None:
            return json_table(document, options.get("member"), notes)
        rows = split_text(text, options)
    return find_table(rows, wanted, options.get("header_line"))


def rereadable(source: Source) -> Source:
    """A source that can be read more than once, which standard input and other pipes cannot.

    Args:
        source: A path, an open file, or "-" for standard input.

    Returns:
        A path as it is, and otherwise the content, held in memory.

    >>> rereadable("demand.csv")
    'demand.csv'
    """
    return source if isinstance(source, str | os.PathLike) and source != "-" else io.BytesIO(_read_bytes(source))


def _read_bytes(source: Source) -> bytes:
    if isinstance(source, str) and source == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("Nothing is piped to standard input. Pipe the data in, or name a file.")
        source = getattr(sys.stdin, "buffer", sys.stdin)
    if isinstance(source, str | os.PathLike):
        try:
            path = Path(source).expanduser()
            limits.check_bytes(path.stat().st_size)
            with path.open("rb") as file:
                return _read_bytes(file)
        except OSError as error:
            raise InputError(f"Cannot read {source}: {error.strerror or error}. Check the path.") from error
    if not hasattr(source, "read"):
        raise InputError(f"Expected a path, an open file or '-', not a {type(source).__name__}.")
    data = source.read(limits.MAX_BYTES + 1)
    if isinstance(source, io.BytesIO | io.StringIO):
        source.seek(source.tell() - len(data))  # for the next reader
    limits.check_bytes(len(data))
    return data.encode("utf-8-sig", "replace") if isinstance(data, str) else data
