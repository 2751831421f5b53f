"""A family of plain trawl processes: a marginal distribution and a trawl function."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from tretf.errors import InputError
from tretf.inference.parameters.axes import Axis
from tretf.models.family import Family
from tretf.models.marginals import BASES
from tretf.models.trawl_parameters import TrawlParameters
from tretf.processes.bases.levy import LevyBasis
from tretf.processes.trawl import Trawl


@dataclass(frozen=True, kw_only=True)
class TrawlFamily(Family):
    """
    axes: of the marginal's parameters, which `basis` takes in this order.
    basis_name: a key of `BASES`.
    tfp_marginal: like `basis`, but from tensors to a reparameterised distribution, for the baselines' KL losses.
    """

    trawl: TrawlParameters
    axes: tuple[Axis, ...]
    basis_name: str
    tfp_marginal: Callable[..., Any] | None = None
    times: np.ndarray | None = None

    @property
    def basis(self) -> Callable[..., LevyBasis]:
        return BASES[self.basis_name]

    def process_record(self) -> dict[str, Any]:
        axes = [axis.name for axis in self.trawl.axes]
        return {"kind": "trawl", "trawl": self.trawl.name, "trawl parameters": axes, "basis": self.basis_name}

    @property
    def all_axes(self) -> tuple[Axis, ...]:
        return self.trawl.axes + self.axes

    def process_of(self, parameters: Mapping[str, float], period: int = 0) -> Trawl:
        shape = [parameters[axis.name] for axis in self.trawl.axes]
        return Trawl(
            self.basis(*(parameters[axis.name] for axis in self.axes)),
            partial(self.trawl.log_rho, *shape),
            partial(self.trawl.lag_of, *shape),
            counts=self.support.whole,
            times=self.times,
        )

    def at(self, times: np.ndarray) -> "TrawlFamily":
        return replace(self, times=times)

    def autocorrelation(self, theta: Any, lags: Any, xp: Any = np) -> Any:
        """(..., p) and (lags,) give (..., lags). For tensors, `xp` is `tf.math`."""
        columns = [self.names.index(axis.name) for axis in self.trawl.axes]
        return xp.exp(self.trawl.log_rho(*(theta[..., column, None] for column in columns), lags, xp))


def plain(family: Family, purpose: str) -> TrawlFamily:
    if not isinstance(family, TrawlFamily):
        raise InputError(f"{purpose} is for plain trawl models, such as nig-ig, and {family.name} is none.")
    return family
