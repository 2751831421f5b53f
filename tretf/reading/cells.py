"""What a single cell looks like. These tests find a table's layout; `numbers` and `dates` do the exact reading."""

import re
import unicodedata
from typing import Literal

Kind = Literal["empty", "number", "date", "time", "text"]

MISSING_WORDS = frozenset(
    ["", ".", "..", "...", "…", ":", "?", "-", "--", "---", "–", "—", "na", "n/a", "n.a.", "n.a", "#n/a", "#na", "<na>"]
    + ["nan", "-nan", "nat", "null", "(null)", "\\n", "none", "nil", "nd", "n.d.", "missing", "no data"]
)
# Not NFKC, which would turn 10² into 102.
TO_ASCII = str.maketrans("０１２３４５６７８９．，＋－−–’\u00a0\u202f\u2009", "0123456789.,+---'   ")
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?:{'|'.join(MONTHS)})[a-z]*\.?"
_TIME = r"\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]m)?"
_DATE = re.compile(
    rf"""(?: \d{{4}}[-/.]\d\d?[-/.]\d\d? | \d\d?[-/.]\d\d?[-/.](?:\d{{4}}|\d\d) | \d{{4}}年\d\d?月(?:\d\d?日)?
           | (?:[a-z]{{3,9}},?\ )? (?: \d\d?(?:st|nd|rd|th|\.)?[-/\ ]?{_MONTH}[-/,\ ]*\d{{2,4}}
                                     | {_MONTH}[-/\ ]\d\d?(?:st|nd|rd|th)?[-/,\ ]+\d{{2,4}} )
           | \d{{4}}[-/\ ]{_MONTH}[-/\ ]\d\d? | \d{{8}}(?=t)
         ) (?: (?:t|,?\ +)\d[\d:.]*(?:\ ?[ap]m)?\ ?(?:z|utc|gmt|[-+]\d\d:?(?:\d\d)?)? )?
       | \d{{4}}(?:[-/]|[-\ ]?[mqw])\d\d? | q\d[-\ ]\d{{4}} | \d\d?[-/]\d{{4}}
       | {_MONTH}[-/\ ]\d{{2,4}} | \d{{4}}[-/\ ]{_MONTH}""",
    re.VERBOSE,
)
_NUMBER = re.compile(
    r"[-+($€£¥]{0,2} ?(?:(?:\d+(?:[.,'\s]\d{3}|,\d\d(?=,))*(?:[.,]\d*)?|[.,]\d+)(?:e[-+]?\d+)?|inf(?:inity)?)"
    r"\s?[-)%$€£]?"
)


def kind_of(cell: str) -> Kind:
    cell = cell.strip().lower()
    if cell in MISSING_WORDS:
        return "empty"
    if len(cell) > 100:
        return "text"
    if _NUMBER.fullmatch(cell.translate(TO_ASCII)):
        return "number"
    if _DATE.fullmatch(cell):
        return "date"
    return "time" if re.fullmatch(_TIME, cell) else "text"


def fold(name: object) -> str:
    """The form in which names are compared: letter case, spacing and Unicode composition do not count."""
    return " ".join(unicodedata.normalize("NFKC", str(name)).casefold().split())
