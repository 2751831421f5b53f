"""Finding the names and the first row of data among a file's opening rows."""

import re
from collections import Counter

from tretf._plain_text import quote
from tretf.data.calendar.date_text import month_number
from tretf.data.reading.cells import TIME_NAME, YEAR, Kind, count_kinds, fold, has_suffix, kind_of, without_prose
from tretf.data.reading.wide import time_in_header

Sample = dict[int, list[str]]  # the cells of each line
Kinds = dict[int, Kind]  # of the columns that hold numbers, dates or times, by position

_UNIT = re.compile(r"\d+[snd]|[(\[].*[)\]]|units?|[ymdh]{2,4}[-/.:][-/.: ymdhs]+|.*= ?100\)?|in .*|%", re.IGNORECASE)
_DETAIL = re.compile(r"\b(?:notes?|units?|source|released?|updated|code|id|frequency)\b")


def data_rows(sample: Sample) -> list[list[str]]:
    """The rows by which to judge the columns: not prose, and not those of a second table."""
    rows = list(sample.values())
    run, last_kind = 0, ""
    for count, (line, row) in enumerate(sample.items()):
        filled = [kind_of(cell) for cell in row[:100] if cell] or ["empty"]
        changed = line - 1 not in sample and {filled[0], last_kind} == {"number", "date"}
        if run >= 12 and (changed or len(filled) > 1 and set(filled) == {"text"}):
            rows = rows[:count]
            break
        run += filled[0] in ("number", "date") and "text" not in filled[1:2]
        last_kind = filled[0]
    return [rows[position] for position in without_prose([" ".join(filter(None, row)) for row in rows])]


def without_suffixes(sample: Sample) -> Sample:
    """The sample with a plain number for each cell such as 1.38M, in the columns where such cells are data."""
    rows = data_rows(sample)
    later = rows[len(rows) // 2 :][:100]
    places = {
        place
        for place, column in enumerate(zip(*later, strict=True))
        if sum(map(has_suffix, column)) > max(1, 0.05 * len(column))
    }
    return {
        line: ["1.5" if place in places and has_suffix(cell) else cell for place, cell in enumerate(row)]
        for line, row in sample.items()
    }


def has_words(row: list[str]) -> bool:
    return any(kind_of(cell) == "text" for cell in row)


def data_columns(sample: list[list[str]]) -> Kinds:
    """The columns of numbers, dates or times, judged from the later rows, where titles cannot interfere."""
    kinds: Kinds = {}
    for position, column in enumerate(zip(*sample, strict=True)):
        counts = count_kinds(column[len(column) // 2 :][:100])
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


def first_data_line(sample: Sample, kinds: Kinds) -> int:
    lines = list(sample)
    dated = [position for position, kind in kinds.items() if kind == "date"]
    # Details such as "Rows,40" can pass for data. An empty line and a full row of names show where they end.
    skip, timed_rows = 0, 0
    for count, line in enumerate(lines[: min(30, len(lines) // 2)]):
        names = len(sample[line]) > 1 and all(kind_of(cell) == "text" for cell in sample[line])
        if names and count and line - 1 not in sample:
            skip = count
        # Details are labelled by words, so rows that are labelled by time are a table.
        timed_rows += kind_of(sample[line][0]) in ("number", "date") or bool(month_number(sample[line][0]))
        if sum(map(bool, sample[line])) > 2 or timed_rows >= 3:
            break
    for count, line in enumerate(lines[skip:], skip):
        row = sample[line]
        if _counts_time(row):
            continue
        row_kinds = {position: kind_of(row[position]) for position in kinds}
        if dated and len(kinds) > 1 and re.fullmatch(YEAR, row[dated[0]]) and "text" not in row_kinds.values():
            row_kinds[dated[0]] = "date"
        agreeing = sum(row_kinds[position] == kind for position, kind in kinds.items())
        if dated:
            # A title can hold a date too, but then names follow it.
            following = sample[lines[count + 1]] if count + 1 < len(lines) else row
            titled = agreeing < len(kinds) and kind_of(following[dated[0]]) == "text" and count < len(lines) // 2
            if row_kinds[dated[0]] == "date" and not titled:
                return line
        elif agreeing and "text" not in row_kinds.values():
            # The series may open with missing values.
            while (
                count > skip
                and not _is_sentence(sample[lines[count - 1]])
                and all(kind_of(sample[lines[count - 1]][position]) == "empty" for position in kinds)
            ):
                if has_words(sample[lines[count - 1]]) and count == 1:
                    break
                count -= 1
            return lines[count]
    return lines[0] + 1


def _counts_time(row: list[str]) -> bool:
    """Whether a row of numbers is a header of years, months or hours."""
    header_times = time_in_header(row) if len(row) > 3 and kind_of(row[0]) in ("text", "empty") else None
    return header_times is not None and all(
        kind_of(cell) != "number" for place, cell in enumerate(row) if place not in header_times[1]
    )


def _is_sentence(row: list[str]) -> bool:
    cells = [cell for cell in row if cell]
    return bool(cells) and (len(" ".join(cells).split()) > 3 * len(cells) or cells[-1].endswith((".", ":")))


def _width(row: list[str]) -> int:
    return max((place for place, cell in enumerate(row, 1) if cell), default=0)


def find_header(
    sample: Sample, comments: Sample, kinds: Kinds, wanted: list[str], word: str, notes: list[str]
) -> tuple[int, int]:
    """The line of the names (0 if there is none) and the line on which the data start."""
    start = first_data_line(sample, kinds)
    above = [line for line in sample if line < start]
    if not above and _has_default_names(sample, word, notes):
        return start, start + 1
    if title := _title_line([(line, sample[line]) for line in above], kinds):
        notes.append(f"Took the column names from {word} {title}. If they are elsewhere, give --header-line.")
        return title, start
    widths = {_width(row) for line, row in sample.items() if start <= line < start + 30}
    remarks = [line for line in comments if line < start and (not above or line > above[-1])][-4:]
    rows = {line: comments[line] for line in remarks if _width(comments[line]) in widths and has_words(comments[line])}
    if not above:
        # numpy.savetxt writes its header as a comment. Further off, a comment must be more plainly a header.
        rows = {line: row for line, row in rows.items() if line == start - 1 or len(row) > 1 and not _is_sentence(row)}
    rows |= {line: sample[line] for line in above[-4:]}
    if not rows:
        return 0, start
    asked = set(map(fold, wanted))

    def merit(line: int) -> tuple[int, ...]:
        row = rows[line]
        names = {cell for cell in row if kind_of(cell) == "text" and not _UNIT.fullmatch(cell)}
        timed = any(TIME_NAME.fullmatch(fold(cell)) for cell in row)
        # Prose splits into many cells too, but seldom into as many as the data have.
        fits = _width(row) <= max(widths, default=0) or len(above) == 1 and line in above
        plain = len(above) == 1 and line in above and len(names) > 1 or not _is_sentence(row)
        wide = len(row) > 3 and time_in_header(row) is not None
        named = len(asked & set(map(fold, row)))
        worded = line not in sample or all(kind_of(row[place]) != kind for place, kind in kinds.items())
        return named, wide, timed and fits, fits and plain, len(names), timed, worded, line in sample, line

    best = max(rows, key=merit)
    if best in comments:
        if above:
            notes.append(f"Took the column names from {word} {best}. If they are elsewhere, give --header-line.")
        return best, start
    if len(sample[best]) == 1 and not merit(best)[0]:
        # In a lone column a damaged first value looks just like a name, so the names are at the top of the block.
        while best - 1 in sample and kind_of(sample[best - 1][0]) == "text" and not _is_sentence(sample[best - 1]):
            best -= 1
    if sum(map(bool, sample[best])) == 1 and len(kinds) > 1 and sample[best][0]:
        notes.append(f"Took {word} {best} for a title. If it names the columns, check the separator.")
        return (remarks[-1] if remarks and remarks[-1] in rows else 0), start
    if best != above[0] or any(kind_of(sample[best][position]) == "number" for position in kinds if len(kinds) == 1):
        notes.append(f"Took the column names from {word} {best}. If they are elsewhere, give --header-line.")
    return best, skip_units(sample, best, start, word, notes)


def _title_line(above: list[tuple[int, list[str]]], kinds: Kinds) -> int | None:
    """Statistics offices head each column with its title, unit, notes and so on, and give no row of names."""
    titles = [line for line, row in above if fold(row[0]) == "title" and len(row) > 1 and row[1]]
    detailed = len(above) > 1 and _DETAIL.search(fold(above[-1][1][0]))
    return titles[0] if titles and detailed and kinds.get(0) == "date" else None


def skip_units(sample: Sample, header: int, start: int, word: str, notes: list[str]) -> int:
    for line in (line for line in sample if header < line < start):
        if _is_damaged_data(sample[line]):
            return line
        notes.append(f"Skipped {word} {line}, between the names and the data: {quote(' '.join(sample[line]).strip())}.")
    return max(start, header + 1)


def _is_damaged_data(row: list[str]) -> bool:
    """A row with a number in it must be reported and not dropped. Units such as "1000 t" have no time beside them."""
    undated = not row[0] or _UNIT.fullmatch(row[0]) or _DETAIL.search(fold(row[0]))
    if len(row) > 1 and undated and not {"number", "date", "time"} & set(map(kind_of, row)):
        return False
    return any(re.search(r"(?:^|[\s<>~])[-+]?\d|^#\w", cell) and not _UNIT.fullmatch(cell) for cell in row)


def with_second_row(
    header: list[str], line: int, start: int, sample: Sample, notes: list[str]
) -> tuple[list[str], int]:
    """A wide table may name its first columns on one row and its times on the next. Also gives where the data start."""
    for other in (line + 1, line - 1) if line in sample else ():
        row = sample.get(other, [])
        if not row or any(name and cell for name, cell in zip(header, row, strict=True)):
            continue
        upper, lower = (header, row) if other > line else (row, header)
        if _counts_time(lower) and all(kind_of(cell) != "number" for cell in upper):
            notes[:] = [
                note for note in notes if not re.match(rf"Skipped \w+ {other}, between|Took \w+ {line} for", note)
            ]
            return [name or cell for name, cell in zip(header, row, strict=True)], max(start, other + 1)
    return header, start


def _has_default_names(sample: Sample, word: str, notes: list[str]) -> bool:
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
