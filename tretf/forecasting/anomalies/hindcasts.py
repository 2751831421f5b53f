"""The network's forecasts of values that have already come. Many series share its batches, each at its own pace."""

from collections.abc import Generator, Iterator, Sequence
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.special import ndtr, softmax

from tretf.forecasting.anomalies.expected import Expected
from tretf.forecasting.anomalies.tails import KNOTS, with_far_tails
from tretf.forecasting.features.assembly import Targets
from tretf.forecasting.forecaster import General
from tretf.forecasting.inputs import Batch, Inputs, in_batches

# The network allows for meters that fail, and those are anomalies. So a chance of zero that is under the first of these
# counts for at most so many times the chance that the other values give to zero.
_RARE_ZERO, _MOST_OVER_OTHERS = 0.01, 20


class Ask(NamedTuple):
    """With `rolling`, each row is one step ahead, from each of the last values in turn; else all are from the end."""

    inputs: Inputs
    rolling: bool


class _Output(NamedTuple):
    quantiles: np.ndarray
    atom_logits: np.ndarray
    unit: np.ndarray
    ceiling: np.ndarray
    whole: np.ndarray
    never_negative: np.ndarray
    count: np.ndarray  # of the values that the forecast had


Asking: TypeAlias = Generator[Ask, Expected, None]


def answer_all(general: General, askers: Sequence[Asking]) -> Iterator[None]:
    """Runs them to their ends, and yields after each round."""
    waiting = {asker: ask for asker in askers if (ask := next(asker, None))}
    while waiting:
        answers = {}
        for rolling in True, False:
            asks = {asker: ask.inputs for asker, ask in waiting.items() if ask.rolling == rolling}
            outputs = in_batches(partial(_outputs, general, rolling), list(asks.values()))
            answers.update(zip(asks, map(_expected, outputs), strict=True))
        waiting = {}
        for asker, answer in answers.items():
            try:
                waiting[asker] = asker.send(answer)
            except StopIteration:
                continue
        yield


def _outputs(general: General, rolling: bool, batch: Batch) -> _Output:
    (series, rows), length = batch.horizons.shape, batch.values.shape[1]
    owners = np.arange(rows, dtype=np.int32) * rolling
    origins = np.arange(length - 1 - owners[-1], length, dtype=np.int32)
    targets = Targets(np.tile(origins, (series, 1)), owners, batch.horizons)
    view = general.view_of(batch.values, batch.signed, batch.periods, targets)
    of_features = view.features.unit, view.features.ceiling, view.features.whole, view.features.never_negative
    count = np.isfinite(batch.values).cumsum(1)[:, origins[owners]]
    return _Output(view.quantiles, view.atom_logits, *(np.asarray(part)[..., 0] for part in of_features), count)


def _expected(output: _Output) -> Expected:
    chances = softmax(np.pad(output.atom_logits.astype(float), [(0, 0), (0, 1)]), 1)[:, :2]
    quantiles = np.where(output.count[:, None] > 0, with_far_tails(output.quantiles), np.nan)
    expected = Expected(quantiles, chances, output.ceiling, output.whole, output.never_negative)
    near_zero = _MOST_OVER_OTHERS * ndtr(expected.score_of(0.5 * output.whole))
    chances[:, 0] = np.where(chances[:, 0] < _RARE_ZERO, np.fmin(chances[:, 0], near_zero), chances[:, 0])
    if (constant := (output.unit == 0) & (output.count > 0)).any():
        quantiles[constant], chances[constant] = _of_a_constant(output.ceiling[constant], output.count[constant])
    return expected


def _of_a_constant(value: np.ndarray, count: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The quantiles and chances after `count` equal values, of which the network has learnt nothing.

    Zeros may be rare events that have yet to come, so they end by the rule of succession. Any other value is
    likelier to be a setting. Nothing tells how large a change would be, so its tails are very heavy.
    """
    zero = value == 0
    stays = 1 - np.where(zero, 0.5 / (count + 1), 1 / (count + 1) ** 2)
    changes = np.where(zero, 1, np.abs(value) / 10)[:, None] * np.sign(KNOTS) * ((2 * ndtr(-np.abs(KNOTS))) ** -2 - 1)
    return value[:, None] + changes, stays[:, None] * np.stack([zero, ~zero], 1)
