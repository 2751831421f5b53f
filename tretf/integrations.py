"""The general forecaster as a model for statsforecast. Such models are duck-typed, so nothing of it is imported."""

import secrets
from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
import pandas as pd

from tretf._fallbacks import reporting_failure, warn_of_stranded_workers
from tretf._forks import before_stranding
from tretf._limits import checked_horizon, checked_levels, checked_seed
from tretf._progress import progress_bar
from tretf._signatures import refuses_unknown_options
from tretf._warnings import warn_caller
from tretf.data.history import History
from tretf.data.options import Bounds, Periods, SeriesOptions
from tretf.data.panel import Panel
from tretf.errors import InputError, raised
from tretf.forecasting.limits import Limits
from tretf.forecasting.loading import by_general

if TYPE_CHECKING:
    from tretf.forecasting.predictive import Predictive

Levels = Sequence[float] | np.ndarray | None
_ORIGINS_AT_A_TIME = 200


class ConformalIntervals(Protocol):
    """As `statsforecast.utils.ConformalIntervals`."""

    n_windows: int
    h: int
    method: str


class AutoTretf:
    """A model for `statsforecast.StatsForecast`. Its `mean` is that of the predictive distribution, not the median.

    Args:
        season_length: The length of one season or of two, in steps, or 1 for none. By default the seasons are found
            from each series.
        alias: The name of its column.
        bounds: As for `tretf.forecast`.
        prediction_intervals: statsforecast's `ConformalIntervals`, to take the intervals from the errors of earlier
            forecasts, as its own models do. By default they are the predictive distribution's.

    >>> ahead = AutoTretf(season_length=4).forecast(np.array([10.0, 20, 30, 20] * 6), h=4, level=[80])
    >>> list(ahead), int(ahead["mean"].argmax())
    (['mean', 'lo-80', 'hi-80'], 2)
    """

    uses_exog = True
    prediction_intervals: ConformalIntervals | None = None  # older pickles lack it

    @refuses_unknown_options
    def __init__(
        self,
        season_length: float | Sequence[float] | None = None,
        alias: str = "AutoTretf",
        bounds: Bounds | None = None,
        prediction_intervals: ConformalIntervals | None = None,
    ) -> None:
        self.season_length, self.alias, self.bounds = season_length, alias, bounds
        self.prediction_intervals = prediction_intervals
        self._fitted: tuple[np.ndarray, np.ndarray | None] | None = None

    def __repr__(self) -> str:
        return self.alias

    def new(self) -> "AutoTretf":
        """A copy, for another series."""
        return copy(self)

    def fit(self, y: np.ndarray, X: np.ndarray | None = None) -> "AutoTretf":
        """Keep the series `y` and its covariates `X`. There is nothing to estimate."""
        with reporting_failure(self):
            self._history(y, X, None)
        self._fitted = np.array(y), X
        return self

    def predict(self, h: int, X: np.ndarray | None = None, level: Levels = None) -> dict[str, np.ndarray]:
        """The next `h` steps of the fitted series. `X` holds their covariates, and `level` percentages."""
        return self.forecast(self._kept[0], h, self._kept[1], X, level)

    def predict_in_sample(self, level: Levels = None) -> dict[str, np.ndarray]:
        """Each value of the fitted series, as forecast one step before from the earlier values alone."""
        return self._one_step_ahead(*self._kept, level)

    def forecast(
        self,
        y: np.ndarray,
        h: int,
        X: np.ndarray | None = None,
        X_future: np.ndarray | None = None,
        level: Levels = None,
        fitted: bool = False,
    ) -> dict[str, np.ndarray]:
        """`fit` and `predict` at once, and with `fitted` also `predict_in_sample`."""
        with reporting_failure(self):
            ahead = {name: values[-h:] for name, values in _described([self._ahead(y, h, X, X_future)], level).items()}
            if self.prediction_intervals is not None and _ends(level):
                ahead |= self._conformal(self.prediction_intervals, y, X, ahead["mean"], level)
            return ahead | (self._one_step_ahead(y, X, level) if fitted else {})

    forward = forecast

    def simulate(
        self,
        h: int,
        n_paths: int,
        y: np.ndarray | None = None,
        X: np.ndarray | None = None,
        X_future: np.ndarray | None = None,
        seed: int | None = None,
        error_distribution: str = "normal",
        error_params: Mapping[str, Any] | None = None,
    ) -> np.ndarray:
        """(n_paths, h): joint draws of the next steps of `y`, or of the fitted series, as by `tretf.sample_paths`.

        With no `seed` each call differs. The forecaster sets the errors' distribution, so to name one gives a warning.
        """
        if error_distribution != "normal" or error_params:
            warn_caller(
                f"{self} draws from its own distribution, so error_distribution and error_params have no effect."
            )
        y, X = self._kept if y is None else (y, X)
        seed = secrets.randbits(63) if seed is None else checked_seed(seed)
        return self._ahead(y, h, X, X_future).paths(n_paths, seed)[:, -h:]

    @property
    def _kept(self) -> tuple[np.ndarray, np.ndarray | None]:
        if self._fitted is None:
            raise InputError("Call `fit` first.")
        return self._fitted

    def _history(self, y: np.ndarray, X: np.ndarray | None, X_future: np.ndarray | None) -> History:
        # The protocol goes by position, whatever the index.
        y = y.reset_index(drop=True) if isinstance(y, pd.Series | pd.DataFrame) else y
        lengths, covariates = self.season_length, None
        if X is not None and np.size(X):
            covariates = np.asarray(X if X_future is None else np.concatenate([X, X_future]), float)
        periods: Periods = "auto" if lengths is None else [length for length in np.ravel(lengths) if length != 1]
        panel = replace(Panel.of_one(y, covariates, SeriesOptions(periods, bounds=self.bounds)), warns=False)
        return panel.history(panel.only_key)

    def _ahead(self, y: np.ndarray, h: int, X: np.ndarray | None, X_future: np.ndarray | None) -> "Predictive":
        """Its last `h` steps are those after `y`, as missing values at the end are a gap before them."""
        history = self._history(y, X, X_future)
        gap = len(y) - 1 - int(history.series.index[-1])
        return _predictives([history], checked_horizon(checked_horizon(h) + gap))[0]

    def _conformal(
        self, settings: ConformalIntervals, y: np.ndarray, X: np.ndarray | None, mean: np.ndarray, level: Levels
    ) -> dict[str, np.ndarray]:
        """By statsforecast's rules, under which the errors of one step serve for any horizon."""
        y, steps, limits = np.asarray(y, float).ravel(), settings.h, Limits.of(False, False, self.bounds)
        windows = min(settings.n_windows, (len(y) - 1) // steps)
        if windows < 2:
            raise InputError(
                f"These prediction_intervals need {2 * steps + 1:,} values, and the series has {len(y):,}."
            )
        if 1 < steps < len(mean):
            raise InputError(f"The prediction_intervals have h={steps}, short of the horizon. Give h={len(mean)}.")
        errors = []
        for end in range(len(y) - windows * steps, len(y), steps):
            past, future = (None, None) if X is None else (X[:end], X[end : end + steps])
            errors.append(self._ahead(y[:end], steps, past, future).mean()[-steps:] - y[end : end + steps])
        sizes = np.abs(errors)[:, : len(mean)]

        def margin(share: float) -> np.ndarray:
            if settings.method == "conformal_error":
                return np.sign(share - 0.5) * np.nanquantile(sizes, abs(2 * share - 1), 0)
            return np.nanquantile(np.vstack([-sizes, sizes]), share, 0)

        return {name: limits.apply(mean + margin(share)) for name, share in _ends(level).items()}

    def _one_step_ahead(self, y: np.ndarray, X: np.ndarray | None, level: Levels) -> dict[str, np.ndarray]:
        history = self._history(y, X, None).with_covariates_held(1)
        ends, places = range(1, len(history.series)), history.series.index[1:]
        columns = {name: np.full(len(y), np.nan) for name in _described([], level, "fitted", "fitted-")}
        with progress_bar(len(ends), "Fitted values") as bar:
            for part in (slice(start, start + _ORIGINS_AT_A_TIME) for start in range(0, len(ends), _ORIGINS_AT_A_TIME)):
                distributions = _predictives([history.until(end) for end in ends[part]], 1)
                for name, values in _described(distributions, level, "fitted", "fitted-").items():
                    columns[name][places[part]] = values
                bar.update(len(distributions))
        return columns


def _predictives(histories: list[History], horizon: int) -> list["Predictive"]:
    return [raised(distribution) for distribution in by_general(histories, horizon)]


def _described(
    distributions: list["Predictive"], level: Levels, mean: str = "mean", prefix: str = ""
) -> dict[str, np.ndarray]:
    columns = {mean: [each.mean() for each in distributions]}
    for name, share in _ends(level).items():
        columns[prefix + name] = [each.quantiles(checked_levels(share))[:, 0] for each in distributions]
    return {name: np.ravel(parts) for name, parts in columns.items()}


def _ends(level: Levels) -> dict[str, float]:
    """The share below each end of the intervals, under statsforecast's names and in its order."""
    # As objects, so that 80 beside 99.5 is not named 80.0.
    widths = [] if level is None else sorted(np.ravel(np.array(level, object)))
    lows = {f"lo-{width}": 0.5 - width / 200 for width in reversed(widths)}
    return lows | {f"hi-{width}": 0.5 + width / 200 for width in widths}


before_stranding(partial(warn_of_stranded_workers, AutoTretf))
