"""Overdispersed counts whose autocorrelation falls as a power of the lag: the usual model of bid-ask spreads."""

from dataclasses import replace

from tretf.models import negbin_ig
from tretf.models.family import RECIPE
from tretf.models.trawl_parameters import POWER_LAW

FAMILY = replace(
    negbin_ig.FAMILY,
    name="negbin-lm",
    summary="Overdispersed counts with long memory: negative binomial marginal, power-law trawl",
    trawl=POWER_LAW,
    blocks=("scale_acf", "decay_acf", "shape", "mu"),
    recipe=RECIPE.changed(simulations=40_000, epochs=7, batch_size=256, forecast_epochs=4),
)
