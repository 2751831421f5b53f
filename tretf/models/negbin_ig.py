"""Overdispersed counts, with variance mu + mu² / shape. A large shape is the Poisson limit."""

from dataclasses import replace

from tretf.inference.parameters.axes import LogAxis
from tretf.models import poisson_ig

FAMILY = replace(
    poisson_ig.FAMILY,
    name="negbin-ig",
    summary="Overdispersed counts: negative binomial marginal, IG trawl",
    marginal="negative binomial",
    axes=(*poisson_ig.FAMILY.axes, LogAxis("shape", 0.3, 1000, limit="high")),
    basis_name="negative-binomial",
    blocks=("gamma_acf", "eta_acf", "shape", "mu"),
)
