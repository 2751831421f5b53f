"""Overdispersed counts whose autocorrelation falls as a power of the lag: the usual model of bid-ask spreads."""

from dataclasses import replace

from tretf.models import negbin_ig
from tretf.models.memory import POWER_LAW

FAMILY = replace(
    negbin_ig.FAMILY,
    name="negbin-lm",
    summary="Overdispersed counts with long memory: negative binomial marginal, power-law trawl",
    memory=POWER_LAW,
    blocks=("scale_acf", "decay_acf", "shape", "mu"),
)
