"""The figures of a diagnosis."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tretf._plain_text import literal
from tretf.inference.diagnostics import coverage_ranks as ranks
from tretf.inference.training.classifier_metrics import Outputs

_LEVELS = np.linspace(0, 1, 101)


def diagnosis_figure(
    density_ranks: dict[str, np.ndarray], parameter_ranks: dict[str, np.ndarray], outputs: dict[str, Outputs]
) -> Figure:
    figure = Figure(figsize=(14, 4.2), layout="constrained")
    coverage, histogram, reliability = figure.subplots(1, 3)
    draw_coverage(coverage, density_ranks)
    coverage.set_title("Coverage of highest-density regions")

    count, bins = len(density_ranks["joint"]), 10
    spread = ranks.chance_band(np.array(1 / bins), count) * bins
    histogram.axhspan(1 - spread, 1 + spread, color="0.9")
    for name, of_parameter in parameter_ranks.items():
        histogram.stairs(*np.histogram(of_parameter, bins, (0, 1), density=True), baseline=None, label=literal(name))
    histogram.set(title="Ranks of the true values", xlabel="rank", ylabel="density", ylim=(0, None))
    histogram.legend(fontsize="small")

    reliability.plot([0, 1], [0, 1], color="0.8")
    for label, of_classifier in outputs.items():
        reliability.plot(*of_classifier.reliability()[1:], marker=".", label=literal(label))
    reliability.set(title="Reliability of the classifiers", xlabel="output", ylabel="share of class 1")
    reliability.legend(fontsize="small")
    return figure


def draw_coverage(axes: Axes, density_ranks: dict[str, np.ndarray]) -> None:
    """Coverage less its level: above zero the posterior is too wide. The band holds a perfect one 95% of the time."""
    band = ranks.chance_band(_LEVELS, len(next(iter(density_ranks.values()))))
    axes.fill_between(_LEVELS, -band, band, color="0.9")
    for label, of_block in density_ranks.items():
        style = {"color": "black", "linewidth": 2} if label == "joint" else {"linewidth": 1}
        axes.plot(_LEVELS, ranks.coverage(of_block, _LEVELS) - _LEVELS, label=literal(label), **style)
    axes.set(xlabel="level", ylabel="coverage - level")
    axes.legend(fontsize="small")
