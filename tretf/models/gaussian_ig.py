"""The Gaussian trawl process. Its likelihood is known, so it shows how near the method comes to the true posterior."""

from tretf.models.family import ANY_DEVIATION, ANY_MEAN, REAL, RECIPE
from tretf.models.trawl_family import TrawlFamily
from tretf.models.trawl_parameters import INVERSE_GAUSSIAN

FAMILY = TrawlFamily(
    name="gaussian-ig",
    summary="Gaussian values in any unit: IG trawl",
    marginal="Gaussian",
    trawl=INVERSE_GAUSSIAN,
    axes=(ANY_MEAN, ANY_DEVIATION),
    basis_name="gaussian",
    blocks=("gamma_acf", "eta_acf", "sigma", "mu"),
    limits={"mu": REAL},
    recipe=RECIPE.changed(simulations=140_000),
)
