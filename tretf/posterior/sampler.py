"""The sequential sampler and its density, as TensorFlow graphs on the box.

A classifier's ratio need not integrate to 1, so the product of raw ratios is not quite a density. Everything here
normalises each block given the earlier ones: `log_density` is exactly the density of what `draw` returns.

The graphs take any batch size, length and number of draws, so each is traced once. They need no XLA; only
`compiled_draw` does.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import tensorflow as tf

from tretf.networks.chain import Chain, Link
from tretf.networks.forecast_head import ForecastHead
from tretf.networks.heads import repeat_rows
from tretf.networks.mixture_head import MixtureHead
from tretf.parameters.space import Space
from tretf.posterior.calibration import Calibration
from tretf.posterior.conditional import Conditional
from tretf.posterior.shared_head import SharedHead
from tretf.posterior.tracing import traced
from tretf.summaries.observation import Inputs, Observation
from tretf.summaries.reference import Reference

COMPILED_DRAWS = 1000


class Encoded(NamedTuple):
    """All that inference needs of each series, as tensors or arrays."""

    summary: Any  # float32 (series, encoders, width)
    loc_scale: Any  # float64 (series, 2)
    length: Any  # float32 (series,)

    def rows(self, index: Any) -> "Encoded":
        return Encoded(*(part[index] for part in self))


class ClassifierLogits(NamedTuple):
    """Each classifier's calibrated logits given the true earlier blocks. The second axis is the block."""

    at_truth: Any  # (series, blocks)
    at_draws: Any  # (series, blocks, count), at draws from the classifier's own density
    at_uniform: Any  # (series, blocks, count)
    log_normaliser: Any  # (series, blocks)


def uniforms(seed: Any, series: Any, draws: Any, size: int) -> tf.Tensor:
    """The random numbers of one series. They depend on its place in the batch, and not on how the batch is split."""
    key = tf.stack([tf.cast(seed, tf.int64), tf.cast(series, tf.int64)])
    # Half a step up, so that none is 0.
    return tf.random.stateless_uniform([draws, size], key) + 2.0**-24


@dataclass(eq=False)
class Sampler:
    chain: Chain
    space: Space
    observation: Observation
    calibration: Calibration | None
    forecast_head: ForecastHead | None = None
    reference: Reference | None = None

    def __post_init__(self) -> None:
        self._order = np.argsort([index for block in self.chain.blocks for index in block])

    def encode(self, x: tf.Tensor) -> Encoded:
        return self.summarise(self.observation.inputs(x))

    def encode_checked(self, x: Any) -> tuple[Encoded, bool]:
        """Arrays from a user's `x`, and whether it was a single observation."""
        parts, single = self.observation.through(self.traced_encode, x)
        return Encoded(*parts), single

    def summarise(self, inputs: Inputs) -> Encoded:
        return Encoded(self.chain.encode(inputs.values), inputs.loc_scale, inputs.length)

    def unfamiliar(self, x: tf.Tensor, inputs: Inputs | None = None) -> tf.Tensor:
        """Whether each row of float64 `x` is unlike the training data, in value or in length: bool (rows,).

        inputs: the encoder's inputs for `x`, if they are at hand.
        """
        return tf.logical_or(*self._novelty(x, self.observation.inputs(x) if inputs is None else inputs))

    def screen(self, x: tf.Tensor) -> tuple[tf.Tensor, ...]:
        """The parts of `encode`, then whether each row is unfamiliar in value, and whether in length."""
        inputs = self.observation.inputs(x)
        return *self.summarise(inputs), *self._novelty(x, inputs)

    @property
    def known_lengths(self) -> tuple[int, int] | None:
        """The shortest and longest series trained or calibrated on, if the length is free."""
        if self.observation.lengths is None:
            return None
        lengths = [*self.observation.lengths, *(self.calibration.maps if self.calibration else ())]
        return min(lengths), max(lengths)

    def _novelty(self, x: tf.Tensor, inputs: Inputs) -> tuple[tf.Tensor, tf.Tensor]:
        def outside(lengths: tuple[int, int] | None) -> tf.Tensor:
            if lengths is None:
                return tf.zeros_like(inputs.length, tf.bool)
            # Gaps at its ends shorten a series, in training too.
            least = lengths[0] * (1 - self.observation.missing)
            return (tf.shape(x)[1] < lengths[0]) | (inputs.length < least) | (inputs.length > lengths[1])

        # The statistics depend on the length, so the reference says nothing of one that was only calibrated.
        unlike = self.reference.unlike(inputs.values, inputs.length) if self.reference else False
        return unlike & ~outside(self.observation.lengths), outside(self.known_lengths)

    def draw(self, encoded: Encoded, probabilities: tf.Tensor, final: bool = False) -> tf.Tensor:
        """Points of the box from points of the unit cube, both (series, draws, p).

        If `final`, a draw whose densities would need refining holds NaN instead.
        """
        shape = tf.shape(probabilities)
        conditional = self._conditionals(encoded, shape[1], final)

        def choose(position: int, state: tf.Tensor) -> tf.Tensor:
            chosen = conditional(position, state).quantile(self._per_row(probabilities, position))
            return tf.reshape(chosen, [-1, self.chain.heads[position].size])

        steps = self.chain.walk(encoded.summary, shape[1], choose, self._links(final))
        values = tf.concat([value for _, value in steps], 1)
        return tf.reshape(
            tf.clip_by_value(tf.gather(values, self._order, axis=1), -1, 1), [shape[0], shape[1], len(self._order)]
        )

    def log_density(self, encoded: Encoded, box: tf.Tensor, smooth: bool = False) -> tf.Tensor:
        """The log of the posterior density over the uniform one, (series, draws), at `box` (series, draws, p).

        If `smooth`, it has gradients and compiles with XLA, and is right up to a constant for each series.
        """
        terms = []
        for position, conditional in enumerate(self._given(encoded, box, smooth)):
            term = conditional.logit(self._per_row(box, position))
            if not smooth:
                term -= conditional.log_normaliser()[:, None]
            elif position > 0:
                term -= conditional.smooth_log_normaliser()[:, None]
            terms.append(tf.reshape(term, tf.shape(box)[:2]))
        return tf.add_n(terms)

    def log_prob(self, encoded: Encoded, theta: tf.Tensor) -> tf.Tensor:
        """The normalised log density of `theta` (series, draws, p), in its own units."""
        box = self.space.to_box(theta, encoded.loc_scale)
        # The margin forgives the rounding of a draw that lies on a face.
        inside = tf.reduce_all(tf.abs(box) <= 1 + 1e-6, -1)
        safe = tf.cast(tf.where(inside[..., None], box, tf.zeros_like(box)), tf.float32)
        total = tf.cast(self.log_density(encoded, safe), tf.float64) + self.space.log_uniform(theta, encoded.loc_scale)
        return tf.where(inside, total, tf.constant(-np.inf, tf.float64))

    def classifier_logits(self, encoded: Encoded, truth: tf.Tensor, probabilities: tf.Tensor) -> ClassifierLogits:
        """Look at each classifier alone, given `truth` (series, 1, p) and unit points (series, count, p)."""
        parts = []
        for block, conditional in zip(self.chain.blocks, self._given(encoded, truth), strict=True):
            unit = tf.gather(probabilities, block, axis=-1)
            points = [tf.gather(truth, block, axis=-1), conditional.quantile(unit), 2 * unit - 1]
            at_truth, at_draws, at_uniform = (conditional.logit(values) for values in points)
            parts.append((at_truth[:, 0], at_draws, at_uniform, conditional.log_normaliser()))
        return ClassifierLogits(*(tf.stack(column, 1) for column in zip(*parts, strict=True)))

    def _links(self, for_xla: bool) -> list[Link]:
        # Not a subclass, whose own `call` the shared graph would pass over.
        return [SharedHead(h) if type(h) is MixtureHead and not for_xla else h for h in self.chain.heads]

    def _conditionals(
        self, encoded: Encoded, draws: tf.Tensor, for_xla: bool
    ) -> Callable[[int, tf.Tensor], Conditional]:
        if self.calibration:
            numbers = self.calibration.at(encoded.length)
        else:
            numbers = tf.zeros([tf.shape(encoded.length)[0], len(self.chain.heads), 1])
        per_draw = repeat_rows(numbers, draws)

        def conditional(position: int, state: tf.Tensor) -> Conditional:
            own = (per_draw if position else numbers)[:, position]
            return Conditional(self.chain.heads[position], state, self.calibration, own, for_xla)

        return conditional

    def _given(self, encoded: Encoded, box: tf.Tensor, for_xla: bool = False) -> list[Conditional]:
        """Each block's conditional, given the earlier blocks of `box`."""
        draws = tf.shape(box)[1]
        conditional, found = self._conditionals(encoded, draws, for_xla), []

        def choose(position: int, state: tf.Tensor) -> tf.Tensor:
            found.append(conditional(position, state))
            return self.chain.block_of(box, position)

        self.chain.walk(encoded.summary, draws, choose, self._links(for_xla))
        return found

    def _per_row(self, values: tf.Tensor, position: int) -> tf.Tensor:
        """A block's columns, laid out for its conditional: the first has a row per series, the rest one per draw."""
        if position == 0:
            return tf.gather(values, self.chain.blocks[0], axis=-1)
        return self.chain.block_of(values, position)[:, None]

    # The traced forms.

    @cached_property
    def traced_encode(self) -> Callable[..., Encoded]:
        return traced(self.encode, tf.TensorSpec([None, *self.observation.shape], tf.float64))

    @cached_property
    def traced_summary(self) -> Callable[..., tf.Tensor]:
        return traced(self.chain.encode, tf.TensorSpec([None, *self.chain.input_size]))

    @cached_property
    def traced_pressed_edges(self) -> Callable[..., tf.Tensor]:
        return traced(self.space.pressed_edges, self.points_spec, tf.TensorSpec([None, None], tf.float64))

    @cached_property
    def traced_screen(self) -> Callable[..., tuple[tf.Tensor, ...]]:
        return traced(self.screen, tf.TensorSpec([None, *self.observation.shape], tf.float64))

    @cached_property
    def traced_draw(self) -> Callable[..., tf.Tensor]:
        return traced(self.draw, self.encoded_spec, self.points_spec)

    @cached_property
    def compiled_draw(self) -> Callable[..., tf.Tensor]:
        """The final `draw`, under XLA. It is several times quicker, but takes seconds to compile."""
        one = Encoded(*(tf.TensorSpec([1, *spec.shape[1:]], spec.dtype) for spec in self.encoded_spec))
        points = tf.TensorSpec([1, COMPILED_DRAWS, len(self._order)])
        return traced(lambda encoded, unit: self.draw(encoded, unit, final=True), one, points, jit_compile=True)

    @cached_property
    def traced_from_box(self) -> Callable[..., tf.Tensor]:
        return traced(self.space.from_box, self.points_spec, self.encoded_spec.loc_scale)

    @cached_property
    def traced_log_prob(self) -> Callable[..., tf.Tensor]:
        return traced(self.log_prob, self.encoded_spec, tf.TensorSpec(self.points_spec.shape, tf.float64))

    @cached_property
    def traced_classifier_logits(self) -> Callable[..., ClassifierLogits]:
        return traced(self.classifier_logits, self.encoded_spec, self.points_spec, self.points_spec)

    @property
    def points_spec(self) -> tf.TensorSpec:
        return tf.TensorSpec([None, None, len(self._order)])

    @property
    def encoded_spec(self) -> Encoded:
        summary = tf.TensorSpec([None, len(self.chain.encoders), self.chain.summary_width])
        return Encoded(summary, tf.TensorSpec([None, 2], tf.float64), tf.TensorSpec([None]))
