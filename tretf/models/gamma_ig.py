"""Positive values with mean mu and standard deviation mu / sqrt(shape)."""

from tretf._support import Support
from tretf.inference.parameters.axes import LogAxis
from tretf.inference.parameters.relative_axes import PositiveMeanAxis
from tretf.models.trawl_family import TrawlFamily
from tretf.models.trawl_parameters import INVERSE_GAUSSIAN

FAMILY = TrawlFamily(
    name="gamma-ig",
    summary="Positive values in any unit: Gamma marginal, IG trawl",
    marginal="Gamma",
    trawl=INVERSE_GAUSSIAN,
    axes=(PositiveMeanAxis("mu", -6, 8), LogAxis("shape", 0.3, 200)),
    basis_name="gamma",
    blocks=("gamma_acf", "eta_acf", "shape", "mu"),
    unit="positive",
    support=Support.POSITIVE,
)
