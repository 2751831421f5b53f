"""The warnings of a field's fit. Each says what is wrong, and what to do next."""

from collections.abc import Iterator, Sequence

import numpy as np

from tretf._plain_text import quote
from tretf.data.aligned import AlignedPanel
from tretf.findings import Check, FitWarning
from tretf.fitting.fields.checks import PAIRS, STATIONS
from tretf.fitting.fields.posterior import FieldPosterior
from tretf.models.field.limits import MOST_MISSING

_UNHARMED = "Forecasts and filled gaps follow the panel's own correlations, and do not rest on this."
_MOST_NAMED = 3  # findings about stations, and as many about pairs


def field_warnings(panel: AlignedPanel, posterior: FieldPosterior, checks: Sequence[Check]) -> list[FitWarning]:
    by_code = {
        "no_sites": _no_sites(posterior),
        "same_place": _same_place(panel, posterior),
        "part": _part(panel, posterior),
        "gaps": _gaps(posterior),
        "at_edge": _at_edge(posterior),
        "misfit": _misfit(checks),
    }
    return [FitWarning(code, message) for code, messages in by_code.items() for message in messages]


def _no_sites(posterior: FieldPosterior) -> Iterator[str]:
    if posterior.sites is None:
        yield (
            "Without coordinates there is no range or velocity to find. All pairs of stations are taken to be alike, "
            "with a correlation of 1 less the nugget. If the stations have places, give the sites."
        )


def _same_place(panel: AlignedPanel, posterior: FieldPosterior) -> Iterator[str]:
    if posterior.sites is not None and len(pairs := posterior.sites.coinciding()):
        named = "; ".join(" and ".join(quote(panel.names[station]) for station in pair) for pair in pairs[:_MOST_NAMED])
        more = f"; and {len(pairs) - _MOST_NAMED:,} more pairs" * (len(pairs) > _MOST_NAMED)
        yield (
            f"These stations stand at the same place: {named}{more}. Only the nugget parts them. If one is a copy of "
            "the other, leave it out; if not, check their coordinates."
        )


def _part(panel: AlignedPanel, posterior: FieldPosterior) -> Iterator[str]:
    (steps, stations), length = posterior.x.shape, len(panel.index[panel.span])
    parts = [f"{stations} of the {len(panel.names)} stations"] * (stations < len(panel.names))
    parts += [f"the last {steps:,} of the {length:,} steps"] * (steps < length)
    if parts:
        yield (
            f"The posterior and the checks are of {' and '.join(parts)}, as the model is calibrated for no more. "
            "Forecasts and filled gaps use the whole panel."
        )


def _gaps(posterior: FieldPosterior) -> Iterator[str]:
    if (share := np.isnan(posterior.x).mean()) > MOST_MISSING + 0.005:
        yield (
            f"{share:.0%} of the panel is missing, and the model is calibrated for up to {MOST_MISSING:.0%}. Leave out "
            "the emptiest stations, or fit a fuller stretch."
        )


def _at_edge(posterior: FieldPosterior) -> Iterator[str]:
    cures = {
        "acf1": "Average over a longer time step, or fit the changes.",
        "kurtosis": "Try --log if all are positive.",
    }
    for axis, side in posterior.pressed_edges():
        yield (
            f"The data press against the {'upper' if side > 0 else 'lower'} end of the trained range of {axis.name}, "
            f"so the summary's intervals may be wrong. {cures.get(axis.name, 'Average over a longer time step.')}"
        )


def _misfit(checks: Sequence[Check]) -> Iterator[str]:
    failed = sorted((check for check in checks if check.failed), key=lambda check: -check.excess)
    findings = []
    for aspect in dict.fromkeys(check.aspect for check in failed):
        described = [str(check) for check in failed if check.aspect == aspect]
        findings.append(
            f"In the {aspect}: {'; '.join(described[: _MOST_NAMED if aspect in (STATIONS, PAIRS) else 1])}."
        )
    if findings:
        cure = " Check the values, and any coordinates, of those that are named."
        yield (
            f"Fields simulated from the posterior differ from this panel. {' '.join(findings)} Read the summary as an "
            f"average over the stations.{cure * any(check.aspect in (STATIONS, PAIRS) for check in failed)} {_UNHARMED}"
        )
