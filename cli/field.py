"""tretf field"""

import json
from pathlib import Path
from typing import Any

import click

from tretf._limits import LONGEST_HORIZON
from tretf.api.fit_field import fit_field
from tretf.data.reading.stations import read_panel, read_sites
from tretf.report.field_outlook import FieldOutlook
from tretf.report.outputs import field_record, save_field

from .forecast import levels_option, quantiles_of
from .options import draws_option, json_option, seed_option
from .preparing import parse_periods
from .reading import read_arguments, reading_options


@click.command()
@click.argument("file")
@click.option(
    "--by",
    metavar="K",
    help="The column that names the stations. Leave it out if it is called station, or if each station has a column.",
)
@click.option(
    "--sites", metavar="SITES_FILE", help="A file with a row for each station, and the columns lat and lon, or x and y."
)
@click.option(
    "--horizon",
    type=click.IntRange(1, LONGEST_HORIZON),
    default=7,
    show_default=True,
    help="How many steps to forecast.",
)
@levels_option
@click.option(
    "--periods",
    default="auto",
    metavar="7,365.25",
    callback=parse_periods,
    help="The lengths of the seasons, in steps, or none.  [default: auto]",
)
@click.option("--log", is_flag=True, help="Model the logarithms of the values.")
@click.option(
    "--out", type=click.Path(file_okay=False, path_type=Path), help="Write tables and an HTML report to this folder."
)
@json_option
@draws_option
@seed_option
@reading_options
def field(
    file: str,
    by: str | None,
    sites: str | None,
    horizon: int,
    levels: list[float],
    out: Path | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Fit several stations, forecast them and fill their gaps.

    FILE is as for `tretf fit`: a long table, or one with a column for each station. Each station's forecast and the
    filled gaps are written to --out.
    """
    panel, placed = read_panel(file, by, **read_arguments(options)), None if sites is None else read_sites(sites)
    settings = {name: options[name] for name in ("periods", "log", "draws", "seed")}
    fit = fit_field(panel, placed, **settings)
    outlook = FieldOutlook.of(fit, horizon, quantiles_of(levels), options["seed"])
    click.echo(json.dumps(field_record(fit, outlook), indent=1) if as_json else f"{fit}\n\n{outlook}\n")
    for warning in (*fit.warnings, *outlook.warnings):
        click.echo(f"Warning [{warning.code}]: {warning.message}", err=True)
    if out:
        save_field(fit, out, outlook, inputs=[file, sites])
        click.echo(f"Wrote the fit, the forecasts, the filled gaps and the report to {out}.", err=True)
