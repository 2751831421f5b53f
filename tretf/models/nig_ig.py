"""The general-purpose model: the paper's marginal as a location-scale family, with a wide range of memory."""

from tretf import distributions
from tretf.inference.parameters.axes import Axis
from tretf.models.family import ANY_DEVIATION, ANY_MEAN, REAL, RECIPE
from tretf.models.trawl_family import TrawlFamily
from tretf.models.trawl_parameters import INVERSE_GAUSSIAN

FAMILY = TrawlFamily(
    name="nig-ig",
    summary="Skewed, heavy-tailed values in any unit: three-parameter NIG marginal, IG trawl",
    marginal="NIG",
    trawl=INVERSE_GAUSSIAN,
    axes=(ANY_MEAN, ANY_DEVIATION, Axis("beta", -5, 5)),
    basis_name="nig3",
    blocks=("gamma_acf", "eta_acf", "beta", "sigma", "mu"),
    tfp_marginal=lambda *theta: distributions.ThreeParameterNIG(*theta),
    limits={"mu": REAL, "beta": REAL},
    recipe=RECIPE.changed(simulations=400_000, epochs=12, batch_size=1024, weight_decay=0.2),
    seasonal=0.35,
    rounded=0.25,
    calibration_simulations=1500,
)
