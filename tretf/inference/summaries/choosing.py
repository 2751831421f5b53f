"""Choosing, from a few trial simulations, how the encoder sees a simulator's data."""

import sys
import warnings
from dataclasses import replace

import numpy as np

from tretf._limits import SHORTEST_SEQUENCE, SHORTEST_SIMULATION
from tretf.errors import InputError, TretfWarning
from tretf.inference.summaries.features import SEQUENCES, Features, pooled_values
from tretf.inference.summaries.kinds import are_trials, is_curve
from tretf.inference.summaries.observation import Observation
from tretf.inference.summaries.outputs import sizes
from tretf.inference.summaries.scaling import has_heavy_tails, is_of_ordinary_size, linear_scaling, lossless_scaling

KINDS = ("vector", "trials", "curve", "series")
# The whitening is a square matrix of this side at most.
_MOST_VALUES, _MOST_CHANNELS = 16_384, 100


def default_observation(
    theta: np.ndarray,
    x: np.ndarray,
    lengths: tuple[int, int] | None,
    kind: str | None,
    in_time: bool | None,
    varying_size: bool = False,
) -> Observation:
    """For the default encoder. `kind` and `in_time` are what the user has stated, if anything.

    own_size: whether the simulator sets the size of each simulation, so that the rows of `x` are padded.
    """
    ends = sizes(x) if varying_size else np.full(len(x), x.shape[1])
    lengths = (int(ends.min()), int(ends.max())) if varying_size else lengths
    shape = (None, *x.shape[2:]) if lengths else x.shape[1:]
    long_enough = x.shape[1] >= (SHORTEST_SIMULATION if kind == "trials" or lengths else SHORTEST_SEQUENCE)
    sequence = x.ndim <= 3 and long_enough and x[0, 0].size <= _MOST_CHANNELS
    if kind is None and in_time is False and not lengths:
        kind = "vector"
    if kind == "vector" or not (sequence or kind or in_time or lengths):
        return _as_vector(x)
    if not sequence:
        raise InputError(
            f"Trials, curves and series are (length,) or (length, channels), with at most {_MOST_CHANNELS} channels, "
            f"and the last two at least {SHORTEST_SEQUENCE} long; x is {x.shape[1:]}. "
            "Pass kind='vector', or an encoder."
        )
    x = x.reshape(*x.shape[:2], -1)
    if kind is None:
        # Padding would pass for a pattern, so the tests see the longer half, cut to one length.
        common = int(np.median(ends))
        cut = theta[ends >= common], x[ends >= common, :common]
        kind = "trials" if not in_time and are_trials(*cut) else "curve" if is_curve(*cut) else "series"
    missing = round(max(float(np.isnan(row[:end]).mean()) for row, end in zip(x, ends, strict=True)), 3)
    return Observation(shape, kind, lengths=lengths, missing=missing, features=Features.fitted(kind, shape, x))


def raw_observation(x: np.ndarray, may_rescale: bool) -> Observation:
    """For an encoder of the user's own. Data that no network could take as they are get a linear scale by channel."""
    plain = Observation(x.shape[1:], "raw")
    pooled = x if x.ndim == 2 and x.shape[1] < SHORTEST_SEQUENCE else pooled_values(x if x.ndim > 2 else x[..., None])
    if (
        not may_rescale
        and (np.spacing(np.abs(pooled).max(0).astype(np.float32)) > 0.01 * pooled.std(0))[np.ptp(pooled, 0) > 0].any()
    ):
        warnings.warn(
            "Your encoder gets the data in float32, which loses their variation beside so large an offset. Subtract "
            "the offset in the simulator.",
            TretfWarning,
            stacklevel=2,
        )
    if not may_rescale or is_of_ordinary_size(pooled):
        return plain
    return replace(plain, features=Features(pointwise=linear_scaling(pooled)))


def _as_vector(x: np.ndarray) -> Observation:
    flat, plain = x.reshape(len(x), -1), Observation(x.shape[1:], "values")
    if flat.shape[1] > _MOST_VALUES:
        raise InputError(f"x has {flat.shape[1]:,} values, and the default encoder takes {_MOST_VALUES:,}. Pass one.")
    if is_of_ordinary_size(flat) and not has_heavy_tails(flat):
        return plain
    return replace(plain, features=Features(lossless_scaling(flat)))


def for_encoder(observation: Observation, lstm: bool) -> Observation:
    """The LSTM encoder takes the series itself."""
    if not lstm:
        return observation
    if len(observation.shape) != 1 or len(set(observation.lengths or [0])) != 1:
        raise InputError("The LSTM encoder trains on series of one channel and one length.")
    return replace(observation, form="raw", features=observation.features if observation.form in SEQUENCES else None)


def announce(observation: Observation, progress: bool) -> None:
    """Where there was a choice to make, it is stated even in a quiet run."""
    open_choice = observation.form != "raw" and (observation.shape[0] or SHORTEST_SEQUENCE) >= SHORTEST_SEQUENCE
    if progress or open_choice or (observation.form == "raw" and observation.features):
        cure = " To change that, give the task a `kind` or an `encoder`." if open_choice else ""
        print(f"The encoder sees each observation as {in_words(observation)}.{cure}", file=sys.stderr)


def in_words(observation: Observation) -> str:
    """How the encoder sees the data."""
    length, channels = observation.shape[0], int(np.prod(np.array(observation.shape[1:])))
    size = f"{length:,}" if length else "{:,} to {:,}".format(*observation.lengths or (0, 0))
    linked = f" in {channels} linked channels" if channels > 1 else ""
    return {
        "trials": f"{size} independent trials{linked}, whose order says nothing",
        "curve": f"a curve of {size} values{linked}, whose places matter",
        "series": f"a stationary series of {size} values{linked}",
        "raw": f"an array of shape {observation.shape}, "
        + ("centred and scaled" if observation.features else "as it is"),
    }.get(observation.form, f"a vector of {(length or 1) * channels:,} value(s)")
