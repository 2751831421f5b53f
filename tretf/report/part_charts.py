"""The parts of a forecast, and the effects of its covariates, as the report shows them."""

from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from tretf.forecasting.explaining.result import Response
from tretf.report.briefing import Briefing, Part
from tretf.report.chart import Chart, Mark
from tretf.report.ticks import number_ticks, time_ticks
from tretf.report.wording import amount, capital, change, joined, percent

_MOST_BARS = 60
_LEAP_YEAR_FROM_A_MONDAY = pd.Timestamp("2024-01-01")


class EffectRow(NamedTuple):
    """`share` is of the largest effect beside it, and is signed."""

    name: str
    percent: str
    amount: str
    share: float


def part_charts(briefing: Briefing) -> list[Chart]:
    """The level and the notable parts, on one scale so that their sizes compare. A season is one whole cycle."""
    if (explanation := briefing.explanation) is None or briefing.rare:
        return []
    steps = np.arange(1, briefing.horizon + 1)
    ticks = time_ticks(steps, briefing.timeline.at(steps))
    level = Chart("The underlying level", "The level over the forecast", ticks)
    level.line(steps, explanation.level - explanation.rounding, "forecast")
    charts = [level]
    for part in filter(partial(_is_drawn, briefing), briefing.parts):
        if part.period is None:
            charts.append(Chart(capital(part.name), f"What {part.name} adds at each step", ticks))
            _add_part(charts[-1], steps, part.values)
        else:
            charts.append(_profile_chart(briefing, part.name, part.period, explanation.profiles[part.period]))
    shared = max(np.nanmax(y) - np.nanmin(y) for y in (np.hstack([one.y for one in c.shapes]) for c in charts))
    for chart in charts:
        chart.least_range = max(shared, briefing.doubt)
    return charts


def idle_parts(briefing: Briefing) -> list[str]:
    return [part.name for part in briefing.parts if not _is_drawn(briefing, part)]


def curves(briefing: Briefing) -> list[tuple[Chart, str]]:
    """Of the covariates that are graded, each with a sentence."""
    return [(_curve(briefing, one), _curve_in_words(briefing, one)) for one in _responses(briefing) if one.graded]


def effect_rows(briefing: Briefing) -> list[EffectRow]:
    """Of the flags, the categories and the holidays."""
    responses = [one for one in _responses(briefing) if not one.graded]
    largest = max((np.abs(one.effects).max() for one in responses), default=0)
    return [
        EffectRow(
            _state_in_words(one, one.states[place]),
            _as_percent(briefing, one, place),
            change(one.effects[place], max(abs(one.effects[place]), briefing.doubt)),
            one.effects[place] / max(largest, briefing.doubt, 1e-300),
        )
        for one in responses
        for place in np.argsort(-np.abs(one.effects), kind="stable")
    ]


def _is_drawn(briefing: Briefing, part: Part) -> bool:
    """A season may matter only after the horizon."""
    profile = briefing.explanation.profiles[part.period] if briefing.explanation and part.period else np.zeros(1)
    return briefing.is_notable(np.append(part.values, np.nanstd(profile)))


def _responses(briefing: Briefing) -> list[Response]:
    return list(briefing.explanation.responses) if briefing.explanation else []


def _add_part(chart: Chart, x: np.ndarray, values: np.ndarray) -> None:
    chart.line([x[0] - 0.5, x[-1] + 0.5], [0, 0], "axis")
    if len(x) <= _MOST_BARS:
        chart.bars(x, values)
    else:
        chart.line(x, values, "forecast")


def _profile_chart(briefing: Briefing, name: str, period: float, profile: np.ndarray) -> Chart:
    """A season of the calendar starts where its hour, day, week or year does."""
    places, days = np.arange(len(profile)), briefing.timeline.days_of_season(period)
    times = briefing.timeline.at(places + 1)
    if days is None:
        order, ticks = places, time_ticks(places, times)
    else:
        local = times.tz_localize(None)
        since = local - local.to_period({1: "D", 7: "W", 365.25: "Y"}.get(days, "h")).start_time
        order = np.argsort(since, kind="stable")
        ticks = time_ticks(places, _LEAP_YEAR_FROM_A_MONDAY + since[order].round("s"), with_dates=False)
    chart = Chart(capital(name), f"What {name} adds, over one cycle", ticks)
    _add_part(chart, places, profile[order])
    return chart


def _curve(briefing: Briefing, response: Response) -> Chart:
    x, y = np.append(response.states, response.usual), np.append(response.effects, 0)
    chart = Chart(f"“{response.name}”", f"The effect of {response.name} against its value", x_label=str(response.name))
    chart.x_ticks, chart.least_range = number_ticks(x.min(), x.max(), 6), briefing.doubt
    chart.line([x.min(), x.max()], [0, 0], "axis")
    chart.line(np.sort(x), y[np.argsort(x)], "forecast")
    chart.mark(Mark("dot usual", f"Its usual value, {amount(x[-1], np.ptp(x))}", x[-1], 0.0))
    return chart


def _curve_in_words(briefing: Briefing, response: Response) -> str:
    if not briefing.is_notable(response.effects):
        return "It has next to no effect."
    reach, size = np.ptp([*response.states, response.usual]), np.abs(response.effects).max()

    def at(place: int) -> str:
        effect, share = response.effects[place], _as_percent(briefing, response, place).lstrip("+−")
        by = change(abs(effect), size).lstrip("+") + f" ({share})" * bool(share)
        return f"{by} {'higher' if effect > 0 else 'lower'} at {amount(response.states[place], reach)}"

    places = sorted({0, len(response.states) - 1, int(np.abs(response.effects).argmax())})
    usual = amount(float(response.usual), reach)
    return f"Beside the usual value of {usual}, the forecast is {joined([at(place) for place in places])}."


def _state_in_words(response: Response, state: float | str) -> str:
    if isinstance(state, str):
        return state if response.name is None else f"{state}, beside {response.usual}"
    if (state, response.usual) == (1, 0):
        return str(response.name)
    return f"{response.name}={state:g}, beside {response.usual:g}"


def _as_percent(briefing: Briefing, response: Response, place: int) -> str:
    """Only an amount that is never negative has one. A median count under 1 is too far from the mean to divide by."""
    baseline = response.baselines[place]
    meaningful = briefing.outlook.past.min() >= 0 and baseline > (1 if briefing.whole else 0)
    return percent(response.effects[place] / baseline) if meaningful else ""
