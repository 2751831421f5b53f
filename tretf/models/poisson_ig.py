"""Counts whose variance equals their mean."""

from tretf._support import Support
from tretf.inference.parameters.relative_axes import PositiveMeanAxis
from tretf.models.trawl_family import TrawlFamily
from tretf.models.trawl_parameters import INVERSE_GAUSSIAN

FAMILY = TrawlFamily(
    name="poisson-ig",
    summary="Counts: Poisson marginal, IG trawl",
    marginal="Poisson",
    trawl=INVERSE_GAUSSIAN,
    axes=(PositiveMeanAxis("mu", -6, 7, least=0.1, most=10_000),),
    basis_name="poisson",
    blocks=("gamma_acf", "eta_acf", "mu"),
    unit="counts",
    support=Support.COUNTS,
)
