"""What the stations' forecasts owe to each other, learnt from the panel's normal scores.

Each station's own past gives an autoregression. Its errors h steps ahead are regressed, with a ridge, on the latest
news of all the stations. That fit is what the neighbours add, and what it leaves gives the errors' dependence.

The constants are round figures. docs/accuracy/fields.md has their loss and coverage on real panels.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.special import ndtri
from scipy.stats import rankdata

from tretf.forecasting.joint.dependence import Dependence
from tretf.forecasting.joint.past_errors import PastErrors

_LAGS, _MEMORIES = 3, (10, 60)  # of a station's own past: single steps, and running means
# Steps ahead are regressed one by one at first. Later ones take the last of these before them.
_HORIZONS = np.array([*range(1, 15), 20, 28, 40, 56, 80, 112, 160, 224])
_LONGEST_GAIN = 14  # steps ahead, beyond which neighbours are taken to add nothing
_FOLDS, _PENALTIES = 5, np.append(np.geomspace(0.01, 30, 8), np.inf)


class Step(NamedTuple):
    """For one horizon. A station's normal score in its own forecast becomes news @ slopes + narrowing * score."""

    slopes: np.ndarray  # (news, stations)
    narrowing: np.ndarray  # (stations,)
    dependence: Dependence  # of the scores
    held_out: np.ndarray  # (origins, stations): news @ slopes in the past, with slopes from other times


class NormalScores:
    """Of each column of a panel, by its ranks in `x`. Tied values share a score, and the scores have mean 0."""

    def __init__(self, x: np.ndarray) -> None:
        self.tables = []
        for values in (column[~np.isnan(column)] for column in x.T):
            distinct, first = np.unique(values, return_index=True)
            scores = ndtri((rankdata(values) - 0.5) / len(values))
            self.tables.append((distinct, (scores - scores.mean())[first]))

    def __call__(self, x: np.ndarray) -> np.ndarray:
        return np.column_stack([np.interp(column, *table) for column, table in zip(x.T, self.tables, strict=True)])

    def inverse(self, z: np.ndarray) -> np.ndarray:
        return np.column_stack(
            [np.interp(column, *table[::-1]) for column, table in zip(z.T, self.tables, strict=True)]
        )


class Neighbours:
    """`x` is (steps, stations), less its seasons. `expected` is the posterior's correlation between the stations."""

    def __init__(self, x: np.ndarray, expected: np.ndarray) -> None:
        self.expected, self.steps = expected, dict[int, Step]()
        self._scores = NormalScores(x)
        self.z = self._scores(x)
        self.lagged = _lagged_terms(self.z)
        self.one_step = self._autoregression(1)[0]
        self.news = self._news(self.z, self.lagged)

    def latest_news(self, x: np.ndarray) -> np.ndarray:
        z = self._scores(x)
        return self._news(z, _lagged_terms(z))[-1]

    def next_medians(self, x: np.ndarray) -> np.ndarray:
        """Each station's autoregression, one step on from every row. What lies beyond the fitted range stays."""
        z = self._scores(x)
        return (
            self._scores.inverse(np.einsum("tsk,sk->ts", _lagged_terms(z), self.one_step)) + x - self._scores.inverse(z)
        )

    def at(self, horizon: int) -> Step:
        # A quarter of the past is the farthest whose errors can be told apart.
        nearest = int(_HORIZONS[min(horizon, len(self.z) // 4) >= _HORIZONS][-1])
        if nearest not in self.steps:
            self.steps[nearest] = self._step(nearest)
        step = self.steps[nearest]
        if nearest == horizon:
            return step
        # No gain is carried over from another horizon. Views of 0 take no memory, however many steps there are.
        slopes, held_out = (np.broadcast_to(0.0, part.shape) for part in (step.slopes, step.held_out))
        return Step(slopes, np.ones_like(step.narrowing), step.dependence, held_out)

    def _autoregression(self, horizon: int) -> tuple[np.ndarray, np.ndarray]:
        """Its slopes (stations, terms), and its errors by origin, which are NaN where either end is missing."""
        target = self.z[horizon:] + 0 * self.z[:-horizon]
        terms = (self.lagged[:-horizon] * ~np.isnan(target)[..., None]).transpose(1, 2, 0)
        gram = terms @ terms.transpose(0, 2, 1) + np.eye(terms.shape[1])
        slopes = np.linalg.solve(gram, terms @ np.nan_to_num(target).T[..., None])[..., 0]
        return slopes, target - np.einsum("tsk,sk->ts", self.lagged[:-horizon], slopes)

    def _news(self, z: np.ndarray, lagged: np.ndarray) -> np.ndarray:
        """(steps, 3 stations): the last two one-step errors, and the scores. What is missing is no news."""
        errors = z - _earlier(np.einsum("tsk,sk->ts", lagged, self.one_step), 1)
        return np.nan_to_num(np.hstack([errors, _earlier(errors, 1), z]))

    def _step(self, horizon: int) -> Step:
        errors, news = self._autoregression(horizon)[1], self.news[:-horizon]
        seen = ~np.isnan(errors)
        size = np.sqrt((np.nansum(errors**2, 0) + 1e-6) / np.maximum(seen.sum(0), 1))
        errors = np.nan_to_num(errors / size)
        slopes, gained = np.zeros((news.shape[1], errors.shape[1])), np.zeros_like(errors)
        if horizon <= _LONGEST_GAIN:
            slopes, gained = _ridge(news, errors)
        left = np.where(seen, errors - gained, np.nan)
        narrowing = np.sqrt((np.nansum(left**2, 0) + 1e-6) / (np.square(errors).sum(0) + 1e-6))
        # Errors of several steps hold the stations' leads and lags already.
        dependence = Dependence.of([PastErrors(station) for station in left.T], self.expected).within_a_step()
        return Step(slopes, narrowing.clip(max=1), dependence, gained)


def _earlier(z: np.ndarray, lag: int) -> np.ndarray:
    return np.pad(z, ((lag, 0), (0, 0)))[: len(z)]


def _lagged_terms(z: np.ndarray) -> np.ndarray:
    """(steps, stations, terms). In a gap the last value stands in."""
    held = pd.DataFrame(z).ffill().fillna(0).to_numpy()
    means = [lfilter([1 / memory], [1, 1 / memory - 1], held, 0) for memory in _MEMORIES]
    return np.stack([*(_earlier(held, lag) for lag in range(_LAGS)), *means], -1)


def _ridge(news: np.ndarray, errors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The slopes, and predictions for stretches that were held out. These choose the penalty, which may be total."""
    gram, products = news.T @ news, news.T @ errors
    penalties = _PENALTIES * (np.trace(gram) / len(gram) + 1e-9)
    predictions = np.empty((len(penalties), *errors.shape))
    for rows in np.array_split(np.arange(len(news)), _FOLDS):
        held = news[rows]
        values, vectors = np.linalg.eigh(gram - held.T @ held)
        turned = vectors.T @ (products - held.T @ errors[rows])
        predictions[:, rows] = held @ vectors @ (turned / (values + penalties[:, None])[..., None])
    best = np.square(predictions - errors).sum((1, 2)).argmin()
    values, vectors = np.linalg.eigh(gram)
    return vectors / (values + penalties[best]) @ (vectors.T @ products), predictions[best]
