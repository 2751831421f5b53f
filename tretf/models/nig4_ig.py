"""The four-parameter NIG, whose tails run from nearly Gaussian to very heavy."""

from tretf import distributions
from tretf.inference.parameters.axes import Axis, LogAxis
from tretf.models.family import ANY_DEVIATION, ANY_MEAN, REAL
from tretf.models.trawl_family import TrawlFamily
from tretf.models.trawl_parameters import INVERSE_GAUSSIAN

FAMILY = TrawlFamily(
    name="nig4-ig",
    summary="Values in any unit, from nearly Gaussian to very heavy-tailed: four-parameter NIG marginal, IG trawl",
    marginal="NIG",
    trawl=INVERSE_GAUSSIAN,
    axes=(ANY_MEAN, ANY_DEVIATION, LogAxis("kurtosis", 0.02, 60, limit="low"), Axis("asymmetry", -0.95, 0.95)),
    basis_name="nig4",
    blocks=("gamma_acf", "eta_acf", "kurtosis", "asymmetry", "sigma", "mu"),
    tfp_marginal=lambda *theta: distributions.FourParameterNIG(*theta),
    limits={"mu": REAL, "asymmetry": (-1, 1)},
)
