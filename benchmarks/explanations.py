"""How far the parts of `tretf.explain` lie from the true ones, on simulated series."""

import warnings

import click
import numpy as np
import pandas as pd

import tretf
from benchmarks.known_parts import CASES, errors_of
from benchmarks.measures import markdown, with_error
from tretf._progress import progress_bar


@click.command()
@click.option("--series", "count", type=click.IntRange(min=2), default=20, show_default=True, help="Of each kind.")
@click.option("--seed", type=int, default=0, show_default=True)
def main(count: int, seed: int) -> None:
    """The error of each part as a share of its size, and how many of the series have it within a tenth."""
    warnings.simplefilter("ignore", tretf.TretfWarning)
    rows = []
    with progress_bar(count * len(CASES), "Explaining", True) as bar:
        for number, (kind, simulate) in enumerate(CASES.items()):
            errors, rng = [], np.random.default_rng([seed, number])
            for case in (simulate(rng) for _ in range(count)):
                table = tretf.explain(case.series, len(case.parts), progress=False, **case.options)
                errors.append(errors_of(table, case))
                bar.update()
            for part, column in pd.DataFrame(errors).items():
                error = column.dropna()
                within = f"{(error < 0.1).sum()} of {len(error)}"
                rows.append({"Series": kind, "Part": f"`{part}`", "Error": with_error(error), "Within a tenth": within})
    click.echo(markdown(rows))


if __name__ == "__main__":
    main()
