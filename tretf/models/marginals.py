"""The Lévy bases of the plain trawls, by the names under which a saved model records them."""

from collections.abc import Callable
from functools import partial

from tretf.processes.bases.gamma import GammaBasis
from tretf.processes.bases.gaussian import GaussianBasis
from tretf.processes.bases.inverse_gaussian import InverseGaussianBasis
from tretf.processes.bases.levy import LevyBasis
from tretf.processes.bases.negative_binomial import NegativeBinomialBasis
from tretf.processes.bases.nig import NIGBasis
from tretf.processes.bases.poisson import PoissonBasis
from tretf.processes.bases.variance_gamma import VarianceGammaBasis

BASES: dict[str, Callable[..., LevyBasis]] = {
    "gaussian": GaussianBasis,
    "gamma": lambda mu, shape: GammaBasis(shape, mu / shape),
    "inverse-gaussian": lambda mu, shape: InverseGaussianBasis(mu, mu * shape),
    "negative-binomial": NegativeBinomialBasis,
    "nig3": NIGBasis.three_parameter,
    "nig3-seed": partial(NIGBasis.three_parameter, seed_scaled=True),
    "nig4": NIGBasis.four_parameter,
    "poisson": PoissonBasis,
    "variance-gamma": VarianceGammaBasis.with_moments,
}
