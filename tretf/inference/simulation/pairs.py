"""Stored pairs of parameters and data, in place of a simulator."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from tretf.errors import InputError
from tretf.inference.parameters.priors import Prior
from tretf.inference.summaries.outputs import as_numbers

# Stored pairs are shared out, so that no check sees a pair that training did.
SHARES = {"training": (0, 0.8), "held-out": (0.8, 0.85), "calibration": (0.85, 0.92), "diagnosis": (0.92, 1)}
# Pairs from the prior are refused this rarely, and distribution functions this close count as the same.
_FALSE_REFUSALS, _HARMLESS_DISTANCE = 1e-4, 0.02
_MOST_COMPARED, _MOST_PAIRED = 20_000, 20


def checked_pairs(
    pairs: tuple[ArrayLike, ArrayLike], prior: Prior, names: Sequence[str]
) -> tuple[np.ndarray, np.ndarray]:
    """theta (n, p) and x (n, ...), shuffled."""
    if not isinstance(pairs, tuple | list) or len(pairs) != 2:
        raise InputError("Pairs must be two arrays, (theta, x).")
    if set(getattr(pairs[0], "columns", ())) == set(names):
        pairs = (pairs[0][list(names)], pairs[1])  # type: ignore[index]
    theta, x = (as_numbers(part, name) for part, name in zip(pairs, ("theta", "x"), strict=True))
    theta, x = (part.reshape(-1, 1) if part.ndim < 2 else part for part in (theta, x))
    if theta.shape != (len(x), prior.size) or len(x) < 100 or x.size == 0:
        raise InputError(
            f"Pairs must be theta (n, {prior.size}) and x (n, ...), n at least 100, not {theta.shape} and {x.shape}."
        )
    if not np.isfinite(theta).all():
        raise InputError(f"Row {np.argmin(np.isfinite(theta).all(1))} of the stored theta holds NaN or an infinity.")
    # Stored pairs may be sorted, and each share must be a fair sample.
    order = np.random.default_rng(0).permutation(len(x))
    _check_from_prior(theta[order[:_MOST_COMPARED]], prior.sample(_MOST_COMPARED, 1), names)
    return theta[order], x[order]


def _check_from_prior(theta: np.ndarray, draws: np.ndarray, names: Sequence[str]) -> None:
    """Kolmogorov-Smirnov tests of each parameter, and of two products of each two, which show their dependence."""
    from scipy.stats import ks_2samp

    # Each parameter as a share of the prior's draws, from -1 to 1.
    rising = np.sort(draws, 0).T
    both = np.concatenate([theta, draws]).T
    shares = [
        2 * np.searchsorted(ordered, column) / len(ordered) - 1 for ordered, column in zip(rising, both, strict=True)
    ]
    compared = list(zip(names, shares, strict=True))
    for (a, first), (b, second) in combinations(compared[:_MOST_PAIRED], 2):
        label = f"{a} and {b} together"
        compared += [(label, first * second), (label, (np.abs(first) - 0.5) * (np.abs(second) - 0.5))]

    for label, values in compared:
        stored, drawn = np.split(values, [len(theta)])
        test = ks_2samp(stored, drawn, method="asymp")
        # A grid of values can follow a distribution function only to within its own step.
        step = np.unique(stored, return_counts=True)[1].max() / len(stored)
        if test.pvalue < _FALSE_REFUSALS / len(compared) and test.statistic > _HARMLESS_DISTANCE + min(step, 0.05):
            raise InputError(
                f"The stored theta are not draws from the prior: for {label}, the two distribution functions differ "
                f"by {test.statistic:.2f}. Give the prior that they were drawn from, with its columns in their order; "
                "`sample(x, prior=...)` then applies another. Keep failed simulations in, with NaN for x."
            )
