"""The few plain sentences with which a forecast report opens."""

import numpy as np

from tretf.forecasting.backtesting import GAIN
from tretf.report.briefing import Briefing, Part
from tretf.report.wording import amount, capital, change, counted, joined, percent

_MOST_NAMED = 3  # parts
_RIVALS = {"naive": "repeating the last value", "seasonal naive": "repeating the last season"}


def opening(briefing: Briefing) -> dict[str, str]:
    """By their headings."""
    sentences = {
        "What to expect": _expected(briefing),
        "In total": _total(briefing),
        "What drives it": _drivers(briefing),
        "How well it did before": track_record(briefing),
        "Anything unusual": _unusual(briefing),
    }
    return {heading: text for heading, text in sentences.items() if text}


def track_record(briefing: Briefing) -> str:
    outlook = briefing.outlook
    if outlook.scores is None or outlook.earlier is None:
        return f"It has not been tried on this series' past. {briefing.no_backtest}"
    means, gain, rival = outlook.scores.mean(), 1 - outlook.loss_ratio(), _RIVALS[outlook.scores.attrs["rival"]]
    if np.isnan(means["coverage"]):
        return "It has not been tried on this series' past, which has no value to score."
    if abs(gain) < 0.005:
        beside = f"as large as those of {rival}"
    elif np.isinf(gain):
        beside = f"larger than those of {rival}, which had none"
    else:
        beside = f"{abs(gain):.0%} {'smaller' if gain > 0 else 'larger'} than those of {rival}"
    trials = counted(outlook.earlier["origin"].nunique(), "trial")
    text = f"In {trials} on earlier data, its errors were {beside}, and its 90% intervals held {means['coverage']:.0%}"
    return " ".join([f"{text} of the values.", *outlook.doubts()])


def gain_from_covariates(briefing: Briefing) -> str:
    scores = briefing.outlook.scores
    if scores is None or (gain := scores.attrs.get(GAIN)) is None:
        return ""
    size = f"{abs(gain):.0%} {'smaller' if gain > 0 else 'larger'}" if abs(gain) >= 0.005 else "no smaller"
    return f"The covariates made the errors {size}. Those that are given ahead had their true values in the trials."


def _expected(briefing: Briefing) -> str:
    line, median, horizon = briefing.timeline, briefing.median, briefing.horizon
    when = f"the next {line.span(horizon)} ({line.between(1, horizon)})"
    if np.isnan(median).all():
        return f"The series never has a value at the times of {when}."

    def about(value: float) -> str:
        return amount(round(value) if briefing.whole and abs(value) >= 10 else value, briefing.doubt)

    steps = np.isfinite(median).sum()
    if briefing.rare and briefing.expected_total > 0:
        mean, zeros = amount(float(f"{briefing.expected_total / steps:.2g}")), int((median == 0).sum())
        which = f"each {line.unit} is" if zeros == steps else f"{zeros:,} of them {'is' if zeros == 1 else 'are each'}"
        return f"Over {when}, {which} more likely than not to be 0. The average should be about {mean}."
    # The medians of skewed values, such as small counts, add up to less than the total that the next sentence gives.
    average = briefing.total.median / steps if briefing.total and steps > 1 else np.nanmean(median)
    text = f"Over {when}, expect about {about(average)}{f' per {line.unit}' * (horizon > 1)}."
    if briefing.is_notable(median - np.nanmean(median)):
        low, high = (
            f"{about(median[at])} ({line.name(int(at) + 1)})" for at in (np.nanargmin(median), np.nanargmax(median))
        )
        text += f" The forecast is lowest at {low} and highest at {high}."
    return text


def _total(briefing: Briefing) -> str:
    if (total := briefing.total) is None:
        return ""
    text = f"The total should come to about {total.text(total.median)}"
    if total.high > total.low:
        article = "an" if f"{100 * total.chance:g}".startswith(("8", "11", "18")) else "a"
        text += f", with {article} {100 * total.chance:.4g}% chance of lying between "
        text += f"{total.text(total.low)} and {total.text(total.high)}"
    if np.isnan(total.before):
        return f"{text}."
    line, horizon = briefing.timeline, briefing.horizon
    earlier = f"The last {line.span(horizon)}"
    if total.lag != horizon:
        earlier = f"The same part of an earlier season ({line.between(1 - total.lag, horizon - total.lag)})"
    before = f"{text}. {earlier} came to {total.text(total.before)}"
    return f"{before}, so that is a change of {percent(total.change)}." if abs(total.change) >= 5e-4 else f"{before}."


def _drivers(briefing: Briefing) -> str:
    if (explanation := briefing.explanation) is None:
        return ""
    parts = [part for part in briefing.parts if briefing.is_notable(part.values)]
    if briefing.rare:
        moves = [_moves(part) for part in parts if part.period is None][:_MOST_NAMED]
        return f"{capital(joined(moves))}." if moves else ""
    level = (explanation.level - explanation.rounding)[~np.isnan(briefing.median)]
    first, last = (amount(value, briefing.doubt) for value in level[[0, -1]])
    if first != last and briefing.is_notable(level[-1:] - level[0]):
        text = f"The underlying level {'rises' if level[-1] > level[0] else 'falls'} from about {first} to {last}."
    else:
        text = f"The underlying level is steady at about {amount(level.mean(), briefing.doubt)}."
    if parts:
        return f"{text} {capital(joined([_moves(part) for part in parts[:_MOST_NAMED]]))}."
    return f"{text} Nothing else moves the forecast much."


def _moves(part: Part) -> str:
    low, high, ending = np.nanmin(part.values), np.nanmax(part.values), "s" * (part.name != "holidays")
    if low < -part.size / 10 and high > part.size / 10:
        return f"{part.name} move{ending} it by {change(low, part.size)} to {change(high, part.size)}"
    verb = f"add{ending}" if high > -low else f"take{ending} away"
    return f"{part.name} {verb} {'as much as ' * bool(high - low > part.size / 10)}{change(part.size, part.size)[1:]}"


def _unusual(briefing: Briefing) -> str:
    if briefing.judged is None or briefing.judged.warnings:
        return ""
    line, (span, events) = briefing.timeline, (len(briefing.judged.times), briefing.events)
    if not events:
        return f"Nothing in the last {line.span(span)} stands out."
    start, latest = events[0]
    article, going_on = "an" if latest.kind == "outage" else "a", ", which is still going on" * latest.ongoing
    subject = "The latest" if len(events) > 1 else "It"
    return (
        f"The last {line.span(span)} had {counted(len(events), 'unusual event')}. "
        f"{subject} was {article} {latest.kind} ({line.between(start, start + latest.steps - 1)}){going_on}."
    )
