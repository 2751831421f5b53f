"""A task: a simulator and a prior, which is all that training, calibration and diagnosis need."""

import copy
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from numbers import Integral
from typing import Any, Self

import keras
import numpy as np
from numpy.typing import ArrayLike

from tretf._limits import MOST_VALUES, SHORTEST_SIMULATION, whole_number
from tretf.errors import InputError
from tretf.inference.networks import user_encoder
from tretf.inference.networks.forecast_head import ForecastShape
from tretf.inference.networks.recipe import Recipe
from tretf.inference.parameters.priors import Prior, PriorLike
from tretf.inference.parameters.space import Space
from tretf.inference.simulation.pairs import SHARES, checked_pairs
from tretf.inference.simulation.simulator import SETTLING_DRAWS, Outcome, Simulator
from tretf.inference.summaries import outputs
from tretf.inference.summaries.choosing import KINDS, default_observation, raw_observation
from tretf.inference.summaries.observation import Observation

Blocks = Sequence[str | int | Sequence[str | int]]
# Trial simulations show the data's kind and size. More sets are run only if many fail.
_TRIAL_SIMULATIONS, _MOST_TRIAL_SETS, _USUAL_TRIAL_LENGTH = 128, 8, 300

# Each parameter has a head, so beyond a few of them the heads are smaller, and small gains are not waited for.
_FEW_PARAMETERS = 5
_MANY_PARAMETERS = Recipe(patience=5, least_gain=0.01).changed(head_width=64, head_depth=3)


class Task:
    """A simulator and a prior, which is all that training, calibration and diagnosis need.

    Args:
        simulator: `f(theta, seed) -> x`, in NumPy or TensorFlow. `seed` is an integer. `theta` is (n, p) and `x`
            (n, ...), or for one draw at a time, (p,) and (...). It may take the parameters by name instead, as
            `f(mu, sigma, seed)`. `x` may be a dict of arrays, and its first axis may vary in size.
        prior: A continuous TFP or SciPy distribution over the p parameters, or a list or dict of independent ones.
            Each parameter must have one interval, which does not depend on the others.
        names: Of the p parameters. A named prior gives its own.
        blocks: The order of the chain, in blocks of one or two parameters, by name or index. By default one each.
        pairs: Stored `theta` (n, p), drawn from the prior, and `x` (n, ...), in place of a simulator.
        encoder: A Keras model from a batch of `x` to a batch of vectors, in place of the default.
        series: Whether the first axis of one `x` is time. If not, `x` is a vector. `kind` says more.
        lengths: `(shortest, longest)`, for a simulator that takes a keyword `length`, the first axis of one `x`.
        kind: How the default encoder sees one `x`: as a "vector", independent "trials", a "curve" or a stationary
            "series". By default, trial simulations decide.
        vectorised: Whether the simulator takes many draws at a time. By default, trial calls decide.
        threadsafe: Whether threads may run the simulator at once. It must then use no global random generator.

    Raises:
        InputError: The prior, the stored pairs or another argument cannot work.

    >>> from scipy import stats
    >>> def trials(theta, seed):
    ...     return np.random.default_rng(seed).normal(theta[0], theta[1], 80)
    >>> task = Task(trials, {"mean": stats.norm(0, 1), "spread": stats.uniform(0.5, 2)})
    >>> task.names, task.observation.shape, task.observation.form
    (('mean', 'spread'), (80,), 'trials')
    """

    name = "custom"
    recipe = Recipe(patience=10)
    simulator: Callable[..., ArrayLike] | None = None
    threadsafe = False  # whether several threads may simulate at once
    forecast_shape: ForecastShape | None = None  # of the head to train, if examples come with their future
    # At which `tretf train` calibrates and checks a new model. None leaves the choice to `calibrate` and `diagnose`.
    calibration_lengths: tuple[int, ...] | None = None
    coverage_lengths: tuple[int | None, ...] = (None,)
    _stock: np.ndarray | None = None  # parameters to draw from, in place of the prior

    def __init__(
        self,
        simulator: Callable[..., ArrayLike] | None = None,
        prior: PriorLike | None = None,
        names: Sequence[str] | None = None,
        blocks: Blocks | None = None,
        *,
        pairs: tuple[ArrayLike, ArrayLike] | None = None,
        encoder: keras.Model | None = None,
        series: bool | None = None,
        lengths: tuple[int, int] | None = None,
        kind: str | None = None,
        vectorised: bool | None = None,
        threadsafe: bool = False,
    ) -> None:
        if (simulator is None) == (pairs is None) or not (simulator is None or callable(simulator)):
            raise InputError("A task needs either a callable simulator or stored pairs.")
        if prior is None:
            raise InputError("A task needs a prior: a TFP distribution, a SciPy one, or a list or dict of those.")
        self.simulator, self.prior, self.threadsafe = simulator, prior, threadsafe
        self.encoder = None if encoder is None else user_encoder.checked(encoder)
        self._prior = Prior(prior)
        self.names = _checked_names(names, self._prior)
        self.blocks = parse_blocks(blocks, self.names)
        if len(self.names) > _FEW_PARAMETERS and self.recipe is Task.recipe:
            self.recipe = _MANY_PARAMETERS
        self.lengths = _checked_lengths(lengths, fixed=pairs is not None or encoder is not None)
        self._series, self._kind = series, _checked_kind(kind, encoder is not None, self.lengths is not None)
        self.space: Space = self._prior.space(self.names)
        self.pairs = None if pairs is None else checked_pairs(pairs, self._prior, self.names)
        if simulator is not None:
            free_length = self.lengths is not None
            self._caller = Simulator(simulator, self.names, self._prior.dtype, free_length, vectorised, threadsafe)
            self._unsettled = copy.copy(self._caller)

    @cached_property
    def observation(self) -> Observation:
        """What the encoder gets of the data."""
        if self.encoder is not None:
            self.check_encoder(self.pairs[1].shape[1:] if self.pairs else self._settled().shape)
        return self.observation_from(*self._trial_simulations(), () if self.pairs else self._settled().layout)

    def check_encoder(self, shape: tuple[int, ...]) -> None:
        if self.encoder is not None:
            user_encoder.check_takes(self.encoder, shape)

    def observation_from(
        self, theta: np.ndarray, x: np.ndarray, failures: Counter[str], layout: outputs.Layout
    ) -> Observation:
        """`observation`, if these were the trial simulations."""
        varying_size = outputs.is_free(layout) and self.lengths is None
        if varying_size and (self.encoder is not None or self._kind == "vector" or self._series is False):
            raise InputError("Simulations vary in size, but a vector, or your own encoder, needs them in one shape.")
        usable = _usable(x, layout)
        if usable.sum() < 3:
            failures = failures + Counter({"it holds NaN or infinite values": int((~usable).sum())})
            causes = "; ".join(f"{count:,} because {cause}" for cause, count in failures.most_common())
            raise InputError(f"Nearly all trial simulations failed: {causes}. Mend the simulator, or narrow the prior.")
        if self.encoder is None:
            series = False if self._series is None and outputs.is_flattened(layout) else self._series
            observation = default_observation(theta[usable], x[usable], self.lengths, self._kind, series, varying_size)
        else:
            observation = raw_observation(x[usable], may_rescale=not user_encoder.reads_units(self.encoder))
        return replace(observation, layout=layout) if any(name for name, _ in layout) else observation

    @property
    def has_one_shape(self) -> bool:
        """Whether the user has said that the simulator does not set the size of its result."""
        return self.lengths is not None or self.encoder is not None

    @property
    def _trial_length(self) -> int | None:
        return self.lengths and int(np.clip(_USUAL_TRIAL_LENGTH, *self.lengths))

    def _trial_simulations(self) -> tuple[np.ndarray, np.ndarray, Counter[str]]:
        """theta, x, and the failures that gave no x."""
        rows, outcomes = np.empty(0, int), []
        for seed in range(_MOST_TRIAL_SETS):
            if self.pairs:
                rows = np.append(rows, np.arange(seed, len(self.pairs[0]), _MOST_TRIAL_SETS)[: 2 * _TRIAL_SIMULATIONS])
                theta, x, failures, layout = self.pairs[0][rows], self.pairs[1][rows], Counter[str](), outputs.Layout()
            else:
                outcomes += self._trials(_TRIAL_SIMULATIONS, seed + 1) if seed else self._first_trials
                (theta, x, failures), layout = self._caller.gathered(outcomes, self._trial_length), self._caller.layout
            if _usable(x, layout).sum() >= 0.75 * _TRIAL_SIMULATIONS:
                break
        return theta, x, failures

    def _trials(self, count: int, seed: int) -> list[Outcome]:
        calls = self._caller.calls(self._prior.sample(count, seed), seed, self._trial_length, count)
        return [self._caller.attempt(call) for call in calls]

    @cached_property
    def _settling(self) -> Outcome:
        return self._caller.settle(self._prior.sample(SETTLING_DRAWS, 0), 0, self._trial_length)

    @cached_property
    def _first_trials(self) -> list[Outcome]:
        outcomes = [self._settling, *self._trials(_TRIAL_SIMULATIONS - len(self._settling.theta), 1)]
        if not self.has_one_shape:
            self._caller.survey(outcomes)
        return outcomes

    def _settled(self) -> Simulator:
        """The simulator, once trials have shown how to call it and what it gives."""
        _ = self._settling if self.has_one_shape else self._first_trials
        return self._caller

    def unsettled(self) -> Simulator:
        """The simulator, for a caller that makes and counts its own trials."""
        return copy.copy(self._unsettled)

    def narrowed(self, stock: np.ndarray | None, lengths: tuple[int, int] | None) -> Self:
        """The task that draws its parameters from the rows of `stock`, and if it has lengths, has these."""
        _ = self.observation  # so that the trial simulations are shared, and span the prior
        task = copy.copy(self)
        task._stock, task.lengths = stock, self.lengths and lengths  # noqa: SLF001
        return task

    def draw_parameters(self, count: int, seed: int) -> np.ndarray:
        """(count, p), from the prior."""
        if self._stock is not None:
            return np.random.default_rng(seed).choice(self._stock, count)
        return self._prior.sample(count, seed)

    def simulate(self, theta: np.ndarray, seed: int, length: int | None) -> np.ndarray:
        """Data (n, ...) for `theta` (n, p). `length` is None unless the task has `lengths`.

        The parts of a dict are joined, and simulations that vary in size end in NaN.
        """
        return self._settled()(theta, seed, length)

    def stored(self, purpose: str) -> tuple[np.ndarray, np.ndarray] | None:
        """The share of the stored pairs that serves this purpose."""
        if self.pairs is None:
            return None
        start, stop = (round(share * len(self.pairs[0])) for share in SHARES[purpose])
        return self.pairs[0][start:stop], self.pairs[1][start:stop]

    def saved_prior(self) -> Prior | None:
        """The prior that an estimator keeps. None means that the axes' own priors are the prior."""
        return self._prior

    def details(self) -> dict[str, Any]:
        """What a manifest, and a simulation bank, record of the task."""
        source = type(self.simulator) if not hasattr(self.simulator, "__qualname__") else self.simulator
        return {"simulator": "stored pairs" if self.pairs else source.__qualname__}  # type: ignore[union-attr]


def _usable(x: np.ndarray, layout: outputs.Layout) -> np.ndarray:
    """Which trial simulations can show the data's kind and scale."""
    within = tuple(range(1, x.ndim))
    fewest = SHORTEST_SIMULATION if outputs.is_free(layout) else x.shape[1]
    return ~np.isinf(x).any(within) & (np.isfinite(x).sum(1, keepdims=True).min(within) >= fewest)


def parse_blocks(blocks: Sequence[Any] | None, names: Sequence[str]) -> tuple[tuple[int, ...], ...]:
    """Blocks as tuples of indices, from names, indices, groups of either, or a list of block sizes."""
    if blocks is None:
        return tuple((index,) for index in range(len(names)))
    if isinstance(blocks, str) or not np.iterable(blocks):
        raise InputError(f"The blocks must be a list, such as [['a', 'b'], 'c'], not {blocks!r}.")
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
    if np.shape(lengths) != (2,):
        raise InputError(f"`lengths` must be (shortest, longest), not {lengths!r}.")
    shortest = whole_number(lengths[0], "The shortest length", SHORTEST_SIMULATION, MOST_VALUES)
    return shortest, whole_number(lengths[1], "The longest length", shortest, MOST_VALUES)


def _checked_names(names: Sequence[str] | None, prior: Prior) -> tuple[str, ...]:
    from_prior = prior.part_names()
    if names is None:
        return tuple(from_prior or (f"theta{index + 1}" for index in range(prior.size)))
    names = (names,) if isinstance(names, str) else tuple(names)
    if not all(isinstance(name, str) for name in names) or not len(set(names)) == len(names) == prior.size:
        raise InputError(
            f"The prior has {prior.size} parameters, so give {prior.size} different names, not {list(names)}."
        )
    if from_prior and set(from_prior) == set(names) and tuple(from_prior) != names:
        raise InputError(
            f"The columns of theta are {from_prior}, in that order, and not {list(names)}. Leave out `names`."
        )
    return tuple(map(str, names))


def _checked_kind(kind: str | None, has_encoder: bool, free_length: bool) -> str | None:
    if kind is not None and kind not in KINDS:
        raise InputError(f"The kind must be one of {', '.join(KINDS)}, not {kind!r}.")
    if kind is not None and has_encoder:
        raise InputError("`kind` is for the default encoder. Leave it out, or leave out your encoder.")
    if kind == "vector" and free_length:
        raise InputError("A vector has one length. Leave out `lengths`.")
    return kind
