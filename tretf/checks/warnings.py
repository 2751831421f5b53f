"""The five warnings of a fit. Each says what is wrong, and what to do next."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from tretf.checks.predictive import DRIFT, INCREMENTS, MARGINAL, MEMORY, Check
from tretf.checks.stationarity import seasons, wanders
from tretf.series import Prepared

if TYPE_CHECKING:
    from tretf.parameters.axes import Axis

_CURES = {
    MARGINAL: "For the marginal, try --log if the values are positive.",
    MEMORY: "A trawl's ACF is positive, falling and convex, so remove any season with --periods.",
    INCREMENTS: "Averaging over a longer time step can mend the increments.",
}


@dataclass(frozen=True)
class FitWarning:
    code: str
    message: str

    def __str__(self) -> str:
        return f"[{self.code}] {self.message}"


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


def misfit(checks: Sequence[Check], none_fits: bool) -> list[FitWarning]:
    failed = sorted((check for check in checks if check.failed and check.aspect != DRIFT), key=lambda c: c.excess)
    worst = {check.aspect: check for check in failed}
    if not worst:
        return []
    findings = " ".join(f"In the {aspect}: {check}." for aspect, check in worst.items())
    if none_fits:
        opening = "None of the shipped models fits this series; this one comes closest."
        cure = "Try --log, --periods or a longer time step, or train a model on your own simulator."
    else:
        opening = "Series simulated from the posterior differ from this one."
        cure = " ".join(["Try --model auto.", *(_CURES[aspect] for aspect in worst)])
    return [FitWarning("misfit", f"{opening} {findings} Treat the intervals as rough. {cure}")]


def length(size: int, calibrated: tuple[int, int] | None, model: str) -> list[FitWarning]:
    if calibrated is None or calibrated[0] <= size <= calibrated[1]:
        return []
    other = "use more data" if size < calibrated[0] else "fit a part of the series"
    message = (
        f"The series is {size:,} long, and the model is calibrated for {calibrated[0]:,} to {calibrated[1]:,}, so the "
        f"intervals may be off. Run `tretf calibrate {model} --length {size}` and fit with the result, or {other}."
    )
    return [FitWarning("length", message)]


def gaps(x: np.ndarray, allowed: float) -> list[FitWarning]:
    missing = int(np.isnan(x).sum())
    if missing <= np.ceil(allowed * len(x)):
        return []
    message = (
        f"{missing / len(x):.0%} of the series is missing, and the model is calibrated for up to {allowed:.0%}. "
        "Fit a stretch with fewer gaps, or use a longer time step. Do not fill them in: that biases the ACF."
    )
    return [FitWarning("gaps", message)]


def nonstationary(prepared: Prepared, checks: Sequence[Check]) -> list[FitWarning]:
    x = prepared.residual.to_numpy()
    if found := seasons(x):
        periods = ",".join(map(str, sorted({*found, *prepared.seasonal})))
        cycle = f"A cycle of {' and one of '.join(map(str, found))} steps is left in the series."
        if set(found) <= prepared.seasonal.keys():
            return [
                FitWarning("nonstationary", f"{cycle} It may grow with the level: try --log with --periods {periods}.")
            ]
        return [FitWarning("nonstationary", f"{cycle} Remove it with --periods {periods}.")]
    if wanders(x):
        finding, cure = "wanders like a random walk, with no level to return to", "fit its differences"
    elif any(check.failed and check.aspect == DRIFT and check.observed > check.high for check in checks):
        finding, cure = "has a trend or a shift in level", "fit the parts before and after the shift separately"
    else:
        return []
    message = f"The series {finding}. Remove the trend with --trend (or with --periods, if it has seasons), or {cure}."
    return [FitWarning("nonstationary", message)]
