"""Joint forecasts: each station's law from the general forecaster, moved by its neighbours and tied to theirs."""

from collections.abc import Hashable
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tretf._limits import MOST_VALUES, whole_number
from tretf._plain_text import listing
from tretf.errors import InputError, raised
from tretf.fields.neighbours import Neighbours
from tretf.fields.panel import Panel, naming
from tretf.fields.preparation import PreparedPanel, Scale
from tretf.forecasting.general.model import shipped_general
from tretf.forecasting.general.predicting import predict
from tretf.forecasting.history import History
from tretf.forecasting.levels import at_scores
from tretf.forecasting.predictive import Predictive
from tretf.networks.forecast_head import SCORES

_FEWEST_RANKED = 100  # as for one series, or the ranks would be too coarse to carry the dependence


class JointLaw(NamedTuple):
    stations: dict[Hashable, Predictive]
    mixing: np.ndarray  # (horizon, stations, stations)

    def paths(self, count: int, seed: int) -> np.ndarray:
        """(count, horizon, stations). Each station's own paths of normal scores are mixed, step by step."""
        laws = list(self.stations.values())
        count = whole_number(count, "paths", 1, 100 * MOST_VALUES // (len(self.mixing) * len(laws)))
        drawn, rng = max(count, _FEWEST_RANKED), np.random.default_rng([seed, 5])
        seeds = rng.integers(2**63, size=len(laws)).tolist()
        apart = np.stack([law.copula(drawn, own).T for law, own in zip(laws, seeds, strict=True)], -1)
        mixed = (apart @ self.mixing).T
        # With one seed, every station takes the same rows.
        tied = [replace(law, copula=lambda *_, own=own: own) for law, own in zip(laws, mixed, strict=True)]
        return np.stack([law.paths(count, seed) for law in tied], -1)


class JointForecaster:
    """`expected` is the posterior's correlation between the stations."""

    def __init__(self, prepared: PreparedPanel, expected: np.ndarray) -> None:
        self.prepared, self.panel = prepared, prepared.panel
        self.neighbours = Neighbours(prepared.less_seasons(self.panel.values)[self.panel.span], expected)

    @cached_property
    def _histories(self) -> list[History]:
        """All end together, so a station's last missing values are a gap before the origin."""
        panel, logged = self.panel, self.prepared.scale is Scale.LOGARITHMS
        starts = np.isfinite(panel.values).argmax(0)
        own = [panel.series(values, name) for values, name in zip(panel.values.T, panel.names, strict=True)]
        own = [series.iloc[start : panel.span.stop] for series, start in zip(own, starts, strict=True)]
        return [History(series, self.prepared.given_periods, logged, None, None, len(series)) for series in own]

    def law(self, horizon: int, later: Panel | None) -> JointLaw:
        histories = self._histories if later is None else self._extended(later)
        values = np.full(
            (self.panel.span.stop + len(histories[0].series) - histories[0].fitted, len(histories)), np.nan
        )
        for column, history in zip(values.T, histories, strict=True):
            column[-len(history.series) :] = history.series
        news = self.neighbours.latest_news(self.prepared.less_seasons(values)[self.panel.span.start :])
        steps = [self.neighbours.at(step) for step in range(1, horizon + 1)]
        scores = np.array([(news @ step.slopes)[:, None] + step.narrowing[:, None] * SCORES for step in steps])
        # The gains were learnt from origins at which the station itself was seen.
        scores[:, np.isnan(values[-1])] = SCORES
        stations = {}
        for place, found in enumerate(predict(shipped_general(), histories, horizon)):
            with naming(name := self.panel.names[place]):
                alone = raised(found)
            stations[name] = replace(alone, law=at_scores(alone.law, scores[:, place]))
        return JointLaw(stations, np.array([step.mixing for step in steps]))

    def _extended(self, later: Panel) -> list[History]:
        if lacking := [name for name in self.panel.names if name not in later.names]:
            raise InputError(f"The history lacks {listing(lacking, 8)}. Give every station that was fitted.")
        extended = []
        for name, history in zip(self.panel.names, self._histories, strict=True):
            with naming(name):
                extended.append(history.extended(later.series(later.values[:, later.names.index(name)])))
        return extended
