"""The general forecaster as a model for statsforecast. Such models are duck-typed, so nothing of it is imported."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from tretf._limits import checked_horizon, checked_levels
from tretf._progress import progress_bar
from tretf._signatures import refuses_unknown_options
from tretf.data.history import History
from tretf.data.options import Bounds, Periods, SeriesOptions
from tretf.data.panel import Panel
from tretf.errors import InputError, raised
from tretf.forecasting.loading import by_general

if TYPE_CHECKING:
    from tretf.forecasting.predictive import Predictive

Levels = Sequence[float] | None
_ORIGINS_AT_A_TIME = 200


class AutoTretf:
    """A model for `statsforecast.StatsForecast`. Its `mean` is that of the predictive distribution, not the median.

    Args:
        season_length: In steps: one, two, or 1 for none. By default they are found from each series.
        alias: The name of its column.
        bounds: As for `tretf.forecast`.

    >>> found = AutoTretf(season_length=4).forecast(np.array([10.0, 20, 30, 20] * 6), h=4, level=[80])
    >>> list(found), int(found["mean"].argmax())
    (['mean', 'lo-80', 'hi-80'], 2)
    """

    uses_exog = True

    @refuses_unknown_options
    def __init__(
        self,
        season_length: float | Sequence[float] | None = None,
        alias: str = "AutoTretf",
        bounds: Bounds | None = None,
    ) -> None:
        self.season_length, self.alias, self.bounds = season_length, alias, bounds
        self._fitted: tuple[np.ndarray, np.ndarray | None] | None = None

    def __repr__(self) -> str:
        return self.alias

    def new(self) -> "AutoTretf":
        """A copy, for another series."""
        return copy(self)

    def fit(self, y: np.ndarray, X: np.ndarray | None = None) -> "AutoTretf":
        """Keep the series `y` and its covariates `X`. There is nothing to estimate."""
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
        history = self._history(y, X, X_future)
        # Missing values at the end are a gap before the origin.
        gap = len(y) - 1 - int(history.series.index[-1])
        ahead = _described(_predictives([history], checked_horizon(h + gap)), "mean", "", level)
        in_sample = self._one_step_ahead(y, X, level) if fitted else {}
        return {name: values[gap:] for name, values in ahead.items()} | in_sample

    forward = forecast

    @property
    def _kept(self) -> tuple[np.ndarray, np.ndarray | None]:
        if self._fitted is None:
            raise InputError("Call `fit` first.")
        return self._fitted

    def _history(self, y: np.ndarray, X: np.ndarray | None, X_future: np.ndarray | None) -> History:
        lengths, covariates = self.season_length, None
        if X is not None:
            # A covariate that is constant in one series may vary in the others.
            known = np.asarray(X if X_future is None else np.concatenate([X, X_future]), float)
            varies = np.fmax.reduce(known[: len(y)]) > np.fmin.reduce(known[: len(y)])
            covariates = known[:, varies] if varies.any() else None
        periods: Periods = "auto" if lengths is None else [length for length in np.ravel(lengths) if length != 1]
        panel = replace(Panel.of_one(y, covariates, SeriesOptions(periods, bounds=self.bounds)), warns=False)
        return panel.history(panel.only_key)

    def _one_step_ahead(self, y: np.ndarray, X: np.ndarray | None, level: Levels) -> dict[str, np.ndarray]:
        history = self._history(y, X, None).with_covariates_held(1)
        ends, places = range(1, len(history.series)), history.series.index[1:]
        columns = {name: np.full(len(y), np.nan) for name in _described([], "fitted", "fitted-", level)}
        with progress_bar(len(ends), "Fitted values") as bar:
            for part in (slice(start, start + _ORIGINS_AT_A_TIME) for start in range(0, len(ends), _ORIGINS_AT_A_TIME)):
                distributions = _predictives([history.until(end) for end in ends[part]], 1)
                for name, values in _described(distributions, "fitted", "fitted-", level).items():
                    columns[name][places[part]] = values
                bar.update(len(distributions))
        return columns


def _predictives(histories: list[History], horizon: int) -> list["Predictive"]:
    return [raised(distribution) for distribution in by_general(histories, horizon)]


def _described(distributions: list["Predictive"], mean: str, prefix: str, level: Levels) -> dict[str, np.ndarray]:
    """Under statsforecast's names, and in its order."""
    ends = {f"{prefix}lo-{width}": 0.5 - width / 200 for width in sorted(level or (), reverse=True)}
    ends |= {f"{prefix}hi-{width}": 0.5 + width / 200 for width in sorted(level or ())}
    columns = {
        name: [each.quantiles(checked_levels(end))[:, 0] for each in distributions] for name, end in ends.items()
    }
    return {
        name: np.ravel(parts) for name, parts in ({mean: [each.mean() for each in distributions]} | columns).items()
    }
