"""Which column holds the values, and which rows are asked for."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from tretf._plain_text import listing, quote
from tretf.data.calendar.date_numbers import as_numbers
from tretf.data.calendar.date_text import as_text
from tretf.data.reading.cells import fold, is_shortened
from tretf.data.reading.table import Table
from tretf.errors import InputError

_INDEX_NAME = re.compile(r"index|idx|id|i|n|no\.?|nr\.?|#|row|obs|instant|day|hour|week|month")


def choose_values(table: Table, taken: set[str]) -> str:
    """The only column that can hold the series."""
    if table.value_column is not None:
        return table.value_column
    free = [name for name in table.frame if name not in taken]
    numeric = [name for name in free if table.kinds[name] == "number"]
    numeric = numeric or [name for name in free if name in table.measured]
    if len(numeric) > 1:
        numeric = [name for name in numeric if not _numbers_the_rows(table, name)] or numeric
    if len(numeric) > 1:
        raise InputError(f"Several columns hold numbers. Give --column one of {listing(numeric)}.")
    if numeric or len(free) == 1:
        return (numeric or free)[0]
    if table.separator is None:
        raise InputError(f"Found no column of numbers among {listing(table.frame)}. Name one with --column.")
    raise InputError(
        f"Found no column of numbers among {listing(table.frame)}. Name one with --column, or check --separator "
        "and --header-line."
    )


def _numbers_the_rows(table: Table, name: str) -> bool:
    if name not in table.unnamed and not _INDEX_NAME.fullmatch(fold(name)):
        return False
    labels = as_numbers(table.frame[name]).to_numpy()
    if (np.diff(labels) == 1).all():
        return True
    # The index that pandas writes has holes and jumps once rows have been dropped or sorted.
    return name == table.frame.columns[0] and table.unnamed == {name} and bool((labels % 1 == 0).all())


def group_labels(column: pd.Series, notes: list[str]) -> pd.Series:
    """The column as text, with one spelling for labels that differ only in letter case or spacing."""
    text = as_text(column)
    spellings: dict[str, str] = {}
    canonical = {label: spellings.setdefault(fold(label), label) for label in text.unique().tolist()}
    if merged := [label for label, first in canonical.items() if label != first]:
        notes.append(f"In column {quote(column.name)}, took {quote(merged[0])} for {quote(canonical[merged[0]])}.")
        return text.map(canonical)
    return text


def select_rows(table: Table, where: Mapping[str, object]) -> pd.DataFrame:
    frame = table.frame
    for name, value in where.items():
        labels = as_text(frame[name])
        present = labels.unique().tolist()
        matches = [label for label in present if fold(label) == fold(value)]
        matches = matches or [label for label in present if _same_number(label, str(value))]
        if not matches and len(shortened := [label for label in present if is_shortened(label, value)]) == 1:
            matches = shortened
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
