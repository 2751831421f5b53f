"""Encoding a user's observations, with a warning for any that the estimator was not trained for."""

import numpy as np
from numpy.typing import ArrayLike

from tretf._warnings import warn_caller
from tretf.errors import RegionWarning, TretfWarning, UnfamiliarDataWarning, UntrainedLengthWarning
from tretf.inference.posterior.indexed import by_index
from tretf.inference.posterior.posteriors import Posteriors
from tretf.inference.posterior.sequential_sampler import Encoded, Sampler, Screened

_ROWS_NAMED, _JUDGED_DRAWS = 5, 256


def screened(sampler: Sampler, x: ArrayLike) -> tuple[Encoded, bool]:
    """`x` encoded, and whether it was a single observation."""
    x, notes = by_index(x, sampler.observation)
    for note in notes:
        warn_caller(note, TretfWarning)
    parts, single = sampler.observation.through(sampler.traced_screen, x)
    screening = Screened(*parts)
    if (untrained := screening.untrained_length).any() and (known := sampler.known_lengths):
        warn_caller(
            f"{_subject(untrained, single)} of an untrained length, {screening.length[untrained][0]:,.0f}: this model "
            f"knows lengths from {known[0]:,} to {known[1]:,}, so the posterior may be wrong. Use a part of a long "
            "series, or train or calibrate the model at this length.",
            UntrainedLengthWarning,
        )
    encoded = Encoded(screening.summary, screening.loc_scale, screening.length)
    if sampler.region:
        _check_region(sampler, encoded, screening.unfamiliar, single)
    elif screening.unfamiliar.any():
        warn_caller(
            f"{_subject(screening.unfamiliar, single)} unlike the simulations that trained this model, so the "
            "posterior may be wrong. Check the data's units and order, and that the simulator and the prior can "
            "give such data. Under 1% of the model's own simulations get this warning.",
            UnfamiliarDataWarning,
        )
    return encoded, single


def _check_region(sampler: Sampler, encoded: Encoded, unfamiliar: np.ndarray, single: bool) -> None:
    assert sampler.region is not None
    if sampler.region.missed:
        return warn_caller(
            "This model's rounds ended with signs that they had missed the posterior of the observed data, so it may "
            "be wrong. Train with more simulations and more rounds.",
            RegionWarning,
        )
    draws = Posteriors(sampler, encoded, lambda: None).sample(_JUDGED_DRAWS, 0)
    if (outside := unfamiliar | np.array([sampler.region.is_left_by(theta) for theta in draws])).any():
        warn_caller(
            f"{_subject(outside, single)} from outside the region in which this model's rounds simulated, or from "
            "near its edge, so the posterior may be wrong. Train again, with these data as `observed`.",
            RegionWarning,
        )


def _subject(flagged: np.ndarray, single: bool) -> str:
    if single:
        return "The observation is"
    rows = np.flatnonzero(flagged)
    if len(rows) == 1:
        return f"Row {rows[0]} of x is"
    named = ", ".join(map(str, rows[:_ROWS_NAMED])) + (", ..." if len(rows) > _ROWS_NAMED else "")
    return f"{len(rows):,} of the {len(flagged):,} rows of x ({named}) are"
