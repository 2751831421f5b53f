"""tretf simulate"""

from pathlib import Path

import click
import pandas as pd

import tretf
from tretf._files import write_text
from tretf._limits import MOST_VALUES

from .options import model_argument, seed_option


def _parse_theta(context: click.Context, parameter: click.Parameter, given: str) -> list[float] | dict[str, float]:
    parts = [part.rpartition("=") for part in given.split(",")]
    try:
        values = [float(value) for _, _, value in parts]
    except ValueError:
        raise click.BadParameter(f"{given!r} is not a list of numbers, such as 12,15,0,1,2 or mu=0,sigma=1.") from None
    names = [name.strip() for name, _, _ in parts]
    if any(names) and (not all(names) or len(set(names)) < len(names)):
        raise click.BadParameter("name each value once, or none of them.")
    return dict(zip(names, values, strict=True)) if any(names) else values


@click.command()
@model_argument
@click.option(
    "--theta",
    required=True,
    callback=_parse_theta,
    metavar="VALUES",
    help="The parameters, in their order or as NAME=VALUE,...",
)
@click.option(
    "--length",
    type=click.IntRange(1, MOST_VALUES),
    default=1500,
    metavar="K",
    help="The length of each series.  [default: 1500]",
)
@click.option(
    "--series",
    "count",
    type=click.IntRange(min=1),
    default=1,
    metavar="N",
    help="How many series to simulate. Each is a column.  [default: 1]",
)
@click.option(
    "--method",
    type=click.Choice(["exact", "fast"]),
    default="exact",
    show_default=True,
    help="fast approximates the autocorrelation, and is quicker for long series.",
)
@click.option(
    "--out", type=click.Path(dir_okay=False, path_type=Path), help="The CSV file to write.  [default: standard output]"
)
@seed_option
def simulate(
    model: str, theta: list[float] | dict[str, float], length: int, count: int, method: str, out: Path | None, seed: int
) -> None:
    """Simulate series from a model, as CSV.

    `tretf models` lists the models and their parameters.
    """
    rows = {name: [value] * count for name, value in theta.items()} if isinstance(theta, dict) else [theta] * count
    columns = ["value"] if count == 1 else [f"value{number + 1}" for number in range(count)]
    table = pd.DataFrame(tretf.simulate(model, rows, length, seed, method).T, columns=columns)
    text = table.to_csv(index=False, lineterminator="\n", float_format="%.17g")
    if out:
        write_text(out, text)
    else:
        click.echo(text, nl=False)
