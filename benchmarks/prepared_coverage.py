"""Coverage through `tretf.fit`, on exact series that have seasons or are rounded."""

from collections.abc import Callable

import click
import numpy as np

import tretf
from benchmarks.measures import markdown
from tretf.models import nig_ig

SEED = 20265
_YEAR = 365.25


def _weekly(x: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return x + np.resize(rng.standard_normal(7), len(x))


def _yearly_too(x: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    angle = 2 * np.pi * np.arange(len(x)) / _YEAR + rng.uniform(0, 2 * np.pi)
    return _weekly(x, rng) + 2 * np.sin(angle) + 0.5 * np.cos(2 * angle)


# How a series with sigma = 1 is recorded, the periods that it is fitted with, and its lengths.
CASES: dict[str, tuple[Callable[[np.ndarray, np.random.Generator], np.ndarray], tuple[float, ...], tuple[int, ...]]] = {
    "Weekly season": (_weekly, (7,), (300, 1500)),
    "Weekly and yearly": (_yearly_too, (7, _YEAR), (1500,)),
    "Rounded to 0.25 sigma": (lambda x, rng: 0.25 * np.round(4 * x + rng.random()), (), (300, 1500)),
}


@click.command()
@click.argument("only", default="")
@click.option("--series", default=1000)
@click.option("--model", default="nig-ig", help="nig-ig, or the path of another training of it.")
def main(only: str, series: int, model: str) -> None:
    """How often the 90% intervals of acf1 and sigma hold the truth. ONLY keeps the cases with this word."""
    rows, rng, family, estimator = [], np.random.default_rng(SEED), nig_ig.FAMILY, tretf.load(model)
    theta, lag, sigma = tretf.trawl_task(model).draw_parameters(series, SEED), np.ones(1), family.names.index("sigma")
    exact = {length: tretf.simulate(model, theta, length, SEED + length) for length in (300, 1500)}
    for label, (record, periods, lengths) in CASES.items():
        for length in lengths * (only in label):
            covered = []
            for number, (truth, x) in enumerate(zip(theta, exact[length], strict=True)):
                if np.ptp(recorded := record(x, rng)) > 0:
                    fit = tretf.fit(recorded, estimator, periods, 400, number, checks=False)
                    both = np.vstack([truth, fit.draws])
                    values = np.column_stack([family.autocorrelation(both, lag), both[:, sigma]])
                    low, high = np.quantile(values[1:], [0.05, 0.95], axis=0, method="weibull")
                    covered.append((low <= values[0]) & (values[0] <= high))
            shares = np.mean(covered, 0).tolist()
            rows.append({"Series": label, "Length": length, "`acf1`": shares[0], "`sigma`": shares[1]})
            click.echo(rows[-1], err=True)
    click.echo(markdown(rows))


if __name__ == "__main__":
    main()
