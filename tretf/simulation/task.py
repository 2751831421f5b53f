"""A task: a simulator and a prior, which is all that training, calibration and diagnosis need."""

from collections.abc import Callable, Sequence
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np

from tretf._limits import FEWEST_VALUES, MOST_VALUES, whole_number
from tretf.errors import InputError
from tretf.networks.forecast_head import ForecastShape
from tretf.networks.recipe import Recipe
from tretf.parameters.priors import Prior
from tretf.parameters.space import Space
from tretf.summaries.observation import Observation, as_numbers

# Stored pairs are shared out, so that no check sees a pair that training did.
_SHARES = {"training": (0, 0.8), "held-out": (0.8, 0.85), "calibration": (0.85, 0.92), "diagnosis": (0.92, 1)}
# Up to this length, data of unstated kind are given to the encoder value by value as well as by their statistics.
_LONGEST_VECTOR = 256


class Task:
    """
    simulator: `f(theta, seed) -> x`, in NumPy or TensorFlow. theta is an array (n, p), seed an integer, and x (n, ...).
    prior: a TFP distribution over the p parameters.
    names: of the parameters.
    blocks: the order of the chain, in blocks of one or two parameters, by name or index. By default one each, in order.
    pairs: stored `(theta, x)`, with theta drawn from the prior, in place of a simulator.
    encoder: a Keras model from a batch of x to a batch of vectors, in place of the default.
    series: whether the first axis of one x is time. By default, whether it is at least 50 long.
    lengths: `(shortest, longest)`, for a simulator that takes a keyword `length` and returns (n, length).
    """

    name = "custom"
    recipe = Recipe()
    threadsafe = False  # whether several threads may simulate at once
    forecast_shape: ForecastShape | None = None  # of the head to train, if examples come with their future

    def __init__(
        self,
        simulator: Callable[..., Any] | None = None,
        prior: Any = None,
        names: Sequence[str] | None = None,
        blocks: Sequence[Any] | None = None,
        *,
        pairs: tuple[Any, Any] | None = None,
        encoder: Any = None,
        series: bool | None = None,
        lengths: tuple[int, int] | None = None,
    ) -> None:
        if (simulator is None) == (pairs is None) or not (simulator is None or callable(simulator)):
            raise InputError("A task needs either a callable simulator or stored pairs.")
        self.simulator, self.encoder, self._series = simulator, encoder, series
        self._prior = Prior(prior)
        self.prior = prior
        size = self._prior.size
        self.names = tuple(
            names if names is not None else self._prior.part_names() or [f"theta{i + 1}" for i in range(size)]
        )
        if len(set(self.names)) != size or len(self.names) != size:
            raise InputError(
                f"The prior has {size} parameters, so give {size} different names, not {list(self.names)}."
            )
        self.blocks = parse_blocks(blocks, self.names)
        self.lengths = _checked_lengths(lengths, fixed=pairs is not None or encoder is not None)
        self.pairs = None if pairs is None else _checked_pairs(pairs, size)

    @cached_property
    def space(self) -> Space:
        return self._prior.space(self.names)

    @cached_property
    def observation(self) -> Observation:
        if self.lengths:
            return Observation((None,), "statistics", lengths=self.lengths)
        shape = self.pairs[1].shape[1:] if self.pairs else self._pilot_shape()
        series = self._series if self._series is not None else shape[0] >= FEWEST_VALUES
        if self.encoder is not None or not series:
            return Observation(shape, "values" if self.encoder is None else "raw")
        if len(shape) > 2 or shape[0] < FEWEST_VALUES:
            raise InputError(
                f"A series is (length,) or (length, channels), at least 50 long; x is {shape}. Pass an encoder."
            )
        return Observation(shape, "both" if self._series is None and shape[0] <= _LONGEST_VECTOR else "statistics")

    def _pilot_shape(self) -> tuple[int, ...]:
        theta = self._prior.sample(20, 0)
        for rows in (theta, *np.split(theta, len(theta))):
            try:
                return self.simulate(rows, 0, None).shape[1:]
            except InputError:
                raise
            except Exception as error:
                failure = error
        raise InputError(f"The simulator failed on every trial draw: {failure!r}") from failure

    def draw_parameters(self, count: int, seed: int) -> np.ndarray:
        return self._prior.sample(count, seed)

    def simulate(self, theta: np.ndarray, seed: int, length: int | None) -> np.ndarray:
        assert self.simulator is not None
        options = {"length": length} if self.lengths else {}
        x = as_numbers(self.simulator(theta.astype(self._prior.dtype), seed, **options), "The simulator's result")
        if x.shape[:1] != (len(theta),):
            raise InputError(
                f"For {len(theta)} rows of theta the simulator returned shape {x.shape}; it must return a row each."
            )
        return x[:, None] if x.ndim == 1 else x

    def stored(self, purpose: str) -> tuple[np.ndarray, np.ndarray] | None:
        """The share of the stored pairs that serves this purpose."""
        if self.pairs is None:
            return None
        start, stop = (round(share * len(self.pairs[0])) for share in _SHARES[purpose])
        return self.pairs[0][start:stop], self.pairs[1][start:stop]

    def saved_prior(self) -> Prior | None:
        """The prior that an estimator keeps. None means that the axes' own priors are the prior."""
        return self._prior

    def details(self) -> dict[str, Any]:
        """What a manifest, and a simulation bank, record of the task."""
        source = type(self.simulator) if not hasattr(self.simulator, "__qualname__") else self.simulator
        return {"simulator": "stored pairs" if self.pairs else source.__qualname__}  # type: ignore[union-attr]


def parse_blocks(blocks: Sequence[Any] | None, names: Sequence[str]) -> tuple[tuple[int, ...], ...]:
    """Blocks as tuples of indices, from names, indices, groups of either, or a list of block sizes."""
    if blocks is None:
        return tuple((index,) for index in range(len(names)))
    if all(isinstance(size, Integral) and int(size) > 0 for size in blocks) and sum(blocks) == len(names):
        blocks = [range(stop - size, stop) for size, stop in zip(blocks, np.cumsum(blocks), strict=True)]
    groups = [[block] if isinstance(block, str | Integral) else list(block) for block in blocks]
    parsed = tuple(tuple(names.index(item) if item in names else item for item in group) for group in groups)
    members = [item for group in parsed for item in group]
    if len(members) != len(names) or set(members) != set(range(len(names))):
        raise InputError(f"The blocks must hold each of {list(names)} once, not {list(blocks)}.")
    if not all(len(group) in (1, 2) for group in parsed):
        raise InputError("A block holds one or two parameters.")
    return tuple(tuple(int(item) for item in group) for group in parsed)


def _checked_lengths(lengths: tuple[int, int] | None, fixed: bool) -> tuple[int, int] | None:
    if lengths is None:
        return None
    if fixed:
        raise InputError("With stored pairs or your own encoder, the length is that of the data. Leave out `lengths`.")
    shortest = whole_number(lengths[0], "The shortest length", FEWEST_VALUES, MOST_VALUES)
    return shortest, whole_number(lengths[1], "The longest length", shortest, MOST_VALUES)


def _checked_pairs(pairs: tuple[Any, Any], size: int) -> tuple[np.ndarray, np.ndarray]:
    theta, x = (as_numbers(part, name) for part, name in zip(pairs, ("theta", "x"), strict=True))
    theta, x = (part[:, None] if part.ndim == 1 else part for part in (theta, x))
    if theta.shape != (len(x), size) or len(x) < 100:
        raise InputError(
            f"Pairs must be theta (n, {size}) and x (n, ...), n at least 100, not {theta.shape} and {x.shape}."
        )
    # Stored pairs may be sorted, and each share must be a fair sample.
    order = np.random.default_rng(0).permutation(len(x))
    return theta[order], x[order]
