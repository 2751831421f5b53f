"""From columns of text or numbers to the time of each row."""

import numpy as np
import pandas as pd

from tretf._plain_text import quote
from tretf.errors import InputError
from tretf.reading.cells import MONTHS, fold
from tretf.reading.options import ReadOptions
from tretf.reading.table import Table
from tretf.series.clocks import without_zone

_DAY_AND_MONTH = r"^(\d\d?)[-/.](\d\d?)[-/.](\d{4}|\d\d)\b"
_OFFSET = r"(:\d\d(?:\.\d+)?|T\d\d|[AP]M) ?[-+]\d\d(?::?\d\d)?$"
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
    (r"[-/, ]+", " "),
)
_DAYS = ("%Y %m %d", "%d %b %Y", "%b %d %Y", "%Y %b %d", "%d %b %y", "%b %d %y", "%y %m %d")
_CLOCKS = ("", " %H:%M", " %H:%M:%S", " %H:%M:%S.%f", " %I:%M %p", " %I:%M:%S %p", " %I %p")
_FORMATS = (*(day + clock for day in _DAYS for clock in _CLOCKS), "%b %Y", "%Y %b", "%b %y", "%G W%V %u")


def read_times(frame: pd.DataFrame, table: Table, options: ReadOptions) -> pd.Series:
    """Dates without a zone, or floats where the column only counts time. A cell that cannot be read is missing."""
    column = frame.iloc[:, 0]
    if frame.shape[1] > 1 and fold(column.name) == "year":
        return _from_parts(frame)
    if frame.shape[1] > 1:
        column = column.astype("str").str.removesuffix(" 00:00:00") + " " + frame.iloc[:, 1]
    if pd.api.types.is_datetime64_any_dtype(column):
        return pd.Series(without_zone(pd.DatetimeIndex(column)), index=frame.index)
    if pattern := options.get("date_format"):
        try:
            return _parse(column.astype("str"), pattern)
        except ValueError as error:
            raise InputError(f"--date-format {pattern!r} is not usable: {error}. Write it like %d/%m/%Y.") from error
    if table.kinds[frame.columns[0]] == "number":
        return _from_numbers(column, table.notes)
    if table.kinds[frame.columns[0]] == "time":
        return _from_text("1970-01-01 " + column, table, None)
    return _from_text(column, table, options.get("day_first"))


def _parse(text: pd.Series, pattern: str) -> pd.Series:
    return pd.to_datetime(text, format=pattern, errors="coerce", utc=True).dt.tz_localize(None).dt.as_unit("us")


def _from_parts(frame: pd.DataFrame) -> pd.Series:
    parts = frame.astype("str").set_axis(["year", "month", "day", "hour"][: frame.shape[1]], axis=1)
    named = parts["month"].str.lower().str[:3].map({name: month for month, name in enumerate(MONTHS, 1)})
    parts = parts.apply(pd.to_numeric, errors="coerce").fillna({"month": named})
    return pd.to_datetime(parts if "day" in parts else parts.assign(day=1), errors="coerce")


def _from_numbers(column: pd.Series, notes: list[str]) -> pd.Series:
    numbers = pd.to_numeric(column.astype("str").str.replace(",", "."), errors="coerce").astype(float)
    numbers = numbers.where(np.isfinite(numbers))
    low, high, name = numbers.min(), numbers.max(), fold(column.name)
    calendar = any(word in name for word in ("date", "datum", "fecha", "year", "period", "month"))
    if (numbers.dropna() % 1 == 0).all():
        for digits, pattern in ((4, "%Y"), (6, "%Y%m"), (8, "%Y%m%d"), (10, "%Y%m%d%H"), (12, "%Y%m%d%H%M")):
            if 10 ** (digits - 1) <= low <= high < 2.3 * 10 ** (digits - 1) and (calendar or digits > 6):
                dates = _parse(numbers.astype("Int64").astype("str"), pattern)
                if dates.notna().mean() > 0.95:
                    return dates
    if calendar and 10_000 < low <= high < 80_000:
        notes.append(f"Read column {quote(column.name)} as spreadsheet dates, which count days from 1899-12-30.")
        return pd.to_datetime(numbers, unit="D", origin="1899-12-30").dt.round("s")
    for unit, scale in (("s", 1), ("ms", 1e3), ("us", 1e6), ("ns", 1e9)):
        if 1e8 < low / scale <= high / scale < 5e9:
            notes.append(f"Read column {quote(column.name)} as Unix time, in {unit} from 1970-01-01 UTC.")
            return pd.to_datetime(numbers, unit=unit).dt.round("ms")
    return numbers


def _from_text(column: pd.Series, table: Table, day_first: bool | None) -> pd.Series:
    text = column.str.upper().str.replace(r" ?(?:Z|UTC|GMT)$", "", regex=True)
    bare = text.str.replace(_OFFSET, r"\1", regex=True)
    clock = _wall_clock(bare, table, day_first)
    zoned = bare != text
    if not zoned.any():
        return clock
    suffixes = text[zoned].str.replace(r"^.*([-+][\d:]+)$", r"\1", regex=True)
    minutes = suffixes.map({suffix: _offset_minutes(suffix) for suffix in suffixes.unique()})
    minutes = minutes.reindex(text.index, fill_value=0)
    # Across a change of summer time, days follow the wall clock and hours follow UTC.
    if minutes.nunique() == 1 or (clock - clock.dt.normalize()).nunique() == 1:
        return clock
    return clock - pd.to_timedelta(minutes, unit="min")


def _offset_minutes(suffix: str) -> int:
    digits = suffix[1:].replace(":", "")
    return int(suffix[0] + "1") * (60 * int(digits[:2]) + int(digits[2:] or 0))


def _wall_clock(text: pd.Series, table: Table, day_first: bool | None) -> pd.Series:
    dates = _parse(text.where(text.str.match(r"\d{4}-\d\d-\d\d|\d{8}")), "ISO8601")
    rest = text[dates.isna() & (text != "")]
    if rest.empty:
        return dates
    # Hour 24 closes a day, and no parser takes it.
    closing = rest.str.contains(r"[ T]24:00(?::00)?$")
    rest = _year_first(rest, table, day_first).str.replace(r"[ T]24:00(?::00)?$", " 00:00", regex=True)
    for pattern, replacement in _REWRITES:
        rest = rest.str.replace(pattern, replacement, regex=True)
    rest = rest.str.strip()
    for pattern in _FORMATS:
        # A format is tried on a sample first, since failing on a million rows is slow.
        if len(rest) and _parse(rest.iloc[:: len(rest) // 97 + 1], pattern).notna().any():
            parsed = _parse(rest, pattern).dropna()
            if "%y" in pattern:
                table.notes.append(
                    f"Read the two-digit year of {quote(text[parsed.index[0]])} as {parsed.iloc[0].year} (such years "
                    "run from 1969 to 2068). If that is wrong, give --date-format or write years in full."
                )
            dates[parsed.index] = parsed + pd.to_timedelta(closing[parsed.index].astype(int), unit="D")
            rest = rest.drop(parsed.index)
    return dates


def _year_first(text: pd.Series, table: Table, day_first: bool | None) -> pd.Series:
    """Rewrite 31/01/2024 or 01/31/2024 as 2024-01-31."""
    dates = text[text.str.match(_DAY_AND_MONTH)]
    if dates.empty:
        return text
    if day_first is None:
        past_twelve = r"(?:1[3-9]|2\d|3[01])[-/.]"
        days, months = dates[dates.str.match(past_twelve)], dates[dates.str.match(r"\d\d?[-/.]" + past_twelve)]
        if days.empty == months.empty:
            shown = [_cite(each, table) for each in (days, months) if len(each)]
            cause = f"{' and '.join(shown)} disagree on" if shown else f"such as {_cite(dates, table)} do not show"
            raise InputError(f"Dates {cause} whether the day or the month is first. Give --day-first or --month-first.")
        day_first = months.empty
    return text.str.replace(_DAY_AND_MONTH, r"\3-\2-\1" if day_first else r"\3-\1-\2", regex=True)


def _cite(cells: pd.Series, table: Table) -> str:
    return f"{quote(cells.iloc[0])} on {table.row_word} {cells.index[0]}"
