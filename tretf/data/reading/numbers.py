"""From a column of text to numbers."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from tretf._plain_text import quote
from tretf.data.reading.cells import MISSING_WORDS, TO_ASCII
from tretf.data.reading.codes import likely_codes
from tretf.data.reading.marks import without_marks
from tretf.data.reading.options import ReadOptions
from tretf.data.reading.table import Table
from tretf.errors import InputError

_PLAIN = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]+)?"
_SWITCHES = dict.fromkeys(["true", "t", "yes", "y"], "1") | dict.fromkeys(["false", "f", "no", "n"], "0")


def _pattern(decimal: str) -> str:
    other = "," if decimal == "." else "."
    # The last alternative is the Indian grouping, 12,34,567.
    whole = (
        rf"[0-9]+|[1-9][0-9]{{0,2}}(?:[{other}' ][0-9]{{3}})+|[1-9][0-9]?(?:[{other}][0-9]{{2}})+[{other}][0-9]{{3}}"
    )
    return rf"[-+]?(?:(?:{whole})(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:e[-+]?[0-9]+)?"


def missing_words(options: ReadOptions) -> list[str]:
    given = options.get("missing")
    given = [] if given is None else [given] if isinstance(given, str | int | float) else given
    return [str(word).strip().lower() for word in given]


def is_missing(text: pd.Series, options: ReadOptions) -> pd.Series:
    return text.str.lower().isin([*MISSING_WORDS, *missing_words(options)])


def read_numbers(column: pd.Series, table: Table, options: ReadOptions, switches: bool = False) -> pd.Series:
    """Floats, with NaN for a missing value and infinity for any cell that is not a finite number.

    With `switches`, true and yes are 1, and false and no are 0, unless the options say otherwise.
    """
    extra = missing_words(options)
    if column.dtype.kind in "mM":
        raise InputError(f"Column {quote(column.name)} holds dates. Give --column a column of numbers.")
    if pd.api.types.is_numeric_dtype(column):
        values = pd.Series(column.to_numpy(dtype=float, na_value=np.nan), index=column.index)
    else:
        text = _replaced(column, options.get("replace") or {})
        gaps = is_missing(text, options) | column.str.lower().isin(extra)
        text = text[~gaps].rename(column.name)
        if switches:
            text = text.str.lower().map(_SWITCHES).fillna(text).astype(text.dtype)
        values = _parse(text, table, options.get("decimal")).reindex(column.index)
    for old, new in (options.get("replace") or {}).items() if column.dtype.kind in "iuf" else ():
        values = values.mask(column == pd.to_numeric(old, errors="coerce"), pd.to_numeric(new, errors="coerce"))
    return values.mask(values.isin(pd.to_numeric(pd.Series(extra, dtype=object), errors="coerce").dropna()))


def read_covariate(column: pd.Series, table: Table, options: ReadOptions) -> pd.Series:
    """As `read_numbers`, with true and yes as 1, and false and no as 0. A column with no number stays as names."""
    values = read_numbers(column, table, options, switches=True).rename(column.name)
    return column.where(values.notna()) if np.isinf(values).any() and not np.isfinite(values).any() else values


def _replaced(text: pd.Series, replacements: Mapping[str, str | float]) -> pd.Series:
    for old, new in replacements.items():
        if new == "":
            text = text.str.replace(str(old).strip(), "", case=False, regex=False).str.strip()
        else:
            text = text.mask(text.str.lower() == str(old).strip().lower(), str(new).strip())
    return text


def _parse(text: pd.Series, table: Table, decimal: str | None) -> pd.Series:
    if text.str.lower().str.fullmatch(_PLAIN).all():
        return _plain_numbers(text.str.lower(), table, decimal)
    return without_marks(_tidy(text, table.notes), table.notes, lambda bare: _plain_numbers(bare, table, decimal))


def _plain_numbers(text: pd.Series, table: Table, decimal: str | None) -> pd.Series:
    text = text.str.lower()
    decimal = decimal or _decimal_mark(text, table)
    valid = text[text.str.fullmatch(_pattern(decimal))]
    plain = valid.str.replace("[,' ]" if decimal == "." else "[.' ]", "", regex=True).str.replace(",", ".")
    return plain.astype("float64").reindex(text.index, fill_value=np.inf)


def _tidy(text: pd.Series, notes: list[str]) -> pd.Series:
    if text.str.contains("[^ -~]").any():
        text = text.str.translate(TO_ASCII)
    bare = text.str.replace(r" ?[$€£¥] ?| ?%$", "", regex=True)
    if (bare != text).any():
        notes.append(f"Left out the currency or percent sign of values such as {quote(text[bare != text].iloc[0])}.")
    return bare.str.replace(r"^\(([^()]*)\)$", r"-\1", regex=True).str.replace(r"^(.*[0-9])-$", r"-\1", regex=True)


def _decimal_mark(text: pd.Series, table: Table) -> str:
    marked = text[text.str.contains("[.,]")]
    point, comma = marked.str.fullmatch(_pattern(".")), marked.str.fullmatch(_pattern(","))
    only_point, only_comma = int((point & ~comma).sum()), int((comma & ~point).sum())
    if only_point or only_comma:
        return "." if only_point >= only_comma else ","  # the cells of the minority are then reported
    if not point.any():
        return "."

    # Every mark has three digits after it, as in 1.234 or 1,234.
    line, example = point.idxmax(), marked[point].iloc[0]
    doubt = f"{quote(example)} on {table.cite(line)}"
    if "," in example:
        if table.separator == ",":
            table.notes.append(f"Read the comma of {doubt} as a thousands mark. If it is not, give --decimal ','.")
            return "."
    elif table.separator is None:
        return "."  # a spreadsheet stores numbers, not their spelling
    # A writer that keeps three decimals keeps them on whole numbers too, so 985 beside 1.230 suggests thousands.
    elif table.separator != ";" and not text.str.fullmatch("-?[0-9]{1,3}").any():
        if table.separator != ",":
            table.notes.append(f"Read the point of {doubt} as a decimal mark. If it is not, give --decimal ','.")
        return "."
    raise InputError(
        f"In column {quote(text.name)}, {doubt} could have a decimal mark or a thousands mark. "
        "Name the decimal mark with --decimal '.' or --decimal ','."
    )


def check_numbers(values: pd.Series, column: pd.Series, table: Table, notes: list[str]) -> None:
    """Name the first cell that is not a number, and remark on a value that looks like a code for a missing one."""
    stray = np.isinf(values)
    if stray.any():
        line = stray.idxmax()
        cell = str(column.loc[line])
        what = "is infinite" if cell.lower().lstrip("+-") in ("inf", "infinity") else "is not a number"
        more = f" (and {stray.sum() - 1:,} more)" if stray.sum() > 1 else ""
        raise InputError(
            f"In column {quote(column.name)}, {quote(cell)} on {table.cite(line)} {what}{more}. {_cure(cell)}"
        )
    if values.isna().all():
        raise InputError(f"Column {quote(column.name)} is empty: every value is missing. Choose another with --column.")
    for code in likely_codes(values.dropna().to_numpy()):
        rows, spelt = values.index[values == code], repr(code).removesuffix(".0")
        notes.append(
            f"Kept {spelt} as a value ({len(rows):,} time(s), first on {table.cite(rows[0])}). "
            f"If it marks a missing one, give --missing={spelt}."
        )


def _cure(cell: str) -> str:
    """A cell that holds a number must not be turned into a gap."""
    words = [word.strip() for word in re.split(r"[-+]?[0-9][0-9.,]*", cell) if word.strip()]
    if not re.search("[0-9]", cell) or cell.startswith("#"):
        return f"Give --missing {quote(cell)} if it is a gap, or its value as in --replace {quote(cell + '=0')}."
    if len(words) == 1 and len(re.findall(r"[0-9][0-9.,]*", cell)) == 1:
        return f"Correct it, or drop the text with --replace {quote(words[0] + '=')} if the number is right without it."
    marks = "Check --decimal, correct it," if not words else "Correct it,"
    return f"{marks} or give its value with --replace {quote(cell + '=VALUE')}."
