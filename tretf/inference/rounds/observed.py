"""Checking the observation that rounds are run for."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from tretf._limits import MOST_VALUES, SHORTEST_SIMULATION, whole_number
from tretf.errors import InputError
from tretf.inference.posterior.indexed import by_index
from tretf.inference.simulation.task import Task
from tretf.inference.summaries.observation import Observation
from tretf.inference.summaries.outputs import as_numbers, as_parts


def length_of(observed: Any, task: Task) -> int | None:
    """The length to simulate, if the task has `lengths`. Data that no task could take are refused."""
    parts = as_parts(observed, "observed").values()
    if any(np.isinf(part).any() for part in parts) or all(np.isnan(part).all() for part in parts):
        raise InputError("observed must hold finite numbers.")
    if task.lengths is None:
        return None
    sizes = [next((size for size in part.shape if size != 1), 1) for part in parts]
    return whole_number(max(sizes), "The length of observed", SHORTEST_SIMULATION, MOST_VALUES)


def as_batch_of_one(observed: Any, observation: Observation) -> np.ndarray:
    """Float64 (1, ...), in the form of `Task.simulate`."""
    try:
        placed = _as_simulated(observed, observation)
        observation.through(lambda rows: [np.zeros(len(rows))], placed)
    except InputError as error:
        raise InputError(f"observed must be like one result of the simulator. {error}") from error
    if len(x := observation.shaped(placed)[0]) != 1:
        raise InputError(f"Rounds are for one observation, but observed holds {len(x):,}. Train for each in turn.")
    return x


def _as_simulated(observed: Any, observation: Observation) -> Any:
    """A table from a file has its parts as columns, and may have axes of size 1 to spare or too few."""
    if observation.layout and {name for name, _ in observation.layout} == set(getattr(observed, "columns", ())):
        return {name: np.asarray(observed[name])[slice(None) if shape else 0] for name, shape in observation.layout}
    placed = by_index(observed, observation)[0]
    if isinstance(placed, Mapping | list | tuple):
        return placed
    squeezed = as_numbers(placed, "observed").squeeze()
    sizes = [size for size in observation.shape if size != 1]
    if len(sizes) != squeezed.ndim or any(size not in (None, n) for size, n in zip(sizes, squeezed.shape, strict=True)):
        return placed
    return squeezed.reshape([size or -1 for size in observation.shape])
