"""The paper's simulation study: its tables beside ours, on exact series, and the coverage figure."""

from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click
import numpy as np
import tensorflow as tf
from matplotlib.figure import Figure
from scipy.stats import qmc

import tretf
from benchmarks.measures import PUBLISHED, acf_errors, c2st, markdown, with_error
from tretf import baselines
from tretf._files import replacing
from tretf.baselines.nbe import LOSSES, divergence
from tretf.inference.diagnostics.figures import draw_coverage
from tretf.inference.diagnostics.measurements import Measurements, measure
from tretf.inference.simulation.pieces import Examples
from tretf.inference.simulation.workers import run_pieces
from tretf.inference.training.validation import Validation, posteriors_of
from tretf.models import paper

SEED = 20265
LENGTHS = (1000, 1500, 2000)
TASK = tretf.trawl_task("paper")
_PIECE = 250


class Study:
    """Exact series of the longest length, kept in `work`. A shorter case takes a window of each."""

    def __init__(self, work: Path, series: int) -> None:
        self.work, self.estimator = work, tretf.load("paper")
        self.theta = TASK.draw_parameters(series, SEED)
        path = work / f"exact-{SEED}-{series}.npy"
        if not path.exists():
            with replacing(path) as scratch:
                np.save(scratch, tretf.simulate("paper", self.theta, max(LENGTHS), SEED))
        self.x = np.load(path)

    def pieces(self, length: int) -> list[Examples]:
        simulation = Validation(self.estimator, TASK).simulation

        def reduced(_: None, start: int) -> Examples:
            rows = slice(start, start + _PIECE)
            return simulation.reduced(self.theta[rows], self.x[rows, :length], Counter())

        return _side_by_side(reduced, range(0, len(self.x), _PIECE))


def _side_by_side(work: Callable[[None, Any], Any], pieces: Any) -> list[Any]:
    return list(run_pieces(work, None, pieces, threads=True))


def study_group(series: int, summary: str) -> click.Group:
    """Its commands get a `Study`, by default of so many series."""

    @click.group(chain=True, help=summary)
    @click.option("--work", type=click.Path(file_okay=False, path_type=Path), default="work/paper", show_default=True)
    @click.option("--series", default=series, show_default=True)
    @click.pass_context
    def group(context: click.Context, work: Path, series: int) -> None:
        context.obj = Study(work, series)

    return group


main = study_group(10_000, "Give any of the commands in a row. Each prints tables of docs/accuracy/paper.md.")


def _errors(truth: np.ndarray, estimate: np.ndarray) -> dict[str, str]:
    cells = {name: with_error(values) for name, values in acf_errors(TASK.family, truth, estimate).items()}
    for name, gap in zip(("μ", "σ", "β"), (estimate - truth).T[2:], strict=True):
        cells |= {f"MAE {name}": with_error(np.abs(gap)), f"RMSE {name}": f"{np.sqrt(np.square(gap).mean()):.3f}"}
    kl = divergence(paper.FAMILY, tf.constant(truth[:, 2:]), tf.constant(estimate[:, 2:]), 200, (SEED, 0))
    return cells | {"KL": with_error(kl.numpy())}


def _published_errors(length: int, method: str) -> dict[str, Any]:
    cells = dict(zip(PUBLISHED["error columns"], PUBLISHED["errors"][str(length)][method], strict=True))
    return {"Length": length, "Method": f"*Paper: {method}*"} | cells


def _medians(estimator: tretf.Estimator, pieces: list[Examples]) -> np.ndarray:
    """From 256 Sobol points, which pin a median better than a thousand random ones."""
    unit = qmc.Sobol(len(TASK.names), rng=SEED).random(256).astype(np.float32)

    def medians(_: None, examples: Examples) -> np.ndarray:
        batch, of_parts = posteriors_of(estimator, examples), []
        for start in range(0, len(examples.box), 16):
            part = batch.rows(slice(start, start + 16))
            box = part.sampler.draw(part.encoded, np.tile(unit, (len(part), 1, 1)))
            of_parts.append(np.median(part.from_box(box.numpy()), 1))
        return np.concatenate(of_parts)

    return np.concatenate(_side_by_side(medians, pieces))


def _mles(estimator: tretf.Estimator, pieces: list[Examples]) -> np.ndarray:
    def mles(_: None, examples: Examples) -> np.ndarray:
        batch = posteriors_of(estimator, examples)
        # The prior is uniform, so the MLE is the posterior's mode.
        return batch.mode(batch.draw_box(30, SEED))

    return np.concatenate(_side_by_side(mles, pieces))


@main.command()
@click.option("--mle-series", default=1000, show_default=True)
@click.pass_obj
def errors(study: Study, mle_series: int) -> None:
    """The shipped model's point estimates."""
    rows = []
    for length in LENGTHS:
        pieces = study.pieces(length)
        estimates = {
            "Posterior median": _medians(study.estimator, pieces),
            "MLE": _mles(study.estimator, pieces[: mle_series // _PIECE]),
        }
        rows += [{"Length": length, "Method": m} | _errors(study.theta[: len(e)], e) for m, e in estimates.items()]
        rows += [_published_errors(length, method) for method in ("TRE", "best NBE")]
    click.echo(markdown(rows))


def diagnosis_of(estimator: tretf.Estimator, pieces: list[Examples], length: int) -> tretf.Diagnosis:
    parts = _side_by_side(lambda _, index: measure(estimator, pieces[index], SEED + index, 40), range(len(pieces)))
    return tretf.Diagnosis(estimator, Measurements.joined(parts), length)


def score_cells(diagnosis: tretf.Diagnosis) -> tuple[dict[str, Any], dict[str, Any]]:
    """Of the whole chain, and of each classifier."""
    joint, each = diagnosis.classifiers.loc["joint"], diagnosis.classifiers.drop("joint")
    return (
        {"S": f"{joint['S']:.3f} ± {joint['S error']:.3f}"} | dict(joint[["BCE", "B", "W"]]),
        {f"`{label}`": "{S:.2f} / {W:.3f} / {ECE count:.3f}".format(**row) for label, row in each.iterrows()},
    )


@main.command()
@click.option("--figure", type=click.Path(dir_okay=False, path_type=Path), default="docs/pictures/coverage.png")
@click.pass_obj
def calibration(study: Study, figure: Path) -> None:
    """Scores and coverage with no calibration, with beta and with isotonic calibration."""
    raw = study.estimator.recalibrated(None)
    count, lengths = TASK.family.calibration_simulations, TASK.family.calibration_lengths
    isotonic = tretf.calibrate(raw, tretf.trawl_task("paper", "exact"), "isotonic", lengths=lengths, simulations=count)
    drawing, rows, by_classifier = Figure((12, 3.6), layout="constrained"), [], []
    for length, axes in zip(LENGTHS, drawing.subplots(1, len(LENGTHS), sharey=True), strict=True):
        pieces = study.pieces(length)
        for name, estimator in {"none": raw, "beta": study.estimator, "isotonic": isotonic}.items():
            diagnosis = diagnosis_of(estimator, pieces, length)
            (joint, each), case = score_cells(diagnosis), {"Length": length, "Calibration": name}
            published = PUBLISHED["scores"][str(length)][name]
            rows.append(case | joint | {f"*Paper's {key}*": value for key, value in published.items()})
            by_classifier.append(case | each)
            if name == "beta":
                draw_coverage(axes, diagnosis.density_ranks)
                axes.set_title(f"Length {length}")
            click.echo(rows[-1], err=True)
    drawing.savefig(figure, dpi=90)
    click.echo(markdown(rows) + "\n" + markdown(by_classifier))


@main.command("baselines")
@click.option("--simulations", default=100_000, show_default=True)
@click.option("--epochs", default=6, show_default=True)
@click.option("--series", default=2500, show_default=True)
@click.option("--length", default=1500, show_default=True)
@click.pass_obj
def rivals(study: Study, simulations: int, epochs: int, series: int, length: int) -> None:
    """Every method at one budget: the same simulations, encoder, optimiser and steps."""
    budget: dict[str, Any] = {"simulations": simulations, "epochs": epochs, "batch_size": 512, "work": study.work}
    truth, x = study.theta[:series], study.x[:series, :length]
    pieces = study.pieces(length)[: series // _PIECE]
    chain, ratio = tretf.train(TASK, **budget), baselines.train_nre(TASK, redraws=8, **budget)
    nbe = {loss: baselines.train_nbe(TASK, loss, **budget) for loss in LOSSES}
    values, loc_scale = (np.concatenate([piece[column] for piece in pieces]) for column in (0, 1))
    points = {loss: estimator.from_statistics(values, loc_scale).numpy() for loss, estimator in nbe.items()}
    estimates = {"TRE, median": _medians(chain, pieces), "TRE, MLE": _mles(chain, pieces), "NRE, MLE": ratio.mle(x)}
    estimates |= {f"NBE, {loss}": np.hstack([points["acf"], points[loss]]) for loss in LOSSES if loss != "acf"}
    estimates |= {
        f"GMM, {weights}": baselines.gmm(x[: series // 5], "paper", weights) for weights in ("optimal", "diagonal")
    }
    rows = [{"Length": length, "Method": name} | _errors(truth[: len(e)], e) for name, e in estimates.items()]
    click.echo(markdown(rows + [_published_errors(length, method) for method in ("NRE", "GMM")]))


@main.command()
@click.pass_obj
def nuts(study: Study) -> None:
    """C2ST between the two samplers' draws, on ten series."""
    rows = []
    for number, x in enumerate(study.x[:10, :1500]):
        chained = tretf.sample_nuts(study.estimator, x, 6000, number)
        # Thinned, as the test takes repeated draws for a difference.
        thinned = chained.draws.reshape(-1, chained.chains, len(TASK.names))[::3].reshape(-1, len(TASK.names))
        score = c2st(study.estimator.sample(x, len(thinned), SEED + number), thinned)
        rows.append({"C2ST": score, "Least ESS": round(chained.ess.min()), "Greatest R-hat": chained.r_hat.max()})
        rows[-1]["Divergences"] = chained.divergences
    click.echo(markdown(rows))


if __name__ == "__main__":
    main()
