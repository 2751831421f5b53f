"""A trawl field at scattered stations, with an exact NIG marginal.

In time, the trawl is cut into strata of pieces that live for a whole number of steps, so each stratum is a moving sum.
In space, every piece cuts the map into strips, at Poisson places along a random direction, and the stations of a strip
share one draw. Each station gets every piece once, whatever it shares, so its distribution is that of a plain trawl.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tretf.processes.bases.nig import NIGBasis
from tretf.processes.trawl_functions import inverse_gaussian_log_rho

# The autocorrelation is the inverse Gaussian trawl's at these lags, and straight between them. After the last, or the
# first at which it is negligible, it runs straight on to zero.
_KNOTS, _NEGLIGIBLE = np.array([0, 1, 2, 3, 5, 8, 14, 26, 52, 104, 208]), 0.02
_DIRECTIONS = 12
_ANGLES = np.pi * np.arange(_DIRECTIONS) / _DIRECTIONS
# The mean of |cos| is 2 / pi, so along these a short step of one range crosses one cut on average.
_AXES = np.pi / 2 * np.stack([np.cos(_ANGLES), np.sin(_ANGLES)])
# A layer is delayed by whole steps. With at most this share of the turnover in each, their mix makes up a fraction.
_TURNOVER_A_LAYER = 0.2

# The open interval in which each parameter makes sense. The longest lifetime, and so the work, grows as acf1 nears 1.
LIMITS: dict[str, tuple[float, float]] = (
    {"acf1": (0, 0.9999), "asymmetry": (-1, 1), "nugget": (-1e-12, 1 + 1e-12), "noise": (-1e-12, 0.99)}
    | dict.fromkeys(("eta_acf", "kurtosis", "range"), (0, math.inf))
    | dict.fromkeys(("nonseparability", "delay_east", "delay_north"), (-math.inf, math.inf))
)


@dataclass(frozen=True)
class Field:
    """Of mean 0 and variance 1. Places are (east, north), in the unit of `range`.

    acf1, eta_acf: the autocorrelation at one step, and how nearly exponentially it then falls.
    kurtosis, asymmetry: of the four-parameter NIG.
    range: the distance over which a piece of typical lifetime is shared.
    nugget: the share of the pieces that no two stations share.
    nonseparability: a piece's range grows as this power of its lifetime.
    delay_east, delay_north: the steps by which a piece arrives later, for a unit of distance that way.
    noise: the share of 1 - acf1 that is due to further pieces, which live for one step.
    """

    acf1: float
    eta_acf: float
    kurtosis: float
    asymmetry: float
    range: float
    nugget: float
    nonseparability: float = 0.0
    delay_east: float = 0.0
    delay_north: float = 0.0
    noise: float = 0.0

    @cached_property
    def strata(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Their lifetimes, areas and ranges."""
        lasting = 1 - self.noise * (1 - self.acf1)
        rise = -math.log(self.acf1 / lasting) / self.eta_acf
        rho = np.exp(inverse_gaussian_log_rho(math.sqrt(2 / (rise * (rise + 2))), self.eta_acf, _KNOTS))
        rho[1:] *= lasting
        count = min(int((rho >= _NEGLIGIBLE).sum()) + 1, len(rho))
        slopes = -np.diff(rho[:count]) / np.diff(_KNOTS[:count])
        beyond = max(math.ceil(rho[count - 1] / slopes[-1]), 1)
        lifetimes = np.append(_KNOTS[1:count], _KNOTS[count - 1] + beyond)
        areas = lifetimes * np.maximum(-np.diff([*slopes, rho[count - 1] / beyond, 0]), 0)
        typical = np.exp(areas @ np.log(lifetimes))
        return lifetimes, areas, self.range * (lifetimes / typical) ** self.nonseparability

    def acf(self, lags: np.ndarray) -> np.ndarray:
        lifetimes, areas, _ = self.strata
        return np.maximum(1 - np.abs(lags)[..., None] / lifetimes, 0) @ areas

    def correlation(self, offsets: np.ndarray, lags: np.ndarray) -> np.ndarray:
        """(lags, ...): of a station now with another, `offsets` (..., 2) from it, each of `lags` steps later."""
        lifetimes, areas, ranges = self.strata
        shared = np.exp(-np.abs(offsets @ _AXES)[..., None] / ranges).mean(-2)
        late = np.abs(np.subtract.outer(lags, offsets @ [self.delay_east, self.delay_north]))
        return (1 - self.nugget) * (shared * np.maximum(1 - late[..., None] / lifetimes, 0)) @ areas

    def correlations(self, places: np.ndarray, lags: np.ndarray) -> np.ndarray:
        """(lags, stations, stations): of the row's station now with the column's later."""
        between = self.correlation(places - places[:, None], lags)
        return np.where(np.eye(len(places), dtype=bool), self.acf(lags)[:, None, None], between)

    def simulate(self, places: np.ndarray, length: int, rng: np.random.Generator) -> np.ndarray:
        """(length, stations). The cost is linear in both, but for one sort of the stations."""
        basis, count = NIGBasis.four_parameter(0, 1, self.kurtosis, self.asymmetry), len(places)
        strips, delays = _Strips(places, self.nugget), places @ [self.delay_east, self.delay_north]
        total = np.full((count, length), basis.drift)
        for lifetime, area, reach, phases in self._layers(rng.random()):
            pieces = np.zeros((count, length + lifetime))
            for phase in phases:
                late = np.floor(delays + phase).astype(int)
                starts = late.max() - late
                cells, size = strips.cells(length + lifetime + starts.max(), reach, rng)
                draws = basis.draw(np.full(size, area / lifetime / len(phases)), rng)
                pieces += draws.take(sliding_window_view(cells.T, length + lifetime, 1)[np.arange(count), starts])
            np.cumsum(pieces, 1, out=pieces)
            total += pieces[:, lifetime:]
            total -= pieces[:, :length]
        return total.T

    def _layers(self, start: float) -> Iterator[tuple[int, float, float, np.ndarray]]:
        """Each stratum, with the phases at which its layers round a delay up. They are spread evenly by turnover."""
        lifetimes, areas, ranges = self.strata
        turnover = areas / lifetimes / (areas / lifetimes).sum()
        for lifetime, area, reach, share, end in zip(
            lifetimes, areas, ranges, turnover, turnover.cumsum(), strict=True
        ):
            if count := math.ceil(share / _TURNOVER_A_LAYER):
                yield int(lifetime), area, reach, (start + end - share * (np.arange(count) + 0.5) / count) % 1


class _Strips:
    """The stations in order along each direction. One more direction, which parts them all, is the nugget's."""

    def __init__(self, places: np.ndarray, nugget: float) -> None:
        along = (places @ _AXES).T
        self.nugget = nugget
        self.gaps = np.vstack([np.diff(np.sort(along), prepend=-np.inf), np.full(len(places), np.inf)])
        self.ranks = np.vstack([along.argsort().argsort(), np.arange(len(places))])

    def cells(self, pieces: int, reach: float, rng: np.random.Generator) -> tuple[np.ndarray, int]:
        """(pieces, stations): the number of the draw that each station takes; and how many draws that needs."""
        direction = np.minimum(rng.random(pieces) * (_DIRECTIONS / max(1 - self.nugget, 1e-12)), _DIRECTIONS)
        direction, stations = direction.astype(int), self.gaps.shape[1]
        chances = -np.expm1(-self.gaps / reach).astype(np.float32)
        cuts = rng.random((pieces, stations), np.float32) < chances.take(direction, 0)
        numbers = cuts.cumsum(dtype=np.int32)
        places = self.ranks.take(direction, 0)
        places += np.arange(0, pieces * stations, stations)[:, None]
        return numbers.take(places), int(numbers[-1]) + 1
