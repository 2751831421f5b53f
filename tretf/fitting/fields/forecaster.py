"""A field's forecasts: each station's general forecast, moved by its neighbours, and how their errors go together."""

from collections.abc import Hashable
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tretf._limits import MOST_VALUES, whole_number
from tretf._plain_text import listing
from tretf.data.aligned import AlignedPanel
from tretf.data.history import History
from tretf.data.seasons.periods_for_forecast import periods_for
from tretf.data.seasons.regression import Adjustment
from tretf.data.stations import naming
from tretf.errors import InputError, raised
from tretf.fitting.fields.hindcasts import hindcasts
from tretf.fitting.fields.neighbours import Neighbours, NormalScores
from tretf.fitting.fields.preparation import PreparedPanel, Scale
from tretf.fitting.fields.trials import Correction, correction
from tretf.forecasting.distribution import Distribution
from tretf.forecasting.joint.dependence import Dependence
from tretf.forecasting.joint.paths import tied_paths
from tretf.forecasting.loading import general_for
from tretf.forecasting.pipeline import predict
from tretf.forecasting.predictive import Predictive

_TRIED_HORIZONS = (1, 3, 7)  # each other step takes the correction of the nearest
_MANY_ZEROS = 0.1  # of the cells: a round figure


class JointForecast(NamedTuple):
    stations: dict[Hashable, Predictive]
    steps: list[Dependence]

    def paths(self, count: int, seed: int) -> np.ndarray:
        """(count, horizon, stations)."""
        count = whole_number(count, "paths", 1, 100 * MOST_VALUES // (len(self.steps) * len(self.stations)))
        return tied_paths(list(self.stations.values()), self.steps, count, seed)


class JointForecaster:
    """`expected` is the posterior's correlation between the stations."""

    def __init__(self, prepared: PreparedPanel, expected: np.ndarray) -> None:
        self.prepared, self.panel = prepared, prepared.panel
        self._many_zeros = (self.panel.values == 0).mean() > _MANY_ZEROS
        self.neighbours = Neighbours(self._anomalies(self.panel.values)[self.panel.span], expected)
        self._corrections: dict[int, Correction] = {}

    @cached_property
    def _histories(self) -> list[History]:
        """All end together, so a station's last missing values are a gap before the origin."""
        panel, logged = self.panel, self.prepared.scale is Scale.LOGARITHMS
        starts = np.isfinite(panel.values).argmax(0)
        whole = [panel.series(values, name) for values, name in zip(panel.values.T, panel.names, strict=True)]
        observed = [series.iloc[start : panel.span.stop] for series, start in zip(whole, starts, strict=True)]
        return [History.of_placed(series, self.prepared.given_periods, logged) for series in observed]

    def forecast(self, horizon: int, later: AlignedPanel | None) -> JointForecast:
        histories = self._histories if later is None else self._extended(later)
        values = np.full(
            (self.panel.span.stop + len(histories[0].series) - histories[0].first_length, len(histories)), np.nan
        )
        for column, history in zip(values.T, histories, strict=True):
            column[-len(history.series) :] = history.series
        news = self.neighbours.latest_news(self._anomalies(values)[self.panel.span.start :])
        steps = [(self.neighbours.at(ahead), self._correction(ahead)) for ahead in range(1, horizon + 1)]
        alone = {}
        for name, forecast_or_error in zip(self.panel.names, predict(general_for(), histories, horizon), strict=True):
            with naming(name):
                alone[name] = raised(forecast_or_error)
        quantiles = np.stack(
            [one.distribution.untied(one.limits.low == 0, one.limits.whole) for one in alone.values()], 1
        )
        # The gains were learnt from origins at which the station itself was seen.
        seen = ~np.isnan(values[-1])
        for ahead, (step, fix) in enumerate(steps):
            rival = self._rivals(values, ahead + 1)[-1]
            quantiles[ahead, seen] = fix.moved(quantiles[ahead], step, news @ step.slopes, rival)[seen]
        joint = {
            name: replace(forecast, distribution=Distribution.without_atoms(quantiles[:, place]))
            for place, (name, forecast) in enumerate(alone.items())
        }
        return JointForecast(joint, [step.dependence.with_common(fix.shared) for step, fix in steps])

    def _rivals(self, values: np.ndarray, ahead: int) -> np.ndarray:
        """The autoregressions' medians from each origin, on the distributions' scale. Only the first step has them."""
        if ahead > 1 or self._many_zeros:
            return np.broadcast_to(np.nan, values.shape)
        following = self.neighbours.next_medians(self._anomalies(values))
        medians = self.prepared.with_seasons(np.pad(following, ((1, 0), (0, 0))))[1:]
        return np.log(medians) if self.prepared.scale is Scale.LOGARITHMS else medians

    def _anomalies(self, values: np.ndarray) -> np.ndarray:
        """Where zeros abound, the seasons come off the scores. Taken off the values, they would rank the zeros."""
        if not self._many_zeros:
            return self.prepared.less_seasons(values)
        scores, seasons = self._seasons_of_scores
        return scores(values) - np.column_stack(
            [adjustment.level_and_scale(len(values))[0][0] for adjustment in seasons]
        )

    @cached_property
    def _seasons_of_scores(self) -> tuple[NormalScores, list[Adjustment]]:
        scores = NormalScores(self.panel.values)
        pairs = zip(self.prepared.adjustments, scores(self.panel.values).T, strict=True)
        return scores, [adjustment.regression.fit(column[None]) for adjustment, column in pairs]

    def _correction(self, ahead: int) -> Correction:
        tried = min(_TRIED_HORIZONS, key=lambda horizon: abs(np.log(horizon / ahead)))
        if tried not in self._corrections:
            values, logged = self.panel.values[self.panel.span], self.prepared.scale is Scale.LOGARITHMS
            x = np.log(values) if logged else values
            periods = [
                periods_for(history.times, column[-len(history.series) :], history.periods)
                for history, column in zip(self._histories, x.T, strict=True)
            ]
            past = hindcasts(x, periods, tried)

            def recorded(forecast: np.ndarray) -> np.ndarray:
                return self.prepared.on_support(self.prepared.scale.inverse(forecast) if logged else forecast)

            step, rivals = self.neighbours.at(tried), self._rivals(self.panel.values, tried)[self.panel.span]
            truth = values[past.origins + tried]
            self._corrections[tried] = correction(step, past, truth, rivals[past.origins], recorded)
        return self._corrections[tried]

    def _extended(self, later: AlignedPanel) -> list[History]:
        if lacking := [name for name in self.panel.names if name not in later.names]:
            raise InputError(f"The history lacks {listing(lacking, 8)}. Give every station that was fitted.")
        extended = []
        for name, history in zip(self.panel.names, self._histories, strict=True):
            series, first = later.series(later.values[:, later.names.index(name)]), history.series.index[0]
            with naming(name):
                # Values from before the station's first have no place among the fitted ones.
                extended.append(history.extended(series.loc[first:] if first in series.index else series))
        return extended
