"""The seasons in a forecast: its path over a few cycles, less the level of each cycle."""

from math import ceil

import numpy as np

from tretf.forecasting.phases import never_observed

_CYCLES_TO_TELL = 1.5  # of history, by which the longer season can be told from the level
_LONG_FROM, _PARTS_OF_A_CYCLE = 48, 12  # the steps of a long season, and how finely its last cycle is read
_FADING_TIMES = np.array([0.01, 0.04])  # of the latest surprises, in long cycles
_LEAST_SCALE, _MOST_SCALE = 0.5, 1.5  # of the first cycle's season, beside the second's


def periods_to_explain(periods: tuple[float, ...], length: int) -> list[float]:
    """Rising, for a history of this `length`."""
    return sorted(period for period in periods if period == min(periods) or length >= _CYCLES_TO_TELL * period)


def steps_for(periods: list[float], horizon: int) -> int:
    """How long a path `seasons_in` needs, to give the seasons up to the `horizon`."""
    longest = max(periods, default=0)
    return ceil((max(ceil(horizon / longest), 2) + 0.5) * longest) + 1 if periods else horizon


def seasons_in(path: np.ndarray, history: np.ndarray, periods: list[float]) -> dict[float, np.ndarray]:
    """Each is as long as the `path`, which follows the `history`. Times that never have a value get NaN."""
    path = np.where(_never_observed(history, len(path), periods), np.nan, path)
    if len(periods) == 2 and _nested(*periods):
        # The day is the mean of the week's days, and the week is what they add to that.
        day, week = map(round, periods)
        both = _season(path, week)
        days = np.append(both, np.full(-len(both) % week, np.nan)).reshape(-1, week // day, day)
        means = np.nansum(days, 1, keepdims=True) / np.maximum(np.isfinite(days).sum(1, keepdims=True), 1)
        daily = (means + 0 * days).ravel()[: len(path)]
        return {periods[0]: daily, periods[1]: both - daily}
    seasons = {}
    for period in periods:
        seasons[period] = _long_season(path, history, period) if period >= _LONG_FROM else _season(path, period)
        path = path - seasons[period]
    return seasons


def _nested(short: float, long: float) -> bool:
    return short % 1 == 0 and long % short == 0


def _season(path: np.ndarray, period: float) -> np.ndarray:
    """The first cycle also holds the fading of the latest surprises, so it has its own size but the second's shape."""
    season, steps = path - _moving_mean(path, period), np.arange(len(path))
    first = steps[: ceil(period)]
    second = np.interp(first + period, steps, np.nan_to_num(season))
    own = np.nan_to_num(season[first])
    scale = np.clip(own @ second / (second @ second + 1e-300), _LEAST_SCALE, _MOST_SCALE)
    season[first] = scale * second + 0 * path[first]
    return season


def _moving_mean(path: np.ndarray, period: float) -> np.ndarray:
    """Over exactly one period, which may be a fraction. Near either end it goes on as a straight line."""
    edges, seen = np.arange(len(path) + 1), np.isfinite(path)

    def around(centres: np.ndarray) -> np.ndarray:
        sums, counts = (
            np.diff(np.interp([centres - period / 2, centres + period / 2], edges, np.append(0, part.cumsum())), axis=0)
            for part in (np.where(seen, path, 0), seen)
        )
        return sums[0] / np.maximum(counts[0], 1e-9)

    centres = edges[:-1] + 0.5
    inside = centres.clip(period / 2, len(path) - period / 2)
    inward = np.sign(inside - centres) * period
    return around(inside) + np.abs(inside - centres) / period * (around(inside) - around(inside + inward))


def _long_season(path: np.ndarray, history: np.ndarray, period: float) -> np.ndarray:
    """Each cycle about its own straight line, since the forecast of next year says more than that of the year after.

    A forecast that follows the last cycle repeats that cycle's growth too. The line takes that growth back.
    """
    cycle, season = round(period), np.zeros(len(path))
    last, time = _moving_mean(_bridged(history[-cycle:]), period / _PARTS_OF_A_CYCLE), np.arange(cycle) / cycle
    changes = history[cycle:][-cycle:] - history[:-cycle][-cycle:]
    growth = np.nansum(changes) / max(np.isfinite(changes).sum(), 1)
    for start in np.arange(0, len(path) - cycle, period).round().astype(int):
        values = path[start : start + cycle]
        if start == 0:
            # What neither the last cycle nor the next one shows at these times is the fading of the latest surprises.
            fading = np.exp(-time / _FADING_TIMES[:, None])
            values = values - _slopes(values, *fading, time, last, path[cycle : 2 * cycle])[: len(fading)] @ fading
        following = np.clip(_slopes(values, last, time)[0], 0, 1)
        values = values - (following * growth + _slopes(values - following * last, time)[0]) * time
        # The last value also serves for the spare step of a long year.
        season[start : start + cycle + 1] = np.append(values, values[-1]) - np.nanmean(values)
    return season + 0 * path


def _slopes(values: np.ndarray, *columns: np.ndarray) -> np.ndarray:
    """By least squares, beside a constant."""
    rows = np.column_stack([values, *columns])
    rows = rows[np.isfinite(rows).all(1)]
    rows = rows - rows.mean(0)
    sizes = np.linalg.norm(rows[:, 1:], axis=0) + 1e-300
    return np.linalg.lstsq(rows[:, 1:] / sizes, rows[:, 0], rcond=1e-6)[0] / sizes


def _bridged(values: np.ndarray) -> np.ndarray:
    seen = np.flatnonzero(~np.isnan(values))
    return np.interp(np.arange(len(values)), seen, values[seen])


def _never_observed(history: np.ndarray, steps: int, periods: list[float]) -> np.ndarray:
    never = np.zeros(steps, bool)
    for period in (round(period) for period in periods if period % 1 == 0):
        phases = np.arange(len(history) + steps) % period
        cycles, values = (np.bincount(phases[: len(history)], part, period) for part in (None, ~np.isnan(history)))
        never |= never_observed(cycles, values, np)[phases[len(history) :]]
    return never
