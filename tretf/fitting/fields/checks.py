"""The posterior predictive test of a field: of the panel as a whole, of each station, and of each pair."""

from collections.abc import Iterator, Sequence

import numpy as np

from tretf._plain_text import quote
from tretf._progress import progress_bar
from tretf.findings import Check
from tretf.fitting.checks.predictive import REPLICATES, compared
from tretf.fitting.checks.statistics import LEAST_DEPARTURE, MARGINAL, MEMORY, Statistic
from tretf.fitting.fields.posterior import FieldPosterior
from tretf.fitting.fields.preparation import PreparedPanel, Scale
from tretf.models.field.layouts import pair_distances
from tretf.models.field.moments import Gappy

SPACE, STATIONS, PAIRS = "correlation in space", "stations", "pairs"
_LAGS = (1, 2, 4, 8, 16)
_NAMED = 3  # stations or pairs, for each statistic
_FEWEST_TOGETHER = 30  # steps, for a pair to be checked: a round figure


def field_checks(prepared: PreparedPanel, posterior: FieldPosterior, seed: int) -> list[Check]:
    """On the stations and steps that the posterior read. The replicates have the same gaps, zeros and rounding."""
    x, cells = posterior.x, np.ix_(np.arange(posterior.steps.start, posterior.steps.stop), posterior.stations)
    places, gaps, rows = posterior.places[posterior.stations], 0 * x, [_measures(x)]
    level, spread = (part[cells] for part in prepared.level_and_spread)
    with progress_bar(REPLICATES, "Checking") as bar:
        for replicate in posterior.simulations(REPLICATES, places, len(x), seed):
            if prepared.scale is Scale.ROOTS:
                values = prepared.scale.inverse(level + spread * replicate)
                values = values.round() if all(limits.whole for limits in prepared.limits) else values
                replicate = (prepared.scale.forward(values) - level) / spread
            rows.append(_measures(replicate + gaps))
            bar.update()
    measures = {name: np.array([row[name] for row in rows], np.float64) for name in rows[0]}
    names = [quote(prepared.panel.names[station]) for station in posterior.stations]
    shared = Gappy(x).pairs(1)
    enough = np.minimum(shared, shared.T) >= _FEWEST_TOGETHER
    statistics = [*_of_the_whole(measures), *_of_the_parts(measures, names, enough, pair_distances(places))]
    return compared(statistics, x[:, 0], prepared.panel.index)


def _measures(x: np.ndarray) -> dict[str, np.ndarray]:
    centred = Gappy((x - np.nanmean(x, 0)).astype(np.float32))
    square = centred.values**2
    return {
        "skewness": np.einsum("ts,ts->s", square, centred.values) / centred.counts,
        "kurtosis": np.einsum("ts,ts->s", square, square) / centred.counts,
        "size": np.abs(centred.values).sum(0) / centred.counts,
        "variogram": np.array([centred.variogram(lag) for lag in _LAGS]),
        "now": centred.correlations(),
        "next": centred.correlations(1),
    }


def _of_the_whole(measures: dict[str, np.ndarray]) -> Iterator[Statistic]:
    yield Statistic(MARGINAL, "the stations' mean skewness", measures["skewness"].mean(1))
    yield Statistic(MARGINAL, "the stations' mean kurtosis", measures["kurtosis"].mean(1), "log")
    yield Statistic(MARGINAL, "the mean absolute over the standard deviation", measures["size"].mean(1), "log")
    for lag, variogram in zip(_LAGS, measures["variogram"].T, strict=True):
        yield Statistic(MEMORY, f"1 less the lag-{lag} correlation", variogram, "log")


def _of_the_parts(
    measures: dict[str, np.ndarray], names: list[str], enough: np.ndarray, distances: np.ndarray
) -> Iterator[Statistic]:
    now, after = measures["now"], measures["next"]
    labels = [f"the lag-1 correlation of {name}" for name in names]
    yield from _farthest(STATIONS, labels, after.diagonal(0, 1, 2))
    labels = [f"the mean absolute over the standard deviation of {name}" for name in names]
    yield from _farthest(STATIONS, labels, measures["size"])
    first, second = np.triu_indices(len(names), 1)
    if not (kept := enough[first, second]).any():
        return
    first, second, distances = first[kept], second[kept], distances[kept]
    others = enough & ~np.eye(len(names), dtype=bool)
    labels = [f"the mean correlation of {name} with the others" for name in names]
    yield from _farthest(STATIONS, labels, (now * others).sum(2) / np.maximum(others.sum(1), 1))
    pairs = [(names[one], names[other]) for one, other in zip(first, second, strict=True)]
    yield from _farthest(
        PAIRS, [f"the correlation of {one} with {other}" for one, other in pairs], now[:, first, second]
    )
    labels = [f"the lag-1 correlation from {one} to {other}, less that back," for one, other in pairs]
    yield from _farthest(PAIRS, labels, after[:, first, second] - after[:, second, first])
    halves = {"all pairs": distances >= 0}
    if np.ptp(distances) > 0:
        nearer = distances < (np.median(distances) + distances.mean()) / 2
        halves = {"the nearer pairs": nearer, "the farther pairs": ~nearer}
    for which, half in halves.items():
        for when, matrix in ("", now), (" a step apart", (after + after.transpose(0, 2, 1)) / 2):
            yield Statistic(
                SPACE, f"the mean correlation of {which}{when}", matrix[:, first[half], second[half]].mean(1)
            )


def _farthest(aspect: str, labels: Sequence[str], values: np.ndarray) -> Iterator[Statistic]:
    """The columns that depart most from their replicates, each set against every replicate's own largest departure.

    What all the columns share is taken off first, since that is a matter of the whole.
    """
    scaled = np.arctanh(0.99 * values.clip(-1, 1))
    scaled -= scaled[1:].mean(0)
    scaled -= np.median(scaled, 1, keepdims=True)
    departure = np.abs(scaled) / (scaled[1:].std(0) + 1e-3)
    departure[0] *= np.abs(values[0] - values[1:].mean(0)) > LEAST_DEPARTURE
    for column in np.argsort(-departure[0], kind="stable")[:_NAMED]:
        scores = np.append(departure[0, column], departure[1:].max(1))
        yield Statistic(aspect, labels[column], scores, "upper", shown=values[:, column])
