"""Positive values with mean mu and standard deviation mu / sqrt(shape)."""

from tretf.models.memory import INVERSE_GAUSSIAN
from tretf.models.trawl_family import TrawlFamily
from tretf.parameters.anchored_axes import PositiveMeanAxis
from tretf.parameters.axes import LogAxis
from tretf.processes.bases.gamma import GammaBasis

FAMILY = TrawlFamily(
    name="gamma-ig",
    summary="Positive values in any unit: Gamma marginal, IG trawl",
    marginal="Gamma",
    memory=INVERSE_GAUSSIAN,
    axes=(PositiveMeanAxis("mu", -6, 8), LogAxis("shape", 0.3, 200)),
    basis=lambda mu, shape: GammaBasis(shape, mu / shape),
    blocks=("gamma_acf", "eta_acf", "shape", "mu"),
    unit="positive",
    support="positive",
)
