"""The posterior predictive distribution of one series under a named model.

The model's head gives the quantiles at each horizon. Paths join those by a copula: the ranks, at each horizon, of
futures simulated from the posterior, within the head's own forecasts of them. So they depend on each other as the
process's do, and share the error of the trend and the covariates.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from tretf._limits import LONGEST_HORIZON
from tretf._progress import progress_bar
from tretf._support import Support
from tretf.data import Prepared
from tretf.data.covariates import Table
from tretf.data.history import History, Window
from tretf.errors import InputError
from tretf.forecasting.distribution import Distribution
from tretf.forecasting.limits import Limits
from tretf.forecasting.predictive import Predictive
from tretf.inference.networks.quantile_levels import normal_scores
from tretf.inference.posterior.sequential_sampler import Encoded, Sampler
from tretf.models import forecast_graph as graph
from tretf.models import forecast_predictors as predictors

# (count, length, seed, profile) -> adjusted series from the posterior, before any division by the profile
Simulator = Callable[[int, int, int, np.ndarray], np.ndarray]
# (count, seed) -> rows of normal scores, as in `Predictive`
Copula = Callable[[int, int], np.ndarray]

_PAST = 300  # simulated before the first origin of a path
_MOST_SERIES, _MOST_COPULA_PATHS, _ROWS_AT_A_TIME = 200, 4000, 20_000


class NamedForecaster(ABC):
    """Forecasts the adjusted series, and puts back what the regression took.

    `slope_errors` gives draws of the regression's errors, (draws, covariates + 1), in the order of its slopes.
    """

    def __init__(
        self, name: str, support: Support, encoded: Encoded, prepared: Prepared, slope_errors: Callable[[], np.ndarray]
    ) -> None:
        if prepared.trend is not None and prepared.adjustment is None:
            raise InputError("A fit by MSTL cannot forecast, as its trend has no future. Leave out --decompose mstl.")
        self.name, self.prepared, self.encoded, self.fitted = name, prepared, encoded, len(prepared.original)
        self.support, self._slope_errors = support, slope_errors

    @abstractmethod
    def _adjusted_forecast(self, adjusted: np.ndarray, profile: np.ndarray, horizon: int) -> tuple[np.ndarray, Copula]:
        """The quantiles, (horizon, LEVELS), and the copula of the last `horizon` entries of `adjusted`."""

    @abstractmethod
    def _unforeseen_variance(
        self, window: Window, unit: np.ndarray, loadings: Callable[[], np.ndarray]
    ) -> np.ndarray | None:
        """At each step, that of the slopes' errors which those quantiles lack. `loadings` gives all such errors."""

    def predict(self, history: History, horizon: int, covariates: Table | None = None) -> Predictive:
        if fault := self.support.fault(history.series.to_numpy()):
            raise InputError(f"The history has {fault}. Fit it afresh.")
        window = history.window(horizon, covariates)
        x = np.append(np.log(window.values) if history.logged else window.values, np.full(horizon, np.nan))
        level, scale = np.zeros(len(x)), np.ones(len(x))
        if self.prepared.adjustment:
            level, scale = (part[0] for part in self.prepared.adjustment.level_and_scale(len(x), window.covariates))
        profile = scale if self.support.multiplicative else np.ones(len(x))
        quantiles, copula = self._adjusted_forecast((x - level) / scale, profile, horizon)
        last = np.flatnonzero(~np.isnan(x))[-1]
        distribution = Predictive(
            self.name,
            history,
            window,
            tuple(self.prepared.seasonal),
            Distribution.without_atoms(level[-horizon:, None] + scale[-horizon:, None] * quantiles),
            Limits.of(self.support.whole, not (window.values < 0).any(), history.bounds),
            copula,
        ).where_observed()
        return (
            self._with_regression_error(distribution, scale[-horizon:], last)
            if self.prepared.adjustment
            else distribution
        )

    def _with_regression_error(self, distribution: Predictive, scale: np.ndarray, last: int) -> Predictive:
        horizon, window, (mean, deviation) = len(scale), distribution.window, self.encoded.loc_scale[0]
        unit = scale * mean if self.support.multiplicative else np.ones(horizon)
        # As far as a forecast still rests on the last value, it makes up for the error at that value.
        kept = np.sqrt(1 - np.minimum(distribution.spread / (scale * deviation), 1) ** 2)

        def loadings() -> np.ndarray:
            terms = self._terms(window)
            return unit[:, None] * (terms[-horizon:] - kept[:, None] * terms[last]) @ self._slope_errors().T

        if (variance := self._unforeseen_variance(window, unit, loadings)) is not None:
            distribution = distribution.widened(variance)
        return distribution.sharing(lambda: (errors := loadings()) / np.sqrt(errors.shape[1]))

    def _terms(self, window: Window) -> np.ndarray:
        """(past + horizon, covariates + 1): what the slopes multiply."""
        line = np.arange(len(window.values) + len(window.times))[:, None] / self.fitted - 0.5
        return line if window.covariates is None else np.hstack([window.covariates, line])


class Forecaster(NamedForecaster):
    """By the model's forecast head."""

    def __init__(
        self,
        name: str,
        sampler: Sampler,
        encoded: Encoded,
        prepared: Prepared,
        simulate: Simulator,
        slope_errors: Callable[[], np.ndarray],
    ) -> None:
        if sampler.forecast_head is None:
            raise InputError(
                "This model cannot forecast, as it has no forecast head. Models of your own simulator, those of the "
                "paper's study and those saved in format 1 have none. Use auto, or train a trawl family's model again."
            )
        super().__init__(name, sampler.observation.support, encoded, prepared, slope_errors)
        self._quantiles, self._simulate = graph.traced_quantiles(sampler), simulate
        self._last_copula: tuple[object, np.ndarray] = None, np.empty(0)

    def _adjusted_forecast(self, adjusted: np.ndarray, profile: np.ndarray, horizon: int) -> tuple[np.ndarray, Copula]:
        origin = np.array([len(adjusted) - horizon - 1])
        quantiles = self._at_origins(adjusted[None], profile, origin, horizon, self.fitted)[0, 0]
        # A gap before the origin is part of the horizon.
        last = np.flatnonzero(~np.isnan(adjusted))[-1]
        return quantiles, partial(self._scores, profile[last + 1 :][-(LONGEST_HORIZON + horizon) :], horizon)

    def _unforeseen_variance(
        self, window: Window, unit: np.ndarray, loadings: Callable[[], np.ndarray]
    ) -> np.ndarray | None:
        """The head has learnt the error of a trend, and of covariates within their range."""
        if (known := window.covariates) is None:
            return None
        ahead, fitted = known[-len(unit) :], known[: self.fitted]
        beyond = ahead - ahead.clip(fitted.min(0), fitted.max(0))
        return np.square(unit[:, None] * beyond @ self._slope_errors()[:, :-1].T).mean(1) if beyond.any() else None

    def _at_origins(
        self, adjusted: np.ndarray, profile: np.ndarray, origins: np.ndarray, horizon: int, fitted: int
    ) -> np.ndarray:
        rows = np.zeros(len(adjusted), int)
        origin = np.tile(origins.astype(np.int32), (len(rows), 1))
        return self._quantiles(
            self.encoded.rows(rows),
            adjusted,
            np.broadcast_to(profile.astype(np.float32), adjusted.shape),
            self._changes[rows],
            np.full(len(rows), fitted, np.float32),
            np.full(len(rows), self.prepared.drift_period, np.int32),
            origin,
            origin[..., None] + np.arange(1, horizon + 1, dtype=np.int32),
        ).numpy()

    @cached_property
    def _changes(self) -> np.ndarray:
        return predictors.usual_changes(graph.standard(self.prepared.adjusted.to_numpy()[None], self.encoded)).numpy()

    def _scores(self, ahead: np.ndarray, horizon: int, count: int, seed: int) -> np.ndarray:
        size = min(count, _MOST_COPULA_PATHS)
        # The last copula is kept, as it serves every origin that has the same profile ahead.
        if (key := (ahead.tobytes(), size, seed)) != self._last_copula[0]:
            self._last_copula = key, self._copula(ahead, size, seed)
        return self._last_copula[1][:, -horizon:]

    def _copula(self, ahead: np.ndarray, count: int, seed: int) -> np.ndarray:
        """(count, steps) for the profile `ahead`: where simulated futures fell in their forecasts, as normal scores."""
        reach, rng = len(ahead), np.random.default_rng([seed, 3])
        # Each simulated series gives several futures, one after the other.
        origins = _PAST - 1 + reach * np.arange(-(-count // _MOST_SERIES))
        length = int(origins[-1]) + reach + 1
        profile = np.resize(np.roll(ahead, _PAST), length)
        series = self._simulate(-(-count // len(origins)), length, int(rng.integers(2**63)), profile)
        untied = series + self.support.whole * (rng.random(series.shape) - 0.5)
        if self.support is Support.AMOUNTS:
            untied = np.where(
                series > 0, series, -0.25 * self.encoded.loc_scale[0, 0] * profile * rng.random(series.shape)
            )
        futures = (untied / profile)[:, origins[:, None] + np.arange(1, reach + 1)]
        scores, step = np.empty(futures.shape), max(1, _ROWS_AT_A_TIME // futures[0].size)
        with progress_bar(len(series), "Paths") as bar:
            for rows in (slice(start, start + step) for start in range(0, len(series), step)):
                quantiles = self._at_origins(series[rows] / profile, profile, origins, reach, max(self.fitted, length))
                scores[rows] = normal_scores(quantiles, futures[rows])
                bar.update(len(quantiles))
        return scores.reshape(-1, reach)
