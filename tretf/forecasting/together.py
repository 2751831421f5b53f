"""`together=True`: a group of series on one time axis, from which each member gets its guides."""

from collections import Counter
from collections.abc import Hashable, Mapping
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from tretf._limits import LONGEST_HORIZON, LONGEST_PAST
from tretf.forecasting.effects.analogues import LONGEST_NEW, Analogues, Analogy, length_for
from tretf.forecasting.effects.mixer_rows import Guides
from tretf.forecasting.effects.related import Donors, lifted_logs, slopes_of
from tretf.forecasting.forecaster import General
from tretf.forecasting.inputs import Inputs, in_batches
from tretf.inference.networks.forecast_head import SCORES
from tretf.inference.networks.quantile_levels import places_of

_LOW, _MEDIAN, _HIGH = places_of(0.15, 0.5, 0.85)


class Member(NamedTuple):
    inputs: Inputs
    end: int  # the place of its last value on the group's time axis


class Group(NamedTuple):
    """The members from which all learn. It is small enough to send to a worker."""

    donors: Donors
    keys: list[Hashable]
    covariates: list[str]  # the names of the columns of the donors' slopes
    times: range
    periods: tuple[float, ...]
    values: np.ndarray  # (donors, time)
    effects: np.ndarray  # (donors, time): of the covariates, by the group's slopes, in logs
    shared: float  # see `Donors.shared`

    @classmethod
    def of(cls, general: General, members: Mapping[Hashable, Member]) -> "Group":
        series = [member.inputs for member in members.values()]
        last = max(member.end for member in members.values())
        first = min(member.end - len(member.inputs.values) + 1 for member in members.values())
        times, names = (
            range(max(first, last - LONGEST_PAST + 1), last + 1),
            list({n: 0 for one in series for n in one.names}),
        )
        effects = iter(in_batches(general.traced_effects, [one for one in series if one.names]))
        cleaned = iter(in_batches(general.traced_cleaning, [one for one in series if not one.names]))
        opened, logs, slopes = [], [], np.full((len(series), len(names)), np.nan)
        for row, (one, end) in zip(slopes, members.values(), strict=True):
            length = len(one.values)
            if one.covariates is None:
                values, effect = next(cleaned)[-length:], np.zeros(length)
            else:
                values, effect = next(effects)
                values, effect = values[-length:], effect[len(values) - length : len(values)]
                known = np.where(one.covariates.past_only[:, None], np.nan, one.covariates.values[:, :length])
                row[[names.index(name) for name in one.names]] = slopes_of(effect + 0 * values, known)
            opened.append(_placed(values, end, times))
            logs.append(_placed(lifted_logs(values) - effect, end, times))
        lengths = Counter[tuple[float, ...]]()
        for one in series:
            lengths[one.periods] += len(one.values)
        donors, everyone = Donors.of(np.array(logs), slopes), np.ones(len(series), bool)
        pooled = [
            _placed(_pooled_effect(donors, names, one, everyone)[: len(one.values)], end, times)
            for one, end in members.values()
        ]
        periods = lengths.most_common(1)[0][0]
        return cls(
            donors, list(members), names, times, periods, np.array(opened), np.nan_to_num(pooled), donors.shared()
        )

    def guided(self, general: General, members: Mapping[Hashable, Member]) -> list[Inputs]:
        """Their inputs, with guides for those that share some times with another series."""
        others = np.array([[key != donor for donor in self.keys] for key in members])
        pooled = [
            _pooled_effect(self.donors, self.covariates, member.inputs, row)
            for member, row in zip(members.values(), others, strict=True)
        ]
        logs = [
            _placed(lifted_logs(one.values) - effect[: len(one.values)], end, self.times)
            for (one, end), effect in zip(members.values(), pooled, strict=True)
        ]
        courses = self.donors.courses_for(np.array(logs), others)
        guided, known, wanted = [member.inputs for member in members.values()], {}, {}
        for place, (course, member) in enumerate(zip(courses, members.values(), strict=True)):
            if np.isfinite(course + logs[place]).any():
                seen = np.flatnonzero(np.isfinite(course))
                known[place] = self.times.start + seen, course[seen]
                ahead = member.end + member.inputs.horizons.max() - known[place][0][-1]
                horizons = np.arange(1, np.clip(ahead, 1, 2 * LONGEST_HORIZON) + 1)
                wanted[place] = Inputs(course[seen[0] : seen[-1] + 1], horizons, self.periods, signed=True)
        ends = [member.end for member in members.values()]
        analogues = cache(partial(Analogues.of, self.donors, self.values, self.effects))
        longest_new = min(np.median(np.isfinite(self.values).sum(1)) / 2, LONGEST_NEW)
        for place, forecast in zip(wanted, general.forecast_each(list(wanted.values())), strict=True):
            (times, course), quantiles, one = known[place], forecast.distribution.quantiles, guided[place]
            future = times[-1] + wanted[place].horizons
            error = (quantiles[:, _HIGH] - quantiles[:, _LOW]) / (SCORES[_HIGH] - SCORES[_LOW])
            needed = ends[place] + np.arange(1 - len(one.values), one.horizons.max() + 1)
            path = np.interp(needed, np.append(times, future), np.append(course, quantiles[:, _MEDIAN]))
            error = np.interp(needed[len(one.values) :], future, error, left=0)
            analogy = Analogy.none(len(error))
            if len(one.values) <= longest_new and not (one.logged or (one.values < 0).any()):
                of_its_length = analogues(length_for(len(one.values)), len(error))
                analogy = of_its_length.analogy(one.values, path + pooled[place], others[place])
            evidence = np.array([2 * self.shared, np.log(len(self.keys)) / 2 - 1, *analogy.evidence / 2])
            guides = Guides(np.stack([path, pooled[place]]), error, analogy.quantiles, analogy.zero_logit, evidence)
            guided[place] = one._replace(guides=guides)
        return guided


def _pooled_effect(donors: Donors, names: list[str], one: Inputs, others: np.ndarray) -> np.ndarray:
    covariates = np.full((len(names), len(one.values) + one.horizons.max()), np.nan)
    for name, values in zip(one.names, one.covariates.values if one.covariates else (), strict=True):
        if name in names:
            covariates[names.index(name)] = values
    return donors.effect_for(covariates, others)


def _placed(values: np.ndarray, end: int, times: range) -> np.ndarray:
    """On the group's `times`, of a series whose last value is at `end`."""
    places = np.asarray(times) - end + len(values) - 1
    return np.where((places >= 0) & (places < len(values)), values[places.clip(0, len(values) - 1)], np.nan)
