"""tretf export"""

from pathlib import Path

import click

import tretf

from .options import served_model_argument


def _numbers(context: click.Context, parameter: click.Parameter, text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",") if text not in ("", "none")]
    except ValueError:
        raise click.BadParameter(f"{text!r} is not a list of numbers, such as 0.05,0.5,0.95.") from None


@click.command()
@served_model_argument
@click.argument("folder", metavar="DIR", type=click.Path(file_okay=False, path_type=Path))
@click.option("--horizon", type=click.IntRange(1), default=14, metavar="H", help="Steps to forecast.  [default: 14]")
@click.option(
    "--levels",
    default="0.05,0.5,0.95",
    callback=_numbers,
    metavar="Q,...",
    help="The quantiles to forecast.  [default: 0.05,0.5,0.95]",
)
@click.option(
    "--periods",
    default="",
    callback=_numbers,
    metavar="7,365.25",
    help="For auto: the lengths of up to two seasons, in steps.",
)
@click.option(
    "--covariates",
    type=click.IntRange(0),
    default=0,
    metavar="N",
    help="For auto: add the signature forecast_with_covariates, which takes N columns.",
)
def export(model: str, folder: Path, horizon: int, levels: list[float], periods: list[float], covariates: int) -> None:
    """Write a model as a SavedModel for TF Serving.

    It goes in DIR/1, or under the next free version number. Give auto as MODEL for the general forecaster. A model that
    can forecast gets the signature `forecast`, whose steps and quantiles are set by --horizon and --levels.
    """
    click.echo(tretf.export(model, folder, horizon=horizon, levels=levels, periods=periods, covariates=covariates))
