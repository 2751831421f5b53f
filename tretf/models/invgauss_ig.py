"""Positive values with mean mu and standard deviation mu / sqrt(shape), and a heavier tail than the Gamma's."""

from dataclasses import replace

from tretf.models import gamma_ig

FAMILY = replace(
    gamma_ig.FAMILY,
    name="invgauss-ig",
    summary="Positive values in any unit: inverse Gaussian marginal, IG trawl",
    marginal="inverse Gaussian",
    basis_name="inverse-gaussian",
)
