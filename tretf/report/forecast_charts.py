"""The charts over time in a forecast report: the forecast, the history before it, and the backtest."""

import numpy as np
import pandas as pd

from tretf.forecasting.result import Forecast
from tretf.report.briefing import HISTORY_SHOWN, Briefing
from tretf.report.chart import Chart, Mark
from tretf.report.ticks import number_ticks, time_ticks
from tretf.report.wording import amount, capital

_PAST_HORIZONS, _LEAST_PAST = 3, 35
_TRIAL_STEPS, _FEWEST_TRIALS, _MOST_TRIALS = 90, 2, 20  # in the backtest's chart


def fan_chart(briefing: Briefing) -> Chart:
    chart = _of_the_past(briefing, _close_up(briefing), briefing.horizon)
    chart.description = "The last values of the series, and a fan of the forecast's intervals"
    _add_fan(chart, briefing.steps, briefing.outlook.past.iloc[-1])
    names = briefing.explanation.holiday_names if briefing.explanation else {}
    _shade(chart, briefing, names, "holiday", "holiday")
    if (flag := briefing.main_flag) is not None:
        steps = np.flatnonzero(flag.values == 1) - briefing.timeline.origin
        _shade(chart, briefing, dict.fromkeys(steps.tolist(), flag.name), "flag", f"“{flag.name}”")
    return chart


def running_sum_chart(briefing: Briefing) -> Chart:
    steps = np.arange(briefing.horizon + 1)
    ticks = time_ticks(steps, briefing.timeline.at(steps))
    chart = Chart("The sum so far", "A fan of the sum of the steps up to each", ticks, whole=briefing.whole)
    _add_fan(chart, briefing.sums, 0.0)
    return chart


def history_chart(briefing: Briefing) -> Chart | None:
    """If there is much more of it than the forecast's own chart shows."""
    count = min(len(briefing.outlook.past), HISTORY_SHOWN)
    if count < 1.5 * _close_up(briefing):
        return None
    chart = _of_the_past(briefing, count, 0)
    chart.title, chart.description = f"The last {briefing.timeline.span(count)}", "The series, with any unusual values"
    return chart


def sparkline(briefing: Briefing) -> Chart:
    """Longer stretches are averaged, as it is small."""
    past, chart = briefing.outlook.past.to_numpy()[-_close_up(briefing) :], Chart("", "")
    width = -(-len(past) // 50)
    for first, values, style in (1 - len(past), past, "data"), (1, briefing.median, "forecast"):
        points = pd.DataFrame({"x": first + np.arange(len(values)), "y": values})
        points = points.groupby(points.index // width).mean()
        chart.line(points["x"], points["y"], style)
    return chart


def trials_chart(briefing: Briefing) -> Chart | None:
    """The latest of the backtest's forecasts that do not overlap, side by side."""
    if (earlier := briefing.outlook.earlier) is None:
        return None
    levels = sorted(column for column in earlier if isinstance(column, float))
    middle, horizon = min(levels, key=lambda level: abs(level - 0.5)), briefing.horizon
    trials = list[tuple[int, pd.DataFrame]]()
    by_origin = list(earlier.groupby("origin", sort=False))
    longest = max(len(rows) for _, rows in by_origin)  # the end of a short series cuts the later ones short
    for origin, rows in reversed(by_origin):
        if len(rows) == longest and (not trials or briefing.step_of(origin) + len(rows) <= trials[0][0]):
            trials.insert(0, (briefing.step_of(origin), rows))
    trials = trials[-int(np.clip(_TRIAL_STEPS // horizon, _FEWEST_TRIALS, _MOST_TRIALS)) :]
    chart = Chart("The latest trials, beside what happened", "Earlier forecasts and the values that followed")
    chart.whole, start, starts = briefing.whole, 0.0, []
    for _, rows in trials:
        x = start + np.arange(len(rows))
        if len(levels) > 1:
            chart.band(x, rows[levels[0]], rows[levels[-1]], f"{100 * (levels[-1] - levels[0]):.4g}% interval")
        chart.line(x, rows[middle], "forecast", "forecast" if middle == 0.5 else f"{100 * middle:g}% quantile")
        chart.line(x, rows["value"], "data", "what happened")
        starts.append(start)
        start += len(rows) + horizon // 8
    labels = [briefing.timeline.short_name(origin + 1) for origin, _ in trials]
    chart.x_ticks, chart.x_label = (
        list(zip(starts, labels, strict=True))[:: -(-len(trials) // 7)],
        "Start of each trial",
    )
    return chart


def error_chart(briefing: Briefing) -> Chart | None:
    if (scores := briefing.outlook.scores) is None or scores["loss"].count() < 2:
        return None
    chart = Chart("The error, by how far ahead (lower is better)", "The backtest's loss, and that of a naive forecast")
    chart.x_ticks, chart.x_label = number_ticks(1, len(scores), 6, True), f"{capital(briefing.timeline.unit)}s ahead"
    chart.line([1, scores["loss"].last_valid_index()], [0, 0], "axis")
    chart.line(scores.index, scores["loss"], "forecast", "this forecast")
    chart.line(scores.index, scores["naive_loss"], "rival", f"{scores.attrs['rival']} forecast")
    return chart


def _close_up(briefing: Briefing) -> int:
    """How many steps of the history are shown beside the forecast."""
    return max(_PAST_HORIZONS * briefing.horizon, _LEAST_PAST)


def _of_the_past(briefing: Briefing, count: int, ahead: int) -> Chart:
    past, line = briefing.outlook.past.to_numpy()[-count:], briefing.timeline
    steps = np.arange(1 - len(past), ahead + 1)
    chart = Chart("", "", time_ticks(steps, line.at(steps)), whole=briefing.whole)
    chart.line(steps[: len(past)], past, "data", "actual")
    for start, event in briefing.events:
        if (end := start + event.steps - 1) >= steps[0] and event.steps > 1:
            title = f"{capital(event.kind)}, {line.between(start, end)}"
            chart.mark(Mark("stretch event", title, start - 0.5, end=end + 0.5), "unusual stretch")
    if briefing.judged is not None:
        values, expected, flagged = (
            briefing.judged.columns[name][-count:] for name in ("value", "expected", "anomaly")
        )
        for place in np.flatnonzero(flagged).tolist():
            step, doubt = place + 1 - len(values), abs(values[place] - expected[place])
            title = f"{line.name(step)}: {amount(values[place], doubt)}, not about {amount(expected[place], doubt)}"
            chart.mark(Mark("dot anomaly", title, step, values[place]), "unusual value")
    return chart


def _shade(chart: Chart, briefing: Briefing, names: dict[int, str], style: str, label: str) -> None:
    """Each run of steps with one name, if the close-up reaches it."""
    starts = [step for step, name in names.items() if names.get(step - 1) != name]
    ends = [step for step, name in names.items() if names.get(step + 1) != name]
    for start, end in zip(starts, ends, strict=True):
        if end > -min(_close_up(briefing), len(briefing.outlook.past)):
            title = f"{names[start]}, {briefing.timeline.name(start)}"
            chart.mark(Mark(f"stretch {style}", title, start - 0.5, end=end + 0.5), label)


def _add_fan(chart: Chart, forecast: Forecast, last: float) -> None:
    """Its quantiles rise, and pair off about the median. It opens from the `last` value."""
    levels, steps = forecast.levels, np.arange(len(forecast.times) + 1)
    fan, middle = np.vstack([np.full(len(levels), last), forecast.quantiles]).T, len(levels) // 2
    chances = " and ".join(f"{100 * (1 - 2 * level):.4g}%" for level in levels[:middle][::-1])
    for place in range(middle):
        chart.band(steps, fan[place], fan[-1 - place], f"{chances} interval{'s' * (middle > 1)}")
    chart.line(steps, fan[middle], "forecast", "forecast")
