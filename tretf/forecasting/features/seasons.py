"""What each phase of two seasons has been so far. Nothing is fitted: these are means and medians over past cycles."""

from typing import NamedTuple

import tensorflow as tf

from tretf.forecasting.features.filters import (
    at,
    delayed,
    median_of_five,
    or_zero,
    phase_means,
    whole_steps,
    window_means,
)
from tretf.forecasting.features.scaled_history import ScaledHistory

PROFILES = 11


class _Table:
    """Values by the time at which they became known. A mean over a window speaks of its middle, `lead` steps before."""

    def __init__(self, values: tf.Tensor, period: tf.Tensor, lead: tf.Tensor | int = 0) -> None:
        self._known = tf.pad(values, [[0, 0], [1, 0], [0, 0]], constant_values=float("nan"))
        self._period, self._lead = period, lead

    def for_targets(self, target: tf.Tensor, horizon: tf.Tensor) -> tf.Tensor:
        """The latest values at each target's phase that were known `horizon` steps before it; NaN with none."""
        return at(self._known, target + (1 + self._lead - cycles_back(horizon + self._lead, self._period)))


def cycles_back(horizon: tf.Tensor, period: tf.Tensor) -> tf.Tensor:
    """The steps in the fewest whole cycles that span the horizon."""
    return whole_steps(tf.math.ceil((tf.cast(horizon, tf.float64) - 0.499) / period) * period)


class Phase(NamedTuple):
    """What the seasons say of some times, each (series, count, channels)."""

    profiles: tf.Tensor  # estimates of the value itself; NaN where no cycle has shown it
    swing: tf.Tensor  # the short season about its own mean: in z, then in logs
    slow_swing: tf.Tensor  # the former, over many more cycles
    steps: tf.Tensor  # the usual size of a step, by each season; NaN likewise
    zeros: tf.Tensor  # the share of zeros, by each season; NaN likewise


class Seasons:
    """`periods` is (2,) in float64, the shorter first. An absent one is 1, which makes its profiles plain means."""

    def __init__(self, history: ScaledHistory, periods: tf.Tensor) -> None:
        self.short, self.long = short, long = periods[0], periods[1]
        z, seen = history.z, history.seen
        self._now = tf.zeros_like(history.count) + tf.range(tf.shape(z)[1])
        steps, both = tf.abs(z - delayed(z, 1)), tf.concat([z, history.logs], 2)

        means = phase_means(z, seen, short, (0.15, 2, 8, 300))
        median = _median_of_cycles(z, seen, short, means[..., 2:3])
        self._short = _Table(tf.concat([means, median, phase_means(history.is_zero, seen, short, (12,))], 2), short)
        self._short_smooth = _smoothed(tf.concat([z, steps], 2), seen, short, 10, 25)

        a_cycle_in = tf.cast(self._now >= history.times[:, :1] + whole_steps(short) - 1, tf.float32)[..., None]
        about_mean = both - window_means(both, seen, whole_steps(short))[0]
        self._swing = _Table(phase_means(about_mean, seen * a_cycle_in, short, (8, 100)), short)
        swing = or_zero(self._swing.for_targets(self._now, tf.ones([], tf.int32)))

        # A week of hours holds its days whole, but a year of days falls on other weekdays each time.
        self._apart = tf.cast(tf.not_equal(long % short, 0), tf.float32)
        plain = z - self._apart * swing[..., 1:2]
        means = phase_means(plain, seen, long, (0.5, 12))
        median = _median_of_cycles(plain, seen, long, means[..., 1:])
        self._long = _Table(tf.concat([means, median, phase_means(history.is_zero, seen, long, (12,))], 2), long)
        self._narrow = _smoothed(z - swing[..., :1], seen, long, 20, 10)
        self._wide = _smoothed(tf.concat([z - swing[..., 1:2], steps], 2), seen, long, 7, 1000)

    def one_step_ahead(self) -> Phase:
        """For every time of the window."""
        return self.for_targets(self._now, tf.ones([], tf.int32))

    def for_targets(self, target: tf.Tensor, horizon: tf.Tensor) -> Phase:
        tables = self._short, self._short_smooth, self._swing, self._long, self._narrow, self._wide
        short, smooth, swing, long, narrow, wide = (table.for_targets(target, horizon) for table in tables)
        swing = or_zero(swing)
        quick, slow = swing[..., :1], swing[..., 1:2]
        profiles = [short[..., :5], smooth[..., :1], long[..., :3] + self._apart * slow, narrow + quick]
        return Phase(
            tf.concat([*profiles, wide[..., :1] + slow], -1),
            swing[..., ::2],
            slow,
            tf.concat([smooth[..., 1:], wide[..., 1:]], -1),
            tf.concat([short[..., 5:], long[..., 3:]], -1),
        )


def _smoothed(x: tf.Tensor, seen: tf.Tensor, period: tf.Tensor, parts: int, cycles: float) -> _Table:
    """Over a window of one of so many `parts` of the period."""
    lead = whole_steps(period / (2 * parts))
    return _Table(phase_means(*window_means(x, seen, 2 * lead + 1), period, (cycles,)), period, lead)


def _median_of_cycles(x: tf.Tensor, seen: tf.Tensor, period: tf.Tensor, mean: tf.Tensor) -> tf.Tensor:
    """Of the last five. The phase's `mean` stands in for any that is missing."""
    known = tf.pad(tf.where(seen > 0, x, float("nan")), [[0, 0], [1, 0], [0, 0]], constant_values=float("nan"))
    cycles = (delayed(known, whole_steps(back * period))[:, 1:] for back in range(5))
    return median_of_five(*(tf.where(tf.math.is_nan(cycle), mean, cycle) for cycle in cycles))
