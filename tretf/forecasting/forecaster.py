"""The posterior predictive law of one fitted series, on the data's own scale and dates.

The head gives the law at each horizon. Paths join those laws by a copula: the ranks, at each horizon, of futures
simulated from the posterior, within the head's own forecasts of them. So paths agree with the quantiles, and depend on
each other as the process's do.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
import tensorflow as tf
from numpy.typing import ArrayLike

from tretf._limits import LONGEST_HORIZON, MOST_VALUES, SUPPORTS, checked_horizon, checked_levels, whole_number
from tretf._plain_text import quote
from tretf._progress import progress_bar
from tretf.errors import InputError
from tretf.forecasting import graph, predictors
from tretf.networks.forecast_head import LEVELS, SCORES
from tretf.posterior.sampler import Encoded, Sampler
from tretf.series import Prepared, future_index, on_its_grid
from tretf.series.covariates import Table
from tretf.series.preparation import refuse_non_positive

# (count, length, seed, profile) -> adjusted series from the posterior, before any division by the profile
Simulator = Callable[[int, int, int, np.ndarray], np.ndarray]

_PAST = 300  # simulated before the first origin of a path
_MOST_SERIES, _MOST_COPULA_PATHS, _ROWS_AT_A_TIME = 200, 4000, 20_000


class _Outlook(NamedTuple):
    """A history and the steps after it. `adjusted` is NaN in the future."""

    adjusted: np.ndarray
    level: np.ndarray
    scale: np.ndarray
    index: pd.Index
    bounded: bool


class Forecaster:
    def __init__(self, sampler: Sampler, encoded: Encoded, prepared: Prepared) -> None:
        if sampler.forecast_head is None:
            raise InputError(
                "This model cannot forecast, as it has no forecast head. Models of your own simulator, those of the "
                "paper's study and those saved in format 1 have none. Use auto, or train a trawl family's model again."
            )
        if prepared.trend is not None and prepared.adjustment is None:
            raise InputError("A fit by MSTL cannot forecast, as its trend has no future. Leave out --decompose mstl.")
        self._quantiles, self.support, self.prepared = (
            graph.traced_quantiles(sampler),
            sampler.observation.support,
            prepared,
        )
        self.encoded, self.fitted = encoded, len(prepared.original)
        self._last_copula: tuple[object, np.ndarray] = None, np.empty(0)

    def quantiles(
        self, horizon: int, levels: Sequence[float], history: ArrayLike | None = None, covariates: Table | None = None
    ) -> pd.DataFrame:
        horizon, wanted = checked_horizon(horizon), checked_levels(levels)
        outlook = self._outlook(horizon, history, covariates)
        values = self._at_levels(outlook, horizon, wanted[None])
        return pd.DataFrame(values, outlook.index[-horizon:], wanted.tolist())

    def paths(
        self,
        horizon: int,
        count: int,
        seed: int,
        simulate: Simulator,
        history: ArrayLike | None = None,
        covariates: Table | None = None,
    ) -> np.ndarray:
        horizon = checked_horizon(horizon)
        count = whole_number(count, "paths", 1, 100 * MOST_VALUES // horizon)
        outlook, rng = self._outlook(horizon, history, covariates), np.random.default_rng([seed, 2])
        known = np.flatnonzero(~np.isnan(outlook.adjusted))[-1]
        # A gap before the origin is part of the horizon.
        profile = self._profile(outlook)[known + 1 :][-(LONGEST_HORIZON + horizon) :]
        size = min(max(count, 100), _MOST_COPULA_PATHS)
        # The last copula is kept, as it serves every origin that has the same profile ahead.
        if (key := (profile.tobytes(), size, seed)) != self._last_copula[0]:
            self._last_copula = key, self._copula(profile, size, seed, simulate)
        scores = self._last_copula[1][:, -horizon:]
        ranks = scores.argsort(0).argsort(0)[np.resize(rng.permutation(len(scores)), count)]
        return self._at_levels(outlook, horizon, (ranks + rng.uniform(1e-6, 1 - 1e-6, ranks.shape)).T / len(scores)).T

    def _at_levels(self, outlook: _Outlook, horizon: int, levels: np.ndarray) -> np.ndarray:
        """Quantiles on the data's scale, (horizon, count), at `levels` (horizon or 1, count)."""
        law, (below, share) = self._law(outlook, horizon), graph.between_levels(levels)
        low, high = (np.take_along_axis(law, index, 1) for index in (below, below + 1))
        return self._recorded(low + share * (high - low), outlook, horizon)

    def _law(self, outlook: _Outlook, horizon: int) -> np.ndarray:
        """The head's quantiles, (horizon, LEVELS)."""
        origin = np.array([len(outlook.index) - horizon - 1])
        return self._at_origins(outlook.adjusted[None], self._profile(outlook), origin, horizon, self.fitted)[0, 0]

    def _profile(self, outlook: _Outlook) -> np.ndarray:
        return np.ones_like(outlook.scale) if self.support == "real" else outlook.scale

    def _at_origins(
        self, adjusted: np.ndarray, profile: np.ndarray, origins: np.ndarray, horizon: int, fitted: int
    ) -> np.ndarray:
        rows = np.zeros(len(adjusted), int)
        origin = np.tile(origins.astype(np.int32), (len(rows), 1))
        return self._quantiles(
            self.encoded.rows(rows),
            adjusted,
            np.broadcast_to(profile.astype(np.float32), adjusted.shape),
            self._usual[rows],
            np.full(len(rows), fitted, np.float32),
            np.full(len(rows), self.prepared.drift_period, np.int32),
            origin,
            origin[..., None] + np.arange(1, horizon + 1, dtype=np.int32),
        ).numpy()

    @cached_property
    def _usual(self) -> np.ndarray:
        return predictors.usual_changes(graph.standard(self.prepared.adjusted.to_numpy()[None], self.encoded)).numpy()

    def _recorded(self, adjusted: np.ndarray, outlook: _Outlook, horizon: int) -> np.ndarray:
        """From (horizon, values) on the model's scale to the data's."""
        values = outlook.level[-horizon:, None] + outlook.scale[-horizon:, None] * adjusted
        values = np.exp(np.minimum(values, 700)) if self.prepared.logged else values
        return graph.onto_support(tf.constant(values), self.support == "counts", outlook.bounded).numpy()

    def _copula(self, ahead: np.ndarray, count: int, seed: int, simulate: Simulator) -> np.ndarray:
        """(count, steps) for the profile `ahead`: where simulated futures fell in their forecasts, as normal scores."""
        reach, rng = len(ahead), np.random.default_rng([seed, 3])
        # Each simulated series gives several futures, one after the other.
        origins = _PAST - 1 + reach * np.arange(-(-count // _MOST_SERIES))
        length = int(origins[-1]) + reach + 1
        profile = np.resize(np.roll(ahead, _PAST), length)
        series = simulate(-(-count // len(origins)), length, int(rng.integers(2**63)), profile)
        untied = series + {"counts": 1.0}.get(self.support, 0.0) * (rng.random(series.shape) - 0.5)
        if self.support == "amounts":
            untied = np.where(
                series > 0, series, -0.25 * self.encoded.loc_scale[0, 0] * profile * rng.random(series.shape)
            )
        futures = (untied / profile)[:, origins[:, None] + np.arange(1, reach + 1)]
        scores, step = np.empty(futures.shape), max(1, _ROWS_AT_A_TIME // futures[0].size)
        with progress_bar(len(series), "Paths") as bar:
            for rows in (slice(start, start + step) for start in range(0, len(series), step)):
                laws = self._at_origins(series[rows] / profile, profile, origins, reach, max(self.fitted, length))
                scores[rows] = _scores(laws, futures[rows])
                bar.update(len(laws))
        return scores.reshape(-1, reach)

    def _outlook(self, horizon: int, history: ArrayLike | None, covariates: Table | None) -> _Outlook:
        request = self.prepared.request
        past = request.recorded if history is None else self._checked_history(history)
        # Missing values after the last one of the fitted series were trimmed; those of a history are a gap.
        index = past.index.append(future_index(past, horizon))
        x, known = np.append(past.to_numpy(), np.full(horizon, np.nan)), None
        if request.covariates:
            known = request.covariates.at(index, covariates, horizon, self.fitted)
            if (lacking := np.isnan(known[-horizon:])).any():
                step, column = np.argwhere(lacking)[0]
                raise InputError(
                    f"The forecast needs future covariates, and {quote(request.covariates.names[column])} has no value "
                    f"at {str(index[step - horizon]).removesuffix(' 00:00:00')}. Give covariates for all {horizon} "
                    "steps: in a file, as rows after the last value."
                )
            if np.isnan(known[last := np.flatnonzero(~np.isnan(x))[-1]]).any():
                raise InputError(
                    f"The history's last value, at {str(index[last]).removesuffix(' 00:00:00')}, has no covariates. "
                    "Give them over the history too."
                )
            x[np.isnan(known).any(1)] = np.nan
            known = np.nan_to_num(known)
        elif covariates is not None:
            raise InputError("The fit has no covariates, so its forecast can use none. Give them to `fit` too.")
        level, scale = np.zeros(len(x)), np.ones(len(x))
        if self.prepared.adjustment:
            level, scale = (part[0] for part in self.prepared.adjustment.level_and_scale(len(x), known))
        return _Outlook(((np.log(x) if request.logged else x) - level) / scale, level, scale, index, not (x < 0).any())

    def _checked_history(self, history: ArrayLike) -> pd.Series:
        fitted, given = self.prepared.request.recorded, on_its_grid(history)
        given = given.iloc[int(given.notna().to_numpy().argmax()) :]
        cure = "A history is the fitted series from its first value, followed by later values."
        if len(given) < len(fitted):
            raise InputError(f"The history has {len(given):,} steps, and the fitted series {len(fitted):,}. {cure}")
        own, start = fitted.to_numpy(), given.to_numpy()[: len(fitted)]
        if (differs := ~np.isclose(start, own, rtol=1e-6, atol=1e-9 * np.nanstd(own)) & ~np.isnan(own)).any():
            when = str(fitted.index[differs.argmax()]).removesuffix(" 00:00:00")
            raise InputError(f"The history does not extend the fitted series: they differ at {when}. {cure}")
        index = fitted.index.append(future_index(fitted, len(given) - len(fitted)))
        dated = isinstance(index, pd.DatetimeIndex) and isinstance(given.index, pd.DatetimeIndex)
        if dated and not (index.tz_localize(None) == given.index.tz_localize(None)).all():
            raise InputError(f"The history's dates are not those of the fitted series. {cure}")
        extended = pd.Series(given.to_numpy(), index)
        extended.attrs = fitted.attrs
        if self.prepared.logged:
            refuse_non_positive(extended)
        for fault, breaks in SUPPORTS[self.support].items():
            if breaks(given.to_numpy()).any():
                raise InputError(f"The history has {fault}. Fit it afresh.")
        return extended


def _scores(laws: np.ndarray, values: np.ndarray) -> np.ndarray:
    below = np.clip((laws < values[..., None]).sum(-1, keepdims=True) - 1, 0, len(LEVELS) - 2)
    low, high = (np.take_along_axis(laws, index, -1)[..., 0] for index in (below, below + 1))
    return SCORES[below[..., 0]] + np.diff(SCORES)[below[..., 0]] * (values - low) / np.maximum(high - low, 1e-300)
