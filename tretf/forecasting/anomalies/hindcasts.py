"""The network's forecasts of values that have already come. Many series share its batches, each at its own pace."""

from collections.abc import Generator, Iterator, Sequence
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.special import ndtr

from tretf.forecasting.anomalies.expected import Expected
from tretf.forecasting.anomalies.tails import KNOTS, RECORD, mirrored, standard_errors, unit_of, with_far_tails
from tretf.forecasting.features.assembly import Targets
from tretf.forecasting.forecaster import General
from tretf.forecasting.inputs import Batch, Inputs, in_batches
from tretf.forecasting.network import chances_of
from tretf.inference.networks.forecast_head import LEVELS

# The network allows for meters that fail, and those are anomalies. So a chance of zero that is under the first of these
# counts for at most so many times the chance that the other values give to zero.
_RARE_ZERO, _MOST_OVER_OTHERS = 0.01, 20


class Ask(NamedTuple):
    """With `rolling`, each row is one step ahead, from each of the last values in turn; else all are from the end."""

    inputs: Inputs
    rolling: bool


class Hindcast(NamedTuple):
    """The network's answer, with a row for each forecast."""

    quantiles: np.ndarray  # at LEVELS
    atom_logits: np.ndarray
    unit: np.ndarray  # 0 where the series has never changed
    ceiling: np.ndarray
    whole: np.ndarray
    never_negative: np.ndarray
    seen: np.ndarray  # how many values the forecast had
    record: np.ndarray  # of the series' errors before it, for the tails
    steadiness: np.ndarray  # the weight of a normal distribution in the quantiles

    @classmethod
    def unknown(cls, rows: int) -> "Hindcast":
        quantiles, sizes, flags = np.full((rows, len(LEVELS)), np.nan), np.zeros((4, rows)), np.zeros((2, rows), bool)
        return cls._make(
            [quantiles, np.zeros((rows, 2)), *sizes[:2], *flags, sizes[2], np.zeros((rows, RECORD)), sizes[3]]
        )

    def rows(self, index: slice | np.ndarray) -> "Hindcast":
        return Hindcast(*(part[index] for part in self))

    def put(self, start: int, rows: "Hindcast") -> None:
        for mine, theirs in zip(self, rows, strict=True):
            mine[start : start + len(theirs)] = theirs

    def errors_of(self, values: np.ndarray) -> np.ndarray:
        """Standard ones. A value at an atom has none."""
        at_atom = ((values == 0) & self.never_negative) | (values == self.ceiling)
        return np.where((self.unit > 0) & ~at_atom, standard_errors(self.quantiles, values), np.nan)

    @property
    def conditions(self) -> np.ndarray:
        """For the tails: how short the history is, how coarse any whole numbers are, and the steadiness."""
        spread = (unit_of(self.quantiles) + unit_of(mirrored(self.quantiles))) / 2
        return np.column_stack([10 / np.sqrt(self.seen + 25), self.whole / (1 + spread / 2), self.steadiness])

    def expected(self) -> Expected:
        chances = chances_of(self.atom_logits.astype(float)).numpy()
        quantiles = with_far_tails(self.quantiles, self.conditions, self.record)
        quantiles[self.seen == 0] = np.nan
        expected = Expected(quantiles, chances, self.ceiling, self.whole, self.never_negative)
        near_zero = _MOST_OVER_OTHERS * ndtr(expected.score_of(0.5 * self.whole))
        chances[:, 0] = np.where(chances[:, 0] < _RARE_ZERO, np.fmin(chances[:, 0], near_zero), chances[:, 0])
        if (constant := (self.unit == 0) & (self.seen > 0)).any():
            quantiles[constant], chances[constant] = _of_a_constant(self.ceiling[constant], self.seen[constant])
        return expected


Asking: TypeAlias = Generator[Ask, Hindcast, None]


def answer_all(general: General, askers: Sequence[Asking]) -> Iterator[None]:
    """Runs them to their ends, and yields after each round."""
    waiting = {asker: ask for asker in askers if (ask := next(asker, None))}
    while waiting:
        answers: dict[Asking, Hindcast] = {}
        for rolling in True, False:
            asks = {asker: ask.inputs for asker, ask in waiting.items() if ask.rolling == rolling}
            hindcasts = in_batches(partial(_hindcasts, general, rolling), list(asks.values()))
            answers.update(zip(asks, hindcasts, strict=True))
        waiting = {}
        for asker, answer in answers.items():
            try:
                waiting[asker] = asker.send(answer)
            except StopIteration:
                continue
        yield


def _hindcasts(general: General, rolling: bool, batch: Batch) -> Hindcast:
    (series, rows), length = batch.horizons.shape, batch.values.shape[1]
    owners = np.arange(rows, dtype=np.int32) * rolling
    origins = np.arange(length - 1 - owners[-1], length, dtype=np.int32)
    targets = Targets(np.tile(origins, (series, 1)), owners, batch.horizons)
    view = general.view_of(batch.values, batch.signed, batch.periods, targets)
    of_features = view.features.unit, view.features.ceiling, view.features.whole, view.features.never_negative
    count = np.isfinite(batch.values).cumsum(1)[:, origins[owners]]
    parts = view.quantiles, view.atom_logits, *(np.asarray(part)[..., 0] for part in of_features), count
    return Hindcast._make([*parts, np.zeros((series, rows, RECORD)), np.zeros((series, rows))])


def _of_a_constant(value: np.ndarray, count: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The quantiles and chances after `count` equal values, of which the network has learnt nothing.

    Zeros may be rare events that have yet to come, so they end by the rule of succession. Any other value is
    likelier to be a setting. Nothing tells how large a change would be, so its tails are very heavy.
    """
    zero = value == 0
    stays = 1 - np.where(zero, 0.5 / (count + 1), 1 / (count + 1) ** 2)
    changes = np.where(zero, 1, np.abs(value) / 10)[:, None] * np.sign(KNOTS) * ((2 * ndtr(-np.abs(KNOTS))) ** -2 - 1)
    return value[:, None] + changes, stays[:, None] * np.stack([zero, ~zero], 1)
