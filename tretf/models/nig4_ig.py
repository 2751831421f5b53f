"""The four-parameter NIG, whose tails run from nearly Gaussian to very heavy."""

from tretf import distributions
from tretf.models.family import ANY_DEVIATION, ANY_MEAN, REAL
from tretf.models.memory import INVERSE_GAUSSIAN
from tretf.models.trawl_family import TrawlFamily
from tretf.parameters.axes import Axis, LogAxis
from tretf.processes.bases.nig import NIGBasis

FAMILY = TrawlFamily(
    name="nig4-ig",
    summary="Values in any unit, from nearly Gaussian to very heavy-tailed: four-parameter NIG marginal, IG trawl",
    marginal="NIG",
    memory=INVERSE_GAUSSIAN,
    axes=(ANY_MEAN, ANY_DEVIATION, LogAxis("kurtosis", 0.02, 60, limit="low"), Axis("asymmetry", -0.95, 0.95)),
    basis=NIGBasis.four_parameter,
    blocks=("gamma_acf", "eta_acf", "kurtosis", "asymmetry", "sigma", "mu"),
    law=lambda *theta: distributions.FourParameterNIG(*theta),
    limits={"mu": REAL, "asymmetry": (-1, 1)},
)
