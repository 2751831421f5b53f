"""Moments of a panel with gaps. Arrays are (steps, stations), and NaN is missing."""

import numpy as np


def standardised(x: np.ndarray) -> np.ndarray:
    centred = x - np.nanmean(x, 0)
    return centred / (np.sqrt(np.nanmean(centred**2, 0)) + 1e-300)


class Gappy:
    """Values about 0 with their gaps set to 0, and scaled so that each station's mean square is 1."""

    def __init__(self, x: np.ndarray) -> None:
        gaps = np.isnan(x)
        self.seen, self.values = (~gaps).astype(x.dtype), np.where(gaps, 0, x)
        self.whole = not gaps.any()
        self.counts = np.maximum(self.seen.sum(0), 1)
        self.values /= np.sqrt(np.einsum("ts,ts->s", self.values, self.values) / self.counts) + 1e-30

    def pairs(self, lag: int = 0) -> np.ndarray:
        """(stations, stations): at how many times the row's station is seen, and the column's `lag` steps later."""
        end = len(self.seen) - lag
        return np.full((self.seen.shape[1],) * 2, end) if self.whole else self.seen[:end].T @ self.seen[lag:]

    def correlations(self, lag: int = 0) -> np.ndarray:
        """Likewise, each over the times that its pair has, with the pair's own sizes at those times."""
        end = len(self.seen) - lag
        early, late = self.values[:end], self.values[lag:]
        if self.whole:
            sizes = np.outer(np.einsum("ts,ts->s", early, early), np.einsum("ts,ts->s", late, late))
        else:
            sizes = ((early * early).T @ self.seen[lag:]) * (self.seen[:end].T @ (late * late))
        return early.T @ late / (np.sqrt(sizes) + 1e-20)

    def variogram(self, lag: int) -> float:
        """Half the mean square change over `lag` steps, pooled: 1 less the autocorrelation. 1 if no pair is seen."""
        change = self.values[lag:] - self.values[:-lag]
        if self.whole and change.size:
            return float(np.einsum("ts,ts->", change, change)) / (2 * change.size)
        both = self.seen[lag:] * self.seen[:-lag]
        change *= both
        return float(np.einsum("ts,ts->", change, change) + 2) / (2 * float(both.sum()) + 2)
