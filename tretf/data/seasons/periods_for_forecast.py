"""The two periods that the general forecaster is given. It was trained with periods that are not there, so a wrong
one costs little, and those that the dates suggest are always given unless the series shows a better one.

A period's evidence is a log Bayes factor: each of its harmonics may stand out of the periodogram, or may not. The prior
odds and the limits below are round figures, and follow from no theory.
"""

from functools import lru_cache

import numpy as np
import pandas as pd
from scipy.fft import rfft

from tretf._limits import LONGEST_PAST
from tretf.data.seasons.calendar_periods import YEAR
from tretf.data.time_axis import TimeAxis

# Those of undated series that are likely to be calendar ones, with the longer period that goes with each.
_COMMON = {4: 0, 5: 0, 7: YEAR, 12: 0, 24: 168, 48: 336, 52.18: 0, 96: 672, 144: 1008, 288: 2016, YEAR: 0, 168: 0}
_HARMONICS, _OVERSAMPLING, _BAND = 24, 4, 24
# Log prior odds: of a common period, and of any other whole one, for which twice its log is taken off too.
_COMMON_ODDS, _OTHER_ODDS = -3.0, -6.0
# A day or a year may have one harmonic, which memory hides. It then gets these odds if it has this share of the power.
_SMOOTH, _LOUD_ODDS, _LOUD_SHARE = (12, 24, 52.18, YEAR), 8.0, 0.3
_PLAIN = 20.0  # log odds, of a second season that is not the first's usual one
_FEWEST_VALUES, _FEWEST_BESIDE_DATES = 12, 200
_CYCLES = 2.5  # that a period needs to be found
LONGEST_PERIOD = LONGEST_PAST / 2


def periods_for(times: TimeAxis, x: np.ndarray, given: tuple[float, ...] | None) -> tuple[float, ...]:
    """For the values `x` at the last of the `times`. None until the shorter has been seen whole."""
    periods = likeliest_two(x, _suggested(times)) if given is None else best_two(x, given)
    return periods if periods and periods[0] <= len(x) else ()


def _suggested(times: TimeAxis) -> tuple[float, ...] | None:
    if not isinstance(times.index, pd.DatetimeIndex) or len(times.index) < 2 or "business hour" in times.unit:
        return None
    periods = times.calendar_periods
    # At steps of a minute or less, jobs that run by the hour matter, and few days are read.
    return (periods[0] / 24, *periods) if periods and periods[0] >= 24 * 60 else periods


def likeliest_two(x: np.ndarray, suggested: tuple[float, ...] | None) -> tuple[float, ...]:
    """`suggested` are the calendar's periods, rising, or None for a series with no dates."""
    kept = tuple(period for period in suggested or () if period <= LONGEST_PERIOD)[:2]
    if np.count_nonzero(~np.isnan(x)) < (_FEWEST_VALUES if suggested is None else _FEWEST_BESIDE_DATES):
        return kept
    spectrum = _Spectrum(x[-LONGEST_PAST:])
    evidence = dict(zip(kept, spectrum.evidence(np.array(kept)), strict=True))
    for period in kept:
        spectrum.explain(period)
    for _ in range(1 if kept else 2):
        period, odds = spectrum.likeliest(list(evidence), common=suggested is None)
        if odds <= (_PLAIN / 4 if evidence and not kept else 0):
            break
        evidence[period] = odds
        # A week of hours hides its day.
        if not kept and period % 7 == 0 and period >= 28 and spectrum.evidence(np.array([period / 7]))[0] > odds / 3:
            return period / 7, period
        spectrum.explain(period)
    best = sorted(sorted(evidence, key=evidence.__getitem__)[-2:])
    for period in () if kept else best:
        # A day goes with its week, and a week with its year, unless another season is plain.
        if (longer := _COMMON.get(period)) and all(
            other == period or longer % other == 0 or evidence[other] < min(_PLAIN, evidence[period]) for other in best
        ):
            return period, longer
    return tuple(best)


def best_two(x: np.ndarray, periods: tuple[float, ...]) -> tuple[float, ...]:
    """Of the periods that a user gave."""
    left, chosen = [period for period in periods if period <= LONGEST_PERIOD], list[float]()
    if len(left) <= 2 or np.count_nonzero(~np.isnan(x)) < _FEWEST_VALUES:
        return tuple(left[:2])
    spectrum = _Spectrum(x[-LONGEST_PAST:])
    for _ in range(2):
        chosen.append(left.pop(int(spectrum.evidence(np.array(left)).argmax())))
        spectrum.explain(chosen[-1])
    return tuple(sorted(chosen))


class _Spectrum:
    """The periodogram of the ranks, whitened, over its own running median. Ranks, as a few values could rule it."""

    def __init__(self, x: np.ndarray) -> None:
        seen, ranks = ~np.isnan(x), np.full(len(x), np.nan)
        _, place, ties = np.unique(x[seen], return_inverse=True, return_counts=True)
        ranks[seen] = (np.cumsum(ties) - ties / 2)[place] - seen.sum() / 2
        paired = seen[1:] & seen[:-1]
        now, before = np.where(paired, ranks[1:], 0), np.where(paired, ranks[:-1], 0)
        # A season of two steps would vanish under a memory of -1.
        memory = max(now @ before / (before @ before + 1e-9), -0.9)
        whitened = now - memory * before
        whitened = paired * (whitened - whitened.sum() / max(paired.sum(), 1))
        self.length, self.size = len(x), _OVERSAMPLING << max(len(x) - 1, 1).bit_length()
        power = np.abs(rfft(whitened.astype(np.float32), self.size)) ** 2
        width = self.size / self.length
        lowest = self.lowest = int(_CYCLES * width) + 1
        response = (1 - memory) ** 2 + memory * _response_of_changes(self.size)[lowest:]
        raw = power[lowest:] / response  # before whitening
        loud = raw.argmax() > width / 2 and raw.max() * width > _LOUD_SHARE * raw.sum()
        self.loudest = lowest + raw.argmax() if loud else np.inf
        bands = max(1, round(np.log1p(self.length / (4 * _BAND)) / np.log(1.5)))
        edges = np.rint(np.geomspace(2 * _BAND * width, len(power) + 2 * _BAND * width, bands + 1) - 2 * _BAND * width)
        medians = [np.sort(part[::3])[len(part) // 6] for part in np.split(power, edges[1:-1].astype(int))]
        floor = np.interp(np.arange(len(power)), (edges[1:] + edges[:-1]) / 2, medians) / np.log(2)
        self.ratio = power / (floor + 0.02 * power.mean() + 1e-6)
        # The floor is only estimated, so a high ratio is less surprising than if it were exponential.
        surprise = 10 * np.log1p(self.ratio / 10)
        self.gain = np.append(np.log(0.55 + 0.3 * np.exp(0.8 * surprise) / 5 + 0.15 * np.exp(surprise) / 40), 0)

    def evidence(self, periods: np.ndarray) -> np.ndarray:
        return self.gain[_places(periods, self.size)].sum(1)

    def likeliest(self, beside: list[float], common: bool) -> tuple[float, float]:
        """The period of the highest log posterior odds, and those odds."""
        periods, places = _candidates(self.size)
        count = np.searchsorted(periods, self.length / _CYCLES, "right")
        # The highest peak's own period is a candidate too, as it may not be whole.
        peak = round(self.size / (self.lowest + self.gain[self.lowest : -1].argmax()), 2)
        odds = np.append(self.gain[places[:count]].sum(1), self.evidence(np.array([peak])) - 4)
        periods = np.append(periods[:count], peak)
        loud = np.abs(self.size / periods - self.loudest) < 0.6 * self.size / self.length
        loud &= np.isin(periods, _SMOOTH) & (self.length >= _FEWEST_BESIDE_DATES)
        likely = np.where(loud, _LOUD_ODDS, _COMMON_ODDS)
        odds += np.where(common & np.isin(periods, list(_COMMON)), likely, _OTHER_ODDS - 2 * np.log(periods))
        for other in beside:
            odds[np.abs(np.log(periods / other)) < 0.3] = -np.inf
        return float(periods[odds.argmax()]), float(odds.max())

    def explain(self, period: float) -> None:
        """A season that drifts leaves power around its harmonics, and that is no evidence for another."""
        order = np.arange(len(self.gain)) * period / self.size
        near = np.abs(order - order.round()) < max(0.08, 1.5 * period / self.length)
        self.gain[near & (order > 0.5) & (order < (np.inf if period % 1 == 0 else _HARMONICS + 3))] = 0


@lru_cache(maxsize=16)
def _response_of_changes(size: int) -> np.ndarray:
    """The factor on the power at each frequency of a transform, if the series is replaced by its changes."""
    return (2 * np.sin(np.pi / size * np.arange(size // 2 + 1))) ** 2


def _places(periods: np.ndarray, size: int) -> np.ndarray:
    """(periods, harmonics) in a transform of this size. Past the highest frequency is -1, where the gain is 0."""
    frequencies = np.arange(1, _HARMONICS + 1) / periods[:, None]
    return np.where(frequencies <= 0.5, np.rint(frequencies * size), -1).astype(np.intp)


@lru_cache(maxsize=16)
def _candidates(size: int) -> tuple[np.ndarray, np.ndarray]:
    periods = np.union1d(np.arange(2, size // _OVERSAMPLING // 2), list(_COMMON))
    return periods, _places(periods, size)
