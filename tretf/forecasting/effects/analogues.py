"""What followed histories as short as a new series', among its related series.

Each of those is cut to that length at several earlier origins, and given a simple forecast: its level, times the
others' course and the covariates' common effect. The ratios of what followed to those forecasts then give the new
series a distribution. They hold what it cannot show itself: how noisy such series are, how often they are zero, and
how far a low or a high start lasts.
"""

from typing import NamedTuple

import numpy as np

from tretf.forecasting.effects.related import Donors, lifted_logs
from tretf.inference.networks.forecast_head import LEVELS

LONGEST_NEW = 200  # values; a new series also has under half as many as the others
# These are round figures.
_LENGTHS, _LEVEL_TIME = np.array([1, 2, 3, 4, 6, 9, 13, 20, 30]), 12
_ORIGINS, _CASES = (6, 24), 600  # the fewest and the most origins, which aim at so many cases
_NEAR_SHARE, _FEWEST_NEAR, _FEWEST_RATIOS = 1 / 6, 30, 10


class Analogy(NamedTuple):
    """For one series. All is NaN if it has no analogues."""

    quantiles: np.ndarray  # (LEVELS, future), of a value that is not zero
    zero_logit: np.ndarray  # (future,)
    evidence: np.ndarray  # (2,): logs of how many series the analogues are from, and of its level over theirs

    @classmethod
    def none(cls, future: int) -> "Analogy":
        return cls(np.full((len(LEVELS), future), np.nan), np.full(future, np.nan), np.full(2, np.nan))


def length_for(count: int) -> int:
    """How many of its last steps stand for a series of so many."""
    return int(_LENGTHS[count >= _LENGTHS][-1])


class Analogues(NamedTuple):
    """A case is one related series at one origin."""

    length: int
    lift: float  # is added to a sum of values, which may be 0
    donors: np.ndarray  # (cases,)
    log_levels: np.ndarray  # (cases,)
    ratios: np.ndarray  # (cases, future), with NaN for the missing

    @classmethod
    def of(cls, donors: Donors, values: np.ndarray, effects: np.ndarray, length: int, future: int) -> "Analogues":
        """`values` and `effects` are (donors, time), the latter in logs. Only series with no negative value serve."""
        room, usable = values.shape[1] - length, ~(values < 0).any(1)
        seen = values[usable][np.isfinite(values[usable])]
        lift = np.quantile(seen[seen > 0], 0.1) * np.mean(seen == 0) if seen.any() else 0.0
        nearest, count = min(future, room // 2 + 1), np.clip(_CASES // len(values), *_ORIGINS)
        # Steps of the golden ratio keep out of step with any season.
        back = nearest + min(room - nearest, count * (nearest + length) // 2) * (np.arange(count) * 0.618034 % 1)
        others, cases = ~np.eye(len(values), dtype=bool), []
        for start in np.unique(room - back.astype(int)).clip(0):
            times = np.s_[:, start : start + length + future]
            known, ahead = np.split(np.where(np.expand_dims(usable, 1), values[times], np.nan), [length], 1)
            logs = np.pad(lifted_logs(known) - effects[times][:, :length], [(0, 0), (0, ahead.shape[1])])
            logs[:, length:] = np.nan
            window = donors._replace(courses=donors.courses[times], seen=donors.seen[times])
            factors = np.exp(np.nan_to_num(window.courses_for(logs, others)) + effects[times])
            log_levels, forecasts = _simple_forecasts(known, factors, lift)
            ratios = np.pad(ahead / forecasts, [(0, 0), (0, future - ahead.shape[1])], constant_values=np.nan)
            kept = np.flatnonzero(np.isfinite(known[:, -1]) & np.isfinite(ratios).any(1))
            cases.append((kept, log_levels[kept], ratios[kept]))
        return cls(length, lift, *map(np.concatenate, zip(*cases, strict=True)))

    def analogy(self, values: np.ndarray, guide: np.ndarray, others: np.ndarray) -> Analogy:
        """For a series' `values`, whose `guide` is its course and effect in logs, on to the end of its future."""
        future, cases = len(guide) - len(values), np.flatnonzero(others[self.donors])
        factors = np.exp(guide[len(values) - self.length :])
        [log_level], [forecast] = _simple_forecasts(values[None, -self.length :], factors[None], self.lift)
        if len(cases) < _FEWEST_NEAR or not np.isfinite(log_level):
            return Analogy.none(future)
        near = cases[np.abs(self.log_levels[cases] - log_level).argsort(kind="stable")]
        near = near[: max(int(_NEAR_SHARE * len(cases)), _FEWEST_NEAR)]
        quantiles, zero_logit, _ = Analogy.none(future)
        # Steps 1, 2, 3 to 4, 5 to 8 and so on share their ratios. Those beyond any case keep the last.
        for end in 2 ** np.arange((future - 1).bit_length() + 1):
            ratios = self.ratios[near, end // 2 : end]
            if len(positive := ratios[ratios > 0]) >= _FEWEST_RATIOS:
                quantiles[:, end // 2 :] = np.quantile(positive, LEVELS)[:, None] * forecast[end // 2 :]
                zero_logit[end // 2 :] = np.log((np.sum(ratios == 0) + 0.1) / len(positive))
        evidence = np.log(len(set(self.donors[near]))), log_level - np.median(self.log_levels[near])
        return Analogy(quantiles, zero_logit, np.array(evidence))


def _simple_forecasts(values: np.ndarray, factors: np.ndarray, lift: float) -> tuple[np.ndarray, np.ndarray]:
    """The logs of the levels of `values` (series, length), and the forecasts. `factors` go on into the future."""
    length = values.shape[1]
    weights = np.isfinite(values) * np.exp(np.arange(1 - length, 1) / _LEVEL_TIME)
    total = np.sum(weights * np.nan_to_num(values), 1) + lift
    total[(total <= 0) | ~weights.any(1)] = np.nan
    level = total / np.sum(weights * factors[:, :length], 1)
    return np.log(total / weights.sum(1)), level[:, None] * factors[:, length:]
