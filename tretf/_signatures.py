"""The options of public functions: gathering those that were given, and naming the one that a misspelling meant."""

import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from difflib import get_close_matches
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from tretf.errors import UnknownOptionError

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def refuses_unknown_options(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """For a public function. Python's own error would not say what the options are."""
    known = [name for name in inspect.signature(function).parameters if name != "self"]

    @wraps(function)
    def checked(*arguments: Arguments.args, **options: Arguments.kwargs) -> Result:
        for name in options:
            if name not in known:
                raise (unknown_option(function.__qualname__.removesuffix(".__init__"), name, known))
        return function(*arguments, **options)

    return checked


def with_options_of(
    model: Callable[..., Any], names: Iterable[str]
) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    """For a function with `**options`: its signature shows the `model`'s options of these `names` in their place."""

    def spelt_out(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        signature = inspect.signature(function)
        named = [part for part in signature.parameters.values() if part.kind != part.VAR_KEYWORD]
        options = inspect.signature(model).parameters
        vars(function)["__signature__"] = signature.replace(parameters=[*named, *(options[name] for name in names)])
        return refuses_unknown_options(function)

    return spelt_out


def unknown_option(function: str, misspelt: str, known: Sequence[str]) -> UnknownOptionError:
    suggestion = "".join(f" Did you mean {name!r}?" for name in get_close_matches(misspelt.lower(), known, n=1))
    return UnknownOptionError(f"{function} has no option {misspelt!r}.{suggestion} Its options are {', '.join(known)}.")


def given_options(arguments: Mapping[str, Any], names: Iterable[str]) -> dict[str, Any]:
    """Those of a function's `arguments` that have these names, and are not None."""
    return {name: arguments[name] for name in names if arguments[name] is not None}
