"""Making sure that a folder of simulations is used again only for the task that filled it."""

import hashlib
import inspect
import json
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from tretf._files import write_text
from tretf.errors import InputError
from tretf.inference.parameters.space import Space
from tretf.inference.simulation.pieces import Examples, Simulation
from tretf.inference.simulation.task import Task
from tretf.inference.summaries.observation import Observation

_RECORD, _FORMAT_1_KEY = "bank.json", "first parameters"


def task_identity(task: Task, space: Space, seed: int) -> dict[str, Any]:
    """What a folder must share with the run that uses it, as plain data."""
    prior = task.saved_prior()
    return {
        "task": task.details(),
        "prior": prior and prior.to_json(),
        "axes": [axis.to_json() for axis in space.axes],
        "pairs": task.pairs and [hashlib.sha256(np.ascontiguousarray(part).data).hexdigest() for part in task.pairs],
        "seed": seed,
    }


def claim(folder: Path, simulation: Simulation, seed: int) -> Simulation:
    """Mark the folder as this task's, or refuse it. The result scales its data as those in the folder are."""
    task, path = simulation.task, folder / _RECORD
    identity = task_identity(task, simulation.space, seed)
    if not path.exists():
        record = identity | {"observation": simulation.observation.to_json(), "code": code_digest(task)}
        write_text(path, json.dumps(record, indent=1, sort_keys=True))
        return simulation
    try:
        stored = json.loads(path.read_text(encoding="utf-8"))
        then = Observation.from_json(stored["observation"])
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is damaged ({error}). Delete {folder}, or choose another work folder.") from error
    now = simulation.observation
    if _FORMAT_1_KEY in stored:
        # It said less of a task, and saw the same data in another form, in which the run then goes on.
        identity["task"] = {key: task.details().get(key) for key in stored["task"]}
        now = replace(then, shape=now.shape, lengths=now.lengths)
    for key, value in json.loads(json.dumps(identity)).items():
        if stored.get(key, value) != value:
            raise _foreign(folder, "its prior differs" if key in ("prior", "axes") else f"it differs in its {key}")
    # What trial simulations set may differ from run to run, as the range of a simulator's own sizes does.
    lengths = then.lengths if task.lengths else now.lengths
    if replace(then, features=now.features, missing=now.missing, lengths=lengths) != now:
        raise _foreign(folder, "its data are of another shape or kind")
    return simulation._replace(observation=then)


def code_is_unchanged(folder: Path, simulation: Simulation) -> bool:
    return json.loads((folder / _RECORD).read_bytes()).get("code") == code_digest(simulation.task)


def check_same_output(
    folder: Path, simulation: Simulation, stored: Examples, run_again: Callable[[], Examples | None]
) -> None:
    """Refuse the folder unless simulating one of its pieces again gives what is `stored`."""
    fresh = run_again()
    if fresh is not None and _equal(stored, fresh):
        return
    # A simulator that ignores its seed never repeats itself, so its code and its distribution must vouch for it.
    if fresh is not None and code_is_unchanged(folder, simulation):
        other = run_again()
        if other is not None and not _equal(fresh, other) and _alike(stored, fresh, other):
            return
    raise _foreign(folder, "the simulator or the prior now gives other output")


def _foreign(folder: Path, cause: str) -> InputError:
    return InputError(
        f"{folder} holds simulations of another task or seed: {cause}. Delete {folder.parent}, or choose another "
        "work folder."
    )


def _equal(first: Examples, second: Examples) -> bool:
    """But for rounding, which differs between machines."""
    return all(
        a.shape == b.shape and (np.abs(a - b) <= 1e-3 * a.std(0, dtype=np.float64) + 1e-6 * np.abs(a)).all()
        for a, b in zip(first, second, strict=True)
        if a.size
    )


def _alike(stored: Examples, fresh: Examples, other: Examples) -> bool:
    """Whether the stored data differ from fresh ones, at the same parameters, only as other fresh ones do."""
    from scipy.stats import ks_2samp

    runs = [dict(zip(map(bytes, run.theta), run.values, strict=True)) for run in (stored, fresh, other)]
    shared = [key for key in runs[0] if key in runs[1] and key in runs[2]]
    if not shared:
        return False
    then, now, again = (np.array([run[key].ravel()[:1000] for key in shared]) for run in runs)
    tests = [ks_2samp(f(then - now), f(again - now), method="asymp").pvalue for f in (np.asarray, np.abs)]
    return bool(np.min(tests) * np.size(tests) > 1e-4)


def code_digest(task: Task) -> str:
    """Of the simulator's instructions and constants, and of the numbers and functions of its module that it names."""
    digest, seen = hashlib.sha256(), set()

    def add(item: Any) -> None:
        if isinstance(item, np.ndarray):
            digest.update(item.tobytes())
        elif item is None or isinstance(item, int | float | str | bytes | np.generic):
            digest.update(repr(item).encode())
        elif isinstance(item, tuple):
            for part in item:
                add(part)
        elif isinstance(item, partial):
            add((item.func, item.args, tuple(item.keywords.items())))
        elif inspect.iscode(item):
            add((item.co_code, item.co_consts, item.co_names))
        elif inspect.ismethod(item):
            add((item.__func__, tuple(getattr(item.__self__, "__dict__", {}).items())))
        elif inspect.isfunction(item) and item not in seen:
            seen.add(item)
            named = inspect.getclosurevars(item)
            values = [*named.nonlocals.values(), *named.globals.values()]
            of_its_module = [v for v in values if not inspect.isfunction(v) or v.__module__ == item.__module__]
            add((item.__code__, item.__defaults__, *of_its_module))

    function: Any = task.simulator
    add((function, getattr(function, "__call__", None)))  # noqa: B004
    return digest.hexdigest()
