"""Finding the table among a file's rows: titles, the header, a row of units, the data and a footer."""

import re
from collections import Counter

import numpy as np
import pandas as pd

from tretf._plain_text import quote
from tretf.errors import InputError
from tretf.reading.cells import Kind, fold, kind_of
from tretf.reading.columns import TIME_NAME
from tretf.reading.rows import Rows
from tretf.reading.table import Table, name_columns

_UNIT = re.compile(r"\d+[snd]|[(\[].*[)\]]|units?|[ymdh]{2,4}[-/.:][-/.: ymdhs]+", re.IGNORECASE)
_SUMMARY = re.compile(r"(?:grand )?totals?\b|(?:sum|summe|mean|average|source|notes?)\b", re.IGNORECASE)
_LONGEST_FOOTER = 20


def find_table(rows: Rows, wanted: list[str], header_line: int | None) -> Table:
    filled = rows.cells != ""
    cells = rows.cells.loc[filled.any(axis=1), filled.any(axis=0)]
    if cells.empty:
        raise InputError("The file is empty. Give a file with one value on each row.")
    word, notes = rows.row_word, list[str]()
    head = cells.iloc[: max(30, min(1000, 10_000 // cells.shape[1]))]
    sample = dict(zip(head.index, head.to_numpy().tolist(), strict=True))
    kinds = _data_columns(list(sample.values()))

    if header_line is None:
        header_line, start = _find_header(sample, kinds, wanted, word, notes)
    elif header_line == 0 or header_line in cells.index or header_line in rows.comments:
        start = _skip_units(sample, header_line, _first_data_line(sample, kinds), word, notes) if header_line else 1
    else:
        raise InputError(f"The file has no names on {word} {header_line}. Check --header-line, which counts from 1.")

    body = cells.loc[start:]
    if header_line in cells.index:
        header = cells.loc[header_line].tolist()
        body = body[(body != header).any(axis=1)] if kinds and _has_words(header) else body  # joined files repeat it
    else:
        header = _commented_header(rows, header_line or start - 1, list(cells.columns))
    body = _drop_footer(body, kinds, word, notes)
    if body.empty:
        raise InputError("The file has a header but no data. Give a file with one value on each row.")
    header = _align(header, body, kinds, rows)

    names, unnamed = name_columns(header)
    first, last = body.index[0], body.index[-1]
    if inside := [line for line in rows.comments if first < line < last]:
        notes.append(f"Skipped {len(inside):,} comment line(s) among the data, first line {inside[0]}.")
    used = np.concatenate([cells.index, np.array(inside, dtype=int)])
    empty = np.setdiff1d(np.arange(first, last), used, assume_unique=True).tolist()
    return Table(body.set_axis(names, axis=1), word, rows.separator, unnamed, empty, notes)


def _has_words(row: list[str]) -> bool:
    return any(kind_of(cell) == "text" for cell in row)


def _data_columns(sample: list[list[str]]) -> dict[int, Kind]:
    """The columns of numbers, dates or times, judged from the later rows, where titles cannot interfere."""
    kinds: dict[int, Kind] = {}
    for position, column in enumerate(zip(*sample, strict=True)):
        counts = Counter(map(kind_of, column[len(column) // 2 :][:100]))
        del counts["empty"]
        if not counts:  # a long gap, or a column that holds only its name
            counts = Counter(map(kind_of, column))
            if counts["number"] > (len(sample[0]) > 1):
                kinds[position] = "number"
            continue
        if counts["date"] * 4 >= counts["text"] > 0 or counts["number"] * 4 >= counts["text"] > 0:
            del counts["text"]  # the footer of a short file
        if counts and (kind := counts.most_common(1)[0][0]) != "text":
            kinds[position] = kind
    return kinds


def _first_data_line(sample: dict[int, list[str]], kinds: dict[int, Kind]) -> int:
    lines = list(sample)
    dated = [position for position, kind in kinds.items() if kind == "date"]
    # Details such as "Rows,40" can pass for data. An empty line and a full row of names show where they end.
    skip = 0
    for count, line in enumerate(lines[: min(30, len(lines) // 2)]):
        names = len(sample[line]) > 1 and all(kind_of(cell) == "text" for cell in sample[line])
        if names and count and line - 1 not in sample:
            skip = count
        if sum(map(bool, sample[line])) > 2:
            break
    for count, line in enumerate(lines[skip:], skip):
        row = sample[line]
        found = {position: kind_of(row[position]) for position in kinds}
        agreeing = sum(found[position] == kind for position, kind in kinds.items())
        if dated:
            # A title can hold a date too, but then names follow it.
            following = sample[lines[count + 1]] if count + 1 < len(lines) else row
            titled = agreeing < len(kinds) and kind_of(following[dated[0]]) == "text" and count < len(lines) // 2
            if found[dated[0]] == "date" and not titled:
                return line
        elif agreeing and "text" not in found.values():
            # The series may open with missing values.
            while count > skip and all(kind_of(sample[lines[count - 1]][position]) == "empty" for position in kinds):
                if _has_words(sample[lines[count - 1]]) and count == 1:
                    break
                count -= 1
            return lines[count]
    return lines[0] + 1


def _find_header(
    sample: dict[int, list[str]], kinds: dict[int, Kind], wanted: list[str], word: str, notes: list[str]
) -> tuple[int, int]:
    """The line of the names (0 if there is none) and the line on which the data start."""
    start = _first_data_line(sample, kinds)
    above = [line for line in sample if line < start]
    if not above:
        return (start, start + 1) if _has_default_names(sample, word, notes) else (0, start)
    asked = set(map(fold, wanted))

    def merit(line: int) -> tuple[int, int, bool, int]:
        row = sample[line]
        names = {cell for cell in row if kind_of(cell) == "text" and not _UNIT.fullmatch(cell)}
        return len(asked & set(map(fold, row))), len(names), any(TIME_NAME.fullmatch(fold(c)) for c in row), line

    best = max(above[-4:], key=merit)
    if len(sample[best]) == 1 and not merit(best)[0]:
        # In a lone column a damaged first value looks just like a name, so the names are at the top of the block.
        while best - 1 in sample and kind_of(sample[best - 1][0]) == "text":
            best -= 1
    if sum(map(bool, sample[best])) == 1 and len(kinds) > 1 and sample[best][0]:
        notes.append(f"Took {word} {best} for a title. If it names the columns, check the separator.")
        return 0, start
    if best != above[0] or any(kind_of(sample[best][position]) == "number" for position in kinds if len(kinds) == 1):
        notes.append(f"Took the column names from {word} {best}. If they are elsewhere, give --header-line.")
    return best, _skip_units(sample, best, start, word, notes)


def _skip_units(sample: dict[int, list[str]], header: int, start: int, word: str, notes: list[str]) -> int:
    for line in (line for line in sample if header < line < start):
        # A row with a number in it is damaged data, which must be reported and not dropped.
        if any(re.search(r"(?:^|[\s<>~])[-+]?\d|^#\w", cell) and not _UNIT.fullmatch(cell) for cell in sample[line]):
            return line
        notes.append(f"Skipped {word} {line}, between the names and the data: {quote(' '.join(sample[line]))}.")
    return max(start, header + 1)


def _has_default_names(sample: dict[int, list[str]], word: str, notes: list[str]) -> bool:
    """Whether the first row is the 0, 1, ... that pandas writes for columns without names."""
    line = next(iter(sample))
    first, *rest = sample.values()
    indexed = first[0] == "" and len(first) > 1
    if not rest or first[indexed:] != [str(position) for position in range(len(first) - indexed)]:
        return False
    if indexed:
        return all(row[0] for row in rest)
    if any(row[-1].lstrip("-").isdecimal() for row in rest):
        notes.append(
            f"Took the {quote(','.join(first))} on {word} {line} for data. If it is a name, give --header-line {line}."
        )
        return False
    notes.append(f"Took the {quote(','.join(first))} on {word} {line} for a name. If it is data, give --header-line 0.")
    return True


def _commented_header(rows: Rows, line: int, positions: list[int]) -> list[str]:
    """numpy.savetxt writes its header as a comment."""
    names = rows.comments.get(line, [])
    return [names[position] for position in positions] if len(names) == positions[-1] + 1 else [""] * len(positions)


def _drop_footer(body: pd.DataFrame, kinds: dict[int, Kind], word: str, notes: list[str]) -> pd.DataFrame:
    dated = next((position for position, kind in kinds.items() if kind == "date"), None)
    end = len(body)
    while end > max(1, len(body) - _LONGEST_FOOTER):
        row = body.iloc[end - 1].tolist()
        label = next(filter(None, row))
        if dated is None:
            # "Total" can also be the name of a group, and then it stands on earlier rows too.
            footer = bool(_SUMMARY.match(label)) and (body.iloc[:, row.index(label)] == label).sum() == 1
        else:
            undated = kind_of(row[dated]) != "date" and not row[dated][:1].isdecimal()
            footer = undated and (any(map(_SUMMARY.match, row)) or sum(map(bool, row)) == 1)
        if not footer:
            break
        end -= 1
    if end < len(body):
        notes.append(f"Skipped the footer from {word} {body.index[end]}: {quote(' '.join(body.iloc[end]).strip())}.")
    return body.iloc[:end]


def _align(header: list[str], body: pd.DataFrame, kinds: dict[int, Kind], rows: Rows) -> list[str]:
    """Refuse rows whose cells may have slid into the wrong column."""
    if rows.separator is None or len(header) == 1:
        return header
    filled = (body != "").to_numpy()
    widths = filled.shape[1] - filled[:, ::-1].argmax(axis=1)
    usual = int(np.bincount(widths).argmax())
    named = max((position for position, name in enumerate(header, 1) if name), default=0)
    if named == usual - 1 and (widths == usual).all():
        if kinds.get(0) == "date" and kinds.get(1) == "time":
            return [header[0], "", *header[1:-1]]
        if body.iloc[:100, 0].tolist() == [str(row + 1) for row in range(min(100, len(body)))]:
            return ["", *header[:-1]]  # R leaves the column of row numbers out of the header
    expected = named or usual
    wrong = widths > expected if named or rows.separator == "," else np.zeros(len(body), dtype=bool)
    if rows.separator == " " and expected > 2:
        wrong |= widths < expected
    if wrong.any():
        row = wrong.argmax()
        raise InputError(
            f"Line {body.index[row]} has {widths[row]} cells where the table has {expected} columns. Put quotes "
            "around cells that hold the separator and NA for absent ones, or give --separator or --header-line."
        )
    return header
