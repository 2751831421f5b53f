"""Users' tables as pandas' own, and their categories and flags as numbers."""

import unicodedata
from collections import Counter
from collections.abc import Hashable, Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from tretf._plain_text import listing, quote
from tretf.errors import InputError

# For each column that is not plain numbers, its values: first the usual one, then each that gets a column of 0s and 1s.
Coding: TypeAlias = Mapping[Hashable, tuple[Any, ...]]
_MOST_CATEGORIES = 60
_BLANK = ""
_OF_128_BITS = ("Int128", "UInt128")  # types of polars that neither Arrow nor NumPy has


def as_pandas(data: Any) -> Any:
    """A polars or Arrow table becomes a DataFrame with the same names. Anything else is left as it is."""
    data = collected(data)
    if _is_polars(data) and str(getattr(data, "dtype", None)) in _OF_128_BITS:
        return pd.Series(data.to_list(), name=data.name or None)
    if _is_polars(data) and (too_wide := _columns_of_128_bits(data)):
        return _with_python_integers(data, too_wide)
    return data.to_pandas() if hasattr(data, "to_pandas") and hasattr(data, "schema") else data


def collected(data: Any) -> Any:
    """A polars LazyFrame is run. Anything else is left as it is."""
    return data.collect() if _is_polars(data) and hasattr(data, "collect") else data


def _is_polars(data: Any) -> bool:
    return type(data).__module__.startswith("polars.")


def _columns_of_128_bits(frame: Any) -> list[str]:
    return [name for name, kind in getattr(frame, "schema", {}).items() if str(kind) in _OF_128_BITS]


def _with_python_integers(frame: Any, names: list[str]) -> pd.DataFrame:
    """Floats would not do, as they could merge two keys."""
    others = frame.drop(names).to_pandas()
    return pd.DataFrame({name: frame[name].to_list() if name in names else others[name] for name in frame.columns})


def finite_numbers(table: pd.DataFrame) -> np.ndarray | None:
    """Its values, if they are all numbers or flags, and none is infinite."""
    if table.empty or not all(isinstance(kind, np.dtype) and kind.kind in "biuf" for kind in table.dtypes):
        return None
    return None if np.isinf(values := table.to_numpy(float)).any() else values


def is_plain(table: pd.DataFrame) -> bool:
    """Whether it needs no coding. This is much quicker than `coding_of`."""
    values = finite_numbers(table)
    return values is not None and not any(map(_ones_among_blanks, values.T[np.isnan(values).any(0)]))


def flags_among_blanks(coding: Coding) -> list[Hashable]:
    return [name for name, values in coding.items() if values == (_BLANK, 1)]


def category_names(name: Hashable, values: tuple[Any, ...]) -> tuple[dict[Hashable, str], str | None]:
    """For each column that `coded` makes, a name that is the same in every series; and one for the usual category."""
    usual, *others = values
    if values in ((_BLANK, 1), (_BLANK,)):
        return {}, None
    if not others:
        return {name: f"{name}={_key(usual)}"}, None
    labels: dict[Hashable, str] = {
        name if others == [1] else f"{name}={value}": f"{name}={_key(value)}" for value in others
    }
    return labels, None if usual == _BLANK else f"{name}={_key(usual)}"


def coding_of(table: pd.DataFrame) -> Coding:
    coding = {}
    for name, column in table.items():
        if isinstance(column.dtype, np.dtype) and column.dtype.kind in "biuf":
            if _ones_among_blanks(column.to_numpy()):
                coding[name] = (_BLANK, 1)
        elif (known := column.dropna().infer_objects()).dtype.kind in "biuf":
            if len(known) < len(column) and set(known) == {1}:
                coding[name] = (_BLANK, 1)
        elif isinstance(known.dtype, pd.CategoricalDtype) or pd.api.types.infer_dtype(known) == "string":
            places, labels = _labels(column)
            by_spelling, by_key, spellings = Counter[Any](), Counter[Any](), dict[Any, Any]()
            for label, count in zip(labels, np.bincount(places), strict=True):
                by_spelling[label] += count
                by_key[_key(label)] += count
            # The commonest spelling stands for the others.
            for label, _ in by_spelling.most_common():
                spellings.setdefault(_key(label), label)
            keys = sorted((key for key, _ in by_key.most_common()), key=lambda key: key != _BLANK)
            values = [spellings[key] for key in keys]
            if len(values) > _MOST_CATEGORIES:
                raise InputError(
                    f"The covariate {quote(name)} has {len(values):,} different names, and at most {_MOST_CATEGORIES} "
                    "can each have an effect. Group them, or give numbers."
                )
            coding[name] = tuple(values)
    return coding


def coded(table: pd.DataFrame, coding: Coding, allow_new: bool = False) -> pd.DataFrame:
    """A category gets the column `name=value`, and `attrs["categories"]` lists those. A flag keeps its name.

    With `allow_new`, a category that the coding lacks is a gap.
    """
    columns, categories = dict[Hashable, Any](), list(table.attrs.get("categories", ()))
    for name, column in table.items():
        if name not in coding:
            columns[name] = column.array
            continue
        spellings, (usual, *others) = {_key(value): value for value in coding[name]}, coding[name]
        places, labels = _labels(column)
        labels = [spellings.get(_key(label), label) for label in labels]
        unknown = set(labels) - {usual, *others, _BLANK, *([0] if others == [1] else [])}
        if unknown and not allow_new:
            raise InputError(
                f"The covariate {quote(name)} is {quote(min(unknown, key=str))}, which the series has not seen. "
                f"Give one of {listing(value for value in coding[name] if value != _BLANK)}."
            )
        names = [name] if others in ([], [1]) else [f"{name}={value}" for value in others]
        categories += [label for label in names if label != name]
        gaps = [label in unknown or label == _BLANK != usual for label in labels]
        for label, value in zip(names, others or [usual], strict=True):
            columns[label] = np.where(gaps, np.nan, [one == value for one in labels])[places]
    result = pd.DataFrame(columns, table.index)
    result.attrs = table.attrs | ({"categories": categories} if categories else {})
    return result


def _labels(column: pd.Series) -> tuple[np.ndarray, list[Any]]:
    """The column's distinct values, tidied, and each row's place among them."""
    places, labels = pd.factorize(np.where(column.isna(), _BLANK, column.astype(object)))
    return places, [_tidy(label) if isinstance(label, str) else label for label in labels]


def _ones_among_blanks(values: np.ndarray) -> bool:
    blanks = np.count_nonzero(np.isnan(values))
    return bool(0 < blanks < len(values) and blanks + np.count_nonzero(values == 1) == len(values))


def _tidy(label: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", label).split())


def _key(label: Any) -> Any:
    return label.casefold().rstrip(".") if isinstance(label, str) else label
