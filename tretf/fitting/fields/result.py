"""What `fit_field` returns."""

import os
from collections.abc import Sequence
from dataclasses import asdict
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tretf._limits import MOST_VALUES, checked_horizon, checked_levels, checked_seed, whole_number
from tretf._progress import progress_bar
from tretf._signatures import refuses_unknown_options
from tretf.data import times_as_given
from tretf.data.layouts import Layout, Many
from tretf.data.sites import Sites
from tretf.fitting.fields.checks import field_checks
from tretf.fitting.fields.filling import Filler, lags_for
from tretf.fitting.fields.forecaster import JointForecast, JointForecaster
from tretf.fitting.fields.panel import read_stations
from tretf.fitting.fields.posterior import FieldPosterior
from tretf.fitting.fields.preparation import PreparedPanel
from tretf.fitting.fields.summary import summary_of
from tretf.fitting.fields.warnings import field_warnings
from tretf.forecasting.result import long_table
from tretf.forecasting.warnings import finished
from tretf.inference.storage.manifest import FIELD
from tretf.report.field_text import field_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class FieldFit:
    """Several stations, fitted jointly by `fit_field`.

    Attributes:
        stations: Their names, in the order of the frame's columns.
        draws: From the posterior, a column for each parameter of a `TrawlField`, in the unit of the sites.
        warnings: Each has a `code` and a `message`.
        checks: Statistics of the panel beside those of its replicates.

    >>> import numpy as np, tretf
    >>> field = tretf.fit_field(np.random.default_rng(0).poisson(5, (300, 3)), checks=False)
    >>> field.sample_paths(7, paths=100).sum(axis=2).shape
    (100, 7)
    """

    def __init__(
        self, prepared: PreparedPanel, sites: Sites | None, layout: Layout, draws: int, seed: int, checks: bool
    ) -> None:
        self.prepared, self.sites, self.stations = prepared, sites, prepared.panel.names
        self._layout, self._seed = layout, seed
        self.posterior = FieldPosterior(prepared, sites, seed)
        self.draws = self.posterior.draws(draws)
        self.checks = field_checks(prepared, self.posterior, seed) if checks else []
        self.warnings = field_warnings(prepared.panel, self.posterior, self.checks)

    def __repr__(self) -> str:
        return field_text(self)

    def summary(self) -> pd.DataFrame:
        """The posterior of each parameter, and of the speed and the bearing towards which the field moves.

        Returns:
            The columns `mean`, `median`, `low` and `high`, which end the central 95% interval, and `unit`.
        """
        return summary_of(self.draws, self.sites, self.prepared.unit, self.prepared.scale)

    @refuses_unknown_options
    def replicates(self, count: int = 20, seed: int = 0) -> np.ndarray:
        """Panels from the posterior, on the data's own scale, with their seasons and with no gaps.

        Returns:
            (count, steps, stations).

        Raises:
            InputError: The count or the seed is out of range.
        """
        shape = self.prepared.panel.values.shape
        panels = np.empty((whole_number(count, "count", 1, 200 * MOST_VALUES // (shape[0] * shape[1])), *shape))
        simulations = self.posterior.simulations(count, self.posterior.places, shape[0], checked_seed(seed))
        with progress_bar(count, "Simulating") as bar:
            for place, adjusted in enumerate(simulations):
                panels[place] = self.prepared.recorded(adjusted)
                bar.update()
        return panels

    @refuses_unknown_options
    def forecast(
        self, horizon: int, quantiles: Sequence[float] = (0.05, 0.5, 0.95), history: Many | None = None
    ) -> pd.DataFrame:
        """Each station's quantiles, from its own past and its neighbours'.

        Args:
            horizon: How many steps, up to 1,000, from the last at which any station has a value.
            quantiles: Their levels, from 0.001 to 0.999.
            history: The fitted frame followed by later rows, to forecast from its end without fitting again.

        Returns:
            The long table of `tretf.forecast`.

        Raises:
            InputError: An option is out of range, or the history lacks a station or does not extend the fitted frame.
        """
        levels = checked_levels(quantiles)
        forecasts = self._joint_forecast(horizon, history).stations
        return long_table(
            {name: finished(forecast, levels, True)._replace(model=FIELD) for name, forecast in forecasts.items()}
        )

    @refuses_unknown_options
    def sample_paths(self, horizon: int, paths: int = 1000, history: Many | None = None, seed: int = 0) -> np.ndarray:
        """Joint draws of the next steps, from which to take totals and maxima over stations or steps.

        Args:
            horizon, history: As for `forecast`, whose quantiles the paths have.
            paths: How many.
            seed: The same seed gives the same paths.

        Returns:
            (paths, horizon, stations).

        Raises:
            InputError: As for `forecast`.
        """
        return self._joint_forecast(horizon, history).paths(paths, checked_seed(seed))

    @refuses_unknown_options
    def fill(self, quantiles: Sequence[float] = (0.05, 0.5, 0.95)) -> pd.DataFrame:
        """Quantiles of the missing cells, from the neighbours and from the station's own past and future.

        Returns:
            A row for each missing cell, by station and then by time: `series`, `time`, and a column for each quantile.

        Raises:
            InputError: A level is out of range.
        """
        levels, panel = checked_levels(quantiles), self.prepared.panel
        steps, stations = np.nonzero(np.isnan(panel.values))
        filled = self._filler.quantiles(levels) if len(steps) else np.empty((0, len(levels)))
        table = pd.DataFrame(filled, columns=levels.tolist())
        table.insert(0, "series", pd.Index(panel.names, tupleize_cols=False)[stations])
        table.insert(1, "time", times_as_given(panel.index, panel.series(panel.values[:, 0]))[steps])
        return table.iloc[stations.argsort(kind="stable")].reset_index(drop=True)

    def plot(self) -> "Figure":
        """A matplotlib figure: a map, the correlation against distance, and that against the lag."""
        from tretf.report.field_figure import field_figure

        return field_figure(self)

    @refuses_unknown_options
    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write draws.csv, summary.csv, summary.json and report.html, in place of any earlier results there.

        Raises:
            InputError: The folder cannot be written.
        """
        from tretf.report.outputs import save_field

        save_field(self, Path(folder))

    def to_dict(self) -> dict[str, Any]:
        """What summary.json holds."""
        return {
            "model": FIELD,
            "stations": [str(name) for name in self.stations],
            "steps": len(self.prepared.panel.index),
            "scale": str(self.prepared.scale),
            "periods": list(self.prepared.periods),
            "summary": self.summary().to_dict("index"),
            "warnings": [asdict(warning) for warning in self.warnings],
            "checks": [asdict(check) | {"failed": check.failed} for check in self.checks],
        }

    def _joint_forecast(self, horizon: int, history: Many | None) -> JointForecast:
        later = None if history is None else read_stations(history, self._layout)
        return self._forecaster.forecast(checked_horizon(horizon), later)

    @cached_property
    def _forecaster(self) -> JointForecaster:
        return JointForecaster(self.prepared, self.posterior.correlations(0)[0])

    @cached_property
    def _filler(self) -> Filler:
        return Filler(self.prepared, self.posterior.correlations(lags_for(len(self.stations))), self._seed)
