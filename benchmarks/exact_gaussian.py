"""How much log posterior density `gaussian-ig` loses against the exact posterior, from the Toeplitz likelihood.

Under the model's prior, flat in mu and log sigma, those two integrate out in closed form. The memory's two parameters
are integrated on a grid.
"""

import click
import numpy as np
import tensorflow as tf
from scipy import linalg, special

import tretf
from benchmarks.measures import with_error
from tretf.inference.parameters.space import Space
from tretf.models import gaussian_ig

SEED = 20262


def _terms(rho: np.ndarray, x: np.ndarray) -> tuple[float, float, np.ndarray, np.ndarray]:
    """log det R, 1'R^-1 1, and for each series the generalised mean and the residual sum of squares."""
    factor = linalg.cholesky(linalg.toeplitz(rho), lower=True, check_finite=False)
    whitened = linalg.solve_triangular(factor, np.vstack([np.ones(len(rho)), x]).T, lower=True, check_finite=False)
    ones, series = whitened[:, 0], whitened[:, 1:]
    mean = ones @ series / (ones @ ones)
    return 2 * np.log(np.diag(factor)).sum(), ones @ ones, mean, np.square(series - ones[:, None] * mean).sum(0)


def exact_log_posterior(theta: np.ndarray, x: np.ndarray, grid: tuple[int, int] = (100, 16)) -> np.ndarray:
    family, length = gaussian_ig.FAMILY, x.shape[1]
    lags, memory, loc_scale = np.arange(length), Space(family.trawl.axes), tf.ones([1, 2], tf.float64)
    (first, first_weights), (second, second_weights) = (special.roots_legendre(count) for count in grid)
    square = np.stack(np.meshgrid(first, second, indexing="ij"), -1).reshape(1, -1, 2)
    integrands = []
    for node in memory.from_box(tf.constant(square), loc_scale)[0].numpy():
        log_det, precision, _, squares = _terms(family.autocorrelation(node, lags), x)
        integrands.append(-0.5 * (log_det + np.log(precision) + (length - 1) * np.log(np.pi * squares)))
    weights = np.outer(first_weights, second_weights).reshape(-1, 1) / 4
    log_evidence = special.logsumexp(integrands, 0, weights) + special.gammaln((length - 1) / 2) - np.log(2)

    log_joint = memory.log_prior(tf.constant(theta[None, :, :2]), loc_scale)[0].numpy()
    for row, (parameters, series) in enumerate(zip(theta, x, strict=True)):
        log_det, precision, mean, squares = _terms(family.autocorrelation(parameters, lags), series[None])
        quadratic = (squares[0] + precision * (mean[0] - parameters[2]) ** 2) / parameters[3] ** 2
        log_joint[row] -= 0.5 * (log_det + length * np.log(2 * np.pi * parameters[3] ** 2) + quadratic) + np.log(
            parameters[3]
        )
    return log_joint - log_evidence


@click.command()
@click.option("--series", default=200)
@click.option("--length", default=500)
def main(series: int, length: int) -> None:
    theta = tretf.trawl_task("gaussian-ig").draw_parameters(series, SEED)
    x = tretf.simulate("gaussian-ig", theta, length, SEED)
    exact, learnt = exact_log_posterior(theta, x), tretf.load("gaussian-ig").log_prob(x, theta)
    click.echo(f"exact {with_error(exact)}, learnt {with_error(learnt)}, lost {with_error(exact - learnt)} nat")


if __name__ == "__main__":
    main()
