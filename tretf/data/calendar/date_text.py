"""Dates and durations that are written as text, in a file or in an index."""

import re
import warnings
from collections.abc import Callable, Hashable

import pandas as pd
from pandas.tseries.api import guess_datetime_format

from tretf._plain_text import quote
from tretf.data.calendar.date_zones import Stamps
from tretf.errors import InputError

Cite = Callable[[Hashable], str]  # says where the cell with this label stands
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
# Months are told by their first three letters, in English, German, French, Spanish, Italian, Dutch and Portuguese.
_OTHER_MONTHS = (
    "ene gen jän|fév fev|mär mrz mrt maa|avr abr|mai mag mei|giu|lug|aoû aou ago|set|okt ott out||dez dic déc"
)
_MONTH_NUMBERS = {name: month for month, name in enumerate(MONTHS, 1)} | {"juin": 6, "juil": 7}
_MONTH_NUMBERS |= {name: month for month, names in enumerate(_OTHER_MONTHS.split("|"), 1) for name in names.split()}
# Hours from UTC. Some names have several meanings, but only the change between two names of one place matters.
ZONES = {"WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2, "EET": 2, "EEST": 3, "JST": 9}
ZONES |= {"EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7, "AKST": -9}
ZONES |= {"AKDT": -8, "HST": -10, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13, "UTC": 0, "GMT": 0}
DURATION = r"-?\d+ days?,?(?: \+?\d\d?:\d\d:\d\d(?:\.\d+)?)?"
# In each of these, the first group is the start of a span of time.
_SPANS = (
    r"^[\[(]([^,]*\d[^,]*), ?[^,]*\d[^,]*[\])]$",
    r"^(.{4,}?)(?: (?:-|--|to|TO|bis|BIS|/|~) | ?[–—] ?).*\d.*$",
    r"^(\d{4}-\d\d-\d\d[^/]*)(?:/|--)(?:\d{4}-\d\d-\d\d|P\w).*$",
    r"^(\d\d?[./]\d\d?[./]\d{2,4}|\d{4}[./]\d\d?[./]\d\d?|\d\d?:\d\d)-\d+[./:]\d.*$",
)
_CLOCK = r"\d+:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[AP]M)?"
_DAY_AND_MONTH = r"^(\d\d?)[-/.](\d\d?)[-/.](\d{4}|\d\d)\b"
_OFFSET = r"(:\d\d(?:\.\d+)?|T\d\d|[AP]M) ?(?:UTC|GMT)?[-+]\d\d(?::?\d\d)?$"
_REWRITES = (
    (r"^(?:MON|TUE|WED|THU|FRI|SAT|SUN)[A-Z]*,? ", ""),
    (r"(\d)(?:ST|ND|RD|TH)\b", r"\1"),
    (rf"({'|'.join(MONTHS).upper()})[A-Z]*\.?", r" \1 "),
    (r"^(\d{4})[-/.年](\d\d?)[-/.月](\d\d?)日?", r"\1-\2-\3"),
    (r"^(\d{4})[-/ M年]+(\d\d?)月?$", r"\1-\2-1"),
    (r"^(\d\d?)[-/](\d{4})$", r"\2-\1-1"),
    (r"^Q(\d)[- ](\d{4})$", r"\2Q\1"),
    *((rf"^(\d{{4}})[- ]?Q{quarter + 1}$", rf"\1-{3 * quarter + 1}-1") for quarter in range(4)),
    (r"^(\d{4})[- ]?W(\d\d?)$", r"\1 W\2 1"),
    (r"^(\d\d?)\.", r"\1 "),
    (r"(\d)([AP]M)$", r"\1 \2"),
    (r"(\d)T(\d\d?:)", r"\1 \2"),
    (r"(:\d\d),(\d+)$", r"\1.\2"),
    (r"[-/, ]+", " "),
)
_DAYS = ("%Y %m %d", "%d %b %Y", "%b %d %Y", "%Y %b %d", "%d %b %y", "%b %d %y", "%y %m %d")
_CLOCKS = ("", " %H:%M", " %H:%M:%S", " %H:%M:%S.%f", " %I:%M %p", " %I:%M:%S %p", " %I %p")
_FORMATS = (*(day + clock for day in _DAYS for clock in _CLOCKS), "%b %Y", "%Y %b", "%b %y", "%G W%V %u")


class UnclearOrder(InputError):
    """The dates do not show whether the day or the month comes first. The caller adds its own cure."""


def as_text(column: pd.Series) -> pd.Series:
    """The cells as text, with "" for a missing one."""
    return column.astype("str").where(column.notna(), "").astype("str")


def plain_spaces(text: pd.Series) -> pd.Series:
    """Web pages and some locales put no-break spaces into dates."""
    return text.str.replace("[\u00a0\u202f\u2009]", " ", regex=True)


def month_number(word: str) -> int:
    """1 to 12 for the name of a month, and 0 for any other text."""
    if not re.fullmatch(r"[^\W\d]{3,10}\.?", word):
        return 0
    return _MONTH_NUMBERS.get(word[:4].lower()) or _MONTH_NUMBERS.get(word[:3].lower(), 0)


def start_of_span(cell: str) -> str:
    """The "13.01.2020" of "13.01.2020 - 14.01.2020". Any other cell is returned as it is."""
    return next((match[1] for span in _SPANS if (match := re.match(span, cell))), cell)


def dates_by_format(text: pd.Series, pattern: str) -> pd.Series:
    """Dates without a zone, missing where a cell does not follow the `strptime` pattern."""
    return pd.to_datetime(text, format=pattern, errors="coerce", utc=True).dt.tz_localize(None).dt.as_unit("us").copy()


def stamps_by_format(text: pd.Series, pattern: str) -> Stamps:
    """As `dates_by_format`, but with the offsets that the pattern's %z reads."""
    universal = dates_by_format(text, pattern)
    if "%z" not in pattern:
        return Stamps(universal)
    bare = text.str.replace(r"^(.*)(?:[-+]\d\d:?\d\d|Z)", r"\1", regex=True)
    local = dates_by_format(bare, pattern.replace("%z", "")).where(universal.notna()).fillna(universal)
    return Stamps(local, local - universal)


def starts_of_spans(text: pd.Series, notes: list[str]) -> pd.Series:
    """The cells with each span of time cut down to its start."""
    starts = text
    for span in _SPANS:
        if _sample(starts).str.match(span).any():
            starts = starts.str.replace(span, r"\1", regex=True)
    if (cut := starts != text).any():
        notes.append(f"Dated each span, such as {quote(text[cut].iloc[0])}, by its start.")
    return starts


def stamps_from_text(text: pd.Series, notes: list[str], cite: Cite, day_first: bool | None = None) -> Stamps:
    """Dates with any offsets, or durations. A cell that cannot be read is missing."""
    text = plain_spaces(text)
    if _sample(text).str.fullmatch(DURATION).mean() > 0.5:
        return Stamps(pd.to_timedelta(text.where(text.str.fullmatch(DURATION)), errors="coerce"))
    text = starts_of_spans(text, notes).str.upper()
    if _sample(text).str.fullmatch(_CLOCK).mean() > 0.5:
        return Stamps(_from_clocks(text, notes, cite))
    if _sample(text).str.contains(r"[A-Z)]$").any():
        text = _without_zone_names(text)
    bare = text.str.replace(_OFFSET, r"\1", regex=True)
    clock = _wall_clock(bare, notes, cite, day_first)
    zoned = bare != text
    if not zoned.any():
        return Stamps(clock)
    suffixes = text[zoned].str.replace(r"^.*([-+][\d:]+)$", r"\1", regex=True)
    minutes = suffixes.map({suffix: _offset_minutes(suffix) for suffix in suffixes.unique()})
    return Stamps(clock, pd.to_timedelta(minutes.reindex(text.index).ffill().bfill(), unit="min").dt.as_unit("us"))


def _without_zone_names(text: pd.Series) -> pd.Series:
    """With offsets in their place if they change. One name alone, such as CST, does not tell the offset."""
    text = text.str.replace(r" ?\([A-Z/ ]+\)$", "", regex=True).str.replace(r"(\d) ?Z$", r"\1 UTC", regex=True)
    names = [name for name in ZONES if text[text.str.endswith(name)].str.contains(rf"(?:[\d ]|[AP]M){name}$").any()]
    changing = len(names) > 1 or text.str.contains(r":\d\d(?:\.\d+)? ?[-+]\d\d(?::?\d\d)?$").any()
    for name in names:
        offset = f"{ZONES[name]:+03d}" if changing else ""
        text = text.str.replace(rf"(:\d\d(?:\.\d+)?|[AP]M) ?{name}$", rf"\1{offset}", regex=True)
        text = text.str.replace(rf" {name}$", "", regex=True)
    return text


def _sample(text: pd.Series) -> pd.Series:
    """A pattern is tried on a sample first, since failing on a million rows is slow."""
    filled = text[text != ""]
    return filled.iloc[:: len(filled) // 97 + 1]


def _from_clocks(text: pd.Series, notes: list[str], cite: Cite) -> pd.Series:
    """Times of day alone, which start again at midnight, or hours that count on past 24."""
    if text.str.match(r"(?:2[5-9]|[3-9]\d|\d{3,}):").any():
        full = text.str.replace(r"^(\d+:\d\d)$", r"\1:00", regex=True)
        return pd.to_timedelta(full.where(text.str.fullmatch(_CLOCK)), errors="coerce")
    times = _wall_clock("1970-01-01 " + text, notes, cite, None).where(text != "")
    moves = times.dropna().diff()
    if (moves > pd.Timedelta(0)).mean() < 0.5:
        return times
    midnights = (moves < pd.Timedelta(hours=-6)).cumsum().reindex(times.index, fill_value=0)
    if midnights.any():
        notes.append("The rows have times of day and no dates, so a new day was begun wherever the clock goes back.")
    return times + pd.to_timedelta(midnights, unit="D")


def _offset_minutes(suffix: str) -> int:
    digits = suffix[1:].replace(":", "")
    return int(suffix[0] + "1") * (60 * int(digits[:2]) + int(digits[2:] or 0))


def _wall_clock(text: pd.Series, notes: list[str], cite: Cite, day_first: bool | None) -> pd.Series:
    dates = dates_by_format(text.where(text.str.match(r"\d{4}-\d\d-\d\d|\d{8}")), "ISO8601")
    rest = text[dates.isna() & (text != "")]
    if rest.empty:
        return dates
    # Hour 24 closes a day, and no parser takes it.
    closing = rest.str.contains(r"[ T]24:00(?::00)?$")
    rest = _year_first(rest, cite, day_first).str.replace(r"[ T]24:00(?::00)?$", " 00:00", regex=True)
    for word in set(re.findall(r"[^\W\d]{3,}", " ".join(rest.iloc[:: len(rest) // 4999 + 1]))):
        if (month := month_number(word)) and word[:3].lower() not in MONTHS:
            rest = rest.str.replace(
                rf"(^|[-/.\d ]){word}($|[-/.,\d ])", rf"\1{MONTHS[month - 1].upper()}\2", regex=True
            )
    for pattern, replacement in _REWRITES:
        rest = rest.str.replace(pattern, replacement, regex=True)
    rest = rest.str.strip()
    for pattern in (*_FORMATS, *_guessed_format(rest.iloc[0])):
        if len(rest) and dates_by_format(_sample(rest), pattern).notna().any():
            parsed = dates_by_format(rest, pattern).dropna()
            if "%y" in pattern:
                notes.append(
                    f"Read the two-digit year of {quote(text[parsed.index[0]])} as {parsed.iloc[0].year} (such years "
                    "run from 1969 to 2068). If the century is wrong, write years in full. If another number is the "
                    "year, give --date-format."
                )
            dates[parsed.index] = parsed + pd.to_timedelta(closing[parsed.index].astype(int), unit="D")
            rest = rest.drop(parsed.index)
    return dates


def _guessed_format(cell: str) -> list[str]:
    """pandas' guess at any other spelling, if a named month leaves no doubt about the order."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            guess = guess_datetime_format(cell[:100].title()) or ""
        except (ValueError, OverflowError, ArithmeticError):
            return []
    return [guess] if "%Y" in guess and re.search("%[bB]", guess) else []


def _year_first(text: pd.Series, cite: Cite, day_first: bool | None) -> pd.Series:
    """Rewrite 31/01/2024 or 01/31/2024 as 2024-01-31."""
    dates = text[text.str.match(_DAY_AND_MONTH)]
    if dates.empty:
        return text

    def first_of(cells: pd.Series) -> str:
        return f"{quote(cells.iloc[0])} on {cite(cells.index[0])}"

    if day_first is None:
        past_twelve = r"(?:1[3-9]|2\d|3[01])[-/.]"
        days, months = dates[dates.str.match(past_twelve)], dates[dates.str.match(r"\d\d?[-/.]" + past_twelve)]
        if days.empty and months.empty:
            raise UnclearOrder(f"Dates such as {first_of(dates)} do not show whether the day or the month is first.")
        if len(days) and len(months):
            raise InputError(
                f"Dates {first_of(days)} and {first_of(months)} disagree on whether the day or the month is first. "
                "Write them all one way."
            )
        day_first = months.empty
    return text.str.replace(_DAY_AND_MONTH, r"\3-\2-\1" if day_first else r"\3-\1-\2", regex=True)
