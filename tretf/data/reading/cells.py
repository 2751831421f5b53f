"""What a single cell looks like. These tests find a table's layout; `numbers` and `dates` do the exact reading."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from typing import Literal

from tretf.data.calendar.date_text import DURATION, MONTHS, ZONES, start_of_span
from tretf.data.calendar.period_labels import is_fiscal_label

Kind = Literal["empty", "number", "date", "time", "text"]

MISSING_WORDS = frozenset(
    ["", ".", "..", "...", "…", ":", "?", "-", "--", "---", "–", "—", "na", "n/a", "n.a.", "n.a", "#n/a", "#na", "<na>"]
    + ["nan", "-nan", "nat", "null", "(null)", "\\n", "none", "nil", "nd", "n.d.", "missing", "no data"]
    + ["*" * count for count in range(1, 9)]
)
# Not NFKC, which would turn 10² into 102.
TO_ASCII = str.maketrans("０１２３４５６７８９．，＋－−–’\u00a0\u202f\u2009", "0123456789.,+---'   ")
_MONTH = rf"(?:{'|'.join(MONTHS)})[a-z]*\.?"
TIME_NAME = re.compile(r"(?:.*[ _])?date|date[ _]?time|timestamp|time|t|step|period|year|datum|fecha|ds")
YEAR = r"(?:1[6-9]|2[01])\d\d"
# The ways to write a date that stands for a whole period, from the longest.
PERIODS = {
    "year": YEAR,
    "half-year": r"\d{4}[- ]?[hs][12]|[hs][12][- ]\d{4}",
    "quarter": r"\d{4}[- ]?q\d|q\d[- ]\d{4}",
    "month": rf"\d{{4}}(?:[-/]|[- ]?m)\d\d?|\d\d?[-/]\d{{4}}|{_MONTH}[-/ ]\d{{4}}|\d{{4}}[-/ ]{_MONTH}",
}
_ZONE = "|".join(ZONES).lower()
_TIME = r"\d{1,4}:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]m)?"
_DATE = re.compile(
    rf"""(?: \d{{4}}[-/.]\d\d?[-/.]\d\d? | \d\d?[-/.]\d\d?[-/.](?:\d{{4}}|\d\d) | \d{{4}}年\d\d?月(?:\d\d?日)?
           | (?:[a-z]{{3,9}},?\ )? (?: \d\d?(?:st|nd|rd|th|\.)?[-/\ ]?{_MONTH}[-/,\ ]*\d{{2,4}}
                                     | {_MONTH}[-/\ ]\d\d?(?:st|nd|rd|th)?[-/,\ ]+\d{{2,4}} )
           | \d{{4}}[-/\ ]{_MONTH}[-/\ ]\d\d? | \d{{8}}(?=t)
         ) (?: (?:t|,?\ +)\d[\d:.]*(?:\ ?[ap]m)?\ ?(?:z|{_ZONE})?
             (?:[-+]\d\d:?(?:\d\d)?)?(?:\ \([a-z/\ ]+\))? )?
       | \d{{4}}(?:[-/]|[-\ ]?[mqw])\d\d? | q\d[-\ ]\d{{4}} | \d\d?[-/]\d{{4}}
       | {_MONTH}[-/\ ]\d{{2,4}} | \d{{4}}[-/\ ]{_MONTH}""",
    re.VERBOSE,
)
_NUMBER = re.compile(
    r"(?:[<>]=? ?|[≤≥~*] ?)?[-+($€£¥]{0,2} ?"
    r"(?:(?:\d+(?:[.,'\s]\d{3}|,\d\d(?=,))*(?:[.,]\d*)?|[.,]\d+)(?:e[-+]?\d+)?|inf(?:inity)?)"
    r"\s?[-)%$€£]?\s?[*#†‡]{0,3}"
)
_SUFFIXED = re.compile(r"(.*\d) ?(?:[^\W\d][\w/²³]{0,11}|°[cf]?|[(\[]\w{1,12}[)\]])")


@lru_cache(maxsize=2**14)
def kind_of(cell: str) -> Kind:
    cell = cell.strip().lower()
    if cell in MISSING_WORDS:
        return "empty"
    if len(cell) > 100:
        return "text"
    if _NUMBER.fullmatch(cell.translate(TO_ASCII)):
        return "number"
    if not any(map(str.isdecimal, cell)):
        return "text"
    if is_fiscal_label(cell):
        return "date"
    cell = start_of_span(" ".join(cell.split()))
    if _DATE.fullmatch(cell) or re.fullmatch(DURATION, cell):
        return "date"
    return "time" if re.fullmatch(_TIME, cell) else "text"


def count_kinds(cells: Sequence[str]) -> Counter[Kind]:
    """Of the filled cells of a column. Years that stand among dates are dates too."""
    counts = Counter(map(kind_of, cells))
    del counts["empty"]
    if counts["date"] > 2 and 0 < counts["number"] == sum(bool(re.fullmatch(YEAR, cell)) for cell in cells):
        counts["date"] += counts.pop("number")
    return counts


def has_suffix(cell: str) -> bool:
    """Whether a cell is a number with letters after it, such as 1.38M or 12 kg. Names and labels can look so too."""
    match = _SUFFIXED.fullmatch(cell.strip().lower()) if len(cell) < 50 else None
    return match is not None and kind_of(match[1]) == "number" and kind_of(cell) == "text"


def without_prose(lines: list[str]) -> list[int]:
    """The positions of the lines that are rich in digits, as data are and titles and notes are not."""
    shares = [sum(map(str.isdecimal, line[:200])) / max(len(line[:200]), 1) for line in lines]
    if len(lines) < 20:
        return list(range(len(lines)))
    rich = sorted(shares)[-max(5, len(lines) // 20)]
    return [position for position, share in enumerate(shares) if share >= rich / 3]


def is_shortened(name: str, shown: object) -> bool:
    """Whether `shown` is a long name as a message cuts it short, so that it can be given back as it stands."""
    return str(shown).endswith("...") and fold(name).startswith(fold(str(shown)[:-3]))


def fold(name: object) -> str:
    """The form in which names are compared: letter case, spacing and Unicode composition do not count."""
    return " ".join(unicodedata.normalize("NFKC", str(name)).casefold().split())
