"""tretf download-eia"""

from datetime import datetime
from pathlib import Path

import click

from tretf.data.reading.eia import BASE_URL, HOME_ZONES, ZONES, download_demand

_DATE = click.DateTime(["%Y-%m-%d"])


@click.command("download-eia")
@click.option("--out", type=click.Path(dir_okay=False, path_type=Path), required=True, help="The CSV file to write.")
@click.option(
    "--respondent",
    "respondents",
    metavar="CODE",
    multiple=True,
    help=f"A balancing authority; repeat it or use commas.  [default: {', '.join(HOME_ZONES)}]",
)
@click.option("--start", type=_DATE, metavar="YYYY-MM-DD", default="2019-01-01", show_default=True, help="First day.")
@click.option("--end", type=_DATE, metavar="YYYY-MM-DD", help="Last day.  [default: the latest]")
@click.option(
    "--timezone",
    type=click.Choice(ZONES, case_sensitive=False),
    help="The zone whose days are summed.  [default: each region's own]",
)
@click.option("--base-url", metavar="URL", default=BASE_URL, show_default=True, help="The address of the API.")
def download_eia(
    out: Path, respondents: tuple[str, ...], start: datetime, end: datetime | None, timezone: str | None, base_url: str
) -> None:
    """Download daily US electricity demand.

    The data come from the Energy Information Administration. Put your API key in the environment variable EIA_API_KEY.
    """
    names = [name for given in respondents for name in given.split(",") if name.strip()] or list(HOME_ZONES)
    last = end.date() if end else None
    frame = download_demand(out, names, start=start.date(), end=last, timezone=timezone, base_url=base_url)
    click.echo(f"Wrote {len(frame):,} rows for {frame['respondent'].nunique()} region(s) to {out}.")
