"""Two-dimensional densities, as the marginal of the first coordinate and the conditional of the second.

The marginal's value at a knot is itself an adaptive integral over the second coordinate, so both directions check
their own error, and a thin slanted ridge costs no more than a round peak.
"""

from collections.abc import Callable

import tensorflow as tf

from tretf.chebyshev import univariate
from tretf.chebyshev.adaptive import Domain, LogDensity

# (rows (n,), first coordinates (n,)) -> the n densities along the second coordinate there, and their domain
Sections = Callable[[tf.Tensor, tf.Tensor], tuple[LogDensity, Domain]]


def sections_of(log_density: Callable[[tf.Tensor, tf.Tensor, tf.Tensor], tf.Tensor], second_domain: Domain) -> Sections:
    """The sections of a density on a rectangle.

    Args:
        log_density: Takes rows (n,), first coordinates (n, 1) and second ones (n, count), and gives (n, count).
        second_domain: Of the second coordinate.

    Returns:
        A function from rows and first coordinates, (n,), to the densities along the second there, and their domain.

    >>> unit = Domain.between(tf.zeros(1), tf.ones(1), panels=2)
    >>> product = sections_of(lambda rows, x, y: tf.math.log(x * y), unit)
    >>> round(float(tf.exp(univariate.log_integral(*product(tf.constant([0]), tf.constant([0.5]))))[0]), 3)
    0.25
    """

    def sections(rows: tf.Tensor, first: tf.Tensor) -> tuple[LogDensity, Domain]:
        def along(chosen: tf.Tensor, second: tf.Tensor) -> tf.Tensor:
            return log_density(tf.gather(rows, chosen), tf.gather(first, chosen)[:, None], second)

        return along, Domain(tf.gather(second_domain.edges, rows))

    return sections


def log_integral(sections: Sections, first_domain: Domain) -> tf.Tensor:
    """The log of each row's normalising constant.

    Args:
        sections: From `sections_of`.
        first_domain: Of the first coordinate.

    Returns:
        (rows,).

    >>> unit = Domain.between(tf.zeros(1), tf.ones(1), panels=2)
    >>> product = sections_of(lambda rows, x, y: tf.math.log(x * y), unit)
    >>> round(float(tf.exp(log_integral(product, unit))[0]), 3)
    0.25
    """
    return univariate.log_integral(marginal(sections), first_domain)


def quantile(sections: Sections, first_domain: Domain, probabilities: tf.Tensor) -> tf.Tensor:
    """Map points of the unit square onto the density. Uniform points give independent draws.

    Args:
        sections: From `sections_of`.
        first_domain: Of the first coordinate.
        probabilities: (rows, count, 2).

    Returns:
        (rows, count, 2).

    >>> unit = Domain.between(tf.zeros(1), tf.ones(1), panels=2)
    >>> product = sections_of(lambda rows, x, y: tf.math.log(x * y), unit)
    >>> [round(float(x), 2) for x in quantile(product, unit, tf.constant([[[0.25, 0.81]]]))[0, 0]]
    [0.5, 0.9]
    """
    first = univariate.quantile(marginal(sections), first_domain, probabilities[..., 0])
    return completed(sections, first, probabilities[..., 1])


def completed(sections: Sections, first: tf.Tensor, probabilities: tf.Tensor) -> tf.Tensor:
    """Points (rows, count, 2), whose second coordinate is that quantile given the `first`."""
    conditionals = _sections_at(sections, tf.range(tf.shape(first)[0]), first)
    second = univariate.quantile(*conditionals, tf.reshape(probabilities, [-1, 1]))
    return tf.stack([first, tf.reshape(second, tf.shape(first))], -1)


def highest_density_threshold(sections: Sections, first_domain: Domain, mass: float) -> tf.Tensor:
    """The log density above which lies a share `mass`.

    Args:
        sections: From `sections_of`.
        first_domain: Of the first coordinate.
        mass: From 0 to 1.

    Returns:
        (rows,), correct to about 0.002 of mass.

    >>> unit = Domain.between(tf.zeros(1), tf.ones(1), panels=2)
    >>> product = sections_of(lambda rows, x, y: tf.math.log(x * y), unit)
    >>> round(float(tf.exp(highest_density_threshold(product, unit, 0.5))[0]), 1)
    0.4
    """
    rows, dtype = tf.shape(first_domain.edges)[0], first_domain.edges.dtype
    count, stride = 4181, 2584  # neighbouring Fibonacci numbers give the most even lattice on the square
    index = tf.range(count)
    lattice = (tf.cast(tf.stack([index, index * stride % count], -1), dtype) + 0.5) / count
    points = quantile(sections, first_domain, tf.tile(lattice[None], [rows, 1, 1]))
    along, _ = _sections_at(sections, tf.range(rows), points[..., 0])
    heights = along(tf.range(rows * count), tf.reshape(points[..., 1], [-1, 1]))
    return univariate.height_reached_by(tf.reshape(heights, [rows, count]), mass, count)


def marginal(sections: Sections) -> LogDensity:
    """The unnormalised log density of the first coordinate."""

    def log_density(rows: tf.Tensor, first: tf.Tensor) -> tf.Tensor:
        return tf.reshape(univariate.log_integral(*_sections_at(sections, rows, first)), tf.shape(first))

    return log_density


def _sections_at(sections: Sections, rows: tf.Tensor, first: tf.Tensor) -> tuple[LogDensity, Domain]:
    return sections(tf.reshape(tf.broadcast_to(rows[:, None], tf.shape(first)), [-1]), tf.reshape(first, [-1]))
