"""How well a classifier tells class 1 from class 0, from its logits on each."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit


class Outputs(NamedTuple):
    """Logits of class 1, and of class 0 with weights that sum to about 1."""

    joint: np.ndarray
    redrawn: np.ndarray
    weights: np.ndarray

    @classmethod
    def unweighted(cls, joint: np.ndarray, redrawn: np.ndarray) -> "Outputs":
        return cls(joint, redrawn.ravel(), np.full(redrawn.size, 1 / redrawn.size))

    def metrics(self) -> dict[str, float]:
        """BCE; S, the mean log ratio; B, the sum of the classes' mean outputs, which should be 1; and accuracy."""
        return {
            "BCE": float(np.logaddexp(0, -self.joint).mean() + self.weights @ np.logaddexp(0, self.redrawn)) / 2,
            "S": float(self.joint.mean()),
            "B": float(expit(self.joint).mean() + self.weights @ expit(self.redrawn)),
            "accuracy": float((self.joint > 0).mean() + 1 - self.weights @ (self.redrawn > 0)) / 2,
        }

    def reliability(self, bins: int = 15, equal_count: bool = False) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each occupied bin of outputs: its share of the samples, its mean output and its share of class 1."""
        output = expit(np.concatenate([self.joint, self.redrawn]))
        positive = np.concatenate([np.full(len(self.joint), 0.5 / len(self.joint)), np.zeros(len(self.redrawn))])
        weight = positive + np.concatenate([np.zeros(len(self.joint)), self.weights / 2])
        edges = np.linspace(0, 1, bins + 1)[1:-1]
        if equal_count:
            edges = np.quantile(output, edges, weights=weight, method="inverted_cdf")
        place = np.searchsorted(edges, output)
        share, outputs, positives = (np.bincount(place, part, bins) for part in (weight, weight * output, positive))
        used = share > 0
        return share[used], outputs[used] / share[used], positives[used] / share[used]

    def calibration_error(self, equal_count: bool = False) -> float:
        """The expected calibration error (ECE)."""
        share, output, positives = self.reliability(equal_count=equal_count)
        return float(share @ np.abs(output - positives))
