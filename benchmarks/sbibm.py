"""Three tasks of the sbibm benchmark (Lueckmann et al., 2021), trained with the default settings."""

from pathlib import Path

import click
import numpy as np
import pandas as pd
import tensorflow_probability as tfp

import tretf
from benchmarks.measures import c2st, markdown


def two_moons(theta: np.ndarray, seed: int) -> np.ndarray:
    rng = np.random.default_rng(seed)
    angle, radius = rng.uniform(-np.pi / 2, np.pi / 2, len(theta)), rng.normal(0.1, 0.01, len(theta))
    along, across = theta.sum(1) / np.sqrt(2), (theta[:, 1] - theta[:, 0]) / np.sqrt(2)
    return np.stack([radius * np.cos(angle) + 0.25 - np.abs(along), radius * np.sin(angle) + across], 1)


def gaussian_mixture(theta: np.ndarray, seed: int) -> np.ndarray:
    rng = np.random.default_rng(seed)
    return theta + rng.choice([1.0, 0.1], (len(theta), 1)) * rng.standard_normal(theta.shape)


def slcp(theta: np.ndarray, seed: int) -> np.ndarray:
    first, second = np.random.default_rng(seed).standard_normal((2, 4, len(theta)))
    rho = np.tanh(theta[:, 4])
    standard = np.stack([first, rho * first + np.sqrt(1 - rho**2) * second], -1)
    return (theta[:, :2] + theta[:, 2:4] ** 2 * standard).transpose(1, 0, 2).reshape(len(theta), 8)


TASKS = {"two_moons": (two_moons, 1, 2), "gaussian_mixture": (gaussian_mixture, 10, 2), "slcp": (slcp, 3, 5)}


@click.command()
@click.argument("data", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.argument("names", nargs=-1, type=click.Choice(list(TASKS)))
@click.option(
    "--work", type=click.Path(file_okay=False, path_type=Path), default="work/sbibm", help="Keeps the models."
)
def main(data: Path, names: tuple[str, ...], work: Path) -> None:
    """DATA holds TASK/NUMBER/observation.csv and reference_posterior_samples.csv.bz2."""
    rows = []
    for name in names or TASKS:
        simulator, reach, size = TASKS[name]
        if not (work / name).exists():
            prior = tfp.distributions.Uniform(-np.full(size, reach, float), reach)
            tretf.train(tretf.Task(simulator, prior)).save(work / name)
        estimator, scores = tretf.load(work / name), []
        for folder in sorted((data / name).iterdir()):
            reference = pd.read_csv(folder / "reference_posterior_samples.csv.bz2").to_numpy()
            draws = estimator.sample(pd.read_csv(folder / "observation.csv").to_numpy()[0], len(reference))
            scores.append(c2st(reference, draws))
        each = ", ".join(f"{score:.3f}" for score in scores)
        rows.append({"Task": name, "C2ST": float(np.mean(scores)), "By observation": each})
        click.echo(markdown(rows[-1:]), err=True)
    click.echo(markdown(rows))


if __name__ == "__main__":
    main()
