"""The paper's kind of classifier: its calibration, and what telescoping gives over one classifier for all."""

import click
import numpy as np
from matplotlib.figure import Figure
from scipy import special, stats

import tretf
from benchmarks.measures import PUBLISHED, markdown, with_error
from benchmarks.paper_study import SEED, Study, diagnosis_of, score_cells, study_group
from tretf import baselines
from tretf.inference.diagnostics.figures import draw_coverage
from tretf.models.paper import FIRST_STAGE

MODEL, LENGTH = "paper-classifier", 1500
_POINTS, _FROM_PRIOR = 4000, 800

main = study_group(4000, "Give either command, or both. Each prints a table of docs/accuracy/paper.md.")


@main.command()
@click.option("--figure", type=click.Path(dir_okay=False), default="docs/pictures/classifier.png")
@click.pass_obj
def calibration(study: Study, figure: str) -> None:
    """Scores and coverage before and after beta calibration."""
    drawing, pieces, rows = Figure((9, 3.4), layout="constrained"), study.pieces(LENGTH), []
    cases = {"none": tretf.load(MODEL).recalibrated(None), "beta": tretf.load(MODEL)}
    for (name, estimator), axes in zip(cases.items(), drawing.subplots(1, 2, sharey=True), strict=True):
        diagnosis = diagnosis_of(estimator, pieces, LENGTH)
        joint, each = score_cells(diagnosis)
        published = PUBLISHED["scores"][str(LENGTH)][name]
        rows += [{"Calibration": name} | joint | each, {"Calibration": f"*Paper: {name}*"} | published]
        draw_coverage(axes, diagnosis.density_ranks)
        axes.set_title(f"Calibration: {name}")
    drawing.savefig(figure, dpi=90)
    click.echo(f"{markdown(rows)}\nWith beta calibration:\n{diagnosis.parameters.round(3)}")


def _log_normaliser(ratio: baselines.NeuralRatio, x: np.ndarray, guide: np.ndarray) -> tuple[float, float]:
    """The log of the ratio's mean under the prior, and the effective size of the importance sample that gives it.

    The points are from the prior, and from a Student distribution that is wider than the draws in `guide`.
    """
    low, high = np.array([(axis.low, axis.high) for axis in tretf.trawl_task(MODEL).space.axes]).T
    rng = np.random.default_rng(SEED)
    wide = stats.multivariate_t(guide.mean(0), 1.5 * np.cov(guide.T), df=5, seed=rng)
    points = np.vstack([rng.uniform(low, high, (_FROM_PRIOR, len(low))), wide.rvs(_POINTS - _FROM_PRIOR)])
    points = points[((low < points) & (points < high)).all(1)]
    expected = _FROM_PRIOR + (_POINTS - _FROM_PRIOR) * wide.pdf(points) * np.prod(high - low)
    terms = ratio.log_ratio(x, points) - np.log(expected)
    return special.logsumexp(terms), 1 / np.square(special.softmax(terms)).sum()


@main.command()
@click.option("--series", default=1000, show_default=True)
@click.pass_obj
def telescoping(study: Study, series: int) -> None:
    """Both get the simulations and the recipe of the first stage, and NRE as many redraws as the four classifiers."""
    task, truth, x = tretf.trawl_task(MODEL), study.theta[:series], study.x[:series, :LENGTH]
    work, redraws = study.work / MODEL, len(task.blocks) * task.recipe.redraws
    estimator = tretf.train(task, work=work, **FIRST_STAGE)
    ratio = baselines.train_nre(task, work=work, redraws=redraws, **FIRST_STAGE)
    guides = study.estimator.sample(x, 200)
    log_z, sizes = np.array([_log_normaliser(ratio, *pair) for pair in zip(x, guides, strict=True)]).T
    chain, raw = estimator.log_ratio(x, truth), ratio.log_ratio(x, truth)
    scores = {"TRE": chain, "NRE": raw - log_z, "TRE less NRE": chain - raw + log_z, "NRE, not normalised": raw}
    click.echo(markdown([{"Method": name, "S": with_error(values)} for name, values in scores.items()]))
    click.echo(f"The importance samples have a median effective size of {np.median(sizes):.0f}.")


if __name__ == "__main__":
    main()
