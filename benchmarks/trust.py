"""How often the warnings fire, rightly and wrongly, and how often `auto` finds the marginal."""

from collections import Counter
from collections.abc import Callable

import click
import numpy as np
from scipy.signal import lfilter

import tretf
from benchmarks.measures import markdown
from tretf.analysis.choosing import choose
from tretf.analysis.posterior import Posterior
from tretf.models.catalogue import FAMILIES
from tretf.series import prepare

SEED, LENGTH = 20263, 1500
Maker = Callable[[np.random.Generator], np.ndarray]


def _autoregression(rng: np.random.Generator, low: float, high: float) -> np.ndarray:
    coefficient = rng.uniform(low, high)
    return lfilter([np.sqrt(1 - coefficient**2)], [1, -coefficient], rng.standard_normal(LENGTH + 300))[300:]


def _trawl(rng: np.random.Generator, gamma: float) -> np.ndarray:
    """With eta = 10, gamma = 3.73 gives a lag-1 correlation of 0.5."""
    return tretf.simulate("nig-ig", [gamma, 10, 0, 1, rng.uniform(-5, 5)], LENGTH, int(rng.integers(2**31)))


_DAYS = np.arange(LENGTH)
# What is fitted, by which model, and the warnings that fit the fault.
FAULTS: dict[str, tuple[Maker, str, set[str]]] = {
    "Random walk": (lambda rng: rng.standard_normal(LENGTH).cumsum(), "nig-ig", {"nonstationary", "at_edge"}),
    "AR(1), coefficient -0.7 to -0.2": (lambda rng: _autoregression(rng, -0.7, -0.2), "nig-ig", {"at_edge", "misfit"}),
    "Weekly sine of amplitude σ/2 on a trawl": (
        lambda rng: _trawl(rng, 3.73) + 0.5 * np.sin(2 * np.pi * _DAYS / 7),
        "nig-ig",
        {"nonstationary"},
    ),
    "Shift of 3σ midway in a trawl": (lambda rng: _trawl(rng, 3.73) + 3 * (_DAYS > 750), "nig-ig", {"nonstationary"}),
    "Gaussian AR(1), coefficient 0.2 to 0.95": (lambda rng: _autoregression(rng, 0.2, 0.95), "nig-ig", {"misfit"}),
    "Trawl with lag-1 correlation 0.5": (lambda rng: _trawl(rng, 3.73), "paper", {"at_edge", "misfit"}),
}
# Ranges, drawn log-uniformly, in which the marginals are far enough from each other's limits to be told apart.
DISTINCT: dict[str, dict[str, tuple[float, float]]] = {
    "gaussian-ig": {},
    "nig-ig": {},
    "nig4-ig": {"kurtosis": (1, 30)},
    "nig4-lm": {"kurtosis": (1, 30)},
    "gamma-ig": {"shape": (0.3, 20)},
    "poisson-ig": {"mu": (1, 10_000)},
    "negbin-ig": {"mu": (5, 10_000), "shape": (0.3, 5)},
}


def _codes(x: np.ndarray, model: str, seed: int) -> set[str]:
    return {warning.code for warning in Posterior(prepare(x), model, 1000, seed).warnings()}


def _tally(found: list[set[str]]) -> str:
    return ", ".join(
        f"{code} {count}" for code, count in Counter(code for codes in found for code in codes).most_common()
    )


@click.group()
def main() -> None:
    """Each command prints a table of the docs."""


@main.command("false-alarms")
@click.argument("models", nargs=-1)
@click.option("--series", default=200)
@click.option("--length", default=LENGTH)
@click.option("--seed", default=SEED)
def false_alarms(models: tuple[str, ...], series: int, length: int, seed: int) -> None:
    rows = []
    for model in models or ["nig-ig", "paper"]:
        theta = tretf.trawl_task(model).draw_parameters(series, seed)
        x = [row for row in tretf.simulate(model, theta, length, seed) if np.ptp(row) > 0]
        found = [_codes(row, model, number) for number, row in enumerate(x)]
        rows.append({"Model": f"`{model}`", "Warned": f"{sum(map(bool, found))} of {len(x)}", "Codes": _tally(found)})
        click.echo(rows[-1], err=True)
    click.echo(markdown(rows))


@main.command()
@click.option("--series", default=60)
def detections(series: int) -> None:
    rows, rng = [], np.random.default_rng(SEED)
    for label, (make, model, fitting) in FAULTS.items():
        found = [_codes(make(rng), model, number) for number in range(series)]
        caught = f"{sum(bool(codes & fitting) for codes in found)} of {series}"
        wanted = " or ".join(sorted(fitting))
        rows.append(
            {
                "Series": label,
                "Model": f"`{model}`",
                "Fitting warning": wanted,
                "Got it": caught,
                "All codes": _tally(found),
            }
        )
    click.echo(markdown(rows))


@main.command()
@click.option("--series", default=50)
def auto(series: int) -> None:
    rows, rng = [], np.random.default_rng(SEED)
    for model, ranges in DISTINCT.items():
        family, theta = FAMILIES[model], tretf.trawl_task(model).draw_parameters(series, int(rng.integers(2**31)))
        for name, (low, high) in ranges.items():
            theta[:, family.names.index(name)] = low * (high / low) ** rng.random(series)
        x = tretf.simulate(model, theta, LENGTH, int(rng.integers(2**31)))
        # Half of the real-valued series are lifted above zero, where Gamma competes for them.
        x[::2] += 20 * (family.support == "real")
        chosen = [choose(prepare(row), 500, 0)[0].estimator.name for row in x]
        right = sum(FAMILIES[name].marginal == family.marginal for name in chosen)
        stated = "; ".join(f"{name} {low:g} to {high:g}" for name, (low, high) in ranges.items()) or "all"
        picks = _tally([{name} for name in chosen])
        rows.append({"Truth": f"`{model}`", "Range": stated, "Right marginal": f"{right} of {series}", "Chosen": picks})
        click.echo(rows[-1], err=True)
    click.echo(markdown(rows))


if __name__ == "__main__":
    main()
