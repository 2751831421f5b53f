"""The options of every command that reads a series from a file."""

from collections.abc import Mapping
from typing import Any

import click

from tretf.data.reading.options import CHOICES, ReadOptions

from .options import together


def _parse_where(context: click.Context, parameter: click.Parameter, given: tuple[str, ...]) -> dict[str, str] | None:
    where: dict[str, str] = {}
    for condition in given:
        name, equals, value = (part.strip() for part in condition.partition("="))
        if not name or not equals:
            raise click.BadParameter(f"{condition!r} is not COLUMN=VALUE, as in respondent=PJM.")
        if where.setdefault(name, value) != value:
            raise click.BadParameter(f"no row can have two values of {name!r}. To take each value, use --by.")
    return where or None


def _parse_replace(context: click.Context, parameter: click.Parameter, given: tuple[str, ...]) -> dict[str, str] | None:
    pairs = [rule.rpartition("=")[::2] for rule in given]
    for rule, (old, _) in zip(given, pairs, strict=True):
        if not old.strip():
            raise click.BadParameter(f"{rule!r} is not OLD=NEW, as in T=0, or kg= to drop that text.")
    return dict(pairs) or None


# A command takes these as `**options`, for `read_arguments`.
reading_options = together(
    click.option("--column", metavar="NAME", help="The column of values, by name or position from 1."),
    click.option(
        "--where",
        metavar="K=V",
        multiple=True,
        callback=_parse_where,
        help="Keep only the rows that have V in column K.",
    ),
    click.option(
        "--date-column",
        metavar="NAME",
        help="The column of dates, or several as in Y,M,D. 'none' takes the rows as consecutive steps.",
    ),
    click.option("--date-format", metavar="FORMAT", help="How dates are written, such as %d/%m/%Y."),
    click.option("--day-first/--month-first", default=None, help="Whether 01/02/2024 has the day or the month first."),
    click.option("--year-start", metavar="MONTH", help="The first month of a fiscal year, such as April or 4."),
    click.option(
        "--year-named-by",
        type=click.Choice(CHOICES["year_named_by"]),
        help="Whether fiscal year 2021 starts or ends in 2021.",
    ),
    click.option("--step", metavar="STEP", help="The time step: hour, day, weekday, week, month, 15min, ..."),
    click.option(
        "--duplicates",
        type=click.Choice(CHOICES["duplicates"]),
        help="How to combine the rows that fall on the same step.",
    ),
    click.option(
        "--absent",
        type=click.Choice(CHOICES["absent"]),
        help="Whether a date with no row is a gap or a zero.  [default: gap]",
    ),
    click.option(
        "--missing",
        metavar="TEXT",
        multiple=True,
        help="Text that marks a missing value, such as -999. Repeat it for several.",
    ),
    click.option(
        "--replace",
        metavar="OLD=NEW",
        multiple=True,
        callback=_parse_replace,
        help="Read the cell OLD as NEW, as in T=0. With nothing after the =, drop that text from every cell.",
    ),
    click.option(
        "--decimal",
        type=click.Choice(CHOICES["decimal"]),
        help="Whether numbers have a decimal point or a decimal comma.",
    ),
    click.option("--separator", metavar="CHAR", help="What separates the columns: one character, tab, space or none."),
    click.option("--encoding", metavar="NAME", help="The encoding of a text file, such as cp1251."),
    click.option(
        "--header-line",
        metavar="N",
        type=click.IntRange(min=0),
        help="The line that has the columns' names, or 0 if there is none.",
    ),
    click.option(
        "--empty-rows",
        type=click.Choice(CHOICES["empty_rows"]),
        help="In a file without dates, whether to skip empty rows or take them as gaps.  [default: skip]",
    ),
    click.option("--sheet", metavar="NAME", help="Which sheet of a workbook to read."),
    click.option(
        "--member", metavar="NAME", help="Which file of an archive to read, or which table of a JSON document."
    ),
)


def read_arguments(options: Mapping[str, Any]) -> dict[str, Any]:
    """The keyword arguments for `read_series` and `read_groups`: only those that the user gave."""
    names = ("column", "where", *ReadOptions.__annotations__)
    return {name: options[name] for name in names if options[name] not in (None, ())}
