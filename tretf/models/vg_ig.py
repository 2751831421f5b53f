"""The variance-gamma marginal. Without asymmetry its excess kurtosis is 3 / shape, so a large shape is Gaussian."""

from tretf.inference.parameters.axes import Axis, LogAxis
from tretf.models.family import ANY_DEVIATION, ANY_MEAN, REAL
from tretf.models.trawl_family import TrawlFamily
from tretf.models.trawl_parameters import INVERSE_GAUSSIAN

FAMILY = TrawlFamily(
    name="vg-ig",
    summary="Values in any unit: variance-gamma marginal, IG trawl",
    marginal="variance-gamma",
    trawl=INVERSE_GAUSSIAN,
    axes=(ANY_MEAN, ANY_DEVIATION, LogAxis("shape", 0.5, 100, limit="high"), Axis("asymmetry", -0.95, 0.95)),
    basis_name="variance-gamma",
    blocks=("gamma_acf", "eta_acf", "shape", "asymmetry", "sigma", "mu"),
    limits={"mu": REAL, "asymmetry": (-1, 1)},
)
