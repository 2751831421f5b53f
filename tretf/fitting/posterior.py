"""One model conditioned on one series: its draws, replicates, checks and forecasts, each made when needed."""

import os
from functools import cache, cached_property
from typing import Any

import numpy as np

from tretf.errors import InputError
from tretf.findings import Check, FitWarning
from tretf.fitting.checks import warnings
from tretf.fitting.checks.statistics import DRIFT
from tretf.fitting.cycle_forecast import CycleForecaster
from tretf.fitting.named_forecast import Forecaster, NamedForecaster
from tretf.fitting.replicates import Replicator
from tretf.fitting.summarised import Summarised
from tretf.inference.parameters.priors import Prior
from tretf.inference.posterior.estimator import Estimator
from tretf.inference.posterior.posteriors import Posteriors
from tretf.inference.posterior.reweighting import Reweighted
from tretf.inference.posterior.sequential_sampler import Encoded
from tretf.inference.storage.manifest import MANIFEST, model_folder, read_manifest, shipped_names
from tretf.models.catalogue import FAMILIES, Model, load
from tretf.models.cycle import CycleFamily
from tretf.models.family import Family
from tretf.models.saved_family import saved_family

# The checks and the MAP take this many draws, however many the user wants.
FEW_DRAWS = 500

# Shipped models are kept, so that their graphs are traced once.
load_once = cache(load)


@cache
def _checksum(shipped: str) -> str:
    return read_manifest(model_folder(shipped) / MANIFEST)["weights"]["sha256"]


class Posterior:
    def __init__(
        self, summarised: Summarised, model: Model, seed: int, prior: Any = None, checks: bool = False
    ) -> None:
        self.prepared, self.seed = summarised.prepared, seed
        self.reference = str(model) if isinstance(model, str | os.PathLike) else "MODEL"
        # A shipped model is found again by its name, so that a fit stays small on its way from a worker.
        self.model = model if model in shipped_names() else load(model)
        self.prior = None if prior is None else Prior(prior)
        self.weights = _checksum(self.model) if isinstance(self.model, str) else None
        self.encoded = summarised.encoded_by(self.estimator)
        self.checks: list[Check] = self.replicator.checks(seed) if checks and self.family else []

    @property
    def estimator(self) -> Estimator:
        """The model, taking data in their own units."""
        if isinstance(self.model, str) and getattr(self, "weights", None) not in (None, _checksum(self.model)):
            raise InputError(f"This fit was made with other weights of {self.model} than tretf now has. Fit it again.")
        return (load_once(self.model) if isinstance(self.model, str) else load(self.model)).in_any_unit

    @property
    def names(self) -> list[str]:
        return list(self.estimator.sampler.space.names)

    @cached_property
    def family(self) -> Family | None:
        family, times = saved_family(self.estimator, FAMILIES), self.prepared.request.design.times
        return family if family is None or times is None else family.at(times)

    @property
    def units(self) -> np.ndarray | float:
        """What turns the model's parameters into the data's unit of time."""
        return self.family.units(self.prepared.request.gap) if self.family else 1.0

    @property
    def batch(self) -> Posteriors:
        return self.estimator.given(self.encoded)

    @property
    def _posteriors(self) -> Posteriors | Reweighted:
        return self.batch if self.prior is None else Reweighted(self.batch, self.prior)

    def draw(self, count: int) -> np.ndarray:
        """Parameters, (count, p), in the units of the adjusted series."""
        few = count <= FEW_DRAWS
        theta = (self.batch.from_box(self.box[:, :count]) if few else self._posteriors.sample(count, self.seed))[0]
        if not np.isfinite(theta).all():
            raise InputError("The values are too large in size for the posterior to be held. Rescale them.")
        return theta * self.units

    @cached_property
    def box(self) -> np.ndarray:
        """A few draws, (1, FEW_DRAWS, p), in the box."""
        return self._posteriors.draw_box(FEW_DRAWS, self.seed)

    def mode(self) -> np.ndarray:
        return self._posteriors.mode(self.box)[0] * self.units

    @cached_property
    def replicator(self) -> Replicator:
        if self.family is None:
            raise InputError("A model of your own simulator cannot make replicates, as a saved model holds no code.")
        # Simulating in standard units suits a model of fixed unit, and keeps the others' arithmetic in range.
        mean, deviation = self.encoded.loc_scale[0]
        origin, unit = (
            0.0 if self.family.support.multiplicative else mean,
            1.0 if self.family.support.whole else deviation,
        )
        standard = Encoded(None, np.array([[(mean - origin) / unit, deviation / unit]]), None)
        theta = self.estimator.given(standard).from_box(self.box)[0]
        return Replicator(self.prepared, self.family, theta, origin, unit)

    @property
    def failures(self) -> list[Check]:
        return [check for check in self.checks if check.failed and check.aspect != DRIFT]

    def pressed_edges(self) -> np.ndarray:
        x = self.prepared.adjusted.to_numpy()[None]
        return self.estimator.sampler.traced_pressed_edges(self.box.astype(np.float32), x).numpy()[0]

    def warnings(self, chosen: bool = False) -> list[FitWarning]:
        """`chosen` says that this is the best of all the models."""
        sampler, x = self.estimator.sampler, self.prepared.adjusted.to_numpy()
        irregular = self.prepared.request.history.irregular
        recorded_as_real = sampler.observation.statistics > 1 or irregular
        of_the_fit = [
            *warnings.nonstationary(self.prepared, self.checks, isinstance(self.family, CycleFamily)),
            *warnings.at_edge(sampler.space.axes, self.pressed_edges()),
            *warnings.misfit(self.prepared, self.checks, none_fits=chosen),
        ]
        return [
            *(warnings.outlier(self.prepared, amiss=bool(of_the_fit)) if self.family else []),
            *(warnings.unfamiliar() if not self.family and sampler.traced_screen(x[None]).unfamiliar[0] else []),
            *of_the_fit,
            *(
                warnings.few_times(len(x), sampler.known_lengths)
                if irregular
                else warnings.length(len(x), sampler.known_lengths, self.reference)
            ),
            *warnings.gaps(x, sampler.observation.missing, recorded_as_real),
            *warnings.uncalibrated(self.prepared, recorded_as_real or self.family is None or self.family.support.whole),
        ]

    def length_ahead(self) -> list[FitWarning]:
        """The forecast's own warning of the length. Calibrating the posterior for another does not change the head."""
        size, trained = len(self.prepared.adjusted), self.estimator.sampler.observation.lengths
        if not trained or trained[0] <= size <= trained[1]:
            return []
        message = (
            f"The series is {size:,} long, and this model learnt to forecast series of {trained[0]:,} to "
            f"{trained[1]:,}, so the intervals may be off. Use --model auto."
        )
        return [FitWarning("length", message)]

    def __getstate__(self) -> dict[str, Any]:
        """The forecaster holds a network, and a family holds functions. All are quickly made again."""
        return {name: value for name, value in vars(self).items() if name not in ("forecaster", "family", "replicator")}

    @cached_property
    def forecaster(self) -> NamedForecaster:
        if self.prior is not None:
            raise InputError("A fit under a prior of your own cannot forecast: forecasts are learnt under the model's.")
        if isinstance(self.family, CycleFamily):
            return CycleForecaster(self.estimator.provenance.name, self.encoded, self.replicator, self.seed)
        return Forecaster(
            self.estimator.provenance.name,
            self.estimator.sampler,
            self.encoded,
            self.prepared,
            lambda *arguments: self.replicator.simulate(*arguments),
            lambda: self.replicator.slope_errors(self.seed),
        )
