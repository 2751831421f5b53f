"""Covariates that give the target away: those that were worked out from it, and so cannot be known ahead.

Such a covariate moves in exact proportion to the target at most steps. An honest one has noise: even if it explains
99.9% of the variance, only about a third of its changes are within the tolerance.
"""

from collections.abc import Iterator

import numpy as np

from tretf._plain_text import quote
from tretf.data.history import Window

_TOLERANCE, _MOST = 0.02, 0.7  # of a change, and of the steps
_FEWEST_CHANGES, _RECENT_CHANGES = 15, 60
_MOST_PAIRED = 30  # covariates


def leaks(window: Window) -> Iterator[str]:
    """The message of a warning, if there is a leak."""
    columns = [one for one in window.columns if not (one.past_only or one.of_calendar or one.category_of)]
    if not columns:
        return
    target = window.values
    steps = 2 + np.flatnonzero(np.abs(np.diff(target[1:])) > 0)[-_RECENT_CHANGES:]
    # A straight line moves in proportion to any other.
    if len(steps) < _FEWEST_CHANGES or np.allclose(target[steps] - target[steps - 1], np.diff(target)[steps[0] - 1]):
        return
    now, before, earlier = np.array([column.values[steps - np.arange(3)[:, None]] for column in columns]).swapaxes(0, 1)
    with np.errstate(all="ignore"):
        # As shares of the target's change. In logs, a price that changes now and then spoils only those steps.
        change, growth = target[steps] - target[steps - 1], np.log(target[steps] / target[steps - 1])
        changes, growths = (now - before) / change, np.log(now / before) / growth
        alone = _steady(np.stack([changes, growths, (now - 2 * before + earlier) / change])).any(0)
        names = [quote(columns[place].name) for place in np.flatnonzero(alone)]
        if not names and (pair := _pair(growths[:_MOST_PAIRED]) or _pair(changes[:_MOST_PAIRED])):
            names = [" with ".join(quote(columns[place].name) for place in pair)]
    if names:
        yield (
            f"The series can be worked out almost exactly from {', or from '.join(names)}. A covariate that comes from "
            "the series itself is not known ahead, and makes forecasts and backtests look better than they are. Leave "
            "it out, or give it in past_covariates."
        )


def _steady(ratios: np.ndarray) -> np.ndarray:
    """Whether most of each row, along the last axis, is one number other than 0."""
    ratios = np.where(np.isfinite(ratios), ratios, np.nan)
    middle = np.take_along_axis(np.sort(ratios), np.isfinite(ratios).sum(-1, keepdims=True) // 2, -1)
    return _mostly(ratios / middle)


def _pair(ratios: np.ndarray) -> tuple[int, int] | None:
    """Two rows whose sum or difference is 1, as for a revenue and its price, or a share and its whole."""
    for combined in ratios[:, None] - ratios, ratios[:, None] + ratios:
        if len(pairs := np.argwhere(_mostly(combined))):
            return pairs[0, 0], pairs[0, 1]
    return None


def _mostly(ratios: np.ndarray) -> np.ndarray:
    near = (np.abs(ratios - 1) < _TOLERANCE).sum(-1)
    return (near >= _FEWEST_CHANGES) & (near > _MOST * np.isfinite(ratios).sum(-1))
