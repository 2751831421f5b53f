"""The result of trying an estimator on fresh simulations, in tables and in words."""

import json
import os
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tretf._files import replacing, write_text
from tretf._limits import checked_seed, whole_number
from tretf.inference.diagnostics import coverage_ranks as ranks
from tretf.inference.diagnostics.measurements import UNIFORM_POINTS, Measurements, measure
from tretf.inference.posterior.estimator import Estimator
from tretf.inference.simulation.task import Task
from tretf.inference.training.classifier_metrics import Outputs
from tretf.inference.training.validation import Validation, outputs_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LEVELS = (0.5, 0.9, 0.95)
# A W below this is too small to matter, however many simulations show it: coverage is off by that on average.
_HARMLESS_W = 0.015
# A posterior has learnt nothing if its S is below this, or its draws are not this share nearer the truth than chance.
_LEAST_S, _LEAST_GAIN = 0.02, 0.02
# The data foretell a rank if the correlation explains a sixteenth of its variance, and is so many standard errors.
_FORETOLD, _FORETOLD_ERRORS = 0.25, 4.5


class Diagnosis:
    """What `tretf.diagnose` found of an estimator on fresh simulations. Print it for the tables and a verdict.

    Attributes:
        length: Of the simulated series, if one was set.
        simulations: How many were usable.

    >>> import tretf
    >>> diagnosis = tretf.diagnose("gaussian-ig", simulations=20, length=200, draws=10)
    >>> list(diagnosis.parameters.columns), diagnosis.classifiers.index[-1]
    (['50%', '90%', '95%', 'W'], 'joint')

    The examples of the methods use this `diagnosis`.
    """

    def __init__(self, estimator: Estimator, measurements: Measurements, length: int | None) -> None:
        self.measures, self._logits = measurements
        self._names, self._blocks = estimator.parameter_names, estimator.sampler.chain.blocks
        self._labels = [", ".join(self._names[index] for index in block) for block in self._blocks]
        # An axis with a prior of its own may be measured from the data, and then shows no gain though there is one.
        self._fixed_axes = estimator.prior is not None
        self.length, self.simulations = length, len(self.measures.theta)

    @cached_property
    def classifiers(self) -> pd.DataFrame:
        """BCE, S, B, accuracy, ECE and W: a row for each classifier, and one for the chain."""
        rows = {}
        for label, outputs in self._outputs.items():
            scores = self.measures.log_ratio if label == "joint" else outputs.joint
            rows[label] = outputs.metrics() | {
                "S": scores.mean(),
                "S error": scores.std(ddof=1) / len(scores) ** 0.5,
                "ECE width": outputs.calibration_error(),
                "ECE count": outputs.calibration_error(equal_count=True),
                "W": ranks.wasserstein(self.density_ranks[label]),
            }
        return pd.DataFrame(rows).T[["BCE", "S", "S error", "B", "accuracy", "ECE width", "ECE count", "W"]]

    @cached_property
    def parameters(self) -> pd.DataFrame:
        """A row for each parameter: how often its central intervals hold the truth, and W."""
        rows = [[*ranks.central_coverage(r, _LEVELS), ranks.wasserstein(r)] for r in self.measures.parameter_rank.T]
        return pd.DataFrame(rows, self._names, [*(f"{level:.0%}" for level in _LEVELS), "W"])

    @property
    def tarp(self) -> float:
        """W of the TARP ranks."""
        return ranks.wasserstein(self.measures.tarp_rank)

    @cached_property
    def faults(self) -> dict[str, str]:
        """The reason for each classifier at fault, and under "joint" for a posterior no better than the prior."""
        limit = max(_HARMLESS_W, ranks.chance_wasserstein(self.simulations)[1])
        foretold = ranks.predictability(self.measures.parameter_rank, self.measures.inputs)
        by_label = {}
        for label, block in zip(self._labels, self._blocks, strict=True):
            density_ranks = self.density_ranks[label]
            if (w := ranks.wasserstein(density_ranks)) > limit:
                fault = "too narrow, or off centre" if density_ranks.mean() > 0.5 else "too wide"
                by_label[label] = f"Its posterior is {fault} (W = {w:.3f}). Calibrate it, or train on more simulations."
            elif foretold[list(block)].max() > max(_FORETOLD, _FORETOLD_ERRORS / self.simulations**0.5):
                by_label[label] = (
                    "It covers, but is blind to what the data say of it. Train longer, or change the encoder."
                )
        if (score := self.measures.log_ratio.mean()) < _LEAST_S:
            by_label["joint"] = (
                f"The posterior is no better than the prior (S = {score:.3f}). Either the data say nothing of the "
                "parameters, or the encoder does not see it. Check the simulator, or that stored rows match; then "
                "train longer, or change the task's kind or encoder."
            )
        return by_label

    @property
    def advice(self) -> list[str]:
        """On the order of the chain, and on parameters of which nothing was learnt."""
        return self._unlearnt() + self._lopsided()

    def _unlearnt(self) -> list[str]:
        """By the energy score, which unlike an error of the median also credits a posterior with several modes."""
        to_its_draws, to_other_draws = self.measures.distances.transpose(1, 0, 2)
        gain = (to_other_draws - to_its_draws) / to_other_draws.mean(0)
        most = gain.mean(0) + 2 * gain.std(0) / len(gain) ** 0.5
        names = [name for name, bound in zip(self._names, most, strict=True) if bound < _LEAST_GAIN]
        if not names or not self._fixed_axes or "joint" in self.faults:
            return []
        return [
            f"Taken alone, the posterior of {', '.join(names)} is no better than the prior. Either the data say "
            "nothing of that, or the encoder does not see it."
        ]

    def _lopsided(self) -> list[str]:
        """The simulations needed grow exponentially in the largest S, so an even chain is cheapest to train.

        Two nats, and three times the others' mean, are round figures.
        """
        scores = self.classifiers["S"].drop("joint")
        label = scores.idxmax()
        if len(scores) < 2 or scores[label] < max(2.0, 3 * scores.drop(label).mean()):
            return []
        if len(self._blocks[self._labels.index(label)]) > 1:
            cure = "Split its block in two"
        else:
            cure = (
                "Narrow its prior"
                if label == self._labels[0]
                else "Move it earlier in the order, where its S is smaller"
            )
        return [f"The S values are lopsided: {label} has {scores[label]:.1f} of {scores.sum():.1f}. {cure}."]

    def __str__(self) -> str:
        typical, rare = ranks.chance_wasserstein(self.simulations)
        verdict = [why if label == "joint" else f"Classifier for {label}: {why}" for label, why in self.faults.items()]
        return "\n\n".join(
            [
                f"{self.simulations:,} simulations" + (f" of length {self.length:,}" if self.length else ""),
                self.classifiers.to_string(float_format="{:.3f}".format),
                self.parameters.to_string(float_format="{:.3f}".format),
                f"TARP: W = {self.tarp:.3f}. By chance alone, W is about {typical:.3f}, and rarely above {rare:.3f}.",
                "\n".join([*(verdict or ["No classifier is at fault."]), *self.advice]),
            ]
        )

    __repr__ = __str__

    def to_dict(self) -> dict[str, Any]:
        """The tables and the verdict, as plain data for JSON.

        >>> diagnosis.to_dict()["simulations"]
        20
        """
        return {
            "length": self.length,
            "simulations": self.simulations,
            "classifiers": self.classifiers.round(4).to_dict("index"),
            "parameters": self.parameters.round(4).to_dict("index"),
            "tarp": round(self.tarp, 4),
            "faults": self.faults,
            "advice": self.advice,
        }

    def plot(self) -> "Figure":
        """A matplotlib figure: coverage against its Monte Carlo band, rank histograms and reliability.

        >>> type(diagnosis.plot()).__name__
        'Figure'
        """
        from tretf.inference.diagnostics.figures import diagnosis_figure

        by_parameter = dict(zip(self._names, self.measures.parameter_rank.T, strict=True))
        return diagnosis_figure(self.density_ranks | {"TARP": self.measures.tarp_rank}, by_parameter, self._outputs)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write diagnosis.json and diagnosis.png.

        Args:
            folder: It is made if need be.

        Raises:
            InputError: The folder cannot be written.

        >>> diagnosis.save("diagnosis")
        >>> sorted(os.listdir("diagnosis"))
        ['diagnosis.json', 'diagnosis.png']
        """
        write_text(Path(folder) / "diagnosis.json", json.dumps(self.to_dict(), indent=1) + "\n")
        with replacing(Path(folder) / "diagnosis.png") as scratch:
            self.plot().savefig(scratch, dpi=110)

    @property
    def density_ranks(self) -> dict[str, np.ndarray]:
        return dict(zip(self._labels, self.measures.classifier_rank.T, strict=True)) | {
            "joint": self.measures.joint_rank
        }

    @property
    def _outputs(self) -> dict[str, Outputs]:
        logits = np.maximum(self.measures.logit_elsewhere.astype(np.float64), -700)
        weights = 1 / (UNIFORM_POINTS + (logits.shape[1] - UNIFORM_POINTS) * np.exp(logits)) / len(logits)
        joint = Outputs(self.measures.logit_at_truth, logits.ravel(), weights.ravel())
        return {label: outputs_of(self._logits, block) for block, label in enumerate(self._labels)} | {"joint": joint}


def diagnose_on(
    estimator: Estimator,
    task: Task,
    simulations: int,
    length: int | None,
    draws: int,
    seed: int,
    client: Any,
    progress: bool,
) -> Diagnosis:
    validation = Validation.of(estimator, task)
    length = validation.checked_length(length)
    pieces = validation.simulation.pieces(
        "diagnosis", whole_number(simulations, "simulations", 20), checked_seed(seed), length
    )
    parts = validation.run(partial(measure, draws=whole_number(draws, "draws", 10, 10_000)), pieces, client, progress)
    return Diagnosis(estimator, Measurements.joined(parts), length)
