"""What a forecast gives beside each step's quantiles: means, running sums, and the chances of passing a limit."""

import math
from collections.abc import Iterable
from numbers import Real
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from tretf.errors import InputError

if TYPE_CHECKING:
    from tretf.forecasting.predictive import Predictive

PATHS = 2000


class Extras(NamedTuple):
    """The options of `tretf.forecast`. The `seed` is that of any paths."""

    mean: bool = False
    cumulative: bool = False
    above: float | None = None
    seed: int = 0

    def checked(self) -> "Extras":
        for name, given in ("mean", self.mean), ("cumulative", self.cumulative):
            if not isinstance(given, bool | np.bool_):
                raise InputError(f"{name} must be True or False, not {given!r}.")
        limit = self.above
        if limit is not None and (isinstance(limit, bool) or not isinstance(limit, Real) or not math.isfinite(limit)):
            raise InputError(f"above must be one finite number, in the data's units, not {limit!r}.")
        return self

    @property
    def span_steps(self) -> bool:
        """Whether an answer depends on several steps at once."""
        return self.cumulative or self.above is not None


NO_EXTRAS = Extras()


class Summary(NamedTuple):
    quantiles: np.ndarray  # (..., horizon, levels)
    columns: dict[str, np.ndarray]  # each (..., horizon)


def summary_of(
    forecast: "Predictive", levels: np.ndarray, extras: Extras, quantiles: np.ndarray | None = None
) -> Summary:
    """Of one series, whose `quantiles` may be known. Paths are drawn only for what no single step can tell."""
    quantiles, columns = forecast.quantiles(levels) if quantiles is None else quantiles, dict[str, np.ndarray]()
    if extras.span_steps:
        from_paths, columns = summary_of_paths(forecast.paths(PATHS, extras.seed).T, levels, extras)
        quantiles = from_paths if extras.cumulative else quantiles
    if extras.mean:
        means = forecast.mean()
        columns["mean"] = np.nancumsum(means) + 0 * means if extras.cumulative else means
    if extras.above is not None and not extras.cumulative:
        chances = columns["p_above"] = forecast.chance_above(extras.above)
        # The chance at any step lies between the greatest and the sum of those at each.
        least, most = np.fmax.accumulate(chances), np.nancumsum(chances)
        columns["p_above_so_far"] = np.clip(columns["p_above_so_far"], least, most)
    return Summary(quantiles, columns)


def summary_of_paths(steps: Iterable[np.ndarray], levels: np.ndarray, extras: Extras) -> Summary:
    """From each step's values, (..., paths). A step that is NaN stays so, adds nothing and passes no limit."""
    quantiles, rows, running, passed = [], [], np.zeros(()), np.zeros((), bool)
    for values in steps:
        blank, row = 0 * values[..., 0], {}
        if extras.cumulative:
            values = running = running + np.nan_to_num(values)
        # Each quantile is one of the values, so counts stay whole.
        quantiles.append(np.sort(values)[..., (levels * values.shape[-1]).astype(int)] + blank[..., None])
        if extras.mean:
            row["mean"] = values.mean(-1) + blank
        if extras.above is not None:
            passes = values + blank[..., None] > extras.above
            passed = passed | passes
            row |= {"p_above": passes.mean(-1) + blank, "p_above_so_far": passed.mean(-1) + blank}
        rows.append(row)
    return Summary(np.stack(quantiles, -2), {name: np.stack([row[name] for row in rows], -1) for name in rows[0]})
