"""Which series add up to which totals, and the totals' own histories."""

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from tretf._plain_text import listing, moment, quote
from tretf.data.covariate_table import CovariateTable
from tretf.data.history import History
from tretf.data.keys import ALL, Key, labels_of
from tretf.errors import Finding, InputError

Totals: TypeAlias = Sequence[Sequence[Hashable]]
Kept: TypeAlias = tuple[Hashable, ...]  # the keys that one level of totals keeps
Members: TypeAlias = dict[Hashable, list[Hashable]]  # the series of each total
_MONTHS = {"month": "M", "quarter": "Q", "year": "Y"}


def checked_totals(totals: Totals | None, keys: Sequence[Hashable]) -> list[Kept]:
    """Each level once, in the order given."""
    if totals is None:
        return []
    if not isinstance(totals, list | tuple) or not all(isinstance(level, list | tuple) for level in totals):
        raise InputError(f"totals must be lists of the keys to keep, as in [[], ['state']], not {totals!r}.")
    names, levels = list(labels_of(keys[0])) if keys else [], []
    for level in totals:
        if unknown := [name for name in level if name not in names]:
            cure = (
                f"The keys are {listing(names)}" if names else "Give several keys in `by`, or ask for the grand total"
            )
            raise InputError(f"A total cannot keep {quote(unknown[0])}. {cure}.")
        if level and set(level) == set(names):
            raise InputError(f"A total that keeps {listing(level)} sums nothing, as those are all the keys. Drop it.")
        levels.append(tuple(name for name in names if name in level))
    if levels and not names and ALL in keys:
        raise InputError(f"A series has the name {quote(ALL)}, which is that of the total. Rename it, or drop it.")
    return list(dict.fromkeys(levels))


def members_of(keys: Sequence[Hashable], kept: Kept) -> Members:
    members = defaultdict[Hashable, list[Hashable]](list)
    for key in keys:
        labels = {name: label if name in kept else None for name, label in labels_of(key).items()}
        members[Key.of(labels) if labels else ALL].append(key)
    return dict(members)


def ending_together(histories: Mapping[Hashable, History]) -> dict[Hashable, History]:
    """On one grid, up to the latest of their ends. One that ends early has a gap before the forecast origin."""
    by_times = {history.times: key for key, history in histories.items()}
    if len({(times.unit, times.index.dtype.kind == "M", getattr(times.index, "tz", None)) for times in by_times}) > 1:
        kinds = dict.fromkeys(f"{times.unit} {getattr(times.index, 'tz', None) or ''}".strip() for times in by_times)
        raise InputError(f"Totals need series with one time step and zone, and these have {listing(kinds)}.")
    latest = max(by_times, key=lambda times: times.index[-1])
    wanted, lacking = _comparable(latest.index[-1:].append(latest.future(1)), latest.unit), {}
    for times, key in by_times.items():
        gap = times.future(1)[0] - times.index[-1]
        # Steps of the calendar differ in length, so this reaches well beyond the end.
        reach = 2 * int((latest.index[-1] - times.index[-1]) / gap) + 8
        ahead = _comparable(times.index[-1:].append(times.future(reach)), times.unit)
        lacking[times] = place = int(ahead.searchsorted(wanted[0]))
        if not ahead[place : place + 2].equals(wanted):
            raise InputError(
                f"Totals need series on one grid of time, and the steps of {quote(key)} miss those of "
                f"{quote(by_times[latest])}, which ends at {moment(latest.index[-1])}. Date them alike."
            )
    return {key: history.with_gap(lacking[history.times]) for key, history in histories.items()}


class Total(NamedTuple):
    history: History  # with the gaps of its series filled
    recorded: pd.Series  # NaN wherever one of its series has a gap
    notes: list[str]


class Blanks(NamedTuple):
    """Places in one series' history."""

    closed: Sequence[int] = ()  # at times that never have a value, such as a shop's Sundays
    passed_over: Sequence[int] = ()  # of codes and faults


def total_of(name: Hashable, members: Sequence[History], horizon: int, blanks: Sequence[Blanks] = ()) -> Total:
    """Of series that end together, with the `blanks` of each if they are known.

    A series counts as 0 before its first value and where it is closed. A straight line bridges its other gaps.
    """
    longest = max(members, key=lambda member: len(member.series))
    length = len(longest.series)
    sums, started, seen, shut = np.zeros((4, length))
    for member, (closed, passed_over) in zip(members, blanks or [Blanks()] * len(members), strict=True):
        values = member.series.to_numpy(copy=True)
        values[list(passed_over)] = np.nan
        known, rows = ~np.isnan(values), slice(length - len(values), None)
        if not known.all():
            line = np.interp(np.arange(len(values)), np.flatnonzero(known), values[known])
            values = line if (values[known] % 1).any() else line.round()
            values[list(closed)] = 0
            shut[rows][list(closed)] += 1
        sums[rows] += values
        started[rows] += 1
        seen[rows] += known
    filled, recorded = (
        pd.Series(np.where(usable, sums, np.nan), longest.series.index, name=name)
        for usable in (seen > 0, (seen > 0) & (seen + shut == started))
    )
    filled.attrs = recorded.attrs = longest.series.attrs | {"notes": []}
    notes: list[str] = []
    if late := len(members) - int(started[0]):
        notes.append(Finding(f"{late:,} of its series start late, and count as 0 before their first value."))
    if bridged := filled.count() - recorded.count():
        notes.append(f"Some of its series have no value at {bridged:,} step(s), where its history uses estimates.")
    known_ahead, past = _mean_covariates(members, longest, horizon)
    # The user's bounds are those of one series. Only a lifted floor carries over.
    signed = longest.bounds is not None and (longest.bounds[0] is None or longest.bounds[0] < 0)
    bounds = (None, None) if signed else None
    history = History(filled, longest.times, length, known_ahead, longest.periods, longest.logged, bounds, (), past)
    return Total(history, recorded, notes)


def _mean_covariates(
    members: Sequence[History], longest: History, horizon: int
) -> tuple[CovariateTable | None, CovariateTable | None]:
    """Those known ahead, and the past ones: their means over the series, weighted by each series' size."""
    if all(member.covariates is None and member.past_covariates is None for member in members):
        return None, None
    index = longest.series.index.append(longest.times.future(horizon))
    sums = defaultdict[tuple[str, bool], np.ndarray](lambda: np.zeros((2, len(index))))
    for member in members:
        size = np.nanmean(np.abs(member.series.to_numpy())) + 1e-300
        for column in member.raw_window(horizon).columns:
            if not column.of_calendar and not column.derived:
                weights = size * ~np.isnan(column.values)
                sums[column.name, column.past_only][:, -len(weights) :] += (
                    weights * np.nan_to_num(column.values),
                    weights,
                )

    def table(past_only: bool, like: CovariateTable | None) -> CovariateTable | None:
        # Rounding keeps a covariate that is constant so.
        means = {
            name: (total / np.where(weight > 0, weight, np.nan)).astype(np.float32).astype(float)
            for (name, past), (total, weight) in sums.items()
            if past == past_only
        }
        if not means and like is None:
            return None
        return replace(like or CovariateTable(table=pd.DataFrame()), table=pd.DataFrame(means, index), coding=None)

    return table(False, longest.covariates), table(True, longest.past_covariates)


def _comparable(times: pd.Index, unit: str) -> pd.Index:
    """Months, quarters and years match on whichever of their days they are dated."""
    if isinstance(times, pd.DatetimeIndex):
        return times.tz_localize(None).to_period(_MONTHS[unit]) if unit in _MONTHS else times.as_unit("us")
    return pd.Index(times.to_numpy().round(9)) if times.dtype.kind == "f" else times
