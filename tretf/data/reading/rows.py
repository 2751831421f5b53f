"""Rows of text cells, before the header is known."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import islice, zip_longest

import pandas as pd

from tretf.data import limits
from tretf.errors import InputError


@dataclass
class RawCells:
    cells: pd.DataFrame  # stripped text with columns 0, 1, ...; the index holds line numbers
    separator: str | None = None  # None for a spreadsheet, " " for any white space, "" for a single column
    comments: dict[int, list[str]] = field(default_factory=dict)  # line number -> cells

    @property
    def row_word(self) -> str:
        return "row" if self.separator is None else "line"


def collect(records: Iterable[tuple[int, list[str]]]) -> pd.DataFrame:
    """Pad (line number, cells) records to one width, a block at a time: Python strings take ten times the memory."""
    blocks, height, width = [], 0, 0
    stream = iter(records)
    while block := list(islice(stream, 20_000)):
        lines, rows = zip(*block, strict=True)
        height, width = height + len(rows), max(width, *map(len, rows))
        limits.check_table(height, width)
        columns = (pd.Series(column, list(lines), dtype="str") for column in zip_longest(*rows, fillvalue=""))
        blocks.append(pd.DataFrame(dict(enumerate(columns))))
    if not blocks:
        raise InputError("The file is empty. Give a file with one value on each row.")
    cells = pd.concat([block.reindex(columns=range(width), fill_value="").astype("str") for block in blocks])
    return pd.DataFrame({position: cells[position].str.strip() for position in range(width)})
