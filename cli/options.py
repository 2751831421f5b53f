"""Options and arguments that several commands share."""

import importlib
import os
import runpy
import sys
from collections.abc import Callable
from functools import reduce
from typing import TYPE_CHECKING, Any

import click

from tretf._limits import MOST_DRAWS
from tretf.errors import InputError
from tretf.inference.storage.manifest import MANIFEST, general_folder, model_folder, read_manifest

if TYPE_CHECKING:
    from tretf import Task

seed_option = click.option(
    "--seed", type=click.IntRange(0, 2**63 - 1), default=0, metavar="S", help="The same seed gives the same result."
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON in place of tables.")
scheduler_option = click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster with this scheduler.")
task_option = click.option(
    "--task", metavar="MODULE:NAME", help="Where to find the task, for a model of your own simulator."
)
draws_option = click.option(
    "--draws",
    type=click.IntRange(1, MOST_DRAWS),
    default=4000,
    metavar="N",
    help="How many posterior draws to make.  [default: 4000]",
)


def together(*options: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """One decorator for several options, which --help lists in this order."""
    return lambda command: reduce(lambda own, option: option(own), reversed(options), command)


def _existing(context: click.Context, parameter: click.Parameter, model: str) -> str:
    read_manifest(model_folder(model) / MANIFEST)
    return model


def _existing_or_general(context: click.Context, parameter: click.Parameter, model: str) -> str:
    return model if general_folder(model) else _existing(context, parameter, model)


model_argument = click.argument("model", callback=_existing)
served_model_argument = click.argument("model", callback=_existing_or_general)


def import_task(reference: str) -> "Task":
    """The task that `module:name` or `file.py:name` refers to. The name may also be a function that returns one."""
    source, _, name = reference.rpartition(":")
    if not source or not name:
        raise InputError(f"{reference!r} is not MODULE:NAME, as in my_model:task.")
    if source.endswith(".py"):
        if not os.path.isfile(source):
            raise InputError(f"There is no file {source}.")
        sys.path.insert(0, os.path.dirname(os.path.abspath(source)))
        members = runpy.run_path(source)
    else:
        sys.path.insert(0, os.getcwd())
        try:
            members = vars(importlib.import_module(source))
        except (ModuleNotFoundError, TypeError) as error:
            raise InputError(f"Cannot import {source}: {error}. Run from its folder, or give its path.") from error
    from tretf import Task

    found = members.get(name)
    task = found() if callable(found) and not isinstance(found, type) else found
    if not isinstance(task, Task):
        raise InputError(f"{source} has no tretf.Task named {name!r}.")
    return task
