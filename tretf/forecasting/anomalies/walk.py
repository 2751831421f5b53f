"""Going through a series in order, so that each value is judged by a history that has no anomaly in it.

Values are forecast one step ahead until one is suspect. Those after it are forecast from before it, for as long as they
stay away. If they snap back, the episode is left out of the history. If they fade back or stay, it is part of the
series. The thresholds are round figures, and none depends on the user's rate, so neither does any p.
"""

from collections.abc import Generator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from tretf._limits import LONGEST_HORIZON, LONGEST_PAST
from tretf.forecasting.anomalies.effects import Effects
from tretf.forecasting.anomalies.expected import Expected
from tretf.forecasting.anomalies.hindcasts import Ask, Asking, Hindcast
from tretf.forecasting.anomalies.result import Episode
from tretf.forecasting.anomalies.steadying import steadied
from tretf.forecasting.anomalies.tails import KNOTS, MEDIAN, MEMORY, record_of
from tretf.forecasting.inputs import Inputs

# A p under the first starts an episode, and one under the second is still away. To end it, p must pass a threshold that
# rises by the third at each step, up to the fourth: the longer it has lasted, the less one value counts.
_SUSPECT, _AWAY, _BACK_A_STEP, _BACK = 0.002, 0.01, 0.02, 0.3
# After two cycles, within these limits, a new level is the normal one. An end is looked for this many times as far.
_LASTING, _FOLLOWED = (20, 48), 10
_FEWEST_FOR_A_SHIFT, _FIRST_FOLLOWED = 5, 8
# Episodes are ordinary if there are more than so many, plus this share of the values that differ from the one before.
_FEW_EPISODES, _COMMON_SHARE = 3, 0.02
# Heavy tails are learnt from the very values that are suspect, so there only those under `_GROSS` are left out.
_HEAVY, _GROSS, _HEAVY_SHARE = 1.5, 1e-4, 0.25
# Under very heavy ones, large values linger by themselves, so the forecasts follow them after so many steps.
_VERY_HEAVY, _LINGERING = 2, 4
_FEWEST_SIZES = 50  # values other than zero
_LARGE = 3  # a standard error
_LEAST_CONTEXT, _CYCLES_OF_CONTEXT = 1500, 6
_BLOCK = 128  # forecasts in a call. Those after an episode are made again, and a call costs as much as 50


@dataclass(eq=False)
class Walk:
    """All arrays have a row for each step.

    adjusted: the values less their effects, with NaN for those that are never to be learnt from.
    kept: the same without the episodes that are left out.
    shares: of the rate, by which each value is judged. An episode's later values get less and less, so that together
        they add only a part of the rate to the false alarms.
    errors: standard ones, of the forecasts one step ahead.
    trials: of those forecasts, for `steadied`.
    """

    values: np.ndarray
    adjusted: np.ndarray
    effects: Effects
    periods: tuple[float, ...]
    signed: bool
    kept: np.ndarray
    hindcasts: Hindcast
    shares: np.ndarray
    errors: np.ndarray
    trials: np.ndarray
    episodes: list[Episode] = field(default_factory=list)
    done: int = 0  # steps, for a progress bar
    _left_out: list[range] = field(default_factory=list)
    _forecast_until: int = 0

    @classmethod
    def of(
        cls, values: np.ndarray, cleaned: np.ndarray, effects: Effects, periods: tuple[float, ...], signed: bool
    ) -> "Walk":
        adjusted, length = effects.taken_out(cleaned), len(values)
        verdicts = Hindcast.unknown(length), np.ones(length), np.full(length, np.nan), np.full((length, 2), np.nan)
        return cls(values, adjusted, effects, periods, signed, adjusted.copy(), *verdicts)

    def backwards(self, length: int) -> "Walk":
        """Over the first values, from the last of them. It writes its forecasts into this walk's arrays."""
        rows = np.s_[length - 1 :: -1]
        return Walk(
            self.values[rows],
            self.adjusted[rows],
            self.effects.rows(rows),
            self.periods,
            self.signed,
            self.kept[rows],
            self.hindcasts.rows(rows),
            self.shares[rows],
            self.errors[rows],
            self.trials[rows],
        )

    def forget(self) -> None:
        """All that it has judged."""
        self.kept[:], self.shares[:], self.errors[:], self.trials[:] = self.adjusted, 1, np.nan, np.nan

    def through(self, start: int, stop: int) -> Asking:
        """Judges these steps, from 1 at the earliest."""
        time = self._forecast_until = start
        while time < stop:
            if time >= self._forecast_until:
                yield from self._forecast_block(time, stop)
            rows = np.s_[time : self._forecast_until]
            if (suspect := self.expected(rows).p_of(self.values[rows]) < _SUSPECT).any():
                time = yield from self._follow(time + int(suspect.argmax()), stop)
            else:
                time = self._forecast_until
            self.done = time

    def expected(self, rows: slice | np.ndarray) -> Expected:
        """In the data's units."""
        return self.effects.rows(rows).put_back(self.hindcasts.rows(rows).expected())

    @property
    def context(self) -> int:
        """How many steps a forecast reads. Each costs time in every row, and older ones change little."""
        return min(max(_LEAST_CONTEXT, round(_CYCLES_OF_CONTEXT * max(self.periods, default=1))), LONGEST_PAST)

    def _forecast_block(self, start: int, stop: int) -> Asking:
        # Blocks lie on one grid, so that a forecast hardly depends on where the walk began.
        edge = start - start % _BLOCK
        first, stop = max(edge - self.context, 0), min(edge + _BLOCK, stop)
        history, coming = self.kept[first:start], self.kept[start:stop]
        low, high = np.fmin.reduce(history), np.fmax.reduce(history)
        # The features are in float32, in a unit that the whole window sets. So a huge value must be the block's last.
        if (huge := (np.abs(coming - low) > 1000 * (high - low)) & (high > low)).any():
            stop = start + int(huge.argmax()) + 1
        inputs = Inputs(self.kept[first : stop - 1], np.ones(stop - start), self.periods, self.signed)
        hindcast = yield Ask(inputs, rolling=True)
        values, before = self.adjusted[start:stop], np.s_[max(start - MEMORY, 0) : start]
        values = np.where(np.isnan(hindcast.errors_of(values)), np.nan, values)
        earlier = np.where(np.isnan(self.kept[before, None]), np.nan, self.trials[before])
        quantiles, weight, self.trials[start:stop] = steadied(hindcast.quantiles, hindcast.whole, values, earlier)
        hindcast = hindcast._replace(quantiles=quantiles, steadiness=weight)
        self.errors[start:stop] = hindcast.errors_of(values)
        self.hindcasts.put(start, hindcast._replace(record=self._record(np.arange(start, stop))))
        self._forecast_until = stop

    def _record(self, known: np.ndarray) -> np.ndarray:
        """Of forecasts that have `known` so many steps. A value that is left out counts as a large one, but no more."""
        rows = np.s_[max(known[0] - MEMORY, 0) : known[-1]]
        errors = np.where(np.isnan(self.kept[rows]), self.errors[rows].clip(-_LARGE, _LARGE), self.errors[rows])
        return record_of(errors)[known - rows.start]

    def _follow(self, start: int, stop: int) -> Generator[Ask, Hindcast, int]:
        """Judges the episode that starts with a suspect value, and gives the step after it."""
        lasting = int(np.clip(2 * min(self.periods, default=1), *_LASTING))
        rows = np.s_[start : start + 1]
        held, course = self.hindcasts.rows(rows), _Course.of(self.values[rows], self.expected(rows))
        followed = min(_FOLLOWED * max(lasting, round(min(self.periods, default=1))), LONGEST_HORIZON)
        for reach in _FIRST_FOLLOWED, lasting, followed:
            if course.back is None and len(course.p) < (steps := min(reach, stop - start)):
                history = self.kept[max(start - self.context, 0) : start]
                held = yield Ask(Inputs(history, np.arange(1, steps + 1), self.periods, self.signed), rolling=False)
                held, rows = held._replace(record=self._record(np.full(steps, start))), np.s_[start : start + steps]
                course = _Course.of(self.values[rows], self.effects.rows(rows).put_back(held.expected()))
        tail = self._tail_length(start)
        shares = course.shares(self.values[rows], tail > _HEAVY)
        held_for = _LINGERING if tail > _VERY_HEAVY and self.values[start] != 0 else lasting
        judged = min(len(course.p) if course.back is None else course.back + 1, held_for)
        self._judge(start, held, shares, np.arange(1, judged))
        if course.snaps_back:
            if course.length > held_for:
                yield from self.through(start + held_for, start + course.length)
            judged = max(judged, course.length + 1)
            self._judge(start, held, shares, np.arange(course.length, judged))
            if (tail <= _HEAVY or np.nanmin(course.p[: course.length]) < _GROSS) and not self._sparse(start):
                self._leave_out(range(start, start + course.length))
        shift = course.stays and (course.back is not None or course.length >= lasting)
        end = start + (min(course.length, judged) if shift else course.length)
        self.episodes.append(Episode(start, end, shift, ongoing=end == len(self.values) and not shift))
        return start + judged

    def _judge(self, start: int, held: Hindcast, shares: np.ndarray, steps: np.ndarray) -> None:
        """These steps of an episode, by the forecasts from before it."""
        if len(steps):
            self.hindcasts.put(start + steps[0], held.rows(steps))
            self.shares[start + steps] = shares[steps]
            self.errors[start + steps] = self.trials[start + steps] = np.nan

    def _tail_length(self, time: int) -> float:
        """On the side of its value, at the level 0.001, over that of a normal tail that agrees at 0.05."""
        quantiles = self.expected(np.s_[time : time + 1]).quantiles[0]
        scores = np.array([1.645, 3.09]) * (1 if self.values[time] > quantiles[MEDIAN] else -1)
        near, far = (np.interp(scores, KNOTS, quantiles) - quantiles[MEDIAN]) / scores
        return float(far / near) if near > 1e-9 * far else np.inf

    def _sparse(self, time: int) -> bool:
        """Whether it has been mostly zero, with too few other values to tell what sizes are ordinary."""
        history = self.kept[max(time - self.context, 0) : time]
        others = int((np.abs(history) > 0).sum())
        return 0 < others < min(int((history == 0).sum()), _FEWEST_SIZES)

    def _leave_out(self, times: range) -> None:
        """Unless it is the third at its phase, or one of many. Those are the series' habits, so they are put back."""
        recent = [one for one in self._left_out if one.stop > times.start - self.context]
        self._left_out = [*recent, times]
        self.kept[times], self._forecast_until, habits = np.nan, 0, list[range]()
        for period in self.periods:
            brief = [one for one in recent if len(one) < period]  # a longer one is at every phase
            earlier = [[one for one in brief if times.start - round(back * period) in one] for back in (1, 2)]
            habits += [times, *earlier[0], *earlier[1]] if all(earlier) else []
        history = self.adjusted[max(times.start - self.context, 0) : times.start]
        if len(recent) >= _FEW_EPISODES + _COMMON_SHARE * np.count_nonzero(np.diff(history[~np.isnan(history)])):
            habits = self._left_out
        for habit in habits:
            self.kept[habit] = self.adjusted[habit]


class _Course(NamedTuple):
    """The values from a suspect one on, beside their forecasts from before it. Steps count from that value."""

    p: np.ndarray
    back: int | None  # the step that is ordinary enough to end the episode
    length: int  # up to the last value that is away
    snaps_back: bool  # whether the next value has come most of the way back
    stays: bool  # whether it never did, though the intervals may have widened to hold the values

    @classmethod
    def of(cls, values: np.ndarray, expected: Expected) -> "_Course":
        p, offsets = expected.p_of(values), values - expected.median
        # From here on, an offset is positive on the side of the first.
        offsets *= -1 if offsets[0] < 0 else 1
        seen = np.flatnonzero(~np.isnan(values))
        # A meter that is stuck at zero is right at night, but it is still stuck.
        moved = seen[1:][np.diff(values[seen]) != 0]
        ends = moved[p[moved] > np.minimum(_BACK_A_STEP * moved, _BACK)]
        back = int(ends[0]) if len(ends) else None
        last = int(np.flatnonzero((p < np.where(offsets > 0, _AWAY, _SUSPECT))[:back]).max(initial=0))
        after = seen[seen > last]
        snaps_back = len(after) > 0 and offsets[after[0]] * offsets[last] < offsets[last] ** 2 / 2
        end = seen[-1] if back is None else back
        stays = not snaps_back and end >= _FEWEST_FOR_A_SHIFT and offsets[end] > offsets[0] / 2
        return cls(p, back, last + 1, snaps_back, stays)

    def shares(self, values: np.ndarray, heavy_tailed: bool) -> np.ndarray:
        """A large value often lingers by itself, above all where tails are heavy. A run of zeros seldom does."""
        places = np.maximum(np.cumsum(np.abs(values) > 0), 2)
        return np.where(self.p < _AWAY, (_HEAVY_SHARE if heavy_tailed else 1) / places**2, 1)
