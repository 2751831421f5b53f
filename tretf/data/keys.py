"""The name of a series that has several keys, such as a store and an item, and the columns that show them."""

import json
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import pandas as pd

ALL = "all"
_RESULT_COLUMNS = {"series", "time", "step", "model", "warnings", "mean", "p_above", "p_above_so_far", "origin"}
_RESULT_COLUMNS |= {"value", "horizon", "loss", "naive_loss", "coverage", "naive_coverage", "values"}
_RESULT_COLUMNS |= {"expected", "low", "high", "p", "anomaly"}


class Key(str):
    """Such as "north/tea", or "north/all" for a total. `labels` has each key's value, or None if it is summed over."""

    labels: dict[Hashable, Any]

    @classmethod
    def of(cls, labels: Mapping[Hashable, Any]) -> "Key":
        key = cls("/".join(map(_spelt, labels.values())))
        key.labels = dict(labels)
        return key


def labels_of(key: Hashable) -> dict[Hashable, Any]:
    return key.labels if isinstance(key, Key) else {}


def name_columns(keys: Sequence[Hashable], rows: int | Sequence[int]) -> pd.DataFrame:
    """`series`, and a column for each key if there are several, with so many `rows` for each series."""
    names = [str(key) if isinstance(key, Key) else key for key in keys]
    columns: dict[Hashable, pd.Index] = {"series": pd.Index(names, tupleize_cols=False)}
    for name in labels_of(keys[0]):
        labels = [labels_of(key)[name] for key in keys]
        # Beside a total's nulls, whole numbers would turn into floats.
        exact = object if any(label is None for label in labels) else None
        columns[column_for(name)] = pd.Index(labels, exact, tupleize_cols=False)
    return pd.DataFrame({name: column.repeat(rows) for name, column in columns.items()})


def column_for(name: Hashable) -> Hashable:
    """A key may have the name of one of a result's own columns, as a car's model does."""
    return f"{name}_key" if name in _RESULT_COLUMNS else name


def _spelt(label: Any) -> str:
    """Quotes keep two series from having one name."""
    if label is None:
        return ALL
    text = str(label)
    return json.dumps(text, ensure_ascii=False) if text == ALL or "/" in text or '"' in text else text
