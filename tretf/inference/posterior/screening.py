"""Encoding a user's observations, with a warning for any that the estimator was not trained for."""

import numpy as np
from numpy.typing import ArrayLike

from tretf._warnings import warn_caller
from tretf.errors import TretfWarning, UnfamiliarDataWarning, UntrainedLengthWarning
from tretf.inference.posterior.indexed import by_index
from tretf.inference.posterior.sequential_sampler import Encoded, Sampler, Screened

_ROWS_NAMED = 5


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
    if screening.unfamiliar.any():
        warn_caller(
            f"{_subject(screening.unfamiliar, single)} unlike the simulations that trained this model, so the "
            "posterior may be wrong. Check the data's units and order, and that the simulator and the prior can "
            "give such data. Under 1% of the model's own simulations get this warning.",
            UnfamiliarDataWarning,
        )
    return Encoded(screening.summary, screening.loc_scale, screening.length), single


def _subject(flagged: np.ndarray, single: bool) -> str:
    if single:
        return "The observation is"
    rows = np.flatnonzero(flagged)
    if len(rows) == 1:
        return f"Row {rows[0]} of x is"
    named = ", ".join(map(str, rows[:_ROWS_NAMED])) + (", ..." if len(rows) > _ROWS_NAMED else "")
    return f"{len(rows):,} of the {len(flagged):,} rows of x ({named}) are"
