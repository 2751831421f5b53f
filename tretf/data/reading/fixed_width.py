"""Tables that are aligned with spaces, in which a missing value is just more space."""

import re
from collections import Counter

from tretf.data.reading.cells import kind_of


def fill_blanks(lines: list[str], sample: list[str]) -> list[str]:
    """The lines, with NA in each column that a row of numbers leaves blank. `sample` holds some lines of data."""
    columns = _columns(sample)
    if not columns:
        return lines
    return [_filled(line, columns) if 0 < len(line.split()) < len(columns) else line for line in lines]


def _spans(line: str) -> list[tuple[int, int]]:
    return [word.span() for word in re.finditer(r"\S+", line)]


def _columns(sample: list[str]) -> list[tuple[int, int]]:
    """Where each column starts and ends, if the full rows are padded so that their columns never overlap."""
    rows = [_spans(line) for line in sample]
    width = max((width for width, count in Counter(map(len, rows)).items() if count >= 0.3 * len(rows)), default=0)
    full = [row for row in rows if len(row) == width]
    if width < 2 or len(full) < 2 or not any("  " in line.strip() for line in sample):
        return []
    columns = [(min(start for start, _ in spans), max(end for _, end in spans)) for spans in zip(*full, strict=True)]
    return columns if all(left[1] <= right[0] for left, right in zip(columns, columns[1:], strict=False)) else []


def _filled(line: str, columns: list[tuple[int, int]]) -> str:
    cells = ["NA"] * len(columns)
    last = -1
    for start, end in _spans(line):
        places = [place for place, (left, right) in enumerate(columns) if start < right and left < end]
        if len(places) != 1 or places[0] <= last or kind_of(line[start:end]) == "text":
            return line
        last = places[0]
        cells[last] = line[start:end]
    return " ".join(cells) if cells[0] != "NA" else line
