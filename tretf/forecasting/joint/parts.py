"""What joint paths need of each series' forecast, as plain arrays that a worker can send back."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from tretf.data.hierarchy import Blanks
from tretf.forecasting.joint.marginals import Marginal
from tretf.forecasting.joint.past_errors import PastErrors
from tretf.forecasting.phases import unobserved_times
from tretf.forecasting.result import Forecast

if TYPE_CHECKING:
    from tretf.forecasting.forecaster import General
    from tretf.forecasting.predictive import Predictive


class Part(NamedTuple):
    forecast: Forecast  # of the series alone
    marginal: Marginal
    errors: PastErrors
    blanks: Blanks
    scores: np.ndarray | None  # (horizon, paths), from its own copula


class Needs(NamedTuple):
    """So many past `errors`; and so many `paths` of each series' own copula, if steps are to depend on each other."""

    levels: np.ndarray
    checks: bool
    errors: int = 0
    paths: int = 0
    seed: int = 0

    def parts(self, general: "General", forecasts: Sequence["Predictive"]) -> list[Part]:
        from tretf.forecasting.warnings import finished

        return [
            Part(
                finished(one, self.levels, self.checks),
                Marginal.of(one),
                PastErrors.of(one, self.errors) if self.errors else PastErrors(np.empty(0)),
                _blanks_of(one),
                one.scores(self.paths, self.seed).T.astype(np.float16) if self.paths else None,
            )
            for one in forecasts
        ]


def _blanks_of(forecast: "Predictive") -> Blanks:
    values = np.log(forecast.window.values) if forecast.history.logged else forecast.window.values
    closed = unobserved_times(forecast.history.series, forecast.window.times, forecast.periods)[: len(values)]
    return Blanks(np.flatnonzero(closed).tolist(), np.flatnonzero(np.isin(values, forecast.passed_over)).tolist())
