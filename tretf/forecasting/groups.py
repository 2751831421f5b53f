"""Which series of a panel can learn from each other, and where each lies on the time axis of its group."""

from collections import defaultdict
from collections.abc import Hashable, Mapping
from functools import partial
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from tretf.data.history import History
from tretf.errors import InputError, caught

if TYPE_CHECKING:
    from tretf.forecasting.forecaster import General
    from tretf.forecasting.inputs import Inputs
    from tretf.forecasting.pipeline import Query
    from tretf.forecasting.predictive import Predictive
    from tretf.forecasting.together import Group, Member

ALONE = "No other series has the same step and values at the same times, so together has no effect on this one."


class Axis(NamedTuple):
    """The times of a group's longest series, as numbers. Its steps go on beyond both ends."""

    ticks: np.ndarray

    @classmethod
    def of(cls, history: History) -> "Axis":
        return cls(_ticks(history.series.index.append(history.times.future(1)), history.times.unit))

    def end_of(self, history: History) -> int:
        """The place of its last step. Steps are counted where they can be, as a calendar's may differ in length."""
        ticks, (first, last) = _ticks(history.series.index, history.times.unit), self.ticks[[0, -1]]
        anchor = max(int(np.searchsorted(ticks, last, "right")) - 1, 0)
        outside = (ticks[anchor] - np.clip(ticks[anchor], first, last)) / (last - first) * (len(self.ticks) - 1)
        place = np.interp(ticks[anchor], self.ticks, np.arange(len(self.ticks))) + outside
        return int(np.floor(place + 0.5)) + len(ticks) - 1 - anchor


class Relatives(NamedTuple):
    """Series with one step, as a forecast of any of them needs them."""

    axis: Axis
    group: "Group"

    @classmethod
    def of(cls, general: "General", axis: Axis, donors: Mapping[Hashable, History], horizon: int) -> "Relatives | None":
        from tretf.forecasting.together import Group

        members = _members(axis, _queries(donors, horizon))
        return cls(axis, Group.of(general, members)) if members else None


ByStep: TypeAlias = Mapping[Hashable, Relatives | None]


def step_of(history: History) -> Hashable:
    """Equal for series that can share a time axis."""
    if history.series.index.dtype.kind in "mM":
        return history.series.index.dtype.kind, history.times.unit
    return history.times.unit, float(f"{history.times.future(1)[0] - history.series.index[-1]:.6g}")


def longest_by_step(sizes: Mapping[Hashable, tuple[Hashable, int]]) -> dict[Hashable, list[Hashable]]:
    """From each series' step and number of values: the donors of each step that several have, the longest first."""
    from tretf.forecasting.effects.related import MOST_DONORS

    keys = defaultdict(list)
    for key in sorted(sizes, key=lambda key: -sizes[key][1]):
        keys[sizes[key][0]].append(key)
    return {step: group[:MOST_DONORS] for step, group in keys.items() if len(group) > 1}


def predict_among(
    general: "General",
    relatives: ByStep | None,
    histories: Mapping[Hashable, History],
    horizon: int,
) -> list["Predictive | InputError"]:
    """With no `relatives`, each series is forecast alone."""
    from tretf.forecasting.pipeline import answer

    queries = _queries(histories, horizon)
    if relatives is not None:
        by_step = defaultdict[Hashable, dict[Hashable, "Query"]](dict)
        for key, query in queries.items():
            if not isinstance(query, InputError):
                by_step[step_of(query.history)][key] = query
        for step, members in by_step.items():
            queries.update(_guided(general, relatives.get(step), members))
    return answer(general, list(queries.values()))


def _guided(
    general: "General", relatives: Relatives | None, queries: Mapping[Hashable, "Query"]
) -> dict[Hashable, "Query"]:
    guided = [query.inputs for query in queries.values()]
    if relatives is not None:
        group, members = relatives.group, _members(relatives.axis, queries)
        guided = group.guided(general, members)

    def guide(key: Hashable, inputs: "Inputs") -> "Inputs":
        return group.guided(general, {key: members[key]._replace(inputs=inputs)})[0]

    return {
        key: query._replace(inputs=inputs, guide=partial(guide, key))
        if inputs.guides is not None
        else query._replace(window=query.window._replace(notes=(*query.window.notes, ALONE)))
        for (key, query), inputs in zip(queries.items(), guided, strict=True)
    }


def _queries(histories: Mapping[Hashable, History], horizon: int) -> dict[Hashable, "Query | InputError"]:
    from tretf.forecasting.pipeline import query_of

    return {key: caught(partial(query_of, history, horizon)) for key, history in histories.items()}


def _members(axis: Axis, queries: Mapping[Hashable, "Query | InputError"]) -> dict[Hashable, "Member"]:
    from tretf.forecasting.together import Member

    return {
        key: Member(query.inputs, axis.end_of(query.history) - int(np.isnan(query.window.values[::-1]).argmin()))
        for key, query in queries.items()
        if not isinstance(query, InputError)
    }


def _ticks(index: pd.Index, unit: str) -> np.ndarray:
    """Months, quarters and years match on whichever of their days they are dated."""
    if isinstance(index, pd.DatetimeIndex) and (months := {"month": 1, "quarter": 3, "year": 12}.get(unit)):
        return index.tz_localize(None).values.astype("datetime64[M]").astype(float) // months
    if isinstance(index, pd.DatetimeIndex):
        return (index.values - np.datetime64(0, "s")) / np.timedelta64(1, "s")
    return index.total_seconds().to_numpy() if isinstance(index, pd.TimedeltaIndex) else index.to_numpy(float)
