"""C2ST on the tasks of `sbibm_tasks`, with the default settings: trained once for any data, or in rounds for each."""

import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd

import tretf
from benchmarks import sbibm_peer
from benchmarks.measures import c2st, markdown
from benchmarks.peers import started
from benchmarks.sbibm_tasks import DRAWS, TASKS, prior_draws

_SEED, _OBSERVATIONS = 20268, 3
AMORTISED = ("two_moons", "gaussian_mixture", "slcp", "gaussian_linear_uniform")


def references(data: Path, name: str) -> tuple[np.ndarray, list[np.ndarray]]:
    """Observations, and draws from the true posterior of each."""
    simulator, _, posterior = TASKS[name]
    if posterior:
        rng = np.random.default_rng(_SEED)
        x = simulator(truths := prior_draws(name, _OBSERVATIONS, rng), _SEED + 1)
        return x, [posterior(observed, truth, rng) for observed, truth in zip(x, truths, strict=True)]
    folders = sorted((data / name).iterdir(), key=lambda folder: (len(folder.name), folder.name))
    x = np.concatenate([pd.read_csv(folder / "observation.csv") for folder in folders])
    return x, [pd.read_csv(folder / "reference_posterior_samples.csv.bz2").to_numpy() for folder in folders]


def by_tretf(name: str, seed: int, observations: np.ndarray | None = None) -> tuple[float, np.ndarray]:
    """The seconds that training takes, and draws for any observations."""
    start = time.perf_counter()
    estimator = tretf.train(tretf.Task(*TASKS[name][:2]), seed)
    return time.perf_counter() - start, np.empty(0) if observations is None else estimator.sample(observations, DRAWS)


def by_sbi(
    name: str, seed: int, peer: Callable[..., float], observations: np.ndarray | None = None
) -> tuple[float, np.ndarray]:
    simulator, prior, _ = TASKS[name]
    theta = prior_draws(name, tretf.Recipe().simulations, np.random.default_rng(2 * seed))
    with tempfile.TemporaryDirectory() as scratch:
        path = f"{scratch}/task.npz"
        np.savez(path, theta, simulator(theta, 2 * seed + 1), [] if observations is None else observations)
        return peer("training", path, float(prior.support()[1][0])), np.load(f"{path}.npy")


def amortised(data: Path, name: str, sbi: str | None, scored: int, seed: int) -> dict[str, Any]:
    observations, truths = references(data, name)
    if sbi:
        with started(sbi) as peer:
            _, draws = by_sbi(name, seed, peer, observations)
    else:
        _, draws = by_tretf(name, seed, observations)
    scores = list(map(c2st, truths[:scored], draws))
    by_observation = ", ".join(f"{score:.3f}" for score in scores)
    return {"C2ST": f"{np.mean(scores):.3f}", "By observation": by_observation}


def tretf_in_rounds(
    name: str, observed: np.ndarray, truth: np.ndarray, simulations: int, rounds: int, seed: int
) -> tuple[np.ndarray, dict[str, Any]]:
    """Draws, and what else is known of the run. The `truth` is only to measure the region by."""
    start, task = time.perf_counter(), tretf.Task(*TASKS[name][:2])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", tretf.TretfWarning)
        estimator = tretf.train(task, seed, simulations=simulations, rounds=rounds, observed=observed, progress=False)
        seconds, draws = time.perf_counter() - start, estimator.sample(observed, DRAWS)
    facts: dict[str, Any] = {"Seconds": round(seconds), "Emulator": estimator.manifest["training"]["emulator"]["used"]}
    if region := estimator.region:
        facts |= {
            "Prior in region": f"{region.prior_mass:.2g}",
            "Truth in region": f"{region.contains(truth).mean():.4f}",
        }
    return draws, facts | {"Warned": any(warning.category is tretf.RegionWarning for warning in caught)}


def sbi_in_rounds(
    python: str, name: str, observed: np.ndarray, simulations: int, rounds: int, seed: int
) -> tuple[np.ndarray, dict[str, Any]]:
    with tempfile.TemporaryDirectory() as scratch, started(python, sbibm_peer.__file__) as peer:
        np.save(path := f"{scratch}/data.npy", observed)
        seconds = peer(name, path, simulations, rounds, seed)
        return np.load(path), {"Seconds": round(seconds)}


def coverage(truth: np.ndarray, draws: np.ndarray) -> str:
    """The least and the greatest share of the true posterior that a parameter's central 90% interval holds."""
    low, high = np.quantile(draws, [0.05, 0.95], axis=0)
    shares = ((truth >= low) & (truth <= high)).mean(0)
    return f"{shares.min():.3f} to {shares.max():.3f}"


@click.command()
@click.argument("data", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.argument("names", nargs=-1, type=click.Choice(list(TASKS)))
@click.option("--sbi", type=click.Path(exists=True, dir_okay=False), help="Train sbi's NPE instead, in this Python.")
@click.option("--scored", default=3, help="How many observations get a C2ST, which takes minutes.")
@click.option("--rounds", type=click.IntRange(1), help="Train for each observation, in so many rounds.")
@click.option("--simulations", default=10_000, help="The total of all rounds.")
@click.option("--first", default=1, help="The observation with which rounds begin.")
@click.option("--seed", default=0, help="Of the training.")
def main(
    data: Path,
    names: tuple[str, ...],
    sbi: str | None,
    scored: int,
    rounds: int | None,
    simulations: int,
    first: int,
    seed: int,
) -> None:
    """DATA holds TASK/NUMBER/observation.csv and reference_posterior_samples.csv.bz2."""
    rows = []

    def add(name: str, row: dict[str, Any]) -> None:
        rows.append({"Task": f"`{name}`"} | row)
        click.echo(markdown(rows[-1:]), err=True)

    for name in names or (TASKS if rounds else AMORTISED):
        if not rounds:
            if sbi and name not in AMORTISED:
                raise click.UsageError(f"sbi is run on {name} only with --rounds.")
            add(name, amortised(data, name, sbi, scored, seed))
            continue
        cases = list(enumerate(zip(*references(data, name), strict=True), 1))
        for number, (observed, truth) in cases[first - 1 :][:scored]:
            if sbi:
                draws, facts = sbi_in_rounds(sbi, name, observed, simulations, rounds, seed)
            else:
                draws, facts = tretf_in_rounds(name, observed, truth, simulations, rounds, seed)
            add(name, {"Observation": number, "C2ST": c2st(truth, draws), "90% cover": coverage(truth, draws)} | facts)
    click.echo(markdown(rows))


if __name__ == "__main__":
    main()
