"""A prepared series and its statistics, which the chooser and every model that is tried then share."""

from functools import cached_property

import numpy as np

from tretf._graphs import LateGraph
from tretf.data import Prepared
from tretf.errors import InputError
from tretf.inference.posterior.estimator import Estimator
from tretf.inference.posterior.sequential_sampler import Encoded
from tretf.inference.summaries import version2
from tretf.inference.summaries.observation import Inputs
from tretf.models.chooser import observation_for
from tretf.models.uneven.statistics import inputs_of

_INPUTS = {
    version: LateGraph(observation_for(version).adjusted_inputs, *version2.describe.signature) for version in (2, 3)
}


class Summarised:
    def __init__(self, prepared: Prepared) -> None:
        self.prepared = prepared

    @cached_property
    def inputs(self) -> Inputs:
        return self._inputs_of_version(2)

    @cached_property
    def cycle_inputs(self) -> Inputs:
        return self._inputs_of_version(3)

    def _inputs_of_version(self, version: int) -> Inputs:
        prepared = self.prepared
        adjusted = prepared.adjusted.to_numpy()[None]
        x = prepared.original.to_numpy()[None] if prepared.adjustment else adjusted
        return Inputs(*map(np.asarray, _INPUTS[version](x, adjusted, self._setting)))

    def inputs_at(self, times: np.ndarray) -> Inputs:
        """For the model of uneven times, given those of the observed values. It knows no drifting season."""
        x, adjusted = (part.dropna().to_numpy()[None] for part in (self.prepared.original, self.prepared.adjusted))
        return inputs_of(times, x, adjusted, self._setting * (np.arange(version2.SETTING_SIZE) > 0))

    @property
    def _setting(self) -> np.ndarray:
        found = self.prepared.adjustment
        return found.setting() if found else np.zeros((1, version2.SETTING_SIZE), np.float32)

    def encoded_by(self, estimator: Estimator) -> Encoded:
        observation = estimator.sampler.observation
        if (times := self.prepared.request.design.times) is not None:
            return estimator.sampler.encode_inputs(self.inputs_at(times))
        if observation.statistics == 1:
            if observation.support.whole and self.prepared.adjustment:
                raise InputError(
                    f"{estimator.name} was saved in format 1, and cannot take counts with seasons, a trend or "
                    "covariates. Use auto, or train the model again."
                )
            return estimator.sampler.encode_checked(self.prepared.adjusted.to_numpy())[0]
        if observation.statistics == 3:
            inputs = self.cycle_inputs
        else:
            inputs = self.inputs._replace(values=version2.for_unit(self.inputs.values, observation.unit))
        if not np.isfinite(inputs.values).all():
            raise InputError("The data are too large in size for this model. Rescale them.")
        return estimator.sampler.encode_inputs(inputs)
