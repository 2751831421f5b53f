"""What a group of series suggests of each of its members: a common course, and common slopes for the covariates.

All is in logs. A member's guides come from the others alone, so that they cannot flatter its own history.
"""

from typing import NamedTuple

import numpy as np

from tretf.forecasting.effects.estimates import LIFT

MOST_DONORS = 400  # the longest series, from which all the others learn
# Round figures: the values over which a likeness counts in full, and the log weight that each gives to a correlation.
_LIKENESS_VALUES, _LIKENESS_WEIGHT = 16, 0.5
_LEVEL_ROUNDS, _MOST_POOLED_EFFECT = 8, 3.0


def lifted_logs(values: np.ndarray) -> np.ndarray:
    """As the regressions take them. The last axis is time."""
    height = values - np.nanmin(values, -1, initial=0, keepdims=True)
    mean = np.nansum(height, -1, keepdims=True) / np.maximum(np.isfinite(height).sum(-1, keepdims=True), 1)
    return np.log(np.hypot(height / np.where(mean > 0, mean, 1), LIFT))


class Donors(NamedTuple):
    """Each is (donors, time), on the group's common times, but for the last two."""

    courses: np.ndarray  # less the covariates' effect and the series' own level; 0 where it is missing
    seen: np.ndarray
    precisions: np.ndarray  # (donors,): of the courses, about the group's mean
    slopes: np.ndarray  # (donors, covariates), for a unit of each; NaN where it did not vary

    @classmethod
    def of(cls, logs: np.ndarray, slopes: np.ndarray) -> "Donors":
        """`logs` have the covariates' effect taken out, and NaN for the missing."""
        seen, logs = np.isfinite(logs).astype(float), np.nan_to_num(logs)
        count, common, precisions = seen.sum(1) + 1e-9, np.zeros(logs.shape[1]), np.ones(len(logs))
        # Series that start late have seen only part of the common course, so it and their levels are found by turns.
        for _ in range(_LEVEL_ROUNDS):
            courses = (logs - ((logs - common) * seen).sum(1, keepdims=True) / count[:, None]) * seen
            common = precisions @ courses / (precisions @ seen + 1e-300)
            squares = (np.square(courses - common) * seen).sum(1)
            usual = np.median(squares / count) + 1e-6
            precisions = 1 / ((squares + 5 * usual) / (count + 5) + usual)
        return cls(courses, seen, precisions * np.minimum(count / (0.25 * count.max()), 1), slopes)

    def courses_for(self, logs: np.ndarray, others: np.ndarray) -> np.ndarray:
        """(members, time): the mean course of each member's `others` (members, donors), the likest counting most.

        It is NaN where none of them has a value.
        """
        seen, logs = np.isfinite(logs).astype(float), np.nan_to_num(logs)
        count = seen @ self.seen.T + 1e-9
        member_sums, donor_sums = logs @ self.seen.T, seen @ self.courses.T
        member_squares = np.square(logs) @ self.seen.T - member_sums**2 / count
        donor_squares = seen @ np.square(self.courses).T - donor_sums**2 / count
        products = logs @ self.courses.T - member_sums * donor_sums / count
        correlations = products / np.sqrt(np.maximum(member_squares * donor_squares, 1e-9))
        likeness = _LIKENESS_WEIGHT * np.clip(count - 2, 0, _LIKENESS_VALUES) * correlations.clip(-1, 1)
        weights = others * self.precisions * np.exp(likeness)
        total = weights @ self.seen
        return weights @ self.courses / np.where(total > 0, total, np.nan)

    def shared(self) -> float:
        """The median share of a donor's variance that the others' course explains."""
        logs = np.where(self.seen > 0, self.courses, np.nan)
        left = self.courses - self.seen * np.nan_to_num(self.courses_for(logs, ~np.eye(len(logs), dtype=bool)))
        return float(np.median(1 - np.square(left).sum(1) / (np.square(self.courses).sum(1) + 1e-9)).clip(-1))

    def effect_for(self, covariates: np.ndarray, others: np.ndarray) -> np.ndarray:
        """Of one member's `covariates` (covariates, time), by the slopes that its `others` (donors,) agree on."""
        effect = np.zeros(covariates.shape[1])
        for x, slopes in zip(covariates, self.slopes[others].T, strict=True):
            if len(slopes := slopes[np.isfinite(slopes)]) and np.isfinite(x).any():
                middle = np.median(slopes)
                doubt = np.square(2 * np.median(np.abs(slopes - middle))) / len(slopes)
                effect += middle**3 / (middle**2 + doubt + 1e-300) * np.nan_to_num(x - np.nanmean(x))
        return effect.clip(-_MOST_POOLED_EFFECT, _MOST_POOLED_EFFECT)


def slopes_of(effect: np.ndarray, covariates: np.ndarray) -> np.ndarray:
    """Of the plane that is nearest to a series' `effect` (time,), for `covariates` (covariates, time)."""
    seen, slopes = np.isfinite(effect), np.full(len(covariates), np.nan)
    x = covariates[:, seen]
    varies = np.fmax.reduce(x, 1, initial=-np.inf) > np.fmin.reduce(x, 1, initial=np.inf)
    if varies.any():
        x = np.nan_to_num(x[varies] - np.nanmean(x[varies], 1, keepdims=True))
        sizes = np.linalg.norm(x, axis=1)
        x /= sizes[:, None]
        slopes[varies] = np.linalg.solve(x @ x.T + 0.01 * np.eye(len(x)), x @ effect[seen]) / sizes
    return slopes
