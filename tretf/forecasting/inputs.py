"""Series as plain arrays, and the padded batches in which the forecaster's graphs take them."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np
import tensorflow as tf

from tretf._graphs import LateGraph
from tretf.forecasting.effects.covariates import COVARIATES, Covariates
from tretf.forecasting.effects.mixer_rows import GUIDES, Guides
from tretf.forecasting.features.assembly import PERIODS, SIGNED, TARGETS, VALUES, padded_periods

Result = TypeVar("Result")
# A row takes as much memory as this many steps of history. Batches of more steps fall out of the cache.
_STEPS_A_ROW, _STEPS_A_BATCH, _SPARE_ROWS = 25, 30_000, 12


class SpecialDay(str):
    """The name of a covariate that tretf found by itself, such as the last of the month."""


class Derived(str):
    """The name of a covariate that tretf made from others, such as the day before any holiday."""


class Inputs(NamedTuple):
    """Of one series. Its future runs from its last value to its furthest horizon."""

    values: np.ndarray  # (history,), up to the last that is observed
    horizons: np.ndarray  # (steps,), from that
    periods: tuple[float, ...]
    signed: bool = False  # whether it may be negative though it has not been
    covariates: Covariates | None = None
    names: tuple[str, ...] = ()  # of the covariates
    guides: Guides | None = None
    logged: bool = False  # whether the values are logarithms


class Batch(NamedTuple):
    """The arguments of the graphs, for series that share their periods. Histories are padded on the left."""

    values: Any
    signed: Any
    periods: Any
    horizons: Any
    covariates: Covariates | None = None
    guides: Guides | None = None

    @classmethod
    def of(cls, series: Sequence[Inputs]) -> "Batch":
        covariates = [one.covariates for one in series if one.covariates is not None]
        guides = [one.guides for one in series if one.guides is not None]
        return cls(
            _padded([one.values for one in series], np.nan),
            np.array([one.signed for one in series]),
            padded_periods(series[0].periods),
            np.array([one.horizons for one in series], np.int32),
            Covariates(
                _padded([one.values for one in covariates], np.nan), np.array([one.past_only for one in covariates])
            )
            if covariates
            else None,
            Guides(*(_padded(part, 0).astype(np.float32) for part in zip(*guides, strict=True))) if guides else None,
        )


class Traced:
    """A function of a `Batch`, with a graph for each case: with and without covariates, and with and without guides."""

    def __init__(self, function: Callable[[Batch], Any]) -> None:
        self._function, self._graphs = function, dict[tuple[str, ...], LateGraph]()

    def __call__(self, batch: Batch) -> Any:
        given = {name: part for name, part in batch._asdict().items() if part is not None}
        if (names := tuple(given)) not in self._graphs:
            specs = Batch(VALUES, SIGNED, PERIODS, TARGETS.horizons, COVARIATES, GUIDES)._asdict()
            self._graphs[names] = LateGraph(
                lambda *parts: self._function(Batch(**dict(zip(names, parts, strict=True)))),
                *(specs[name] for name in names),
            )
        return self._graphs[names](*given.values())


def in_batches(work: Callable[[Batch], Result], series: Sequence[Inputs]) -> list[Result]:
    """For each series, its part of what `work` gives for its batch, as arrays."""
    results: list[Any] = [None] * len(series)
    for places in _like_series(series):
        whole = work(Batch.of([series[place] for place in places]))
        arrays = [np.asarray(part) for part in tf.nest.flatten(whole)]
        for row, place in enumerate(places):
            results[place] = _packed(whole, iter([array[row] for array in arrays]))
    return results


def _like_series(series: Sequence[Inputs]) -> Iterator[list[int]]:
    """The places of series that can share a batch, and are of like length."""
    groups = defaultdict(list)
    for place, one in enumerate(series):
        future = int(one.horizons.max()) if one.names or one.guides else 0
        groups[one.periods, len(one.horizons), len(one.names), future, bool(one.guides)].append(
            (len(one.values), place)
        )
    for (_, steps, covariates, *_), group in groups.items():
        group.sort(reverse=True)
        while group:
            size = max(_STEPS_A_BATCH // (group[0][0] * (1 + covariates) + _STEPS_A_ROW * (steps + _SPARE_ROWS)), 1)
            yield [place for _, place in group[:size]]
            del group[:size]


def _padded(arrays: Sequence[np.ndarray], fill: float) -> np.ndarray:
    padded = np.full((len(arrays), *arrays[0].shape[:-1], max(array.shape[-1] for array in arrays)), float(fill))
    for row, array in zip(padded, arrays, strict=True):
        row[..., row.shape[-1] - array.shape[-1] :] = array
    return padded


def _packed(like: Any, parts: Iterator[np.ndarray]) -> Any:
    """As `tf.nest.pack_sequence_as` for tuples, which would take longer than a short series' forecast."""
    if not isinstance(like, tuple):
        return next(parts)
    return getattr(like, "_make", tuple)([_packed(part, parts) for part in like])
