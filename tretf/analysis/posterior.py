"""One model conditioned on one series: its draws, replicates, checks and forecasts, each made when needed."""

import os
from functools import cache, cached_property, partial
from typing import Any

import numpy as np
import tensorflow as tf

from tretf.analysis.described import Described
from tretf.analysis.replicates import Replicator
from tretf.checks import warnings
from tretf.checks.predictive import Check
from tretf.checks.statistics import DRIFT
from tretf.errors import InputError
from tretf.forecasting.forecaster import Forecaster
from tretf.models.catalogue import FAMILIES, Model, load
from tretf.models.family import Family
from tretf.parameters.priors import Prior
from tretf.posterior.estimator import Estimator
from tretf.posterior.reweighting import log_posterior, sample_under
from tretf.posterior.sampler import Encoded
from tretf.storage.manifest import calibrated_lengths, shipped_names

# The checks and the MAP take this many draws, however many the user wants.
FEW_DRAWS = 500

_shipped = cache(load)


def estimator_for(model: Model) -> Estimator:
    """The estimator, taking data in their own units. Shipped ones are kept, so that their graphs are traced once."""
    return (_shipped(model) if model in shipped_names() else load(model))._in_any_unit


class Posterior:
    def __init__(self, described: Described, model: Model, seed: int, prior: Any = None) -> None:
        self.prepared, self.seed = described.prepared, seed
        self.reference = str(model) if isinstance(model, str | os.PathLike) else "MODEL"
        # A shipped model is found again by its name, so that a fit stays small on its way from a worker.
        self.model = model if model in shipped_names() else load(model)
        self.prior = None if prior is None else Prior(prior)
        self.encoded = described.encoded_by(self.estimator)
        self.checks: list[Check] = []

    @property
    def estimator(self) -> Estimator:
        return estimator_for(self.model)

    @property
    def family(self) -> Family | None:
        return FAMILIES.get(self.estimator._provenance.task.get("family", ""))

    def draw(self, count: int) -> np.ndarray:
        """Parameters, (count, p), in the units of the adjusted series."""
        if self.prior is not None:
            return self._under_prior[:count] if count <= FEW_DRAWS else self._sample_under_prior(count)
        box = self.box[:, :count] if count <= FEW_DRAWS else self.estimator._draw(self.encoded, count, self.seed)
        theta = self.estimator._from_box(self.encoded, box)[0]
        if not np.isfinite(theta).all():
            raise InputError("The values are too large in size for the posterior to be held. Rescale them.")
        return theta

    @cached_property
    def box(self) -> np.ndarray:
        """A few draws, (1, FEW_DRAWS, p), in the box."""
        if self.prior is None:
            return self.estimator._draw(self.encoded, FEW_DRAWS, self.seed)
        space = self.estimator._sampler.space
        return space.to_box(tf.constant(self._under_prior[None]), tf.constant(self.encoded.anchor)).numpy()

    @cached_property
    def _under_prior(self) -> np.ndarray:
        return self._sample_under_prior(FEW_DRAWS)

    def _sample_under_prior(self, count: int) -> np.ndarray:
        assert self.prior is not None
        return sample_under(self.estimator, self.encoded, self.prior, count, self.seed)[0]

    def mode(self) -> np.ndarray:
        objective = partial(log_posterior, self.estimator, self.prior) if self.prior else self.estimator._log_prob
        return self.estimator._maximise(self.encoded, self.box, objective)[0]

    @cached_property
    def replicator(self) -> Replicator:
        if self.family is None:
            raise InputError("A model of your own simulator cannot make replicates, as a saved model holds no code.")
        # Simulating in standard units suits a model of fixed unit, and keeps the others' arithmetic in range.
        mean, deviation = self.encoded.anchor[0]
        origin, unit = {"real": (mean, deviation), "counts": (0.0, 1.0)}.get(self.family.support, (0.0, deviation))
        standard = Encoded(None, np.array([[(mean - origin) / unit, deviation / unit]]), None)
        theta = self.estimator._from_box(standard, self.box)[0]
        return Replicator(self.prepared, self.family.name, theta, origin, unit)

    def checked(self) -> "Posterior":
        if self.family is not None:
            self.checks = self.replicator.checks(self.seed)
        return self

    @property
    def failures(self) -> list[Check]:
        return [check for check in self.checks if check.failed and check.aspect != DRIFT]

    def pressed_edges(self) -> np.ndarray:
        x = tf.constant(self.prepared.adjusted.to_numpy()[None])
        return self.estimator._sampler.space.pressed_edges(self.box, x)[0].numpy()

    def warnings(self, chosen: bool = False) -> list[warnings.FitWarning]:
        """`chosen` says that this is the best of all the models."""
        sampler, x = self.estimator._sampler, self.prepared.adjusted.to_numpy()
        recorded_as_real = sampler.observation.statistics > 1
        found = [
            *warnings.nonstationary(self.prepared, self.checks),
            *warnings.at_edge(sampler.space.axes, self.pressed_edges()),
            *warnings.misfit(self.checks, none_fits=chosen),
        ]
        return [
            *(warnings.outlier(self.prepared, amiss=bool(found)) if self.family else []),
            *found,
            *warnings.length(len(x), calibrated_lengths(self.estimator.manifest), self.reference),
            *warnings.gaps(x, sampler.observation.missing, recorded_as_real),
            *warnings.uncalibrated(
                self.prepared, recorded_as_real or self.family is None or self.family.support == "counts"
            ),
        ]

    def __getstate__(self) -> dict[str, Any]:
        """The forecaster holds a network, and is quickly made again."""
        return {name: value for name, value in vars(self).items() if name != "forecaster"}

    @cached_property
    def forecaster(self) -> Forecaster:
        if self.prior is not None:
            raise InputError("A fit under a prior of your own cannot forecast: forecasts are learnt under the model's.")
        return Forecaster(self.estimator._sampler, self.encoded, self.prepared)
