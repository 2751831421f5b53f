"""The options of every command that takes seasons, a trend and covariates out of a series."""

import re
from collections.abc import Mapping
from typing import Any

import click

from tretf.data.options import SeriesOptions
from tretf.data.preparation import DECOMPOSITIONS

from .options import together


def parse_periods(
    context: click.Context, parameter: click.Parameter, given: str | None
) -> tuple[float, ...] | str | None:
    if given is None or (word := given.strip().lower()) == "auto":
        return given and "auto"
    try:
        return () if word == "none" else tuple(float(part) for part in re.findall(r"[^,\s]+", word))
    except ValueError:
        raise click.BadParameter(f"{given!r} is not auto, none, or a list of numbers such as 7,365.25.") from None


def parse_names(context: click.Context, parameter: click.Parameter, given: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(name.strip() for names in given for name in names.split(",") if name.strip())


# A command takes these as `**options`.
preparing_options = together(
    click.option(
        "--periods",
        metavar="7,365.25",
        callback=parse_periods,
        help="The lengths of the seasons, in steps (in days for irregular dates). Or give auto to find them, or none.",
    ),
    click.option("--trend", is_flag=True, help="Remove a straight trend before fitting."),
    click.option("--log", is_flag=True, help="Model the logarithms of the values."),
    click.option(
        "--covariates",
        metavar="A,B",
        multiple=True,
        callback=parse_names,
        help="Columns that affect the series, such as a price or the temperature.",
    ),
    click.option(
        "--holidays", metavar="DE", help="Allow for the public holidays of a country, or of a region as in US-CA."
    ),
    click.option(
        "--decompose",
        type=click.Choice(DECOMPOSITIONS),
        default=DECOMPOSITIONS[0],
        help="How a fit removes seasons. mstl follows the paper, but its intervals are not calibrated.",
    ),
)


def series_options(options: Mapping[str, Any], periods: Any = ()) -> SeriesOptions:
    """`periods` are those to take if none are given."""
    periods = periods if options["periods"] is None else options["periods"]
    return SeriesOptions(periods, options["log"], options["holidays"] or None, options.get("bounds"))
