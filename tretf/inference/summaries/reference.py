"""A small record of what the encoder's inputs looked like in training, to tell when an observation is unlike them.

Each column is put on the scale of its normal scores, so that heavy tails count for little. Three distances follow:
how far any column lies beyond its range; the Mahalanobis distance under probabilistic PCA, which sees columns that
disagree; and the distance to the nearest of some training points, which sees holes and curved shapes. Each has a
threshold from simulations that had no part in the rest.
"""

from typing import NamedTuple

import numpy as np
import tensorflow as tf

# Normal scores of the knots. The outer two stand for the least and greatest value.
_SCORES = np.array([-3.5, -2.3, -1.3, -0.5, 0.0, 0.5, 1.3, 2.3, 3.5], np.float32)
_MOST_COLUMNS, _MOST_COMPONENTS, _LANDMARKS, _LANDMARK_COMPONENTS = 512, 32, 256, 8
# Each of the three distances passes its threshold at most this often, with this confidence: under 1% in all.
_RATE, _CONFIDENCE = 0.003, 0.95
_MOST_BANDS, _ROWS_A_BAND, _ROWS_AT_A_TIME = 6, 2000, 2000


class Reference(NamedTuple):
    """Arrays of float32, under 100 kB in all."""

    knots: np.ndarray  # (columns, knots): quantiles of each column
    centre: np.ndarray  # (columns,), of the normal scores
    components: np.ndarray  # (columns, components)
    variances: np.ndarray  # (components + 1,): along each component, then along any other direction
    landmarks: np.ndarray  # (landmarks, leading components)
    radii: np.ndarray  # (landmarks,): how far apart training points lie around each
    band_edges: np.ndarray  # (bands - 1,): the lengths at which thresholds change, since short series are noisier
    thresholds: np.ndarray  # (bands, 3)

    def unlike(self, values: tf.Tensor, length: tf.Tensor) -> tf.Tensor:
        """Whether each row of the encoder's inputs is unlike those of training."""
        band = tf.reduce_sum(tf.cast(length[:, None] > self.band_edges, tf.int32), 1)
        distances = self.distances(_columns(values, len(self.knots) - 2))
        return ~tf.reduce_all(distances <= tf.gather(self.thresholds, band), 1)

    def distances(self, columns: tf.Tensor) -> tf.Tensor:
        """(rows, 3), from (rows, columns)."""
        beyond = _beyond(columns, self.knots)
        scores = _normal_scores(columns, self.knots) - self.centre
        along = tf.matmul(scores, self.components)
        across = scores - tf.matmul(along, self.components, transpose_b=True)
        squared = tf.reduce_sum(tf.square(along) / self.variances[:-1], 1)
        squared += tf.reduce_sum(tf.square(across), 1) / self.variances[-1]
        apart = tf.norm(along[:, None, : self.landmarks.shape[1]] - self.landmarks, axis=2)
        return tf.stack([tf.reduce_max(tf.abs(beyond), 1), tf.sqrt(squared), tf.reduce_min(apart / self.radii, 1)], 1)


def fit_reference(values: np.ndarray, length: np.ndarray) -> Reference:
    """From the encoder's inputs for some simulations, and their lengths."""
    rng = np.random.default_rng(0)
    columns = _columns(tf.constant(values), min(values[0].size, _MOST_COLUMNS)).numpy()
    # Some lengths are held out whole, as a user's series has a length that training may not have had.
    held = (rng.permutation(len(columns)) % 2 == 0) | np.isin(length, np.unique(length)[1:-1][1::4])
    shape = _shape_of(columns[~held], rng)
    chunks = np.array_split(columns[held], -(-held.sum() // _ROWS_AT_A_TIME))
    distances, length = np.concatenate([shape.distances(tf.constant(chunk)) for chunk in chunks]), length[held]
    bands = int(np.clip(len(length) // _ROWS_A_BAND, 1, _MOST_BANDS))
    edges = np.unique(np.quantile(length, np.arange(1, bands) / bands, method="lower"))
    edges = edges[edges < length.max()]
    band = np.searchsorted(edges, length)
    thresholds = np.array([_band_limits(distances[band == i], length[band == i]) for i in range(len(edges) + 1)])
    # A value only just past the greatest of a few thousand is no surprise.
    thresholds[:, 0] = np.maximum(thresholds[:, 0], 0.5)
    return shape._replace(band_edges=edges.astype(np.float32), thresholds=thresholds.astype(np.float32))


def _shape_of(columns: np.ndarray, rng: np.random.Generator) -> Reference:
    """All but the thresholds."""
    from scipy.special import ndtr

    knots = np.quantile(columns, [0, *ndtr(_SCORES[1:-1]), 1], axis=0).T.astype(np.float32)
    chunks = np.array_split(columns, -(-len(columns) // _ROWS_AT_A_TIME))
    scores = np.concatenate([_normal_scores(tf.constant(chunk), knots) for chunk in chunks]).astype(np.float64)
    centre = scores.mean(0)
    scores -= centre
    variances, directions = (part[..., ::-1] for part in np.linalg.eigh(scores.T @ scores / len(scores)))
    kept = min(_MOST_COMPONENTS, len(variances))
    rest = variances[kept:].mean() if kept < len(variances) else 1.0
    variances = np.maximum(np.append(variances[:kept], rest), 0) + 1e-4
    leading = scores @ directions[:, : min(kept, _LANDMARK_COMPONENTS)]
    landmarks = leading[rng.permutation(len(leading))[:_LANDMARKS]]
    neighbours = max(5, 2 * len(leading) // _LANDMARKS)
    radii = [np.partition(np.linalg.norm(leading - point, axis=1), neighbours)[neighbours] for point in landmarks]
    unset = np.empty(0)
    parts = (knots, centre, directions[:, :kept], variances, landmarks, np.maximum(radii, 0.02), unset, unset)
    return Reference(*(np.ascontiguousarray(part, np.float32) for part in parts))


def _band_limits(distances: np.ndarray, length: np.ndarray) -> np.ndarray:
    """Limits that hold at both ends of a band of lengths, and not just on average over it."""
    short, long = np.quantile(length, [0.15, 0.85])
    return np.max([_tolerance_limits(distances[rows]) for rows in (length > 0, length <= short, length >= long)], 0)


def _tolerance_limits(distances: np.ndarray) -> np.ndarray:
    """Order statistics that new rows pass at no more than the rate. From too few rows, a multiple of the greatest."""
    from scipy.stats import binom

    passing = int(binom.ppf(1 - _CONFIDENCE, len(distances), _RATE))
    shortfall = np.log(1 - _CONFIDENCE) / np.log1p(-_RATE) / len(distances)
    margin = 1.01 + 0.3 * max(np.log(shortfall), 0)
    return margin * np.sort(distances, 0)[-max(passing, 1)]


def _columns(values: tf.Tensor, count: int) -> tf.Tensor:
    """`count` evenly spaced entries of each row, and its least and greatest, which speak for any passed over."""
    flat = tf.reshape(values, [tf.shape(values)[0], -1])
    picked = tf.gather(flat, tf.range(count, dtype=tf.int64) * tf.shape(flat, tf.int64)[1] // count, axis=1)
    return tf.concat([picked, tf.reduce_min(flat, 1, keepdims=True), tf.reduce_max(flat, 1, keepdims=True)], 1)


def _resolution(knots: np.ndarray) -> np.ndarray:
    """Differences below this are rounding."""
    size = np.abs(knots[:, len(_SCORES) // 2])
    return np.where(knots[:, -1] > knots[:, 0], 1e-6 * size + 1e-5 * (knots[:, -2] - knots[:, 1]), 0) + np.where(
        knots[:, -2] > knots[:, 1], np.float32(1e-30), 1e-4 * size + 1e-5
    )


def _beyond(columns: tf.Tensor, knots: np.ndarray) -> tf.Tensor:
    """How far each value lies outside its column's range, in units of the width of that tail."""
    least = 0.05 * (knots[:, -2] - knots[:, 1]) + _resolution(knots)
    lower, upper = knots[:, 2] - knots[:, 0] + least, knots[:, -1] - knots[:, -3] + least
    return tf.nn.relu(columns - knots[:, -1]) / upper - tf.nn.relu(knots[:, 0] - columns) / lower


def _normal_scores(columns: tf.Tensor, knots: np.ndarray) -> tf.Tensor:
    """Linear between knots, and logarithmic beyond them. Tied knots give their value the middle of their scores."""
    widths = np.diff(knots) + _resolution(knots)[:, None]
    passed = tf.clip_by_value((columns[..., None] - (knots[:, :-1] + np.diff(knots) / 2)) / widths, -0.5, 0.5)
    return tf.reduce_sum(passed * np.diff(_SCORES), 2) + tf.asinh(_beyond(columns, knots))
