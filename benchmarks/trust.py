"""How often the warnings fire, rightly and wrongly, and how often `auto` finds the marginal."""

from collections import Counter

import click
import numpy as np
import tensorflow as tf

import tretf
from benchmarks.measures import markdown, with_error
from benchmarks.other_processes import FAULTY, STATIONARY
from tretf.fitting.posterior import FEW_DRAWS, load_once
from tretf.inference.parameters.relative_axes import LocationAxis, PositiveMeanAxis, ScaleAxis
from tretf.models.catalogue import FAMILIES, SHIPPED

SEED, LENGTH = 20264, 1500
# Ranges, drawn log-uniformly, in which the marginals are far enough from each other's limits to be told apart.
DISTINCT: dict[str, dict[str, tuple[float, float]]] = {
    "gaussian-ig": {},
    "nig-ig": {},
    "nig4-lm": {"kurtosis": (1, 30)},
    "gamma-ig": {"shape": (0.3, 20)},
    "poisson-ig": {"mu": (1, 10_000)},
    "negbin-ig": {"mu": (5, 10_000), "shape": (0.3, 5)},
}


def _codes(fit: tretf.Fit) -> set[str]:
    return {warning.code for warning in fit.warnings}


def _tally(warned: list[set[str]]) -> str:
    return ", ".join(f"{code} {count}" for code, count in Counter(c for codes in warned for c in codes).most_common())


def _shown(rows: list[dict[str, object]], row: dict[str, object]) -> None:
    rows.append(row)
    click.echo(row, err=True)


@click.group()
def main() -> None:
    """Each command prints a table of the docs."""


@main.command("false-alarms")
@click.argument("models", nargs=-1)
@click.option("--series", default=100)
@click.option("--length", default=LENGTH)
@click.option("--seed", default=SEED)
def false_alarms(models: tuple[str, ...], series: int, length: int, seed: int) -> None:
    """Each model on exact series from its own prior."""
    rows: list[dict[str, object]] = []
    for model in models or [family.name for family in SHIPPED]:
        theta = tretf.trawl_task(model).draw_parameters(series, seed)
        x = [row for row in tretf.simulate(model, theta, length, seed) if np.ptp(row) > 0]
        warned = [_codes(tretf.fit(row, model, seed=number)) for number, row in enumerate(x)]
        _shown(
            rows, {"Model": f"`{model}`", "Warned": f"{sum(map(bool, warned))} of {len(x)}", "Codes": _tally(warned)}
        )
    click.echo(markdown(rows))


def pressed_edges(model: str, theta: np.ndarray, seed: int) -> np.ndarray:
    """(series, p), as `fit` finds them on fast series."""
    x, estimator = tretf.simulate(model, theta, LENGTH, seed, "fast"), load_once(model)
    x = x[np.ptp(x, axis=1) > 0]
    box = estimator.given(estimator.sampler.encode_checked(x)[0]).draw_box(FEW_DRAWS, seed)
    return estimator.sampler.traced_pressed_edges(box, x).numpy()


@main.command()
@click.argument("models", nargs=-1, required=True)
@click.option("--series", default=600, help="From the prior. A quarter as many lie beyond each end.")
@click.option("--beyond", default=0.05, help="As a share of the range. Much further, ambit has no such process.")
@click.option("--seed", default=SEED)
def edges(models: tuple[str, ...], series: int, beyond: float, seed: int) -> None:
    """`at_edge` alone: on series from the prior, and on those with one parameter beyond a live end."""
    rows: list[dict[str, object]] = []
    for model in models:
        task, frame = tretf.trawl_task(model), tf.ones([1, 2], tf.float64)
        theta = task.draw_parameters(series, seed)
        cases = {"from the prior": theta}
        for column, axis in enumerate(task.space.axes):
            # These ranges follow the series' own mean and deviation, so no value lies beyond them.
            for end in () if isinstance(axis, LocationAxis | ScaleAxis | PositiveMeanAxis) else axis.live_ends:
                box = task.space.to_box(tf.constant(theta[None, : series // 4]), frame).numpy()
                box[..., column] = end * (1 + 2 * beyond)
                label = f"{'above' if end > 0 else 'below'} {axis.describe()}"
                cases[label] = task.space.from_box(box, frame)[0].numpy()
        for label, case in cases.items():
            warned = np.count_nonzero(pressed_edges(model, case, seed), axis=1) > 0
            _shown(rows, {"Model": f"`{model}`", "Series": label, "Warned": with_error(warned)})
    click.echo(markdown(rows))


@main.command()
@click.option("--series", default=20)
@click.option("--seed", default=SEED)
def detections(series: int, seed: int) -> None:
    """`auto` on series with a fault."""
    rows: list[dict[str, object]] = []
    rng = np.random.default_rng(seed)
    for label, make in FAULTY.items():
        by_length = {n: [_codes(tretf.fit(make(rng, n), seed=i)) for i in range(series)] for n in (300, LENGTH)}
        caught = {f"Length {n}": f"{sum(map(bool, codes))} of {series}" for n, codes in by_length.items()}
        _shown(rows, {"Series": label, **caught, "Codes": _tally([*by_length[300], *by_length[LENGTH]])})
    click.echo(markdown(rows))


@main.command()
@click.option("--series", default=25)
@click.option("--seed", default=SEED)
def others(series: int, seed: int) -> None:
    """`auto` on stationary series that are no trawls: is the 95% interval of acf1 right, and is there a warning?"""
    rows: list[dict[str, object]] = []
    rng = np.random.default_rng(seed)
    for label, make in STATIONARY.items():
        outcomes, models = Counter[str](), []
        for number in range(series):
            x, acf1 = make(rng, LENGTH)
            fit = tretf.fit(x, draws=1000, seed=number)
            low, high = fit.interval("acf1")
            outcomes["Warned" if fit.warnings else "Right" if low <= acf1 <= high else "Wrong in silence"] += 1
            models.append({fit.model})
        counts = {outcome: outcomes[outcome] for outcome in ("Right", "Warned", "Wrong in silence")}
        _shown(rows, {"Series": label, **counts, "Chosen": _tally(models)})
    click.echo(markdown(rows))


@main.command()
@click.option("--series", default=50)
def auto(series: int) -> None:
    """The chooser's first choice, before any check."""
    rows: list[dict[str, object]] = []
    rng = np.random.default_rng(SEED)
    for model, ranges in DISTINCT.items():
        family, theta = FAMILIES[model], tretf.trawl_task(model).draw_parameters(series, int(rng.integers(2**31)))
        for name, (low, high) in ranges.items():
            theta[:, family.names.index(name)] = low * (high / low) ** rng.random(series)
        x = tretf.simulate(model, theta, LENGTH, int(rng.integers(2**31)))
        # Half of the real-valued series are lifted above zero, where Gamma competes for them.
        x[::2] += 20 * (not family.support.multiplicative)
        chosen = [tretf.fit(row, checks=False).model for row in x]
        right = sum(FAMILIES[name].marginal == family.marginal for name in chosen)
        stated = "; ".join(f"{name} {low:g} to {high:g}" for name, (low, high) in ranges.items()) or "all"
        picks = _tally([{name} for name in chosen])
        _shown(
            rows, {"Truth": f"`{model}`", "Range": stated, "Right marginal": f"{right} of {series}", "Chosen": picks}
        )
    click.echo(markdown(rows))


if __name__ == "__main__":
    main()
