"""From histories to the verdict on each of their values."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tretf._limits import FEWEST_VALUES, LONGEST_PAST
from tretf._plain_text import listing, moment
from tretf.data import times_as_given
from tretf.data.calendar.special_days import special_days
from tretf.data.history import History
from tretf.data.seasons.periods_for_forecast import periods_for
from tretf.errors import Finding, InputError
from tretf.findings import FitWarning
from tretf.forecasting.anomalies.effects import Regressand, effects_of_each
from tretf.forecasting.anomalies.hindcasts import Asking, answer_all
from tretf.forecasting.anomalies.result import COLUMNS, Episode, Judged, events_of
from tretf.forecasting.anomalies.tails import MEMORY
from tretf.forecasting.anomalies.walk import Walk
from tretf.forecasting.effects.covariates import Covariates
from tretf.forecasting.forecaster import General
from tretf.forecasting.inputs import Inputs, in_batches
from tretf.forecasting.limits import Limits
from tretf.forecasting.origins import steps_before
from tretf.forecasting.phases import clock_steps, never_observed
from tretf.forecasting.warnings import notes_on_periods, notes_on_wild

_FEWEST_BEFORE = 20  # values, below which those after judge better


class Case(NamedTuple):
    """A series as the network takes it: on the wall clock if its seasons follow that, and perhaps in logs."""

    history: History
    places: np.ndarray  # of the history's steps among the values
    values: np.ndarray
    periods: tuple[float, ...]
    covariates: Covariates | None
    first_new: int | None  # among the history's steps
    notes: list[str]

    @property
    def old(self) -> int:
        """How many of the values may be used to judge each other."""
        return len(self.values) if self.first_new in (None, len(self.places)) else int(self.places[self.first_new])

    @property
    def first_judged(self) -> int:
        if self.first_new is None:
            return 0
        # Some old values are judged too, for their errors, and so that their anomalies do not hide new ones.
        return max(self.old - MEMORY, 0) if self.first_new < len(self.places) else self.old


def judge(
    general: General, read: Sequence[Case | InputError], rate: float, on_progress: Callable[[float], None]
) -> list[Judged | InputError]:
    """An error in one series stands in its place. `on_progress` is told what share of the work is done."""
    cases = [case for case in read if isinstance(case, Case)]
    results = map(partial(_judged, rate), cases, walks_through(general, cases, on_progress))
    return [next(results) if isinstance(case, Case) else case for case in read]


def walks_through(general: General, cases: Sequence[Case], on_progress: Callable[[float], None]) -> list[Walk]:
    padded = in_batches(general.traced_cleaning, [Inputs(case.values, np.ones(1), ()) for case in cases])
    cleaned = [
        Regressand(values[-len(case.values) :], case.covariates, case.periods, case.first_judged, case.old)
        for case, values in zip(cases, padded, strict=True)
    ]
    walks = [
        Walk.of(case.values, one.values, effects, case.periods, _signed(case.history))
        for case, one, effects in zip(cases, cleaned, effects_of_each(cleaned), strict=True)
    ]
    for _ in answer_all(general, list(map(_whole_walk, cases, walks))):
        on_progress(sum(walk.done / len(walk.values) for walk in walks) / len(walks))
    return walks


def case_of(history: History, since: Any = None, company: np.ndarray | None = None) -> Case:
    """`company` is what the other series did at its steps."""
    history = history.unmasked()
    series, window = history.series, history.with_covariates_held(1).raw_window(1)
    first_new = None if since is None else steps_before(since, series)
    values = np.log(window.values) if history.logged else window.values
    if np.fmax.reduce(np.abs(values)) > 1e150:
        raise InputError("The values are too large in size to be judged. Rescale them.")
    periods = periods_for(history.times, values[-LONGEST_PAST:], history.periods)
    days = _special_days(series, window.times, first_new) if periods else {}
    known = [*days.values(), *([] if company is None else [np.append(company, np.nan)])]
    columns = [*known, *(column.values for column in window.columns)]
    past_only = np.array([False] * len(known) + [column.past_only for column in window.columns], bool)
    places = clock_steps(series, window.times, min(periods, default=1))
    places = np.arange(len(series) + 1) if places is None else places - places.min()
    # Of an hour that came twice, the later is learnt from. One that was skipped is a gap.
    table = np.full((1 + len(columns), places[:-1].max() + 2), np.nan)
    table[0, places[:-1]], table[1:, places] = values, np.reshape(columns, (len(columns), len(places)))
    notes = [*window.notes, *notes_on_periods(history.periods, periods)]
    notes += [Finding(f"Found days that stand out: {listing(days)}.")] * bool(days)
    covariates = Covariates(table[1:], past_only) if columns else None
    return Case(history, places[:-1], table[0, :-1], periods, covariates, first_new, notes)


def _special_days(series: pd.Series, future: pd.Index, first_new: int | None) -> dict[str, np.ndarray]:
    """Found among the old values, with flags for all."""
    old = len(series) if first_new is None else first_new
    return special_days(series.iloc[:old], series.index[old:].append(future))


def _signed(history: History) -> bool:
    return Limits.of(False, True, history.bounds).low < 0 and not history.logged


def _whole_walk(case: Case, walk: Walk) -> Asking:
    """The first values have too little before them, so they are judged by those after, with time reversed."""
    short, long = (round(pick(case.periods, default=1)) for pick in (min, max))
    old, start = case.old, max(case.first_judged, 1)
    first_cycles = max(_FEWEST_BEFORE, 2 * short, long * (long % short == 0))
    while old > 1 and case.first_judged < (count := min(first_cycles, -(-old // 3))):
        backwards = walk.backwards(old)
        yield from backwards.through(old - count, old)
        episodes = [Episode(old - one.stop, old - one.start, one.shift) for one in backwards.episodes]
        # Seen from afterwards, it is the values before a shift that are odd. So they are judged as a series apart.
        if shifts := [one.stop for one in episodes if one.shift and one.stop >= _FEWEST_BEFORE]:
            old = shifts[0]
            walk.forget()
        else:
            walk.episodes, start = episodes, count
            break
    yield from walk.through(start, len(case.values))


def _judged(rate: float, case: Case, walk: Walk) -> Judged:
    history, first_new = case.history, case.first_new or 0
    first = int(np.searchsorted(case.places, case.first_judged))
    first = min(first, first_new)
    places, values = case.places[first:], history.series.to_numpy()[first:]
    expected, shares = walk.expected(places), walk.shares[places]
    p = np.minimum(expected.p_of(np.log(values) if history.logged else values) / shares, 1)
    ends = np.stack([expected.median, *expected.band(rate * shares)])
    ends[:, _never_observed(case)[places]] = np.nan
    ends = np.exp(np.minimum(ends, 700)) if history.logged else ends
    if history.bounds is None:
        # A first value below zero is judged like any other, so then the band must show where it may lie.
        ends = np.where(np.fmin.accumulate(history.series.to_numpy())[first:] >= 0, np.maximum(ends, 0), ends)
    else:
        limits = Limits.of(False, False, history.bounds)
        ends, p = limits.apply(ends), np.where((values < limits.low) | (values > limits.high), 0, p)
    columns = dict(zip(COLUMNS, [values, *ends, p, p < rate], strict=True))
    episodes = [
        one._replace(start=int(places.searchsorted(one.start)), stop=int(places.searchsorted(one.stop)))
        for one in walk.episodes
    ]
    times = times_as_given(history.series.index, history.series)
    events, new = events_of(times[first:], columns, episodes, first_new - first), np.s_[first_new - first :]
    wild = case.values[np.isnan(walk.adjusted) & ~np.isnan(case.values) & (walk.effects.closed == 0)]
    notes = [*case.notes, *notes_on_wild(np.exp(wild) if history.logged else wild)]
    if np.isnan(values[new]).all():
        notes.append(f"There is no new value to judge. The last is at {moment(times[_last_seen(history.series)])}.")
    return Judged(times[first_new:], {name: columns[name][new] for name in columns}, events, _warnings(case), notes)


def _last_seen(series: pd.Series) -> int:
    return int(np.flatnonzero(series.notna())[-1])


def _never_observed(case: Case) -> np.ndarray:
    """Which steps lie at a phase that has no value, such as a closed hour."""
    seen, never = ~np.isnan(case.values), np.zeros(len(case.values), bool)
    for period in (round(period) for period in case.periods if period % 1 == 0):
        phases = np.arange(len(seen)) % period
        never |= never_observed(np.bincount(phases, None, period), np.bincount(phases, seen, period), np)[phases]
    return never


def _warnings(case: Case) -> list[FitWarning]:
    count = int(case.history.series.count())
    message = (
        f"The series has only {count:,} value{'s' * (count > 1)}, so only one that is very far from the others can be "
        "flagged. Give a longer past if there is one."
    )
    return [FitWarning("short", message)] * (count < FEWEST_VALUES)
