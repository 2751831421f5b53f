"""The warnings of a fit. Each says what is wrong, and what to do next.

The thresholds here are round figures. docs/accuracy/fits.md has how often the warnings fire, with and without a fault.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from tretf._plain_text import moment
from tretf.data import Prepared
from tretf.data.calendar.holidays import special_days
from tretf.data.irregular_times import gaps_recur
from tretf.data.seasons.periods_for_irregular_fit import cycles
from tretf.data.seasons.spikes import spikes
from tretf.data.seasons.wandering import wanders_in_phase
from tretf.findings import Check, FitWarning
from tretf.fitting.checks import statistics
from tretf.fitting.checks.flat_stretch import FLAT, flat_stretch
from tretf.fitting.checks.predictive import described_place
from tretf.fitting.checks.stationarity import shift, wanders
from tretf.processes.gaps import MOST_RECURRING

if TYPE_CHECKING:
    from tretf.inference.parameters.axes import Axis

_CURES = {
    statistics.MARGINAL: "For the marginal, try --log if the values are positive.",
    statistics.MEMORY: "Remove any season with --periods, and any holiday with --covariates.",
    statistics.INCREMENTS: "Averaging over a longer time step can mend the increments.",
    FLAT: "If that stretch is an outage, mark it as missing.",
    statistics.TIMING: "The times may depend on the values, as in sampling during storms, which biases the marginal.",
    statistics.OUTLIER: "If that value is an error, mark it as missing with --missing.",
}
# A lone spike this many times the other large steps is named if anything is amiss, and this many is amiss by itself.
_SUSPECT_SPIKE, _PLAIN_SPIKE = 10, 100
_COARSE = 0.05  # standard deviations, beyond which rounding misleads a model that was not trained on it


def at_edge(axes: Sequence["Axis"], sides: np.ndarray) -> list[FitWarning]:
    pressed = [
        f"the {'upper' if side > 0 else 'lower'} end of the range ({axis.describe()})"
        for axis, side in zip(axes, sides, strict=True)
        if side
    ]
    if not pressed:
        return []
    message = (
        f"The data press against {' and '.join(pressed)}. They call for values that the model was not "
        "trained on, so the intervals may be wrong. Try another model (see `tretf models`); for memory out of "
        "range, change the time step or remove a trend with --trend."
    )
    return [FitWarning("at_edge", message)]


def misfit(prepared: Prepared, checks: Sequence[Check], none_fits: bool) -> list[FitWarning]:
    failed = [check for check in checks if check.failed and check.aspect != statistics.DRIFT]
    worst = {check.aspect: check for check in sorted(failed, key=lambda check: check.excess)}
    recorded = prepared.request.recorded
    flat = flat_stretch(recorded.to_numpy(), checks, another_fails=bool(worst))
    outage = _described_outage(recorded, *flat.apart) if flat.apart else ""
    if not worst:
        return [FitWarning("misfit", outage)] if outage else []
    if flat.too_long:
        worst[FLAT] = flat.too_long
    findings = " ".join(f"In the {aspect}: {check}." for aspect, check in worst.items())
    cures = [_CURES[aspect] for aspect in worst if aspect in _CURES]
    cures = [outage, *cures] if outage and not flat.too_long else cures
    if none_fits:
        opening = "None of the shipped models fits this series; this one comes closest."
        cures.append("Or train a model on your own simulator.")
    else:
        opening = "Series simulated from the posterior differ from this one."
        cures.insert(0, "Try --model auto.")
    return [FitWarning("misfit", f"{opening} {findings} Treat the intervals as rough. {' '.join(cures)}")]


def _described_outage(recorded: pd.Series, first: int, last: int) -> str:
    place = described_place(recorded.to_numpy(), recorded.index, first, last)
    return f"The series stays at {place}, far from its other values. {_CURES[FLAT]}"


def outlier(prepared: Prepared, amiss: bool) -> list[FitWarning]:
    """One wild value bends the whole posterior, until the replicates have such values too. So this needs no model."""
    x, recorded = prepared.adjusted.to_numpy(), prepared.request.recorded
    times = np.flatnonzero(~np.isnan(x))
    (where,), (height,) = statistics.lone_outlier(x[times][None] / np.abs(x[times]).max())
    if height < (_SUSPECT_SPIKE if amiss else _PLAIN_SPIKE):
        return []
    place = described_place(recorded.to_numpy(), recorded.index, int(times[where]), int(times[where]))
    message = (
        f"The value {place} stands {height:.3g} times as far from its neighbours as other large steps go. "
        "If it is an error, or a code for a missing value, mark it with --missing."
    )
    return [FitWarning("outlier", message)]


def unfamiliar() -> list[FitWarning]:
    message = (
        "The series is unlike the simulations that trained this model, so the posterior may be wrong. Check its "
        "units, and that the simulator and the prior can give such data."
    )
    return [FitWarning("unfamiliar", message)]


def length(size: int, calibrated: tuple[int, int] | None, model: str) -> list[FitWarning]:
    if calibrated is None or calibrated[0] <= size <= calibrated[1]:
        return []
    other = "use more data" if size < calibrated[0] else "fit a part of the series"
    message = (
        f"The series is {size:,} long, and the model is calibrated for {calibrated[0]:,} to {calibrated[1]:,}, so the "
        f"intervals may be off. Run `tretf calibrate {model} --length {size}` and fit with the result, or {other}."
    )
    return [FitWarning("length", message)]


def few_times(size: int, calibrated: tuple[int, int] | None) -> list[FitWarning]:
    """At uneven times, more values than were trained on only make the intervals too wide."""
    if calibrated is None or size >= calibrated[0]:
        return []
    message = f"The series has {size} values, and the model is calibrated for {calibrated[0]} or more. Use more data."
    return [FitWarning("length", message)]


def gaps(x: np.ndarray, allowed: float, knows_recurring: bool) -> list[FitWarning]:
    missing = np.isnan(x)
    if missing.sum() <= np.ceil(allowed * len(x)):
        return []
    if knows_recurring and missing.mean() <= MOST_RECURRING and gaps_recur(missing):
        return []
    message = (
        f"{missing.mean():.0%} of the series is missing, and the model is calibrated for up to {allowed:.0%}. "
        "Fit a stretch with fewer gaps, or use a longer time step. For real values try --model uneven, with any "
        "periods in days or the times' own unit. Do not fill the gaps in: that biases the ACF."
    )
    return [FitWarning("gaps", message)]


def uncalibrated(prepared: Prepared, knows_rounding: bool) -> list[FitWarning]:
    request, messages = prepared.request, []
    if request.decompose == "mstl" and not request.design.empty:
        messages.append(
            "MSTL takes part of the memory and of the variance with the trend and the seasons, so these intervals are "
            "not calibrated, and acf1 and sigma are too low. Leave out --decompose mstl, unless you are "
            "following the paper."
        )
    rounding = None if knows_rounding or request.logged else request.rounding
    if rounding and rounding.step > _COARSE * prepared.residual.std():
        messages.append(
            f"The values are {rounding}, and this model was not trained on rounded ones, so its intervals are not "
            "calibrated. Try --model auto, or train the model again."
        )
    return [FitWarning("uncalibrated", message) for message in messages]


def nonstationary(prepared: Prepared, checks: Sequence[Check], models_cycle: bool = False) -> list[FitWarning]:
    x, request = prepared.adjusted.to_numpy(), prepared.request
    times, known = request.design.times, request.design.periods if prepared.adjustment else ()
    # Whether what a regression leaves of a season is too much is for the predictive test to say.
    peaks = spikes(x, known) if times is None else [in_gaps * request.gap for in_gaps in cycles(x, times, known)]
    wandering = [period for period in peaks if times is None and wanders_in_phase(x, period)]
    if periods_left := [period for period in peaks if period not in wandering]:
        periods = ",".join(f"{period:g}" for period in sorted({*periods_left, *prepared.seasonal}))
        unit = "step" if times is None else prepared.unit
        cycle = (
            f"A cycle of {' and one of '.join(f'{period:g}' for period in periods_left)} {unit}s is left in the series."
        )
        if times is None and (days := special_days(prepared.adjusted)):
            cure = "A period cannot follow the calendar: give each a column of 0s and 1s, with --covariates."
            return [FitWarning("nonstationary", f"{cycle} These days stand out: {', '.join(days)}. {cure}")]
        if set(periods_left) <= prepared.seasonal.keys():
            return [
                FitWarning("nonstationary", f"{cycle} It may grow with the level: try --log with --periods {periods}.")
            ]
        return [FitWarning("nonstationary", f"{cycle} Remove it with --periods {periods}.")]
    if wandering and not models_cycle:
        message = f"A cycle of about {wandering[0]:.3g} steps wanders in phase, so it is no season. Try --model cycle."
        return [FitWarning("nonstationary", message)]
    shifts = [check.time for check in checks if check.failed and check.aspect == statistics.DRIFT]
    if checks and (step := shift(x)) is not None:
        shifts = [moment(prepared.adjusted.index[step])]
    if wanders(x, detrended=bool(prepared.adjustment and prepared.adjustment.weights[0, -1] > 0.5)):
        finding, cure = "wanders like a random walk, with no level to return to", "fit its differences"
    elif shifts:
        near = f", near {shifts[0]}" if shifts[0] else ""
        finding, cure = f"has a trend or a shift in level{near}", "fit the parts before and after the shift separately"
    else:
        return []
    return [FitWarning("nonstationary", f"The series {finding}. Remove the trend with --trend, or {cure}.")]
