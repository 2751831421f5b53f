"""A file's cells, whatever its format."""

import difflib
from collections import Counter
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import pandas as pd

from tretf._plain_text import listing, quote
from tretf.data.reading.cells import Kind, count_kinds, fold, has_suffix, is_shortened, kind_of
from tretf.errors import InputError


class Sheet(NamedTuple):
    """A part of a joined table, whose row labels are those of `table` plus `offset`."""

    title: str
    offset: int
    table: "Table"


@dataclass
class Table:
    """Named columns, indexed by the number of the line or row that a message should cite."""

    frame: pd.DataFrame
    row_word: str = "line"
    separator: str | None = None  # None unless the file is text
    unnamed: frozenset[str] = frozenset()
    empty_rows: list[int] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    value_column: str | None = None  # set if the layout leaves no doubt
    folded: list[str] = field(default_factory=list)  # the columns that a wide table had; see `cite`
    sheets: list[Sheet] = field(default_factory=list)  # if several were joined
    form: str = "xlsx"  # or "text", "JSON", "Parquet", "npy"

    def sheet_of(self, label: Hashable) -> Sheet | None:
        return next((sheet for sheet in reversed(self.sheets) if sheet.offset <= int(str(label))), None)

    def cite(self, label: Hashable) -> str:
        """Where a row stands in the file. An unfolded table numbers its rows by line and then by former column."""
        if sheet := self.sheet_of(label):
            return f"sheet {quote(sheet.title)}, {sheet.table.cite(int(str(label)) - sheet.offset)}"
        if not self.folded:
            return f"{self.row_word} {label}"
        line, place = divmod(int(str(label)), len(self.folded))
        return f"{self.row_word} {line}, under {quote(self.folded[place])}"

    @cached_property
    def measured(self) -> list[str]:
        """The columns that could hold a series: numbers, with or without letters after them."""
        return [
            name for name, kind in self.kinds.items() if kind == "number" or kind == "text" and self._suffixed(name)
        ]

    def _suffixed(self, name: str) -> bool:
        cells = [cell for cell in self.frame[name].iloc[:: len(self.frame) // 49 + 1] if kind_of(cell) != "empty"]
        return sum(has_suffix(cell) or kind_of(cell) == "number" for cell in cells) > 0.8 * len(cells)

    @cached_property
    def kinds(self) -> dict[str, Kind]:
        return {name: _column_kind(self.frame[name]) for name in self.frame}

    def find(self, wanted: object, option: str) -> str:
        """The column with this name or, failing that, at this position from 1."""
        names = list(self.frame)
        if str(wanted) in names:
            return str(wanted)
        matches = [name for name in names if fold(name) == fold(wanted)]
        matches = matches or [name for name in names if is_shortened(name, wanted)]
        if len(matches) == 1:
            return matches[0]
        if matches:
            raise InputError(f"{quote(wanted)} could be {listing(matches)}. Give {option} the exact name.")
        if str(wanted).isdecimal() and 1 <= int(str(wanted)) <= len(names):
            return names[int(str(wanted)) - 1]
        close = difflib.get_close_matches(str(wanted), names, n=1)
        hint = f" Did you mean {quote(close[0])}?" if close else ""
        raise InputError(f"There is no column {quote(wanted)}.{hint} Give {option} one of {listing(names)}.")


def name_columns(header: Iterable[object]) -> tuple[list[str], frozenset[str]]:
    """Distinct names for the columns, and those among them that the file left blank."""
    given = [" ".join(str(cell).split()) for cell in header]
    counts = Counter(given)
    names, unnamed = [], set()
    for position, name in enumerate(given, 1):
        if not name or name.startswith("Unnamed: "):
            name = f"column {position}"
            unnamed.add(name)
        elif counts[name] > 1:
            name = f"{name} (column {position})"
        while name in counts and name != given[position - 1]:
            name += "'"
        names.append(name)
    return names, frozenset(unnamed)


def _column_kind(column: pd.Series) -> Kind:
    if column.dtype.kind in "mM":
        return "date"
    if pd.api.types.is_numeric_dtype(column):
        return "number" if column.notna().any() else "empty"
    filled = column[column != ""]
    counts = count_kinds(filled.iloc[:: len(filled) // 199 + 1].tolist())
    # A few stray words must not hide a column of numbers: reading it will name them.
    if counts["number"] * 4 >= counts["text"] > 0:
        del counts["text"]
    return counts.most_common(1)[0][0] if counts else "empty"
