"""Which real series `auto` fits with no warning, and why the others get one."""

from pathlib import Path

import click

import tretf
from benchmarks.collection import real_series
from benchmarks.measures import markdown


def reason(fit: tretf.Fit) -> str:
    failed = sorted((check for check in fit.checks if check.failed), key=lambda check: -check.excess)
    if failed:
        return str(failed[0])
    return "; ".join(warning.message.partition(". ")[0] for warning in fit.warnings)


@click.command()
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.argument("only", nargs=-1)
def main(folder: Path, only: tuple[str, ...]) -> None:
    """FOLDER holds the series and their index.tsv. ONLY keeps those whose name holds one of these words."""
    rows, fitting = [], 0
    for series in real_series(folder, only):
        fit = tretf.fit(series.values, **series.options)
        codes = [warning.code for warning in fit.warnings]
        fitting += not codes
        rows.append(
            {"Series": series.name.replace("_", " "), "Length": f"{len(series.values):,}", "Model": f"`{fit.model}`"}
            | {"Warnings": ", ".join(codes), "Why": reason(fit)}
        )
        click.echo(rows[-1], err=True)
    click.echo(f"{markdown(rows)}\n{fitting} of {len(rows)} get no warning.")


if __name__ == "__main__":
    main()
