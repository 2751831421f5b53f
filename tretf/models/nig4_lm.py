"""The four-parameter NIG, with an autocorrelation that falls as a power of the lag."""

from dataclasses import replace

from tretf.models import nig4_ig
from tretf.models.trawl_parameters import POWER_LAW

FAMILY = replace(
    nig4_ig.FAMILY,
    name="nig4-lm",
    summary="Values in any unit with long memory: four-parameter NIG marginal, power-law trawl",
    trawl=POWER_LAW,
    blocks=("scale_acf", "decay_acf", "kurtosis", "asymmetry", "sigma", "mu"),
)
