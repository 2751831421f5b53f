"""The optimiser: AdamW, and for the larger matrices Muon, which orthogonalises each update.

Keras has a Muon too, but picks the matrices by their names, and takes thin ones that are better left to Adam.
"""

from collections.abc import Sequence

import keras
import tensorflow as tf

from tretf.inference.networks.recipe import Recipe

_MOMENTUM = 0.95
_GRADIENT_NORM = 2.0


class _Cooled(keras.optimizers.schedules.LearningRateSchedule):
    """A schedule that can be told to fall linearly to 0 early, over the `span` steps that end at step `end`.

    It runs `pace` times as fast as it was made to.
    """

    def __init__(self, schedule: keras.optimizers.schedules.LearningRateSchedule) -> None:
        self.schedule, self.end, self.span = schedule, tf.Variable(float("inf")), tf.Variable(1.0)
        self.pace = tf.Variable(1.0)

    def __call__(self, step: tf.Tensor) -> tf.Tensor:
        step = tf.cast(step, tf.float32)
        return self.schedule(step * self.pace) * tf.clip_by_value((self.end - step) / self.span, 0, 1)


class Optimiser:
    def __init__(self, weights: Sequence[keras.Variable], recipe: Recipe, steps: int) -> None:
        warm_up = min(100, steps // 10)
        rate = keras.optimizers.schedules.CosineDecay(
            recipe.learning_rate / 50,
            steps - warm_up,
            recipe.final_rate,
            warmup_target=recipe.learning_rate,
            warmup_steps=warm_up,
        )
        self.weights, self.weight_decay, self._steps = list(weights), recipe.weight_decay, steps
        self.momenta = {
            index: tf.Variable(tf.zeros(weight.shape))
            for index, weight in enumerate(weights)
            if recipe.optimiser == "muon" and len(weight.shape) == 2 and min(weight.shape) >= 32
        }
        self.others = [index for index in range(len(weights)) if index not in self.momenta]
        self._rate = _Cooled(rate)
        self.adam = keras.optimizers.AdamW(self._rate, weight_decay=recipe.weight_decay, beta_2=0.99)
        self.adam.build([self.weights[index] for index in self.others])

    @property
    def variables(self) -> list[keras.Variable]:
        return [*self.adam.variables, *self.momenta.values()]

    def restart(self, steps: int) -> None:
        """Forget the past, and spread the schedule over this many steps."""
        for variable in self.variables:
            variable.assign(tf.zeros(variable.shape, variable.dtype))
        self._rate.pace.assign(self._steps / steps)
        self._rate.end.assign(float("inf"))

    def cool(self, end: int, span: int) -> None:
        """Bring the rate to 0 over the `span` steps that end at step `end`."""
        self._rate.end.assign(float(end))
        self._rate.span.assign(float(span))

    def apply(self, gradients: Sequence[tf.Tensor]) -> None:
        norm = tf.linalg.global_norm(gradients)
        # One batch with an overflow must not spoil the weights.
        shrink = _GRADIENT_NORM / tf.maximum(norm, _GRADIENT_NORM)
        gradients = [tf.where(tf.math.is_finite(norm), shrink * tf.convert_to_tensor(g), 0.0) for g in gradients]
        rate = self.adam.learning_rate
        self.adam.apply([gradients[index] for index in self.others], [self.weights[index] for index in self.others])
        for index, momentum in self.momenta.items():
            weight, gradient = self.weights[index], gradients[index]
            direction = _orthogonalised(gradient + _MOMENTUM * momentum.assign(_MOMENTUM * momentum + gradient))
            # The factor gives the update the size of Adam's, so that one learning rate serves both.
            weight.assign(weight * (1 - rate * self.weight_decay) - rate * 0.2 * max(weight.shape) ** 0.5 * direction)


def _orthogonalised(matrix: tf.Tensor) -> tf.Tensor:
    """Push all singular values towards 1, by Newton-Schulz steps with Jordan's coefficients."""
    if matrix.shape[0] > matrix.shape[1]:
        return tf.transpose(_orthogonalised(tf.transpose(matrix)))
    matrix /= tf.norm(matrix) + 1e-7
    for _ in range(4):
        gram = tf.matmul(matrix, matrix, transpose_b=True)
        matrix = 3.4445 * matrix + (2.0315 * gram @ gram - 4.775 * gram) @ matrix
    return matrix
