"""A chart as shapes in a unit square, for chart.html. It stretches to any width, and its text keeps its size."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tretf.report.ticks import Ticks, number_ticks

_MARGIN = 0.06  # above and below the values, of their range


class Shape(NamedTuple):
    """`style` is a class of layout.html. NaN parts a line's pieces."""

    style: str
    x: np.ndarray
    y: np.ndarray


class Mark(NamedTuple):
    """A dot; or, with no `y`, a stretch of the x axis up to `end`."""

    style: str
    title: str
    x: float
    y: float = np.nan
    end: float = np.nan


@dataclass
class Chart:
    """
    description: for those who cannot see it.
    least_range: of the y axis, so that charts can share a scale.
    whole: whether the y axis counts things.
    """

    title: str
    description: str
    x_ticks: Ticks = field(default_factory=list)
    x_label: str = ""
    least_range: float = 0.0
    whole: bool = False
    shapes: list[Shape] = field(default_factory=list)
    marks: list[Mark] = field(default_factory=list)
    legend: dict[str, str] = field(default_factory=dict)

    def line(self, x: ArrayLike, y: ArrayLike, style: str, label: str = "") -> None:
        """A value between two gaps is a short dash."""
        x, y = np.asarray(x, float), np.asarray(y, float)
        self._add(f"line {style}", label, [_widened(x[run], y[run]) for run in _runs(y)])

    def band(self, x: ArrayLike, low: ArrayLike, high: ArrayLike, label: str = "") -> None:
        x, low, high = (np.asarray(part, float) for part in (x, low, high))
        edges = [(_widened(x[run], low[run]), _widened(x[run], high[run])[:, ::-1]) for run in _runs(low + high)]
        self._add("band", label, [np.hstack(pair) for pair in edges])

    def bars(self, x: ArrayLike, y: ArrayLike) -> None:
        sides = np.array([[-0.4, -0.4, 0.4, 0.4], [0, 1, 1, 0]])
        pairs = zip(np.asarray(x, float), np.asarray(y, float), strict=True)
        self._add("bars", "", [np.array([at + sides[0], size * sides[1]]) for at, size in pairs if np.isfinite(size)])

    def mark(self, mark: Mark, label: str = "") -> None:
        self.marks.append(mark)
        self.legend |= {label: mark.style} if label else {}

    def drawn(self) -> "Drawing":
        xs = np.concatenate([shape.x for shape in self.shapes] + [np.empty(0)])
        ys = np.concatenate([shape.y for shape in self.shapes] + [np.array([mark.y for mark in self.marks])])
        (left, right), (low, high) = _range(xs, 0), _range(ys, self.least_range)
        bottom, top = low - _MARGIN * (high - low), high + _MARGIN * (high - low)

        def across(x: ArrayLike) -> np.ndarray:
            return (100 * (np.asarray(x) - left) / (right - left)).round(2)

        def down(y: ArrayLike) -> np.ndarray:
            return (100 * (top - np.asarray(y)) / (top - bottom)).round(1)

        return Drawing(
            [(shape.style, _path(across(shape.x), down(shape.y))) for shape in self.shapes],
            [
                Mark(style, title, float(across(x).clip(0, 100)), float(down(y)), float(across(end).clip(0, 100)))
                for style, title, x, y, end in self.marks
            ],
            [(float(across(x)), label) for x, label in self.x_ticks if left <= x <= right],
            [(float(down(y)), label) for y, label in number_ticks(bottom, top, whole=self.whole)],
        )

    def _add(self, style: str, label: str, pieces: Sequence[np.ndarray]) -> None:
        if pieces:
            self.shapes.append(Shape(style, *np.hstack([np.append(piece, [[np.nan]] * 2, 1) for piece in pieces])))
            self.legend |= {label: style} if label else {}


class Drawing(NamedTuple):
    """Places are in percent, from the top left."""

    paths: list[tuple[str, str]]
    marks: list[Mark]
    x_ticks: Ticks
    y_ticks: Ticks


def _runs(y: np.ndarray) -> list[slice]:
    edges = np.flatnonzero(np.diff(np.isfinite(y), prepend=False, append=False))
    return [slice(start, stop) for start, stop in edges.reshape(-1, 2)]


def _widened(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return np.array([x, y] if len(x) > 1 else [x + [-0.3, 0.3], y.repeat(2)])


def _range(values: np.ndarray, least: float) -> tuple[float, float]:
    values = values[np.isfinite(values)]
    low, high = (values.min(), values.max()) if len(values) else (0.0, 0.0)
    least = least if max(least, high - low) > 1e-9 * abs(high) else abs(high) / 5 or 2.0
    more = max(least - (high - low), 0) / 2
    return low - more, high + more


def _path(x: np.ndarray, y: np.ndarray) -> str:
    return "".join("M" + " ".join(f"{a:g},{b:g}" for a, b in zip(x[run], y[run], strict=True)) for run in _runs(y))
