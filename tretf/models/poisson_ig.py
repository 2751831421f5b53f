"""Counts whose variance equals their mean."""

from tretf.models.memory import INVERSE_GAUSSIAN
from tretf.models.trawl_family import TrawlFamily
from tretf.parameters.anchored_axes import PositiveMeanAxis
from tretf.processes.bases.poisson import PoissonBasis

FAMILY = TrawlFamily(
    name="poisson-ig",
    summary="Counts: Poisson marginal, IG trawl",
    marginal="Poisson",
    memory=INVERSE_GAUSSIAN,
    axes=(PositiveMeanAxis("mu", -6, 7, least=0.1, most=10_000),),
    basis=PoissonBasis,
    blocks=("gamma_acf", "eta_acf", "mu"),
    unit="counts",
    support="counts",
)
