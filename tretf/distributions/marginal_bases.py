"""From a TFP marginal to the NumPy Lévy bases that the simulators take, and back."""

from collections.abc import Callable
from dataclasses import astuple, dataclass
from typing import Any

import numpy as np
import tensorflow as tf

from tretf.distributions.four_parameter_nig import FourParameterNIG
from tretf.distributions.scalar import tfd
from tretf.distributions.three_parameter_nig import ThreeParameterNIG
from tretf.distributions.variance_gamma import VarianceGamma
from tretf.errors import InputError
from tretf.processes.bases.gamma import GammaBasis
from tretf.processes.bases.gaussian import GaussianBasis
from tretf.processes.bases.inverse_gaussian import InverseGaussianBasis
from tretf.processes.bases.levy import LevyBasis
from tretf.processes.bases.negative_binomial import NegativeBinomialBasis
from tretf.processes.bases.nig import NIGBasis
from tretf.processes.bases.poisson import PoissonBasis
from tretf.processes.bases.variance_gamma import VarianceGammaBasis

SetLaw = Callable[[tfd.Distribution, tf.Tensor], tfd.Distribution]

# For each family: what builds its basis, then the arguments.
_FAMILIES: dict[type, Callable[[Any], tuple[Any, ...]]] = {
    tfd.Normal: lambda m: (GaussianBasis, m.loc, m.scale),
    tfd.Poisson: lambda m: (PoissonBasis, m.mean()),
    tfd.NegativeBinomial: lambda m: (NegativeBinomialBasis, m.mean(), m.total_count),
    tfd.Gamma: lambda m: (GammaBasis, m.concentration, m.mean() / m.concentration),
    tfd.InverseGaussian: lambda m: (InverseGaussianBasis, m.loc, m.concentration),
    tfd.NormalInverseGaussian: lambda m: (NIGBasis, m.tailweight, m.skewness, m.scale, m.loc),
    ThreeParameterNIG: lambda m: (
        lambda *values: NIGBasis.three_parameter(*values, seed_scaled=m.scaling == "seed"),
        m.mu,
        m.sigma,
        m.beta,
    ),
    FourParameterNIG: lambda m: (NIGBasis.four_parameter, m.mu, m.sigma, m.kurtosis, m.asymmetry),
    VarianceGamma: lambda m: (VarianceGammaBasis, m.alpha, m.beta, m.shape, m.loc),
}
# And back, from a basis's fields in order.
_MARGINALS: dict[type, Callable[..., tfd.Distribution]] = {
    GaussianBasis: tfd.Normal,
    PoissonBasis: tfd.Poisson,
    NegativeBinomialBasis: lambda mu, shape: tfd.NegativeBinomial(shape, logits=np.log(mu / shape)),
    GammaBasis: lambda shape, scale: tfd.Gamma(shape, 1 / scale),
    InverseGaussianBasis: tfd.InverseGaussian,
    NIGBasis: lambda alpha, beta, delta, loc: tfd.NormalInverseGaussian(loc, delta, alpha, beta),
    VarianceGammaBasis: VarianceGamma,
}


@dataclass(frozen=True)
class _SetLawBasis(LevyBasis):
    marginal: tfd.Distribution
    set_law: SetLaw

    def draw(self, area: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        # Few families allow the parameters of an empty set.
        filled = area > 0
        values = np.zeros(area.shape)
        if filled.any():
            areas = tf.constant(area[filled], self.marginal.dtype if self.marginal.dtype.is_floating else tf.float64)
            draws = self.set_law(self.marginal, areas).sample(seed=tf.constant(rng.integers(1 << 31, size=2), tf.int32))
            if draws.shape != areas.shape:
                raise InputError("set_law must return a scalar distribution whose batch shape is that of the areas.")
            values[filled] = draws
        return values

    def cumulants(self) -> tuple[float, float, float, float]:
        raise InputError("The cumulants of a marginal given by set_law are not known.")


def family_of(marginal: tfd.Distribution) -> type:
    """The family with a basis of its own that `marginal` belongs to."""
    for family in _FAMILIES:
        if isinstance(marginal, family):
            return family
    raise InputError(
        f"No Lévy basis is known for the marginal {type(marginal).__name__}. Use one of "
        f"{', '.join(family.__name__ for family in _FAMILIES)}; or, if it is closed under convolution, pass "
        "set_law=lambda marginal, area: (the law of a set of that area)."
    )


def bases_of(marginal: tfd.Distribution, set_law: SetLaw | None) -> np.ndarray:
    """An array with a basis for each member of the batch. It needs eager tensors."""
    shape = tuple(marginal.batch_shape_tensor().numpy())
    if set_law is not None:
        bases = [_SetLawBasis(marginal[index] if index else marginal, set_law) for index in np.ndindex(shape)]
        return np.array(bases, object).reshape(shape)
    # NumPy would answer bad parameters with NaN, an obscure error, or a plausible series.
    try:
        marginal = marginal.copy(validate_args=True)
    except tf.errors.InvalidArgumentError as error:
        raise InputError(f"The marginal has invalid parameters. {error.message.splitlines()[0]}") from error
    build, *arguments = _FAMILIES[family_of(marginal)](marginal)
    rows = np.column_stack([np.broadcast_to(argument, shape).ravel() for argument in arguments])
    if not np.isfinite(rows).all():
        raise InputError("The marginal has invalid parameters. All must be finite.")
    return np.array([build(*row) for row in rows.tolist()], object).reshape(shape)


def marginal_of(basis: LevyBasis) -> tfd.Distribution:
    """The distribution of a set of area 1, in float64."""
    return _MARGINALS[type(basis)](*np.array(astuple(basis), np.float64))  # type: ignore[call-overload]
