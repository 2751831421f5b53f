"""A user's simulator behind one batched call, whether it takes many draws at a time or one."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from tretf.errors import InputError
from tretf.simulation.randomness import own_global_randomness
from tretf.summaries.observation import as_numbers

# Two sizes of batch, so that the result for one draw cannot pass for a batch by having that length.
_TRIAL_SIZES = (7, 11)


class Simulator:
    """
    function: `f(theta, seed)` or `f(theta)`, with a keyword `length` if `free_length`.
    vectorised: whether it takes theta (n, p), and not (p,). If None, `settle` finds out.
    """

    def __init__(
        self, function: Callable[..., Any], dtype: Any, free_length: bool, vectorised: bool | None, threadsafe: bool
    ) -> None:
        self.function, self.dtype, self.free_length, self.threadsafe = function, dtype, free_length, threadsafe
        self._seeding = _seeding(function, free_length)
        self._ways = {None: ("batch", "draw", "row"), True: ("batch", "row"), False: ("draw",)}[vectorised]
        # "batch"; "draw" for theta (p,); or "row" for theta (1, p), where the rows of a batch would share their noise.
        self.way: str | None = None
        self.shape: tuple[int, ...] = ()

    def settle(self, theta: np.ndarray, length: int | None) -> None:
        """Find the way to call the function, and the shape of one result, by trying it on rows of `theta`."""
        failures: list[Exception] = []
        for way in self._ways:
            for seed, row in enumerate(theta):
                try:
                    self.way, shape = self._tried(way, row, seed, length)
                except InputError as error:
                    failures.append(error)
                    break
                except Exception as error:
                    failures.append(error)
                else:
                    self.shape = shape[1:] if self.free_length else shape
                    self._check(shape, length)
                    return self._settle_seeding(theta, row, length)
        if isinstance(failures[0], InputError):
            raise failures[0]
        causes = " or ".join(list(dict.fromkeys(map(repr, failures)))[:3])
        raise InputError(f"The simulator failed on every trial draw: {causes}") from failures[0]

    def _settle_seeding(self, theta: np.ndarray, row: np.ndarray, length: int | None) -> None:
        """A second argument with a default is the seed only if the result is not random without it."""
        if self._seeding == "perhaps":
            repeats = all(np.array_equal(self(row[None], 0, length), self(row[None], n, length)) for n in range(1, 9))
            self._seeding = "position" if repeats else "never"
            self.settle(theta, length)

    def _tried(self, way: str, row: np.ndarray, seed: int, length: int | None) -> tuple[str, tuple[int, ...]]:
        if way != "batch":
            return way, self._run(way, row[None], seed, length).shape[1:]
        first, second = (self._run(way, np.tile(row, (size, 1)), seed + size, length) for size in _TRIAL_SIZES)
        if first.shape[1:] != second.shape[1:]:
            raise InputError(f"The shape of a simulation changes with the batch: {first.shape}, {second.shape}.")
        shared_noise = (first == first[0]).all() and (second == second[0]).all() and (first[0] != second[0]).any()
        return "row" if shared_noise else way, first.shape[1:]

    def __call__(self, theta: np.ndarray, seed: int, length: int | None) -> np.ndarray:
        assert self.way is not None
        x = self._run(self.way, theta, seed, length)
        self._check(x.shape[1:], length)
        return x

    def _check(self, shape: tuple[int, ...], length: int | None) -> None:
        wanted = (length, *self.shape) if self.free_length else self.shape
        if shape != wanted or 0 in shape:
            raise InputError(
                f"A simulation has shape {shape} where {wanted} was expected. All must have one shape, and not be "
                "empty; with `lengths`, its first axis must be the `length` asked for."
            )

    def _run(self, way: str, theta: np.ndarray, seed: int, length: int | None) -> np.ndarray:
        if way == "batch":
            x = self._batch(theta, seed, length)
        else:
            call = self._batch if way == "row" else self._one_draw
            seeds = np.random.default_rng(seed).integers(2**31, size=len(theta)).tolist()
            rows = [call(row[None], own, length) for row, own in zip(theta, seeds, strict=True)]
            if len(shapes := {row.shape[1:] for row in rows}) > 1:
                raise InputError(f"Simulations must all have one shape, not {min(shapes)} and {max(shapes)}.")
            x = np.concatenate(rows)
        return x[:, None] if x.ndim == 1 else x

    def _one_draw(self, theta: np.ndarray, seed: int, length: int | None) -> np.ndarray:
        return self._call(theta[0], seed, length)[None]

    def _batch(self, theta: np.ndarray, seed: int, length: int | None) -> np.ndarray:
        x = self._call(theta, seed, length)
        if x.shape[:1] != (len(theta),):
            raise InputError(
                f"For {len(theta)} rows of theta the simulator returned shape {x.shape}; it must return a row each."
            )
        return x

    def _call(self, theta: np.ndarray, seed: int, length: int | None) -> np.ndarray:
        arguments = (theta.astype(self.dtype), *[seed] * (self._seeding == "position"))
        options = {"length": length} if self.free_length else {}
        options |= {"seed": seed} if self._seeding == "keyword" else {}
        if self.threadsafe:
            x = self.function(*arguments, **options)
        else:
            with own_global_randomness(seed):
                x = self.function(*arguments, **options)
        # A copy, since a simulator may fill the same buffer again.
        return as_numbers(x, "The simulator's result").copy()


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
