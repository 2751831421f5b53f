"""A user's simulator behind one batched call, whether it takes many draws at a time or one."""

import inspect
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from tretf.errors import InputError
from tretf.inference.simulation.failures import successes
from tretf.inference.simulation.randomness import seeded_global_randomness
from tretf.inference.summaries import outputs
from tretf.inference.summaries.outputs import Layout, Parts

# Two sizes of batch, so that the result for one draw cannot pass for a batch by having that length.
# The first exceeds the 64 axes that an array may have: a simulator of one draw that takes a batch of counts for a
# shape, as `rng.random(rng.poisson(rate))` does, then fails at once. With fewer rows it would fill the memory.
_TRIAL_SIZES = (67, 7)
SETTLING_DRAWS = _TRIAL_SIZES[0]
# Every way of calling is tried on the first few draws before any is tried on more.
_ATTEMPTS = (range(4), range(4, 20))
_RESULT = "The simulator's result"


class Call(NamedTuple):
    theta: np.ndarray
    seed: int
    length: int | None


class Outcome(NamedTuple):
    """The rows of theta that gave a result, those results as they came, and a count of the other rows by cause."""

    theta: np.ndarray
    batches: list[Parts]
    failures: Counter[str]


class Simulator:
    """
    function: `f(theta, seed)` or `f(theta)`, with a keyword `length` if `free_length`. In place of `theta` it may take
        an argument for each of `names`, or a dict of them.
    vectorised: whether it takes theta (n, p), and not (p,). If None, `settle` finds out.
    """

    def __init__(
        self,
        function: Callable[..., Any],
        names: Sequence[str],
        dtype: Any,
        free_length: bool,
        vectorised: bool | None,
        threadsafe: bool,
    ) -> None:
        self.function: Callable[..., Any] = _ByName(function, names) if _takes_names(function, names) else function
        self.names, self.dtype, self.free_length, self.threadsafe = names, dtype, free_length, threadsafe
        self._seeding = _seeding(self.function, free_length)
        ways = {None: ("batch", "draw", "row"), True: ("batch", "row"), False: ("draw",)}[vectorised]
        self._ways = [(way, as_dict) for as_dict in (False, True) for way in ways]
        # "batch"; "draw" for theta (p,); or "row" for theta (1, p), where the rows of a batch would share their noise.
        self.way: str | None = None
        self._as_dict = False
        self.layout: Layout = ()
        self.settling_cost = 0  # in simulations; a call that fails counts as one

    def settle(self, theta: np.ndarray, seed: int, length: int | None) -> Outcome:
        """Find the way to call the function, and the layout of one result, by trying it on `SETTLING_DRAWS` draws.

        The outcome is those of the trials that are fair simulations, and so need not be wasted.
        """
        failures: list[Exception] = []
        ruled_out = set()
        for attempts, (way, as_dict) in product(_ATTEMPTS, self._ways):
            self._as_dict = as_dict
            for attempt in () if (way, as_dict) in ruled_out else attempts:
                try:
                    self.way, self.layout, outcome = self._tried(way, theta, attempt, seed + attempt, length)
                except InputError as error:
                    failures.append(error)
                    ruled_out.add((way, as_dict))
                    break
                except Exception as error:
                    failures.append(error)
                else:
                    newly_seeded = self._settle_seeding(theta[attempt], length)
                    return self.settle(theta, seed, length) if newly_seeded else outcome
        if isinstance(failures[0], InputError):
            raise failures[0]
        causes = " or ".join(list(dict.fromkeys(map(repr, failures)))[:3])
        raise InputError(
            f"The simulator failed on every trial draw: {causes}. It gets (theta, seed), or its parameters by name if "
            f"it has the arguments {', '.join(self.names)}."
        ) from failures[0]

    @property
    def shape(self) -> tuple[int, ...]:
        """Of one result, as an array."""
        blank = {name: np.zeros([1, *(size or 1 for size in shape)]) for name, shape in self.layout}
        return outputs.as_array(blank, self.layout).shape[1:]

    @property
    def settings(self) -> dict[str, Any]:
        """What `settle` found, as plain data."""
        found = {"way": self.way, "as dict": self._as_dict, "seeding": self._seeding}
        return found | {"layout": self.layout, "cost": self.settling_cost}

    def restore(self, settings: dict[str, Any]) -> None:
        self.way, self._as_dict, self._seeding = settings["way"], settings["as dict"], settings["seeding"]
        self.layout = tuple((name, tuple(shape)) for name, shape in settings["layout"])
        self.settling_cost = settings["cost"]

    def survey(self, outcomes: Sequence[Outcome]) -> None:
        """See, from many simulations, whether the simulator sets the size of its own result."""
        batches = [batch for outcome in outcomes for batch in outcome.batches]
        if batches and outputs.is_free(layout := outputs.layout_of(batches)):
            self.layout = layout

    def _settle_seeding(self, row: np.ndarray, length: int | None) -> bool:
        """Whether a second argument with a default turns out to be the seed: nothing is random without it."""
        if self._seeding != "perhaps":
            return False
        assert self.way is not None
        results = (_values(self._trial(self.way, row[None], seed, length)) for seed in range(9))
        first = next(results)
        self._seeding = "position" if all(np.array_equal(first, other) for other in results) else "never"
        return self._seeding == "position"

    def _tried(
        self, way: str, theta: np.ndarray, attempt: int, seed: int, length: int | None
    ) -> tuple[str, Layout, Outcome]:
        row, nothing = theta[attempt, None], Outcome(theta[:0], [], Counter())
        if way != "batch":
            batches = self._trial(way, row, seed, length)
            if not _values(batches).size:
                raise ValueError("the result is empty")
            return way, outputs.layout_of(batches, length), Outcome(row, batches, Counter())
        # One bad draw spoils a batch, so later attempts repeat a single one.
        many, few = row.repeat(len(theta), 0) if attempt else theta, row.repeat(_TRIAL_SIZES[1], 0)
        runs = [self._trial(way, rows, seed + len(rows), length) for rows in (many, few)]
        layout = outputs.layout_of(runs[0] + runs[1], length)
        outcome = nothing if attempt else Outcome(theta, runs[0], Counter())
        if len(runs[0]) + len(runs[1]) > 2:
            return way, layout, outcome
        if (layouts := [outputs.layout_of(run) for run in runs])[0] != layouts[1]:
            shapes = " and ".join(map(outputs.described, layouts))
            raise InputError(f"The shape of a simulation changes with the batch: {shapes}.")
        if not _values(runs[0]).size:
            raise ValueError("the result is empty")
        if ((first := outputs.as_array(runs[1][0], layout)) == first[0]).all():
            second = outputs.as_array(self._trial(way, few, seed, length)[0], layout)
            if (second == second[0]).all() and not np.array_equal(first, second):
                return "row", layout, nothing
        return way, layout, outcome

    def _trial(self, way: str, theta: np.ndarray, seed: int, length: int | None) -> list[Parts]:
        self.settling_cost += 1
        batches = self._run(way, theta, seed, length)
        self.settling_cost += len(theta) - 1
        return batches

    def __call__(self, theta: np.ndarray, seed: int, length: int | None) -> np.ndarray:
        assert self.way is not None
        return self.joined(self._run(self.way, theta, seed, length), length)

    def calls(self, theta: np.ndarray, seed: int, length: int | None, most_rows: int) -> list[Call]:
        """`theta` cut into single calls of the function."""
        size = most_rows if self.way == "batch" else 1
        starts = range(0, len(theta), size)
        seeds = np.random.default_rng(seed).integers(2**31, size=len(starts)).tolist()
        return [Call(theta[start : start + size], each, length) for start, each in zip(starts, seeds, strict=True)]

    def attempt(self, call: Call) -> Outcome:
        assert self.way is not None
        failures: Counter[str] = Counter()
        kept = successes(partial(self._run, self.way), *call, failures)
        theta = np.concatenate([call.theta[:0], *(rows for rows, _ in kept)])
        return Outcome(theta, [batch for _, batches in kept for batch in batches], failures)

    def gathered(self, outcomes: Sequence[Outcome], length: int | None) -> tuple[np.ndarray, np.ndarray, Counter[str]]:
        """theta, x and the failures of all these calls."""
        batches = [batch for outcome in outcomes for batch in outcome.batches]
        x = self.joined(batches, length) if batches else np.empty((0, *self.shape))
        failures = sum((outcome.failures for outcome in outcomes), Counter[str]())
        return np.concatenate([outcome.theta for outcome in outcomes]), x, failures

    def joined(self, batches: Sequence[Parts], length: int | None) -> np.ndarray:
        for batch in batches:
            self._check(batch, length)
        return outputs.concatenated([outputs.as_array(batch, self.layout) for batch in batches])

    def _check(self, batch: Parts, length: int | None) -> None:
        fits, shapes = outputs.fits(batch, self.layout), [(name, part.shape[1:]) for name, part in batch.items()]
        if self.free_length:
            fits = fits and {batch[name].shape[1] for name, shape in self.layout if None in shape} == {length}
        if not fits:
            rule = (
                f"With `lengths`, its first axis must be the `length` asked for, here {length}."
                if self.free_length
                else "All must have one shape but for the first axis, which may vary if trial simulations show that."
            )
            raise InputError(
                f"A simulation has shape {outputs.described(tuple(shapes))}, and trial ones had "
                f"{outputs.described(self.layout)}. {rule}"
            )

    def _run(self, way: str, theta: np.ndarray, seed: int, length: int | None) -> list[Parts]:
        if way == "batch":
            return self._batch(theta, seed, length)
        call = self._batch if way == "row" else self._one_draw
        seeds = np.random.default_rng(seed).integers(2**31, size=len(theta)).tolist()
        return [
            batch for row, row_seed in zip(theta, seeds, strict=True) for batch in call(row[None], row_seed, length)
        ]

    def _one_draw(self, theta: np.ndarray, seed: int, length: int | None) -> list[Parts]:
        return [_copied(outputs.as_one_row(self._call(theta[0], seed, length), _RESULT))]

    def _batch(self, theta: np.ndarray, seed: int, length: int | None) -> list[Parts]:
        batches = outputs.as_batches(self._call(theta, seed, length), _RESULT)
        for part in batches[0].values():
            if (shape := part.shape if len(batches) == 1 else (len(batches),))[:1] != (len(theta),):
                raise InputError(
                    f"For {len(theta)} rows of theta the simulator returned shape {shape}; it must return a row each."
                )
        return list(map(_copied, batches))

    def _call(self, theta: np.ndarray, seed: int, length: int | None) -> Any:
        theta = theta.astype(self.dtype)
        parameters = dict(zip(self.names, theta.T, strict=True)) if self._as_dict else theta
        arguments = (parameters, *[seed] * (self._seeding == "position"))
        options = {"length": length} if self.free_length else {}
        options |= {"seed": seed} if self._seeding == "keyword" else {}
        if self.threadsafe:
            return self.function(*arguments, **options)
        with seeded_global_randomness(seed):
            return self.function(*arguments, **options)


def _copied(batch: Parts) -> Parts:
    """A simulator may fill the same buffer again."""
    return {name: part.copy() for name, part in batch.items()}


def _values(batches: list[Parts]) -> np.ndarray:
    return np.concatenate([part.ravel() for batch in batches for part in batch.values()])


class _ByName:
    """A function with an argument for each parameter, as one of `theta` and its other arguments."""

    def __init__(self, function: Callable[..., Any], names: Sequence[str]) -> None:
        self.function, self.names = function, names
        kind = inspect.Parameter
        others = [part for part in inspect.signature(function).parameters.values() if part.name not in names]
        others = [part for part in others if part.kind in (kind.POSITIONAL_OR_KEYWORD, kind.KEYWORD_ONLY)]
        self.__signature__ = inspect.Signature([kind("_theta", kind.POSITIONAL_ONLY), *others])

    def __call__(self, theta: np.ndarray, /, *arguments: Any, **options: Any) -> Any:
        others = dict(zip([*self.__signature__.parameters][1:], arguments, strict=False))
        return self.function(**dict(zip(self.names, theta.T, strict=True)), **others, **options)


def _takes_names(function: Callable[..., Any], names: Sequence[str]) -> bool:
    try:
        signature = inspect.signature(function)
        signature.bind_partial(**dict.fromkeys(names))
    except (TypeError, ValueError):
        return False
    first = next(iter(signature.parameters.values()))
    if first.kind in (first.KEYWORD_ONLY, first.VAR_KEYWORD):
        return True
    if not set(names) <= signature.parameters.keys():
        return False
    # A lone parameter in first place is theta itself, and options after theta may share the parameters' names.
    if first.name in names:
        return len(names) > 1
    return any(signature.parameters[name].default is first.empty for name in names)


def _seeding(function: Callable[..., Any], free_length: bool) -> str:
    """How the seed is passed: by "keyword", by "position", "never"; or "perhaps" by position, over a default."""
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):
        return "position"

    def takes(count: int, *keywords: str) -> bool:
        try:
            bound = signature.bind(*range(count), **dict.fromkeys([*keywords, *["length"] * free_length]))
        except TypeError:
            return False
        return free_length or "length" not in bound.arguments

    if "seed" in signature.parameters and takes(1, "seed"):
        return "keyword"
    if takes(2):
        default = [*signature.parameters.values()][:2][-1].default
        return "position" if default is None or default is inspect.Parameter.empty else "perhaps"
    if takes(1):
        return "never"
    wanted = "f(theta, seed, length), as the task has `lengths`" if free_length else "f(theta, seed)"
    raise InputError(f"The simulator takes {signature}, but must take {wanted}.")
