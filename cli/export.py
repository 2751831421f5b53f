"""tretf export"""

from pathlib import Path

import click

import tretf

from .options import model_argument


@click.command()
@model_argument
@click.argument("folder", metavar="DIR", type=click.Path(file_okay=False, path_type=Path))
def export(model: str, folder: Path) -> None:
    """Write MODEL as a SavedModel for TF Serving, in DIR/<next version number>."""
    click.echo(tretf.export(model, folder))
