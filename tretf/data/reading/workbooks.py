"""The sheets of an xlsx workbook that hold the data: one, or one for each year."""

import io
import re
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import TYPE_CHECKING

from tretf._plain_text import listing
from tretf.data import limits
from tretf.data.calendar.date_text import month_number
from tretf.data.calendar.year_labels import YEAR_LABEL, year_of
from tretf.data.reading.binary import opening
from tretf.data.reading.cells import fold, kind_of
from tretf.data.reading.rows import RawCells, collect
from tretf.errors import InputError

if TYPE_CHECKING:
    from openpyxl import Workbook
    from openpyxl.worksheet._read_only import ReadOnlyWorksheet as Worksheet

_YEAR_IN_TITLE = re.compile(rf"(?<![0-9]){YEAR_LABEL}(?![0-9])")


def read_sheets(data: bytes, sheet: str | None, notes: list[str]) -> dict[str, RawCells]:
    """The cells of each sheet that is to be read, by its title."""
    with opening("xlsx"):
        filled = [page for page in _open(data).worksheets if any(_records(page))]
        if not filled:
            return {"": RawCells(collect([]))}
        chosen = _unasked(filled, notes) if sheet is None else [p for p in filled if fold(p.title) == fold(sheet)]
        if not chosen:
            cause = "The workbook has several sheets" if sheet is None else f"No sheet {sheet!r} holds data"
            choices = [page for page in filled if _holds_numbers(page) or _holds_a_row_of_numbers(page)] or filled
            raise InputError(f"{cause}. Give --sheet one of {listing(page.title for page in choices)}.")
        return {page.title: RawCells(collect(_records(page))) for page in chosen}


def year_in(title: str) -> str | None:
    """The "fy2021" of "Sales FY2021"."""
    labels = (label for match in _YEAR_IN_TITLE.finditer(fold(title)) for label in (match[0], match["first"]))
    return next((label for label in labels if year_of(label)), None)


def _open(data: bytes) -> "Workbook":
    from openpyxl.reader.excel import ExcelReader
    from openpyxl.workbook.defined_name import DefinedNameList

    class CellReader(ExcelReader):
        """Named ranges and print areas hold no data, and openpyxl refuses a workbook in which one is out of date."""

        def read_workbook(self) -> None:
            super().read_workbook()
            self.parser.defined_names = DefinedNameList()

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        limits.check_bytes(sum(member.file_size for member in archive.infolist()))
    reader = CellReader(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    reader.read()
    return reader.wb


def _unasked(filled: list["Worksheet"], notes: list[str]) -> list["Worksheet"]:
    """Nothing, if the user must choose."""
    visible = [page for page in filled if page.sheet_state == "visible"] or filled
    if yearly := _one_for_each_year(visible):
        others = [page.title for page in filled if page not in yearly]
        notes.append(
            f"Joined the sheets {listing(page.title for page in yearly)}"
            f"{f', and left out {listing(others)}' * bool(others)}. For one sheet alone, give --sheet."
        )
        return yearly
    chosen = list(filter(_holds_numbers, visible)) or list(filter(_holds_a_row_of_numbers, visible)) or visible
    if len(chosen) == 1 < len(filled):
        notes.append(f"Read sheet {chosen[0].title!r}. For another, give --sheet.")
    return chosen if len(chosen) == 1 else []


def _one_for_each_year(pages: list["Worksheet"]) -> list["Worksheet"]:
    """The sheets whose titles differ only in a year, and perhaps a month or a quarter, the earliest first."""
    families: dict[str, list[tuple[int, Worksheet]]] = {}
    for page in pages:
        if (label := year_in(page.title)) and (year := year_of(label)):
            words = re.findall(r"[^\W_]+", fold(page.title).replace(label, " "))
            rest = [word for word in words if not (month_number(word) or re.fullmatch(r"q?\d\d?|ytd", word))]
            families.setdefault(" ".join(rest), []).append((year.number, page))
    several = [family for family in families.values() if len(family) > 1]
    if len(several) != 1 or len({year for year, _ in several[0]}) == 1 and not _titled_by_month(several[0][0][1]):
        return []
    return [page for _, page in sorted(several[0], key=lambda pair: pair[0])]


def _titled_by_month(page: "Worksheet") -> bool:
    return kind_of(page.title) == "date"


def _holds_numbers(page: "Worksheet") -> bool:
    """Tells data from a cover sheet, which may hold a few numbers too."""
    return sum("number" in map(kind_of, cells) for _, cells in islice(_records(page), 1000)) >= 10


def _holds_a_row_of_numbers(page: "Worksheet") -> bool:
    """As a wide table of a few series does."""
    return any(list(map(kind_of, cells)).count("number") >= 12 for _, cells in islice(_records(page), 100))


def _records(page: "Worksheet") -> Iterator[tuple[int, list[str]]]:
    page.reset_dimensions()  # some writers declare a wrong size
    for number, row in enumerate(page.iter_rows(values_only=True), 1):
        cells = ["" if cell is None else str(cell) for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield number, cells
