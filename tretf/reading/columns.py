"""Which columns hold the dates and the values, and which rows are asked for."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from tretf._plain_text import listing, quote
from tretf.errors import InputError
from tretf.reading.cells import fold
from tretf.reading.table import Table

TIME_NAME = re.compile(r"(?:.*[ _])?date|date[ _]?time|timestamp|time|t|step|period|year|datum|fecha|ds")
_INDEX_NAME = re.compile(r"index|idx|id|i|n|no\.?|nr\.?|#|row|obs|instant|day|hour|week|month")


def choose_dates(table: Table, asked: str | None, taken: set[str]) -> list[str]:
    """The columns that date a row: none, one, a date and a time of day, or year, month, day and hour."""
    if asked is not None and fold(asked) == "none":
        return []
    kinds = {name: kind for name, kind in table.kinds.items() if name not in taken}
    if asked is None:
        dated = [name for name, kind in kinds.items() if kind == "date"]
        dated = [name for name in dated if table.frame[name].nunique() > 1] or dated[:1]
    else:
        dated = [table.find(asked, "--date-column")]
    if len(dated) > 1 and not all(table.frame[name].equals(table.frame[dated[0]]) for name in dated):
        raise InputError(f"Several columns hold dates. Give --date-column one of {listing(dated)}.")
    if dated:
        clocks = [name for name, kind in kinds.items() if kind == "time" and name != dated[0]]
        # A time of day belongs to the date only if it is needed to tell rows apart; a time of sunrise is not.
        return dated[:1] + clocks[:1] if clocks and table.frame[dated[0]].duplicated().any() else dated[:1]

    folded = {fold(name): name for name in kinds}
    parts = []
    for part in ("year", "month", "day", "hour"):
        if part not in folded:
            break
        parts.append(folded[part])
    if len(parts) > 1:
        return parts
    named = [name for name in kinds if TIME_NAME.fullmatch(fold(name)) and kinds[name] != "empty"]
    # A lone column of numbers holds the series, whatever its name.
    numeric = {name for name, kind in table.kinds.items() if kind == "number"}
    if named and table.frame.columns[0] in table.unnamed - taken:
        numeric.discard(table.frame.columns[0])  # the index that pandas writes
    return [name for name in named if numeric - {name}][:1]


def choose_values(table: Table, taken: set[str]) -> str:
    """The only column that can hold the series."""
    free = [name for name in table.frame if name not in taken]
    numeric = [name for name in free if table.kinds[name] == "number"]
    if len(numeric) > 1:
        numeric = [name for name in numeric if not _numbers_the_rows(table, name)] or numeric
    if len(numeric) > 1:
        raise InputError(f"Several columns hold numbers. Give --column one of {listing(numeric)}.")
    if numeric or len(free) == 1:
        return (numeric or free)[0]
    raise InputError(
        f"Found no column of numbers among {listing(table.frame)}. Name one with --column, or check --separator."
    )


def _numbers_the_rows(table: Table, name: str) -> bool:
    if name not in table.unnamed and not _INDEX_NAME.fullmatch(fold(name)):
        return False
    labels = pd.to_numeric(table.frame[name], errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    if not np.isfinite(labels).all():
        return False
    if (np.diff(labels) == 1).all():
        return True
    # The index that pandas writes has holes and jumps once rows have been dropped or sorted.
    is_index = name == table.frame.columns[0] and table.unnamed == {name} and bool((labels == labels.round()).all())
    if is_index and "date" not in table.kinds.values():
        table.notes.append("The row labels in column 1 are not consecutive. If they count time, give --date-column 1.")
    return is_index


def group_labels(column: pd.Series, notes: list[str]) -> pd.Series:
    """The column as text, with one spelling for labels that differ only in letter case or spacing."""
    text = column.astype("str").fillna("")
    spellings: dict[str, str] = {}
    canonical = {label: spellings.setdefault(fold(label), label) for label in text.unique().tolist()}
    if merged := [label for label, first in canonical.items() if label != first]:
        notes.append(f"In column {quote(column.name)}, took {quote(merged[0])} for {quote(canonical[merged[0]])}.")
        return text.map(canonical)
    return text


def select_rows(table: Table, where: Mapping[str, object]) -> pd.DataFrame:
    frame = table.frame
    for name, value in where.items():
        labels = frame[name].astype("str").fillna("")
        present = labels.unique().tolist()
        matches = [label for label in present if fold(label) == fold(value)]
        matches = matches or [label for label in present if _same_number(label, str(value))]
        if not matches:
            raise InputError(
                f"No row has {quote(value)} in column {quote(name)}. Give --where one of {listing(present)}."
            )
        if len(matches) > 1:
            table.notes.append(f"In column {quote(name)}, took {listing(matches)} for the same label.")
        frame = frame[labels.isin(matches)]
    return frame


def _same_number(first: str, second: str) -> bool:
    try:
        return float(first) == float(second)
    except ValueError:
        return False
