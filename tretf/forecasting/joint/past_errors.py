"""A series' errors one step ahead, from a regression on its seasons, its covariates and its own earlier values.

Only how the errors of different series go together is used, never their size. For that a regression serves as well as
the network, which would take longer over 40 past forecasts than over the forecast itself.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.signal import lfilter

from tretf.data.calendar.special_days import special_days
from tretf.data.covariate_columns import Column

if TYPE_CHECKING:
    from tretf.forecasting.predictive import Predictive

FEWEST_ERRORS = 8
_CYCLES, _LONGEST = 3, 3000  # the regression reads so many cycles of the longest season, within so many steps
_HARMONICS, _MEMORY = 3, 10
_VALUES_A_TERM = 5
_FARTHEST = 4.0  # standard deviations, so that one wild step does not decide a correlation


class PastErrors(NamedTuple):
    values: np.ndarray  # (times,), up to the end of the history, with NaN where there is none
    freedom: float = 1.0  # the share of their degrees of freedom that the regression has left

    @classmethod
    def of(cls, forecast: "Predictive", count: int) -> "PastErrors":
        """Of the last `count` steps of the forecast's history."""
        window, logged = forecast.window, forecast.history.logged
        values = np.log(window.values) if logged else window.values
        days = special_days(forecast.history.series, window.times) if forecast.special_days else {}
        columns = [*window.columns, *map(Column, days, days.values())]
        values = np.where(np.isin(values, forecast.passed_over), np.nan, values)
        return past_errors(values, forecast.periods, columns, count, may_multiply=not logged)

    def ending_later(self, steps: int) -> "PastErrors":
        """As many, for a history that has so many missing values after its end."""
        return self._replace(values=np.append(self.values, np.full(steps, np.nan))[steps:]) if steps else self


def past_errors(
    values: np.ndarray, periods: Sequence[float], columns: Sequence[Column], count: int, may_multiply: bool = True
) -> PastErrors:
    """A season, trend or promotion that series share must not pass for a shared surprise, so it is fitted in full."""
    start = max(len(values) - max(count + 1, min(round(_CYCLES * max(periods, default=0)), _LONGEST)), 0)
    times, errors = start + np.flatnonzero(np.isfinite(values[start:])), np.full(len(values) + count, np.nan)
    if len(times) <= FEWEST_ERRORS:
        return PastErrors(errors[-count:])
    scales, log_slopes = _scales(values[times], may_multiply)
    known = np.vstack(
        [standardised(times[None]), *_waves(times, periods), _covariate_terms(columns, times, scales[-1])]
    )
    rows, spent = _less_phase_means(np.vstack([scales, known]), times, periods)
    anomalies, known = rows[: len(scales)], rows[len(scales) :]
    anomalies = np.array([_residuals(anomaly, known)[0] for anomaly in anomalies])
    # The known terms enter again, since slopes that are fitted to a wandering series are rough.
    fits = [
        _residuals(anomaly[1:], np.vstack([known[:, 1:], earlier]))
        for anomaly, earlier in zip(anomalies, _earlier_terms(anomalies, times, periods), strict=True)
    ]
    # The likelier scale, as by Box and Cox.
    sizes = np.array([left.std() for left, _ in fits])
    left, terms = fits[np.argmin(np.log(sizes + 1e-12) - log_slopes)]
    errors[count + times[1:]] = _tamed(left) if sizes.min() > 1e-5 else 0
    return PastErrors(errors[-count:], max(1 - (spent + terms) / len(left), 0.1))


def _scales(values: np.ndarray, may_multiply: bool) -> tuple[np.ndarray, np.ndarray]:
    """The values, and their logarithms if they have any, standardised; and the mean log slope of each transform."""
    scales, log_slopes = [values / (np.abs(values).max() or 1)], [0.0]
    if may_multiply and values.min() >= 0 and values.any():
        scales.append(np.log(scales[0] + scales[0].mean() / 4 * (not values.all())))
        log_slopes.append(-scales[1].mean())
    return standardised(np.array(scales)), np.array(log_slopes) - np.log(np.std(scales, 1) + 1e-300)


def _waves(times: np.ndarray, periods: Sequence[float]) -> list[np.ndarray]:
    """For the seasons that means by phase do not settle: those of a fractional length, or with few cycles."""
    rates = [
        harmonic / period
        for harmonic in range(1, _HARMONICS + 1)
        for period in periods
        if 2 * harmonic < period and (period % 1 or len(times) < _CYCLES * period)
    ]
    angles = 2 * np.pi * np.outer(rates[: len(times) // (4 * _VALUES_A_TERM)], times)
    return [np.cos(angles), np.sin(angles)]


def _covariate_terms(columns: Sequence[Column], times: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Each at that step if it is known ahead, bent and squared too, and at the two before. The most telling stay."""
    terms = []
    for column in columns:
        terms += [column.values[(times - lag).clip(0)] for lag in range(column.past_only, 3)]
        latest = standardised(terms[column.past_only - 3][None])[0]
        terms += [np.abs(latest), np.square(latest)] * (len(np.unique(latest)) > 2)
    if not terms:
        return np.empty((0, len(times)))
    standard = standardised(np.array(terms))
    changes = np.diff(standard)
    telling = np.abs(changes @ np.diff(values)) / (np.linalg.norm(changes, axis=1) + 1e-9)
    return standard[np.argsort(-telling)[: len(times) // _VALUES_A_TERM]]


def _less_phase_means(rows: np.ndarray, times: np.ndarray, periods: Sequence[float]) -> tuple[np.ndarray, int]:
    """And how many means were taken."""
    rows, spent = rows - rows.mean(1, keepdims=True), 1
    for period in sorted(periods):
        if len(times) >= 2 * period:
            phases = ((times + 0.5) % period).astype(int)
            counts = np.bincount(phases).clip(1)
            rows = rows - np.array([np.bincount(phases, row) / counts for row in rows])[:, phases]
            spent = len(counts)
    return rows, spent


def _earlier_terms(anomalies: np.ndarray, times: np.ndarray, periods: Sequence[float]) -> np.ndarray:
    """(scales, terms, times after the first): the last values, their fading mean, and those of a short cycle ago."""
    lags = [1, 2, *(round(period) + more for period in periods for more in (0, 1) if len(times) > 4 * period)]
    # In a gap, the last value stands in.
    places = np.searchsorted(times, times[1:] - np.array(lags)[:, None], "right") - 1
    lagged = np.where(places >= 0, anomalies[:, places], 0)
    fading = lfilter([1 / _MEMORY], [1, 1 / _MEMORY - 1], anomalies[:, None, :-1])
    return np.concatenate([lagged[:, :2], fading, lagged[:, 2:]], 1)[:, : len(times) // _VALUES_A_TERM]


def _residuals(target: np.ndarray, terms: np.ndarray) -> tuple[np.ndarray, int]:
    """Of least squares, and the number of terms. The ridge is only for terms that repeat each other."""
    gram = terms @ terms.T
    return target - np.linalg.solve(gram + 1e-6 * np.eye(len(gram)), terms @ target) @ terms, len(terms)


def standardised(rows: np.ndarray) -> np.ndarray:
    """With mean 0 and variance 1. What is missing, or constant, is 0."""
    seen = np.isfinite(rows)
    counts, rows = seen.sum(1, keepdims=True).clip(1), np.where(seen, rows, 0)
    centred = (rows - rows.sum(1, keepdims=True) / counts) * seen
    sizes = np.sqrt(np.square(centred).sum(1, keepdims=True) / counts)
    return centred / np.where(sizes > 1e-12 * np.abs(rows).max(1, keepdims=True), sizes, np.inf)


def _tamed(errors: np.ndarray) -> np.ndarray:
    """A wild error inflates the standard deviation too, so the cut is made again."""
    for _ in range(3):
        size = np.sqrt(errors @ errors / len(errors)) + 1e-300
        errors = np.clip(errors / size, -_FARTHEST, _FARTHEST)
    return errors
