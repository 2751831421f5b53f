"""Finding the table among a file's rows: titles, the header, a row of units, the data and what follows them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from tretf._plain_text import listing
from tretf.data.reading.cells import kind_of
from tretf.data.reading.ending import drop_footer, first_table
from tretf.data.reading.header import (
    Kinds,
    data_columns,
    data_rows,
    find_header,
    first_data_line,
    skip_units,
    with_second_row,
    without_suffixes,
)
from tretf.data.reading.rows import RawCells
from tretf.data.reading.stacked import finer_table
from tretf.data.reading.table import Table, name_columns
from tretf.data.reading.wide import time_in_header
from tretf.errors import InputError


def find_table(rows: RawCells, wanted: list[str], header_line: int | None) -> Table:
    """The first table of the file, or the finest of a stack, or the one whose names are on `header_line`."""
    cells = rows.cells.loc[header_line:] if header_line else rows.cells
    if header_line and header_line not in rows.comments and not cells.loc[:header_line].ne("").any(axis=None):
        raise InputError(
            f"The file has no names on {rows.row_word} {header_line}. Check --header-line, which counts from 1."
        )
    filled = cells != ""
    cells = cells.loc[filled.any(axis=1), filled.any(axis=0)]
    if cells.empty:
        raise InputError("The file is empty. Give a file with one value on each row.")
    word, notes = rows.row_word, list[str]()
    head = cells.iloc[: max(300, min(1000, 10_000 // cells.shape[1])) if cells.shape[1] < 200 else 30]
    sample = without_suffixes(dict(zip(head.index, head.to_numpy().tolist(), strict=True)))
    kinds = data_columns(data_rows(sample))
    comments = {line: _at(names, cells.columns) for line, names in rows.comments.items() if line <= head.index[-1]}

    if header_line is None:
        header_line, start = find_header(sample, comments, kinds, wanted, word, notes)
        if kinds and (finer := finer_table(cells.loc[start:], min(kinds))):
            line, named = finer
            rest = cells.loc[line:] if named else pd.concat([cells.loc[: start - 1], cells.loc[line:]])
            table = find_table(replace(rows, cells=rest), wanted, None)
            cure = f" To read the first instead, give --header-line {header_line}." if header_line else ""
            table.notes.append(f"Read the table from {word} {line}, whose periods are shorter than those above.{cure}")
            return table
    else:
        start = skip_units(sample, header_line, first_data_line(sample, kinds), word, notes) if header_line else 1
    width = cells.shape[1]
    header = cells.loc[header_line].tolist() if header_line in cells.index else comments.get(header_line, [""] * width)
    header = header if len(header) == width else [""] * width
    header, start = with_second_row(header, header_line, start, sample, notes)

    body = drop_footer(first_table(cells.loc[start:], header, kinds, rows, notes), kinds, word, notes)
    if body.empty:
        raise InputError("The file has a header but no data. Give a file with one value on each row.")
    header = _align(header, body, kinds, rows, notes)
    # Prose and other tables can be wider than this one.
    used = [place for place in range(len(header)) if header[place] or (body.iloc[:, place] != "").any()]
    names, unnamed = name_columns(header[place] for place in used)

    first, last = body.index[0], body.index[-1]
    if inside := [line for line in rows.comments if first < line < last]:
        notes.append(f"Skipped {len(inside):,} comment line(s) among the data, first line {inside[0]}.")
    written = np.concatenate([cells.index, np.array(inside, dtype=int)])
    empty = np.setdiff1d(np.arange(first, last), written, assume_unique=True).tolist()
    form = "xlsx" if rows.separator is None else "text"
    return Table(body.iloc[:, used].set_axis(names, axis=1), word, rows.separator, unnamed, empty, notes, form=form)


def _at(names: list[str], positions: pd.Index) -> list[str]:
    """The cells of a comment that stand above these columns, and any that reach past them."""
    padded = [name.strip() for name in names] + [""] * (positions[-1] + 1)
    beyond = [name for name in padded[positions[-1] + 1 :] if name]
    return [padded[position] for position in positions] + beyond


def _align(header: list[str], body: pd.DataFrame, kinds: Kinds, rows: RawCells, notes: list[str]) -> list[str]:
    """The names above their columns, up to any remarks. Rows whose cells may have slid sideways are refused."""
    if rows.separator is None or len(header) == 1:
        return header
    filled = (body != "").to_numpy()
    widths = filled.shape[1] - filled[:, ::-1].argmax(axis=1)
    usual = int(np.bincount(widths).argmax())
    named = max((position for position, name in enumerate(header, 1) if name), default=0)
    wide = time_in_header(header)
    if named == usual - 1:
        if kinds.get(0) == "date" and kinds.get(1) == "time":
            header, named = [header[0], "", *header[1:-1]], usual
        # R leaves the column of row numbers out of the header, and so do tables of years.
        elif wide and 0 in wide[1] or body.iloc[:100, 0].tolist() == list(map(str, range(1, min(100, len(body)) + 1))):
            header, named = ["", *header[:-1]], usual
    last_number = max(kinds, default=0) + 1
    expected = named or (last_number if rows.separator == " " and 1 < last_number < usual else usual)
    long = widths > expected if named or rows.separator == "," else np.zeros(len(body), dtype=bool)
    short = (widths < expected) & (rows.separator == " " and expected > 2)
    if wide and short[-1] and rows.separator == " ":
        short[-1] = False
        notes.append(
            f"Line {body.index[-1]} has fewer values than the others, so its values were put in the first columns."
        )

    def in_place(chosen: np.ndarray) -> np.ndarray:
        """Which of these rows have a cell of the right kind in every column of data."""
        fine = chosen.copy()
        for place, kind in kinds.items():
            if place >= expected:
                continue
            cells = body.iloc[chosen, place]
            fitting = [cell for cell in cells.unique() if cell and kind_of(cell) in (kind, "empty")]
            fine[chosen] &= cells.isin(fitting + [""] * (rows.separator != " ")).to_numpy()
        return fine

    wrong = (long | short) & ~in_place(long | short)
    if long.any():
        # Words after the last column are remarks. A number there has been pushed out of its column.
        after = body.iloc[long, expected]
        wrong[long] |= after.isin([cell for cell in after.unique() if not _is_remark(cell)]).to_numpy()
        notes.append(
            f"Left out the remarks after the last column of {long.sum():,} row(s), first on line {after.index[0]}: "
            f"{listing(after.unique(), 3)}."
        )
    if wrong.any():
        row = wrong.argmax()
        raise InputError(
            f"Line {body.index[row]} has {widths[row]} cells where the table has {expected} columns. Put quotes "
            "around cells that hold the separator and NA for absent ones, or give --separator or --header-line."
        )
    return header[:expected] if long.any() else header


def _is_remark(cell: str) -> bool:
    return kind_of(cell) == "text" and not cell[0].isdecimal() or cell.startswith(("*", "?"))
