"""The options of every command that takes seasons, a trend and covariates out of a series."""

import re
from collections.abc import Mapping
from typing import Any

import click

from .reading import Command


def _parse_periods(context: click.Context, parameter: click.Parameter, given: str | None) -> tuple[int, ...]:
    try:
        return tuple(int(word) for word in re.findall(r"[^,\s]+", given or ""))
    except ValueError:
        raise click.BadParameter(f"{given!r} is not a list of whole numbers, such as 14,365.") from None


_OPTIONS = (
    click.option("--periods", metavar="14,365", callback=_parse_periods, help="Remove these seasons and a trend."),
    click.option("--trend", is_flag=True, help="Remove a smooth trend, even without --periods."),
    click.option("--log", is_flag=True, help="Take logarithms first."),
)


def preparing_options(command: Command) -> Command:
    """Add the options. The command takes them as `**options`, for `prepare_arguments`."""
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


def prepare_arguments(options: Mapping[str, Any]) -> dict[str, Any]:
    """The keyword arguments for `prepare`."""
    return {name: options[name] for name in ("log", "periods", "trend")}
