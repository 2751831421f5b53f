"""Reasons not to trust a forecast, and notes on it. Each says what is wrong, and what to do next."""

from collections.abc import Iterator, Sequence

import numpy as np

from tretf._limits import FEWEST_VALUES
from tretf._plain_text import listing, moment, quote
from tretf.data import times_as_given
from tretf.data.seasons.periods_for_forecast import LONGEST_PERIOD
from tretf.errors import Finding
from tretf.findings import FitWarning
from tretf.forecasting.extras import NO_EXTRAS, Extras, summary_of
from tretf.forecasting.leaks import leaks
from tretf.forecasting.predictive import Predictive
from tretf.forecasting.recent_changes import shift_near_the_end, wild_near_the_end
from tretf.forecasting.result import Forecast, pinball
from tretf.inference.storage.manifest import GENERAL

# Of twelve 90% intervals, so many miss by chance once in 230 times.
FAILING_MISSES = 5
# Covariates are out of range beyond this share of the range, which new normal values pass once in 1,000 times or less.
OUT_OF_RANGE = 0.25
# A named model is doubted if, were the general forecaster right, its quantiles would lose this many times as much.
# For normal distributions, that is a shift of about one standard deviation.
_DOUBTED = 1.4
_GRID = np.arange(0.025, 1, 0.05)


def finished(
    forecast: Predictive,
    levels: np.ndarray,
    checks: bool,
    others: Sequence[FitWarning] = (),
    extras: Extras = NO_EXTRAS,
    quantiles: np.ndarray | None = None,
) -> Forecast:
    """Its quantiles at the user's times, with its notes, and with `checks` its own warnings after any `others`."""
    quantiles, columns = summary_of(forecast, levels, extras, quantiles)
    times = times_as_given(forecast.window.times, forecast.history.series)
    tests = {"short": _short, "constant": _constant, "outlier": _outlier, "shift": _shift}
    tests |= {"covariates": _out_of_range, "leak": _leak, "coverage": _failed}
    warnings = [*others]
    warnings += [FitWarning(code, message) for code, test in tests.items() if checks for message in test(forecast)]
    notes = _notes(forecast, quantiles)
    return Forecast(
        forecast.model, forecast.periods, times, levels.tolist(), quantiles, warnings, notes, columns, extras.cumulative
    )


def notes_on_input(forecast: Predictive) -> list[str]:
    """On what was left out of the data and the options, or assumed of them."""
    wild = np.exp(forecast.passed_over) if forecast.history.logged else forecast.passed_over
    given = forecast.history.periods if forecast.model == GENERAL else None
    return [*forecast.window.notes, *notes_on_wild(wild), *notes_on_periods(given, forecast.periods)]


def notes_on_wild(values: Sequence[float] | np.ndarray) -> list[str]:
    note = (
        f"Passed over {len(values):,} value(s) far from all the others, as codes or errors: "
        f"{listing(dict.fromkeys(f'{value:g}' for value in values), 5)}. If they mean that a value is missing, "
        "mark them with --missing."
    )
    return [note] * bool(len(values))


def notes_on_periods(given: tuple[float, ...] | None, used: tuple[float, ...]) -> list[str]:
    notes = []
    for period in given or ():
        if period > LONGEST_PERIOD:
            notes.append(
                f"The period {period:,g} is not used, as the longest that can be is {LONGEST_PERIOD:,g} steps. To use "
                "it, average the series over longer steps."
            )
        elif period not in used:
            why = "two are used at most" if used else "the series is shorter than one cycle"
            notes.append(Finding(f"The period {period:,g} is not used, as {why}."))
    return notes


def _notes(forecast: Predictive, quantiles: np.ndarray) -> list[str]:
    notes, history = notes_on_input(forecast), forecast.history
    if forecast.special_days:
        notes.append(Finding(f"Found days that stand out: {', '.join(forecast.special_days)}."))
    if (empty := np.isnan(forecast.median)).any():
        notes.append(
            f"{empty.sum():,} of the {len(empty):,} steps are at times of the day, week or year that never have a "
            "value, so they are not forecast, and are left empty."
        )
    values, (_, low, high) = forecast.window.values, forecast.limits
    if history.bounds is not None and 2 * ((values < low) | (values > high)).sum() > np.isfinite(values).sum():
        notes.append("Most of the series' values lie outside the bounds, so the forecast is cut off at them.")
    counted = forecast.limits.whole or history.logged
    if history.bounds is None and not counted and (quantiles == 0).any() and np.nanmin(forecast.window.values) > 0:
        notes.append(
            "The series has never been negative, so its forecast stops at zero. If it can go below, give "
            "bounds=(None, None), or --bounds none."
        )
    return notes


def disagreement(named: Predictive, general: Predictive) -> list[FitWarning]:
    """One rule for all the shapes that a stationary model cannot follow: growth, shifts, closed hours and the rest."""
    by_named, by_general = named.quantiles(_GRID), general.quantiles(_GRID)
    losses = [pinball(by_general[:, :, None], part[:, None], _GRID).mean((1, 2)) for part in (by_named, by_general)]
    least = 0.02 * np.nanmean(np.abs(np.diff(named.history.series.dropna().to_numpy()[-200:])))
    if not np.nansum(losses[0]) > _DOUBTED * np.nansum(losses[1] + least):
        return []
    step = np.nanargmax(losses[0] - losses[1])
    mine, theirs = (" to ".join(f"{end:.4g}" for end in part[step, [0, -1]]) for part in (by_named, by_general))
    message = (
        f"This model's forecast is far from the general forecaster's, which allows for growth, shifts and changing "
        f"seasons: at {moment(named.window.times[step])} its 95% interval is {mine}, against {theirs}. Unless you know "
        "that the model holds, use --model auto."
    )
    return [FitWarning("disagrees", message)]


def _short(forecast: Predictive) -> Iterator[str]:
    count, horizon = int(np.isfinite(forecast.window.values).sum()), len(forecast.quantile_grid)
    if count < max(FEWEST_VALUES, horizon):
        yield (
            f"The series has only {count:,} value{'s' * (count > 1)}, for {horizon:,} step{'s' * (horizon > 1)} ahead, "
            "so the forecast leans on what series are usually like. Give a longer past if there is one."
        )


def _constant(forecast: Predictive) -> Iterator[str]:
    if not forecast.spread.any():
        yield "The series has never changed, so it is forecast to stay. That says nothing of the chance that it will."


def _outlier(forecast: Predictive) -> Iterator[str]:
    if (change := wild_near_the_end(forecast.window.values)).found:
        yield (
            f"The value {change.after:g} at {moment(forecast.history.series.index[change.place])} is far from the "
            "others, and near the end. If it is an error, or a code for a missing value, mark it with --missing. If it "
            "is the start of a change, forecast again when more values have come."
        )


def _shift(forecast: Predictive) -> Iterator[str]:
    if (change := shift_near_the_end(forecast.window.values, min(forecast.periods, default=1))).found:
        yield (
            f"The level moved from about {change.before:.4g} to {change.after:.4g} at "
            f"{moment(forecast.history.series.index[change.place])}. The series cannot show whether it will last. If "
            "you know that it will, forecast from the values since then alone."
        )


def _out_of_range(forecast: Predictive) -> Iterator[str]:
    window = forecast.window
    if not (columns := [column for column in window.columns if not column.of_calendar]):
        return
    known = np.array([column.values for column in columns])
    seen, ahead = known[:, : len(window.values)][:, ~np.isnan(window.values)], known[:, len(window.values) :]
    low, high = np.fmin.reduce(seen, 1, keepdims=True), np.fmax.reduce(seen, 1, keepdims=True)
    # A constant has no range, and has its own note.
    beyond = np.nan_to_num(np.maximum(low - ahead, ahead - high) / np.where(high > low, high - low, np.nan))
    row, step = np.unravel_index(beyond.argmax(), beyond.shape)
    if beyond[row, step] > OUT_OF_RANGE:
        yield (
            f"The covariate {quote(columns[row].name)} is {ahead[row, step]:.4g} at {moment(window.times[step])}, "
            f"outside its past range of {low[row, 0]:.4g} to {high[row, 0]:.4g}. Its effect may not hold so far, and "
            "the intervals are wider for that. Check its unit."
        )


def _leak(forecast: Predictive) -> Iterator[str]:
    return leaks(forecast.window)


def _failed(forecast: Predictive) -> Iterator[str]:
    if forecast.missed is not None and forecast.missed.sum() >= FAILING_MISSES:
        yield (
            f"On the series' own recent past, {forecast.missed.sum()} of {len(forecast.missed)} values fell outside "
            "their 90% intervals, so these may be too narrow. Run a backtest, and try --periods or --covariates."
        )
