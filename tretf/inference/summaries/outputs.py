"""Data in named parts, or of varying size, as the one array that the rest of the package takes."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from tretf.errors import InputError

# Each part's name, and its shape in one simulation, with None first if its size is free. A lone array is named "".
Layout = tuple[tuple[str, tuple[int | None, ...]], ...]
Parts = dict[str, np.ndarray]


def as_numbers(values: Any, name: str) -> np.ndarray:
    try:
        if np.iscomplexobj(values):
            raise TypeError("complex values")
        if isinstance(values, np.ma.MaskedArray):
            return np.ma.filled(values.astype(np.float64), np.nan)
        return np.asarray(values, np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be a rectangular array of real numbers ({error}).") from error


def as_parts(data: Any, name: str) -> Parts:
    if isinstance(data, Mapping) and data:
        return {str(key): as_numbers(part, f"{name}[{key!r}]") for key, part in data.items()}
    return {"": as_numbers(data, name)}


def as_one_row(data: Any, name: str) -> Parts:
    return {key: part[None] for key, part in as_parts(data, name).items()}


def as_batches(data: Any, name: str) -> list[Parts]:
    """A batch as it is; or a row at a time, if it is a list of dicts, or of arrays that differ in length."""
    if not (isinstance(data, list | tuple) or getattr(data, "dtype", None) == np.dtype(object)):
        return [as_parts(data, name)]
    try:
        return [as_parts(data, name)]
    except InputError:
        return [as_one_row(row, name) for row in data]


def layout_of(batches: Sequence[Parts], length: int | None = None) -> Layout:
    """A part's size is free if it differs between the batches, or is the `length` that was asked for."""
    layout = []
    for name in batches[0]:
        shapes = [batch[name].shape[1:] for batch in batches if name in batch]
        largest = max(shapes, key=math.prod)
        free = largest and (largest[0] == length or any(shape[:1] != largest[:1] for shape in shapes))
        layout.append((name, (None, *largest[1:]) if free else largest))
    return tuple(layout)


def is_free(layout: Layout) -> bool:
    return any(None in shape for _, shape in layout)


def is_flattened(layout: Layout) -> bool:
    """Whether the parts have no first axis in common, and so are laid end to end."""
    return len(layout) > 1 and not is_free(layout) and len({shape[0] for _, shape in layout if shape}) != 1


def fits(batch: Parts, layout: Layout) -> bool:
    def fitting(actual: tuple[int, ...], shape: tuple[int | None, ...]) -> bool:
        # An empty list does not show its later axes.
        return actual == shape or (None in shape and bool(actual) and (actual[1:] == shape[1:] or actual == (0,)))

    return (
        batch.keys() == dict(layout).keys()
        and all(fitting(batch[name].shape[1:], shape) for name, shape in layout)
        and len({part.shape[:1] for part in batch.values()} - {()}) == 1
    )


def described(layout: Layout) -> str:
    shapes = [f"{name} " * bool(name) + str(shape).replace("None", "length") for name, shape in layout]
    return ", ".join(shapes)


def as_array(batch: Parts, layout: Layout) -> np.ndarray:
    """(rows, ...). Parts along the common first axis are channels, and any other number is a constant channel."""
    rows = len(batch[layout[0][0]])
    parts = [batch[name].reshape(*batch[name].shape[:2], *shape[1:]) for name, shape in layout]
    if len(parts) == 1:
        return parts[0].reshape(rows, 1) if parts[0].ndim == 1 else parts[0]
    if is_flattened(layout):
        return np.concatenate([part.reshape(rows, -1) for part in parts], 1)
    along = [None in shape if is_free(layout) else bool(shape) for _, shape in layout]
    length = max(1, *(part.shape[1] for part, is_along in zip(parts, along, strict=True) if is_along))
    channels = [
        _padded(part, length).reshape(rows, length, -1) if is_along else part.reshape(rows, 1, -1).repeat(length, 1)
        for part, is_along in zip(parts, along, strict=True)
    ]
    return np.concatenate(channels, 2)


def concatenated(arrays: Sequence[np.ndarray]) -> np.ndarray:
    """A new array of all their rows. Short ones end in NaN, which changes no statistic."""
    length = max(1, *(array.shape[1] for array in arrays))
    return np.concatenate([_padded(array, length) for array in arrays])


def sizes(x: np.ndarray) -> np.ndarray:
    """Of the rows of `x` (rows, length, ...), without their padding."""
    seen = ~np.isnan(x).reshape(*x.shape[:2], -1).all(2)
    return x.shape[1] - seen[:, ::-1].argmax(1)


def _padded(array: np.ndarray, length: int) -> np.ndarray:
    if array.shape[1] == length:
        return array
    return np.concatenate([array, np.full((len(array), length - array.shape[1], *array.shape[2:]), np.nan)], 1)
