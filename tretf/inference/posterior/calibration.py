"""Calibration maps: a rising function of each classifier's logit, at several lengths, interpolated in log length.

Beta calibration is c + a log sigmoid(l) - b log sigmoid(-l). An isotonic map is held as its offset from the identity
on a fixed grid of logits, and is linear between them.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import tensorflow as tf

METHODS = ("beta", "isotonic")
LOGIT_GRID = np.linspace(-12, 12, 97)


@dataclass(frozen=True)
class Calibration:
    method: str
    maps: dict[int, np.ndarray]  # by length: (blocks, numbers)

    def at(self, length: tf.Tensor) -> tf.Tensor:
        """The maps' numbers, (rows, blocks, numbers), for these lengths; those of the nearest beyond either end."""
        lengths = sorted(self.maps)
        table = np.stack([self.maps[known] for known in lengths]).astype(np.float32)
        marks = np.log(np.array(lengths, np.float32))
        passed = tf.clip_by_value((tf.math.log(length)[:, None] - marks[:-1]) / np.diff(marks), 0, 1)
        return table[0] + tf.reduce_sum(passed[:, :, None, None] * np.diff(table, axis=0), 1)

    def apply(self, numbers: tf.Tensor, logit: tf.Tensor) -> tf.Tensor:
        """Calibrate `logit` (rows, count) with each row's `numbers`."""
        if self.method == "beta":
            a, b, c = tf.split(numbers, 3, 1)
            softplus = tf.nn.relu(logit) + tf.math.log(1 + tf.exp(-tf.abs(logit)))
            return c + a * logit + (b - a) * softplus
        cells = len(LOGIT_GRID) - 1
        place = tf.clip_by_value((logit - float(LOGIT_GRID[0])) * float(cells / np.ptp(LOGIT_GRID)), 0, cells)
        cell = tf.clip_by_value(tf.cast(place, tf.int32), 0, cells - 1)
        left, right = tf.gather(numbers, cell, batch_dims=1), tf.gather(numbers, cell + 1, batch_dims=1)
        return logit + left + (place - tf.cast(cell, tf.float32)) * (right - left)

    def to_json(self) -> dict[str, Any]:
        return {
            "method": self.method,
            "maps": {str(length): self.maps[length].tolist() for length in sorted(self.maps)},
        }

    @classmethod
    def from_json(cls, record: dict[str, Any]) -> "Calibration":
        return cls(record["method"], {int(length): np.array(numbers) for length, numbers in record["maps"].items()})
