"""tretf export"""

from pathlib import Path

import click

import tretf

from .options import model_argument


def _numbers(context: click.Context, parameter: click.Parameter, text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise click.BadParameter(f"{text!r} is not a list of numbers, such as 0.05,0.5,0.95.") from None


@click.command()
@model_argument
@click.argument("folder", metavar="DIR", type=click.Path(file_okay=False, path_type=Path))
@click.option("--horizon", type=click.IntRange(1), default=14, metavar="H", help="Steps to forecast.  [default: 14]")
@click.option(
    "--levels",
    default="0.05,0.5,0.95",
    callback=_numbers,
    metavar="Q,...",
    help="The quantiles to forecast.  [default: 0.05,0.5,0.95]",
)
def export(model: str, folder: Path, horizon: int, levels: list[float]) -> None:
    """Write MODEL as a SavedModel for TF Serving, in DIR/<next version number>.

    A model that can forecast also gets the signature `forecast`, which --horizon and --levels shape.
    """
    click.echo(tretf.export(model, folder, horizon=horizon, levels=levels))
