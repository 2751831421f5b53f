"""From text to rows of cells: comments, the separator and quoting."""

import csv
import re
from collections.abc import Iterator

from tretf._limits import MOST_VALUES
from tretf._plain_text import quote
from tretf.data import limits
from tretf.data.reading.cells import kind_of, without_prose
from tretf.data.reading.fixed_width import fill_blanks
from tretf.data.reading.options import ReadOptions
from tretf.data.reading.rows import RawCells, collect
from tretf.errors import InputError

_NAMED = {"tab": "\t", "\\t": "\t", "space": " ", "none": "", "comma": ",", "semicolon": ";"}
# A spreadsheet's error value or a row label such as "#12," is data.
_COMMENT = re.compile(r"\s*(?:#(?!N/?A\b|[A-Z/0]+[!?]|#{3,}\s*$|\d+[,;\t|])|//|```|%)")
_SCALED = re.compile(r"\s*[-+]?[\d.]+ [kKMB]\s*")
_LONGEST_RECORD = 50  # lines


def split_text(text: str, options: ReadOptions) -> RawCells:
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    limits.check_table(text.count("\n"), 1)
    if re.match(r"\s*<[?!a-zA-Z]+[^>]*>\s*<", text[:1000]):
        raise InputError("The file looks like HTML or XML. Save the table as CSV.")
    lines = text.split("\n")
    separator = _given_separator(options.get("separator"))
    if declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0], re.IGNORECASE):
        lines[0] = ""
        separator = declared[1] if separator is None else separator

    comments = {number: line for number, line in enumerate(lines, 1) if _COMMENT.match(line)}
    content = [line for number, line in enumerate(lines[: 1000 + len(comments)], 1) if number not in comments]
    content = [line for line in content if line.strip()]
    if len(content) == 1 and (values := _values_on_one_line(content[0])):
        return RawCells(collect(enumerate(([value.strip() or "NA"] for value in values), 1)), "")
    if separator is None:
        separator = _detect_separator(content, options.get("decimal"))
    if not separator and len(lines) > MOST_VALUES + 1000:  # refused here to save reading it all
        titles = [line for line in content if kind_of(line) == "text"]
        limits.check_length(sum(map(bool, lines)) - len(comments) - len(titles))
    if separator == " ":
        lines = fill_blanks(lines, [content[position] for position in without_prose(content)])
    remarks = {number: _split(line.strip().lstrip("#%/").lstrip(" "), separator) for number, line in comments.items()}
    return RawCells(collect(_records(lines, comments, separator)), separator, remarks)


def _given_separator(name: str | None) -> str | None:
    separator = name and _NAMED.get(name.lower(), name)
    if separator and (len(separator) > 1 or separator in '"\r\n'):
        raise InputError(f"--separator cannot be {name!r}. Give one character, or tab, space or none.")
    return separator


def _values_on_one_line(line: str) -> list[str]:
    separator = next((mark for mark in ";\t," if mark in line), None)
    limits.check_length(line.count(separator) + 1 if separator else 0)
    values = line.strip().strip("[]").rstrip(",;").split(separator)
    limits.check_length(len(values))
    numeric = all(kind_of(value) in ("number", "empty") for value in values[:100])
    return values if numeric and len(values) >= 10 else []


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        return [word.strip('"') for word in re.findall(r'"[^"]*"|\S+', line)] if '"' in line else line.split()
    if not separator:
        return [line.strip().strip('"')]
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return [line]


def _detect_separator(lines: list[str], decimal: str | None) -> str:
    """The separator under which most cells are numbers or dates."""
    data = [lines[position] for position in without_prose(lines)]
    body = data[len(data) // 2 :][:60]
    if not body or _is_one_column(lines, body, decimal):
        return ""
    count, share = {}, {}
    for separator in "\t;|, ":
        rows = [_split(line, separator) for line in body]
        if sum(len(row) > 1 for row in rows) * (2 if separator == " " else 5) >= len(rows):  # rows may stop short
            kinds = [kind_of(cell) for row in rows for cell in row[:50]]
            count[separator] = len(kinds) - kinds.count("text") - kinds.count("empty")
            share[separator] = 1 - kinds.count("text") / len(kinds)
    # Spaces also stand inside names and dates, and commas inside numbers, so each yields to a mark that reads as well.
    marks = [mark for mark in count if mark != " " and count[mark]] or [mark for mark in count if mark != " "]
    best = max(marks, key=lambda mark: (share[mark] == 1, count[mark]), default="")
    if " " in count and count[" "] and (not best or best == "," and share[" "] == 1 > share[","]):
        return " "
    return best


def _is_one_column(lines: list[str], body: list[str], decimal: str | None) -> bool:
    """Whether lines such as 12,5 or 1 234 are single numbers rather than two cells."""
    if any(map(_SCALED.fullmatch, body)) and all(_SCALED.fullmatch(line) or kind_of(line) != "text" for line in body):
        return True
    numbers = [line.strip() for line in body if kind_of(line) == "number" and "\t" not in line]
    if len(numbers) < 0.8 * sum(kind_of(line) != "empty" for line in body):
        return False
    mark = next((mark for mark in ", " if any(mark in number for number in numbers)), None)
    widths = {len(_split(number, mark)) for number in numbers} if mark else set()
    if mark is None:
        return True
    first = next(position for position, line in enumerate(lines) if line.strip() in numbers or _starts_data(line))
    if first and mark == ",":
        return len(_split(lines[first - 1], mark)) == 1
    if len(widths) > 1 or decimal == "," == mark:
        return True
    if first:
        return len(_split(lines[first - 1], mark)) not in widths
    labels = [_split(number, mark)[0] for number in numbers]
    if all(map(str.isdecimal, labels)) and all(int(label) == int(labels[0]) + i for i, label in enumerate(labels)):
        return False
    if any(number.startswith(",") or number.endswith(",") for number in lines[:1] + numbers):
        return False
    raise InputError(
        f"Lines such as {quote(numbers[0])} could hold one number or several. "
        f"Give --separator none for one, or --separator {'space' if mark == ' ' else 'comma'} for several."
    )


def _starts_data(line: str) -> bool:
    return kind_of(line) == "number" and not line.startswith(",")


def _records(lines: list[str], comments: dict[int, str], separator: str) -> Iterator[tuple[int, list[str]]]:
    numbered = enumerate(lines, 1)
    data_start = next((number for number, line in enumerate(lines, 1) if re.match(r'[\s"]*[-+]?\d', line)), 0)
    for number, line in numbered:
        if number in comments or not line.strip():
            continue
        if separator in ("", " "):
            # pandas writes the missing values of a lone column as "", which is a gap and not an empty row.
            yield number, ["NA"] if line.strip() == '""' else _split(line, separator)
        elif '"' not in line or number < data_start and _is_open_quotation(line, lines[number : number + 3]):
            yield number, line.split(separator)
        else:
            yield number, _quoted_record(number, line, numbered, separator)


def _is_open_quotation(line: str, following: list[str]) -> bool:
    """Prose above a table may open a quote and close it much later, or never."""
    return line.count('"') % 2 == 1 and len(line.split()) > 4 and '"' not in "".join(following)


def _quoted_record(number: int, line: str, rest: Iterator[tuple[int, str]], separator: str) -> list[str]:
    """Split a line with quotes, taking further lines while a quoted cell is open."""
    unclosed = InputError(f"Line {number} opens a quote that is not closed. Close or remove it.")

    def feed() -> Iterator[str]:
        yield line + "\n"
        for _, (_, following) in zip(range(_LONGEST_RECORD), rest, strict=False):
            # A whole row inside a cell means that two stray quotes have paired up.
            if following.count(separator) >= max(line.count(separator), 1) and '"' not in following:
                break
            yield following + "\n"
        raise unclosed

    try:
        return next(csv.reader(feed(), delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise InputError(f"Cannot split line {number} into cells: {error}. Check --separator.") from error
