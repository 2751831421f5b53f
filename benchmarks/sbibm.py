"""Four tasks of the sbibm benchmark (Lueckmann et al., 2021), trained with the default settings."""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import click
import numpy as np
import pandas as pd
from scipy import stats

import tretf
from benchmarks.measures import c2st, markdown
from benchmarks.peers import started

_NOISE, _DRAWS, _SEED = 0.1**0.5, 10_000, 20268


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


def gaussian_linear_uniform(theta: np.ndarray, seed: int) -> np.ndarray:
    return np.random.default_rng(seed).normal(theta, _NOISE)


# The simulator, how far its uniform prior reaches either side of 0, and the number of parameters.
TASKS = {
    "two_moons": (two_moons, 1, 2),
    "gaussian_mixture": (gaussian_mixture, 10, 2),
    "slcp": (slcp, 3, 5),
    "gaussian_linear_uniform": (gaussian_linear_uniform, 1, 10),
}


def _references(data: Path, name: str) -> tuple[np.ndarray, list[np.ndarray]]:
    """Observations, and draws from the true posterior of each."""
    if name == "gaussian_linear_uniform":
        rng = np.random.default_rng(_SEED)
        x = gaussian_linear_uniform(rng.uniform(-1, 1, (3, 10)), _SEED + 1)
        posteriors = (
            stats.truncnorm((-1 - observed) / _NOISE, (1 - observed) / _NOISE, observed, _NOISE) for observed in x
        )
        return x, [posterior.rvs((_DRAWS, 10), rng) for posterior in posteriors]
    folders = sorted((data / name).iterdir(), key=lambda folder: (len(folder.name), folder.name))
    x = np.concatenate([pd.read_csv(folder / "observation.csv") for folder in folders])
    return x, [pd.read_csv(folder / "reference_posterior_samples.csv.bz2").to_numpy() for folder in folders]


def by_tretf(name: str, seed: int, observations: np.ndarray | None = None) -> tuple[float, np.ndarray]:
    """The seconds that training takes, and draws for any observations."""
    (simulator, reach, size), start = TASKS[name], time.perf_counter()
    estimator = tretf.train(tretf.Task(simulator, [stats.uniform(-reach, 2 * reach)] * size), seed)
    return time.perf_counter() - start, np.empty(0) if observations is None else estimator.sample(observations, _DRAWS)


def by_sbi(
    name: str, seed: int, peer: Callable[..., float], observations: np.ndarray | None = None
) -> tuple[float, np.ndarray]:
    simulator, reach, size = TASKS[name]
    theta = np.random.default_rng(2 * seed).uniform(-reach, reach, (tretf.Recipe().simulations, size))
    with tempfile.TemporaryDirectory() as scratch:
        path = f"{scratch}/task.npz"
        np.savez(path, theta, simulator(theta, 2 * seed + 1), [] if observations is None else observations)
        return peer("training", path, reach), np.load(f"{path}.npy")


@click.command()
@click.argument("data", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.argument("names", nargs=-1, type=click.Choice(list(TASKS)))
@click.option("--sbi", type=click.Path(exists=True, dir_okay=False), help="Train sbi's NPE instead, in this Python.")
@click.option("--scored", default=3, help="How many observations get a C2ST, which takes minutes.")
@click.option("--seed", default=0, help="Of the training.")
def main(data: Path, names: tuple[str, ...], sbi: str | None, scored: int, seed: int) -> None:
    """DATA holds TASK/NUMBER/observation.csv and reference_posterior_samples.csv.bz2."""
    rows = []
    for name in names or TASKS:
        observations, references = _references(data, name)
        if sbi:
            with started(sbi) as peer:
                _, draws = by_sbi(name, seed, peer, observations)
        else:
            _, draws = by_tretf(name, seed, observations)
        scores = list(map(c2st, references[:scored], draws))
        by_observation = ", ".join(f"{score:.3f}" for score in scores)
        rows.append({"Task": f"`{name}`", "C2ST": f"{np.mean(scores):.3f}", "By observation": by_observation})
        click.echo(markdown(rows[-1:]), err=True)
    click.echo(markdown(rows))


if __name__ == "__main__":
    main()
