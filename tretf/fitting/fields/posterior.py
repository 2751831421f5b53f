"""The shipped model of a field, conditioned on one panel."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import pandas as pd
import tensorflow as tf

from tretf.data.sites import Sites
from tretf.errors import InputError
from tretf.fitting.fields.preparation import PreparedPanel
from tretf.fitting.posterior import FEW_DRAWS, load_once
from tretf.inference.parameters.axes import Axis
from tretf.inference.posterior.posteriors import Posteriors
from tretf.inference.storage.manifest import FIELD
from tretf.inference.summaries.observation import Inputs
from tretf.models.field.limits import LENGTHS, STATIONS
from tretf.models.field.statistics import field_statistics
from tretf.processes.field import Field

# The power of distance in each parameter's unit. Without sites, these cannot be known.
_OF_SPACE = {"range": 1, "nonseparability": 0, "delay_east": -1, "delay_north": -1}
_AVERAGED = 20  # draws, over which the expected correlations are taken


class FieldPosterior:
    """Of a panel larger than the model was trained for, it reads some `stations` and the last `steps`.

    `places` are in units of `spacing`, the median distance between those stations. Without sites, all are at 0.
    """

    def __init__(self, prepared: PreparedPanel, sites: Sites | None, seed: int) -> None:
        self.sites, self.seed, panel = sites, seed, prepared.panel
        # In the order of their names, so that nothing depends on the order in which they were given.
        by_name = np.argsort([str(name) for name in panel.names])
        self.stations = by_name[np.linspace(0, len(by_name) - 1, min(len(by_name), STATIONS[1])).round().astype(int)]
        self.steps = slice(max(panel.span.start, panel.span.stop - LENGTHS[1]), panel.span.stop)
        x = prepared.adjusted[self.steps]
        varies = np.fmax.reduce(x[:, self.stations]) > np.fmin.reduce(x[:, self.stations])
        self.stations = self.stations[varies]
        if len(self.stations) < STATIONS[0]:
            raise InputError(
                f"Fewer than {STATIONS[0]} stations vary in the last {LENGTHS[1]:,} steps, which the posterior reads. "
                "Fit the stretch that they share."
            )
        self.x = x[:, self.stations]
        self.spacing = (Sites(sites.places[self.stations]).spacing or sites.spacing) if sites else 1.0
        self.places = sites.places / self.spacing if sites else np.zeros((len(by_name), 2))
        self.places -= self.places[self.stations].mean(0)
        self.statistics = field_statistics(
            self.x, self.places[self.stations] if sites else None, bool(prepared.periods)
        )
        self.box = self._posteriors.draw_box(FEW_DRAWS, seed)

    @property
    def _posteriors(self) -> Posteriors:
        """Made anew each time, so that a fit holds no network and can be pickled."""
        estimator = load_once(FIELD)
        return estimator.given(estimator.sampler.encode_inputs(Inputs.standard(self.statistics[None], len(self.x))))

    def draws(self, count: int) -> pd.DataFrame:
        """In the unit of the sites."""
        draws = pd.DataFrame(self._posteriors.sample(count, self.seed)[0], columns=load_once(FIELD).parameter_names)
        if self.sites is None:
            return draws.drop(columns=list(_OF_SPACE))
        return draws.assign(**{name: draws[name] * self.spacing**power for name, power in _OF_SPACE.items()})

    @cached_property
    def fields(self) -> list[Field]:
        return [Field(*theta) for theta in self._posteriors.from_box(self.box)[0]]

    def simulations(self, count: int, places: np.ndarray, length: int, seed: int) -> Iterator[np.ndarray]:
        rng = np.random.default_rng([seed, 6])
        for place in np.resize(rng.permutation(len(self.fields)), count):
            yield self.fields[place].simulate(places, length, rng)

    def correlations(self, lags: int) -> np.ndarray:
        """(lags + 1, stations, stations), as `Field.correlations` gives them, averaged over some draws."""
        return np.mean([field.correlations(self.places, np.arange(lags + 1)) for field in self.fields[:_AVERAGED]], 0)

    def pressed_edges(self) -> list[tuple[Axis, int]]:
        """The axes whose lower (-1) or upper (1) end the posterior presses against."""
        space = load_once(FIELD).sampler.space
        sides = space.pressed_edges(self.box, tf.zeros([1, 1], tf.float64)).numpy()[0]
        known = [self.sites is not None or axis.name not in _OF_SPACE for axis in space.axes]
        return [(axis, side) for axis, side in zip(space.axes, sides * known, strict=True) if side]
