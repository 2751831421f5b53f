"""The result of a fit."""

import os
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tretf._limits import MOST_VALUES, checked_horizon, checked_levels, checked_seed, whole_number
from tretf._signatures import refuses_unknown_options
from tretf._warnings import warn_caller
from tretf.data import Prepared
from tretf.data.covariates import Table
from tretf.data.history import History
from tretf.data.options import Bounds
from tretf.errors import Finding, InputError, raised
from tretf.findings import Check, FitWarning
from tretf.forecasting.extras import NO_EXTRAS, Extras
from tretf.forecasting.loading import by_general
from tretf.forecasting.result import Forecast
from tretf.report.text import fit_text

if TYPE_CHECKING:
    from arviz import InferenceData
    from matplotlib.figure import Figure
    from xarray import DataTree

    from tretf.fitting.posterior import Posterior
    from tretf.forecasting.predictive import Predictive
    from tretf.inference.posterior.nuts import NutsResult
    from tretf.models.family import Family
    from tretf.processes.process import Process


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """The posterior for one series, from `tretf.fit`, with its checks and its forecasts.

    Attributes:
        model: The model's name.
        warnings: Reasons not to trust the fit, each with a `code` and a `message`.
        checks: Every posterior predictive check, passed or failed.
        ranking: Of the families, if the model was chosen by "auto". The cycle model has no probability there.
        nuts: NUTS's diagnostics, if it was the sampler.
        prepared: The series in parts: its trend, its seasons, and what was fitted.

    >>> import tretf
    >>> fit = tretf.fit(tretf.simulate("poisson-ig", [3, 2, 8], 600), "poisson-ig", draws=200)
    >>> fit.draws.shape
    (200, 3)

    The examples of the methods use this `fit`.
    """

    model: str
    warnings: list[FitWarning]
    checks: list[Check]
    ranking: pd.DataFrame | None
    nuts: "NutsResult | None"
    prepared: Prepared
    _posterior: "Posterior"
    _count: int
    _bounds: Bounds | None = None
    _checked: bool = True

    @property
    def name(self) -> str:
        """Of the series."""
        name = self.prepared.residual.name
        return "series" if name is None else str(name)

    @property
    def observed(self) -> int:
        """How many values the series has."""
        return int(self.prepared.residual.count())

    @property
    def missing(self) -> int:
        """How many gaps it has."""
        return len(self.prepared.residual) - self.observed

    @property
    def notes(self) -> list[str]:
        """What was assumed or found in reading and preparing the series."""
        request = self.prepared.request
        return [*request.recorded.attrs.get("notes", ()), *request.notes]

    @property
    def rounding(self) -> float | None:
        """The step to which the values were rounded. None if they were not, or are fitted as counts."""
        rounding = self.prepared.request.rounding
        return rounding.step if rounding and not (self.family and self.family.support.whole) else None

    @property
    def family(self) -> "Family | None":
        """The model's family of processes; None for a model of your own simulator."""
        return self._posterior.family

    @cached_property
    def draws(self) -> pd.DataFrame:
        """A column per parameter, in the units of the fitted series, `prepared.adjusted`."""
        theta = self.nuts.draws * self._posterior.units if self.nuts else self._posterior.draw(self._count)
        return pd.DataFrame(theta, columns=self._posterior.names)

    @cached_property
    def map(self) -> dict[str, float]:
        """The parameters of highest joint posterior density."""
        return dict(zip(self._posterior.names, self._posterior.mode().tolist(), strict=True))

    @cached_property
    def effects(self) -> pd.DataFrame:
        """The effect of a step of time and of a unit of each covariate: `median`, and the 95% interval `low` to `high`.

        They are on the log scale after `log`, and on the log of the mean for counts and amounts.
        """
        if self.family is None:
            return pd.DataFrame(columns=["median", "low", "high"], dtype=float)
        return self._posterior.replicator.effects(self._posterior.seed)

    def summary(self) -> pd.DataFrame:
        """MAP, mean, median and the central 95% interval, first of what the data pin and then of the other parameters.

        Those first rows are mu, sigma, skewness, excess kurtosis, the lag-1 correlation acf1, and tau_eff, the lag at
        which the correlation falls to 0.05, or for a cycle its envelope. All are of the series less its seasons. At
        uneven times, acf1 is at the median gap, and all times are in the data's own unit.

        Returns:
            A row for each quantity, with the columns `map`, `mean`, `median`, `low` and `high`.

        >>> list(fit.summary().index)
        ['mu', 'sigma', 'skewness', 'kurtosis', 'acf1', 'tau_eff', 'gamma_acf', 'eta_acf']
        """
        return self._summary.copy()

    @refuses_unknown_options
    def interval(self, name: str, level: float = 0.95) -> tuple[float, float]:
        """The central interval of a row of the summary, at any level.

        Args:
            name: Of the row.
            level: From 0 to 1.

        Returns:
            Its two ends.

        Raises:
            InputError: There is no such row, or the level is out of range.

        >>> low, high = fit.interval("mu", 0.99)
        >>> bool(low < 8 < high)
        True
        """
        if name not in self._derived_draws or not 0 < level < 1:
            raise InputError(f"Give a level between 0 and 1, and one of {', '.join(self._derived_draws)}.")
        low, high = self._derived_draws[name].quantile([(1 - level) / 2, (1 + level) / 2])
        return low, high

    @refuses_unknown_options
    def replicates(self, count: int = 200, seed: int = 0) -> np.ndarray:
        """Series from the posterior, on the data's own scale, with their seasons and rounding, and with no gaps.

        Args:
            count: How many.
            seed: The same seed gives the same series.

        Returns:
            (count, length).

        Raises:
            InputError: The model is of your own simulator, whose code is not saved.

        >>> fit.replicates(3).shape
        (3, 600)
        """
        count = whole_number(count, "count", 1, 200 * MOST_VALUES // len(self.prepared.original))
        return self._posterior.replicator.recorded(count, checked_seed(seed))

    @refuses_unknown_options
    def forecast(
        self,
        horizon: int,
        quantiles: Sequence[float] = (0.05, 0.5, 0.95),
        history: ArrayLike | None = None,
        covariates: Table | None = None,
    ) -> pd.DataFrame:
        """Quantiles of the next steps, on the data's own scale.

        They are the general forecaster's if the model was "auto", and otherwise the model's own.

        Args:
            horizon: How many steps, up to 1,000.
            quantiles: Their levels, from 0.001 to 0.999.
            history: The series from its first value to a later origin, to forecast from there without fitting again.
                Missing values at its end are a gap just before the origin.
            covariates: Their values at the steps to forecast, and over any history, unless the fit was given those.

        Returns:
            A row per step, indexed by time, and a column per quantile. `attrs["warnings"]` holds the forecast's
            warnings, as dicts, and `attrs["notes"]` any notes.

        Raises:
            InputError: The history does not extend the fitted series, future covariates are lacking, or the model
                cannot forecast.

        >>> fit.forecast(3, quantiles=(0.1, 0.9)).index.tolist()
        [600, 601, 602]
        """
        forecast = self.forecast_in_full(horizon, checked_levels(quantiles), history, covariates)
        for note in forecast.notes:
            if not isinstance(note, Finding):
                warn_caller(note)
        return forecast.table()

    @refuses_unknown_options
    def sample_paths(
        self,
        horizon: int,
        paths: int = 1000,
        seed: int = 0,
        history: ArrayLike | None = None,
        covariates: Table | None = None,
    ) -> np.ndarray:
        """Joint draws of the next steps, from which to take a total or a peak.

        Args:
            horizon, history, covariates: As for `forecast`.
            paths: How many.
            seed: The same seed gives the same paths.

        Returns:
            (paths, horizon).

        Raises:
            InputError: As for `forecast`.

        >>> fit.sample_paths(7, 100).sum(axis=1).shape
        (100,)
        """
        return self.predictive(self._extended(history), horizon, covariates).paths(paths, checked_seed(seed))

    @refuses_unknown_options
    def predict(
        self,
        times: ArrayLike | None = None,
        quantiles: Sequence[float] = (0.05, 0.5, 0.95),
        covariates: Table | None = None,
    ) -> pd.DataFrame:
        """Quantiles of the series at any times: between its values, in its gaps, or beyond either end.

        Args:
            times: Dates or numbers, as in the series' index, in any order. By default, its gaps.
            quantiles: Their levels, from 0.001 to 0.999.
            covariates: Their values at these times, unless the fit was given those.

        Returns:
            A row per time, and a column per quantile, on the data's own scale. A time that was observed gives its
            value, and the next steps of a regular series give their forecast.

        Raises:
            InputError: The times are not of the series' kind, or the covariates lack one of them.

        >>> fit.predict([10.5, 600]).shape
        (2, 3)
        """
        from tretf.fitting.predicting import predicted

        return predicted(self._posterior, times, checked_levels(quantiles), covariates, self._bounds, self.forecast)

    def to_dict(self) -> dict[str, Any]:
        """What `tretf fit --json` prints for one series.

        >>> fit.to_dict()["model"]
        'poisson-ig'
        """
        record: dict[str, Any] = {
            "series": self.name,
            "model": self.model,
            "observed": self.observed,
            "missing": self.missing,
            "unit": self.prepared.unit,
            "periods": list(self.prepared.seasonal),
            "rounding": self.rounding,
            "parameters": self._summary.to_dict("index"),
            "effects": self.effects.to_dict("index"),
            "warnings": [asdict(warning) for warning in self.warnings],
        }
        if scale := self.prepared.request.timescale:
            record["median_gap"] = scale.gap
        if self.ranking is not None:
            record["ranking"] = self.ranking.reset_index().replace({np.nan: None}).to_dict("records")
        if self.nuts is not None:
            record["nuts"] = {
                "ess": self.nuts.ess.tolist(),
                "r_hat": self.nuts.r_hat.tolist(),
                "divergences": self.nuts.divergences,
            }
        return record

    def plot(self) -> "Figure":
        """A matplotlib figure: the series, and the fitted marginal and autocorrelation against the data's.

        >>> len(fit.plot().axes)
        3
        """
        from tretf.report.figures import overview_figure

        return overview_figure(self)

    @refuses_unknown_options
    def to_arviz(self, replicates: int | None = None, seed: int = 0) -> "InferenceData | DataTree":
        """An `InferenceData` under ArviZ 0.x, and a `DataTree` under 1.x. It needs the `arviz` extra.

        The Chebyshev sampler's draws are independent. They are dealt into four chains, as ArviZ needs several for its
        R-hat, and up to three are left over. A moment that the model fixes is under `constant_data`.

        `observed_data` holds `prepared.adjusted` as `series`. `posterior_predictive` holds replicates of it, with the
        same gaps. Each comes from a posterior draw of its own, not from the draw of the same number in `posterior`.

        Args:
            replicates: How many. By default 200, or fewer for a series of over 50,000 values. With 0, or under a model
                of your own simulator, there is no `posterior_predictive`.
            seed: The same seed gives the same replicates.

        Raises:
            InputError: ArviZ is not installed, or replicates are asked of a model of your own simulator.

        >>> data = fit.to_arviz(replicates=10)
        >>> data.posterior["mu"].shape, data.posterior_predictive["series"].shape
        ((4, 50), (1, 10, 600))
        """
        from tretf.report.arviz import in_chains, to_inference_data, usual_replicates

        series, seed = self.prepared.adjusted.to_numpy(), checked_seed(seed)
        if replicates is None:
            replicates = usual_replicates(len(series)) if self.family else 0
        count = whole_number(replicates, "replicates", 0, 200 * MOST_VALUES // len(series))
        posterior, constants = in_chains(self._with_derived(self.draws), self.nuts.chains if self.nuts else None)
        predictive = {}
        if count:
            predictive["series"] = np.where(
                np.isnan(series), np.nan, self.adjusted_replicates(count, len(series), seed)
            )
        return to_inference_data(posterior, {"series": series}, predictive, constants)

    @refuses_unknown_options
    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write draws.csv, summary.csv, summary.json and report.html.

        Args:
            folder: It is made if need be.

        Raises:
            InputError: The folder cannot be written.

        >>> fit.save("results")
        >>> Path("results", "report.html").is_file()
        True
        """
        from tretf.report.outputs import save_fit

        save_fit(self, Path(folder))

    @property
    def history(self) -> History:
        """What its forecasts start from."""
        return self._extended(None)

    def predictive(self, history: History, horizon: int, covariates: Table | None = None) -> "Predictive":
        """The distribution behind `forecast` and `sample_paths`."""
        if not self._forecasts_by_general:
            return self._posterior.forecaster.predict(history, checked_horizon(horizon), covariates)
        return raised(by_general([history], checked_horizon(horizon), covariates=covariates)[0])

    def forecast_in_full(
        self,
        horizon: int,
        levels: np.ndarray,
        history: ArrayLike | None = None,
        covariates: Table | None = None,
        extras: Extras = NO_EXTRAS,
    ) -> Forecast:
        """`forecast`, as plain data. A named model's rests on its fit, and so has the fit's warnings too."""
        from tretf.forecasting.warnings import disagreement, finished

        extended = self._extended(history)
        distribution = self.predictive(extended, horizon, covariates)
        if self._forecasts_by_general or not self._checked:
            return finished(distribution, levels, self._checked, extras=extras)
        others = [warning for warning in self.warnings if warning.code != "length"] + self._posterior.length_ahead()
        general = raised(by_general([extended], horizon, covariates=covariates)[0])
        return finished(distribution, levels, True, others + disagreement(distribution, general), extras)

    def completed(self) -> "Fit":
        """This fit, with the draws, the MAP and the summary made now rather than when first used."""
        self.to_dict()
        return self

    def processes(self, draws: pd.DataFrame) -> tuple[list["Process"], float, float]:
        """For a trawl or ambit model, the process of each row, for (adjusted - origin) / unit; and those two."""
        from tretf.fitting.derived import in_family_units

        assert self.family is not None
        theta = draws.to_numpy() / self._posterior.units
        theta, origin, unit = in_family_units(self.family, theta, self._posterior.encoded.loc_scale[0])
        return [self.family.process(row, self.prepared.drift_period) for row in theta], origin, unit

    def adjusted_replicates(self, count: int, most: int, seed: int = 0) -> np.ndarray:
        """Replicates of the first `most` values of `prepared.adjusted`."""
        replicator, scale = self._posterior.replicator, self.prepared.scale
        profile = None if scale is None or not replicator.family.support.multiplicative else scale.to_numpy()[:most]
        length = min(len(self.prepared.adjusted), most)
        x = replicator.simulate(count, length, seed, profile)
        if profile is not None:
            return x / profile
        # Whatever takes seasons or a trend out of real values takes their mean too.
        return x if self.prepared.trend is None else x - x.mean(1, keepdims=True)

    def __str__(self) -> str:
        return fit_text(self)

    def __repr__(self) -> str:
        return "\n".join(
            [str(self), *(f"Note: {note}" for note in self.notes), *(f"Warning {warning}" for warning in self.warnings)]
        )

    def _extended(self, longer: ArrayLike | None) -> History:
        return replace(self.prepared.request.history, bounds=self._bounds).extended(longer).on_a_grid()

    @property
    def _forecasts_by_general(self) -> bool:
        return self.ranking is not None or self.prepared.request.history.irregular

    @cached_property
    def _derived_draws(self) -> pd.DataFrame:
        return self._with_derived(self.draws, self.family.derived_draws if self.family else None)

    @cached_property
    def _summary(self) -> pd.DataFrame:
        draws = self._derived_draws
        columns = {
            "map": self._with_derived(pd.DataFrame([self.map])).iloc[0],
            "mean": draws.mean(),
            "median": draws.median(),
            "low": draws.quantile(0.025),
            "high": draws.quantile(0.975),
        }
        return pd.DataFrame(columns)

    def _with_derived(self, table: pd.DataFrame, most: int | None = None) -> pd.DataFrame:
        """The rows past `most` get NaN."""
        if self.family is None:
            return table
        from tretf.fitting.derived import NAMES, derived

        joined = table.join(derived(self.processes(table.iloc[:most])[0], table.columns, self.prepared.request.gap))
        return joined[[*NAMES, *(name for name in table if name not in NAMES)]]
