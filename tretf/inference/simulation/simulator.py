"""A user's simulator behind one batched call, whether it takes many draws at a time or one."""

import inspect
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from tretf.errors import InputError
from tretf.inference.simulation.randomness import seeded_global_randomness
from tretf.inference.summaries import outputs
from tretf.inference.summaries.outputs import Layout, Parts

# Two sizes of batch, so that the result for one draw cannot pass for a batch by having that length.
# The first exceeds the 64 axes that an array may have: a simulator of one draw that takes a batch of counts for a
# shape, as `rng.random(rng.poisson(rate))` does, then fails at once. With fewer rows it would fill the memory.
_TRIAL_SIZES = (67, 7)
_RESULT = "The simulator's result"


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

    def settle(self, theta: np.ndarray, length: int | None) -> None:
        """Find the way to call the function, and the layout of one result, by trying it on rows of `theta`."""
        failures: list[Exception] = []
        for way, as_dict in self._ways:
            self._as_dict = as_dict
            for seed, row in enumerate(theta):
                try:
                    self.way, self.layout = self._tried(way, row, seed, length)
                except InputError as error:
                    failures.append(error)
                    break
                except Exception as error:
                    failures.append(error)
                else:
                    return self._settle_seeding(theta, row, length)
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

    def survey(self, theta: np.ndarray) -> None:
        """See, on many rows of `theta`, whether the simulator sets the size of its own result."""
        assert self.way is not None
        batches: list[Parts] = []
        for seed, rows in enumerate([theta] if self.way == "batch" else theta[:, None]):
            # Failures are counted later.
            with suppress(Exception):
                batches += self._run(self.way, rows, seed, None)
        if batches and outputs.is_free(layout := outputs.layout_of(batches)):
            self.layout = layout

    def _settle_seeding(self, theta: np.ndarray, row: np.ndarray, length: int | None) -> None:
        """A second argument with a default is the seed only if the result is not random without it."""
        if self._seeding == "perhaps":
            assert self.way is not None
            first, *others = (_values(self._run(self.way, row[None], seed, length)) for seed in range(9))
            self._seeding = "position" if all(np.array_equal(first, other) for other in others) else "never"
            self.settle(theta, length)

    def _tried(self, way: str, row: np.ndarray, seed: int, length: int | None) -> tuple[str, Layout]:
        if way != "batch":
            batches = self._run(way, row[None], seed, length)
            if not _values(batches).size:
                raise ValueError("the result is empty")
            return way, outputs.layout_of(batches, length)
        runs = [self._run(way, np.tile(row, (size, 1)), seed + size, length) for size in _TRIAL_SIZES]
        layout = outputs.layout_of(runs[0] + runs[1], length)
        if len(runs[0]) + len(runs[1]) > 2:
            return way, layout
        if (layouts := [outputs.layout_of(run) for run in runs])[0] != layouts[1]:
            shapes = " and ".join(map(outputs.described, layouts))
            raise InputError(f"The shape of a simulation changes with the batch: {shapes}.")
        if not _values(runs[0]).size:
            raise ValueError("the result is empty")
        first, second = (outputs.as_array(run[0], layout) for run in runs)
        shared_noise = (first == first[0]).all() and (second == second[0]).all() and (first[0] != second[0]).any()
        return "row" if shared_noise else way, layout

    def __call__(self, theta: np.ndarray, seed: int, length: int | None) -> np.ndarray:
        assert self.way is not None
        batches = self._run(self.way, theta, seed, length)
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
