"""A year and its part in one cell: 202105, 2021.05, 2021W05, FY21 Q1 or 2021/22."""

import re
import unicodedata
from collections.abc import Hashable

import numpy as np
import pandas as pd

from tretf.data.calendar.date_text import as_text, month_number
from tretf.data.calendar.year_labels import has_fiscal_name, read_years, year_of

UNPLACED = "99"  # the part of a row that belongs to a year, and to no one week or month of it
_WORDS = {"q": "quarter", "w": "week", "k": "week", "p": "period", "m": "period"}
_PART = r"(?P<word>q|qtr|quarter|w|wk|kw|week|p|period|m) ?(?P<number>\d\d?)|(?P<month>[^\W\d]{3,10})"
_ORDERS = (
    re.compile(rf"(?P<year>.*?\d(?: ?[fw]y)?)[-/:,._ ]*(?:{_PART})"),
    re.compile(rf"(?:{_PART})[-/:,._ ]+(?P<year>.*)"),
    re.compile(r"(?P<year>[fw]y.*\d)[-/:._ ](?P<number>\d\d?)"),
)
_NUMBERED = re.compile(r"(?P<year>(?:1[6-9]|2[01])\d\d)(?P<mark>[-/.]?)(?P<number>\d\d?)")
_WEEK_NAME = re.compile(r"week|wk|ww|kw\b|woche|semana|semaine")
_QUARTER_NAME = re.compile(r"quart|qtr|trimestre|yyyyq")
_WEEK_FIELDS = {"%V": "iso week", "%W": "%W", "%U": "%U"}
_SAMPLE = 50


def is_fiscal_label(cell: str) -> bool:
    """Whether a cell is plainly a fiscal year or a part of one, or a numbered week or period of any year."""
    if year := year_of(cell):
        return year.marked or year.split and len(cell) > 5
    return _worded(cell) is not None and _is_unusual(cell)


def split_periods(column: pd.Series, every_kind: bool = False) -> pd.DataFrame | None:
    """A column of years and at most one more, named for its part. None if the cells are no such labels.

    Calendar years, quarters and months in the usual spellings are left to `date_text`, except with `every_kind`.
    """
    if column.dtype.kind in "mMb" or column.empty:
        return None
    sample = [cell for cell in as_text(column.iloc[:: len(column) // _SAMPLE + 1]) if cell]
    if sum(bool(year_of(cell) or _worded(cell) or _numbered(cell)) for cell in sample) <= len(sample) / 2:
        return None
    text = as_text(column)
    labels = [label for label in text.unique() if label]
    years = read_years(column)
    whole_years = (years.numbers.between(1000, 2300) & (years.numbers % 1 == 0))[text != ""].mean() > 0.9
    lone_month = len(labels) == 1 and re.fullmatch(r"\d{4}[-/](?:0\d|1[0-2])", labels[0])
    if whole_years and (every_kind or years.fiscal) and not lone_month:
        return pd.DataFrame({"fiscal year" if years.fiscal else "year": text})
    split = _by_words(labels, every_kind) or _by_numbers(labels, str(column.name).casefold(), every_kind)
    if split is None:
        return None
    part, cells = split
    return pd.DataFrame(
        {
            name: text.map({label: pair[position] for label, pair in cells.items()}).fillna("").astype("str")
            for position, name in enumerate(("fiscal year" if has_fiscal_name(column.name) else "year", part))
        }
    )


def split_by_format(column: pd.Series, pattern: str) -> pd.DataFrame | None:
    """For a format of a year and a week alone, which `strptime` cannot date."""
    fields = re.findall("%.", pattern)
    weeks = [field for field in fields if field in _WEEK_FIELDS]
    if len(fields) != 2 or len(weeks) != 1 or not {"%Y", "%G", "%y"} & set(fields):
        return None
    expression = re.sub("%[YG]", lambda _: r"(?P<year>\d{4})", re.escape(pattern)).replace("%y", r"(?P<yy>\d\d)")
    expression = expression.replace(weeks[0], r"(?P<week>\d\d?)")
    cells = with_lost_zeros(as_text(column)).astype(object).str.extract(f"(?i)^{expression}$").fillna("").astype("str")
    return cells[["yy" if "yy" in cells else "year", "week"]].rename(columns={"week": _WEEK_FIELDS[weeks[0]]})


def parts_of_labels(cells: pd.DataFrame) -> dict[str, Hashable]:
    """The column of each part, in what `split_periods` or `split_by_format` gave."""
    year, *finer = cells
    if not finer:
        return {"year": year}
    part = "week" if finer[0] in _WEEK_FIELDS.values() else finer[0]
    if part == "period" and not (cells[part] == "13").any():
        part = "month"
    return {"year": year, part: finer[0]}


def with_lost_zeros(text: pd.Series) -> pd.Series:
    """Among 2015.09 and 2015.11, 2015.1 is October, whose last zero a spreadsheet has dropped."""
    padded = text.str.fullmatch(r"\d{4}\.0\d").any()
    return text.mask(text.str.fullmatch(r"\d{4}\.\d"), text + "0") if padded else text


def _worded(cell: str) -> tuple[str, str, str] | None:
    """The year, the kind of part and the part."""
    plain = " ".join(cell.lower().split()) if len(cell) < 40 else ""
    for order in _ORDERS:
        if (match := order.fullmatch(plain)) and year_of(match["year"]):
            fields = match.groupdict()
            if not fields.get("month"):
                return match["year"], _WORDS[(fields.get("word") or "p")[0]], match["number"]
            if month_number(match["month"]):
                return match["year"], "month", match["month"]
    return None


def _is_unusual(cell: str) -> bool:
    """Whether a label in words is more than a calendar quarter or month."""
    year, part, _ = _worded(cell) or ("", "", "")
    return not year.isdecimal() and (len(year) > 5 or year[0].isalpha()) or part == "week" or _is_period(cell)


def _is_period(cell: str) -> bool:
    return bool(re.search(r"(?<![a-z])p(?:eriod)? ?\d", cell.lower()))


def _by_words(labels: list[str], every_kind: bool) -> tuple[str, dict[str, tuple[str, str]]] | None:
    worded = {label: split for label in labels if (split := _worded(label))}
    if len(worded) <= len(labels) / 2 or not (every_kind or 2 * sum(map(_is_unusual, worded)) > len(worded)):
        return None
    part = pd.Series([kind for _, kind, _ in worded.values()]).mode()[0]
    # Totals of years and of longer periods may stand among the rows.
    cells = {label: (label, UNPLACED) for label in labels if year_of(label)}
    for label, (year, kind, number) in worded.items():
        yearly_mean = number == "13" and kind == "period" and not _is_period(label) and "m" in label.lower()
        cells[label] = year, number if kind == part and not yearly_mean else UNPLACED
    calendar_weeks = part == "week" and all(year.isdecimal() for year, _ in cells.values())
    return "iso week" if calendar_weeks else part, cells


def _numbered(cell: str) -> re.Match[str] | None:
    return _NUMBERED.fullmatch(_as_typed(cell))


def _as_typed(cell: str) -> str:
    """A label such as 202105 or 2021.05, year first, and without what a spreadsheet adds to a number."""
    cell = unicodedata.normalize("NFKC", cell)
    if re.fullmatch(r"\d\.\d+[eE]\+?0?[345]", cell):
        cell = str(float(cell))
    cell = re.sub(r"^(\d{1,3})[,.' ](\d{3})(?=$|[.,]\d\d?$)", r"\1\2", cell)
    cell = cell.replace(",", ".").removesuffix(".0")
    return re.sub(r"^(\d\d?)([./])(\d{4})$", lambda match: f"{match[3]}{match[2]}{match[1]:0>2}", cell)


def _by_numbers(labels: list[str], name: str, every_kind: bool) -> tuple[str, dict[str, tuple[str, str]]] | None:
    """The highest number in a year tells quarters, months, 13 periods and weeks apart."""
    spelt = with_lost_zeros(pd.Series(map(_as_typed, labels), dtype="str"))
    matches = {label: match for label, cell in zip(labels, spelt, strict=True) if (match := _numbered(cell))}
    if not matches or len(matches) < 0.95 * len(labels):
        return None
    cells = {label: (match["year"], match["number"]) for label, match in matches.items()}
    codes = np.unique([100 * int(year) + int(number) for year, number in cells.values() if number != UNPLACED])
    if len(codes) == 0:
        return None
    mark, highest, several_years = next(iter(matches.values()))["mark"], (codes % 100).max(), np.ptp(codes // 100) > 0
    one_digit = all(len(number) == 1 for _, number in cells.values())
    # Measurements and decimal years do not count up by one and then start again.
    counting = len(codes) >= 6 and (np.diff(codes)[np.diff(codes // 100) == 0] == 1).sum() >= 0.6 * len(codes)
    if _WEEK_NAME.search(name) and highest <= 54 and not (one_digit and not mark):
        return ("week", cells) if highest > 12 or not several_years or len(codes) < 12 else None
    if (codes % 100).min() == 0 and highest < 52:
        return None
    if highest <= 4 and one_digit and (_QUARTER_NAME.search(name) or counting and several_years and highest == 4):
        return "quarter", cells
    if one_digit and not mark:
        return None
    if highest <= 12:
        dotted = mark == "." and (counting and (highest > 9 or not one_digit) or "month" in name)
        return ("period", cells) if dotted or every_kind else None
    if counting and several_years and highest == 13:
        return "period", cells
    # Within one year, numbers up to 31 may be the days of YYMMDD.
    least = 52 if several_years else 32 if re.search("date|period|time", name) else 55
    if counting and least <= highest <= 54:
        return "week", cells
    return None
