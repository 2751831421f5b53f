"""SciPy's distributions as priors, and as plain JSON."""

from typing import Any

import numpy as np

from tretf.errors import InputError


def is_scipy(distribution: Any) -> bool:
    """Of the classic kind, which has `rvs`, or the newer one, which has `icdf`."""
    return hasattr(distribution, "rvs") or hasattr(distribution, "icdf")


class ScipyFactor:
    """A frozen SciPy distribution: a scalar, a batch of scalars, or a vector."""

    dtype = np.float64
    names = None

    def __init__(self, distribution: Any) -> None:
        if hasattr(distribution, "pmf") and not hasattr(distribution, "icdf"):
            raise InputError("The prior must be continuous. Round a continuous parameter in the simulator.")
        self.distribution = distribution
        try:
            self._shape = np.shape(self._draw((), np.random.default_rng(0)))
        except TypeError as error:
            raise InputError(f"Give the SciPy prior its parameters, as in scipy.stats.gamma(2.0): {error}") from error
        self.size = int(np.prod(self._shape))

    @property
    def _scalar(self) -> bool:
        return hasattr(self.distribution, "support")

    def _draw(self, count: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
        if not hasattr(self.distribution, "rvs"):
            return self.distribution.sample(count, rng=rng)
        if not count:
            return self.distribution.rvs(random_state=rng)
        return self.distribution.rvs(size=count + self._shape if self._scalar else count, random_state=rng)

    def sample(self, count: int, seed: int) -> np.ndarray:
        # The second number keeps these draws apart from those of a simulator that is given the same seed.
        return np.reshape(self._draw((count,), np.random.default_rng([seed, 1])), (count, -1)).astype(np.float64)

    def log_prob(self, theta: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            return np.reshape(self.distribution.logpdf(theta.reshape(-1, *self._shape)), (len(theta), -1)).sum(1)

    def limits(self, draws: np.ndarray) -> np.ndarray:
        ends = self.distribution.support() if self._scalar else (-np.inf, np.inf)
        return np.array([np.broadcast_to(end, self._shape).ravel() for end in ends], np.float64)

    def excludes(self, theta: np.ndarray) -> np.ndarray:
        return np.zeros(len(theta), bool)

    def to_json(self) -> Any:
        from scipy import stats

        frozen, family = self.distribution, getattr(self.distribution, "dist", None)
        if isinstance(frozen, type(stats.multivariate_normal(0))):
            name, arguments, keywords = "multivariate_normal", (frozen.mean, frozen.cov), {}
        elif family is not None and type(family) is type(_family(family.name)):
            name, arguments, keywords = family.name, frozen.args, frozen.kwds
        else:
            return None
        return {
            "scipy": name,
            "arguments": [np.asarray(value).tolist() for value in arguments],
            "keywords": {key: np.asarray(value).tolist() for key, value in keywords.items()},
        }


def rebuilt(record: dict[str, Any]) -> Any:
    if (family := _family(record["scipy"])) is None:
        raise InputError(f"The saved prior names {record['scipy']!r}, which is not a SciPy distribution.")
    return family(*map(np.array, record["arguments"]), **{k: np.array(v) for k, v in record["keywords"].items()})


def _family(name: str) -> Any:
    """Only SciPy's own distributions may be named in a file."""
    from scipy import stats

    family = getattr(stats, name, None)
    return family if isinstance(family, stats.rv_continuous) or family is stats.multivariate_normal else None
