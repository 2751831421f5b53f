"""One model's posterior for one series, and its checks. The costly MAP waits until the model has been chosen."""

import os
from functools import cache, cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
import tensorflow as tf

from tretf.analysis.result import Fit
from tretf.checks import warnings as cautions
from tretf.checks.predictive import DRIFT, Check, predictive_checks
from tretf.errors import InputError
from tretf.models.catalogue import FAMILIES, Model, load
from tretf.parameters.priors import Prior
from tretf.posterior.estimator import Estimator
from tretf.posterior.reweighting import log_posterior, sample_under
from tretf.series import Prepared
from tretf.storage.manifest import calibrated_lengths, shipped_names

# The checks and the MAP take this many draws at least, however few the user wants.
_FEWEST_DRAWS = 500
_shipped = cache(load)


def estimator_for(model: Model) -> Estimator:
    """The estimator, taking data in their own units. Shipped ones are kept, so that their graphs are traced once."""
    return (_shipped(model) if model in shipped_names() else load(model))._in_any_unit


class Posterior:
    def __init__(self, prepared: Prepared, model: Model, draws: int, seed: int, prior: Any = None) -> None:
        self.prepared, self.count, self.seed = prepared, draws, seed
        self.x = prepared.residual.to_numpy()
        self.estimator = estimator_for(model)
        self.reference = str(model) if isinstance(model, str | os.PathLike) else "MODEL"
        self.family = FAMILIES.get(self.estimator._provenance.task.get("family", ""))
        self.prior = None if prior is None else Prior(prior)
        self.encoded = self.estimator._encode(self.x)[0]
        enough = max(draws, _FEWEST_DRAWS)
        if self.prior is None:
            self.box = self.estimator._draw(self.encoded, enough, seed)
            self.theta = self.estimator._from_box(self.encoded, self.box)[0]
        else:
            self.theta = sample_under(self.estimator, self.encoded, self.prior, enough, seed)[0]
            self.box = self.space.to_box(tf.constant(self.theta[None]), tf.constant(self.encoded.anchor)).numpy()

    @property
    def space(self) -> Any:
        return self.estimator._sampler.space

    @cached_property
    def checks(self) -> list[Check]:
        if self.family is None:
            return []
        # Simulating in standard units suits a model of fixed unit, and keeps the others' arithmetic in range.
        mean, deviation = self.encoded.anchor[0]
        frame = {"real": (mean, deviation), "positive": (0.0, deviation), "counts": (0.0, 1.0)}[self.family.support]
        anchor = [[(mean - frame[0]) / frame[1], deviation / frame[1]]]
        theta = self.space.from_box(tf.constant(self.box[:, :_FEWEST_DRAWS]), tf.constant(anchor, tf.float64))[
            0
        ].numpy()
        return predictive_checks((self.x - frame[0]) / frame[1], self.family, theta, self.seed)

    @property
    def failures(self) -> list[Check]:
        return [check for check in self.checks if check.failed and check.aspect != DRIFT]

    def warnings(self, chosen: bool = False) -> list[cautions.FitWarning]:
        """`chosen` says that this is the best of all the models."""
        manifest = self.estimator.manifest
        return [
            *cautions.nonstationary(self.prepared, self.checks),
            *cautions.at_edge(
                self.space.axes, self.space.pressed_edges(self.box, tf.constant(self.x[None]))[0].numpy()
            ),
            *cautions.misfit(self.checks, none_fits=chosen),
            *cautions.length(len(self.x), calibrated_lengths(manifest), self.reference),
            *cautions.gaps(self.x, manifest["observation"]["missing"]),
        ]

    def finished(self, sampler: str, ranking: pd.DataFrame | None = None) -> Fit:
        objective = partial(log_posterior, self.estimator, self.prior) if self.prior else self.estimator._log_prob
        best = self.estimator._maximise(self.encoded, self.box[:, :_FEWEST_DRAWS], objective)[0]
        draws, nuts = self.theta[: self.count], None
        if sampler == "nuts":
            from tretf.posterior.nuts import sample_nuts

            nuts = sample_nuts(self.estimator, self.x, self.count, self.seed)
            draws = nuts.draws
        if not np.isfinite(draws).all():
            raise InputError("The values are too large in size for the posterior to be held. Rescale them.")
        names = self.estimator.parameter_names
        return Fit(
            model=self.estimator.name,
            draws=pd.DataFrame(draws, columns=names),
            map=dict(zip(names, best.tolist(), strict=True)),
            warnings=self.warnings(chosen=ranking is not None),
            checks=self.checks,
            ranking=ranking,
            nuts=nuts,
            prepared=self.prepared,
            _family_name=self.family.name if self.family else None,
        )
