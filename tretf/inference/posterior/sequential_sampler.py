"""The sequential sampler and its density, as TensorFlow graphs on the box.

A classifier's ratio need not integrate to 1, so the product of raw ratios is not quite a density. Everything here
normalises each block given the earlier ones: `log_density` is exactly the density of what `draw` returns.

The methods take tensors or arrays. The graphs that they run take any batch size, length and number of draws, so each
is traced once. Only `compiled_draw` uses XLA.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np
import tensorflow as tf

from tretf._graphs import Compiled, Graph, LateGraph
from tretf.inference.networks.forecast_head import ForecastHead
from tretf.inference.networks.ratio_heads import repeat_rows
from tretf.inference.networks.telescoping_chain import Chain
from tretf.inference.parameters.space import Space
from tretf.inference.posterior.calibration import Calibration
from tretf.inference.posterior.conditional import Conditional
from tretf.inference.posterior.region import Region
from tretf.inference.posterior.step import Step, StepInput, TrainedHead
from tretf.inference.summaries.observation import Inputs, Observation
from tretf.inference.summaries.reference import Reference

COMPILED_DRAWS = 1000


class Encoded(NamedTuple):
    """All that inference needs of each series, as tensors or arrays."""

    summary: Any  # float32 (series, encoders, width)
    loc_scale: Any  # float64 (series, 2)
    length: Any  # float32 (series,)

    def rows(self, index: Any) -> "Encoded":
        return Encoded(*(part[index] for part in self))


class Screened(NamedTuple):
    """The parts of `Encoded`, and whether each row is unlike the training data."""

    summary: Any
    loc_scale: Any
    length: Any
    unfamiliar: Any  # in its values
    untrained_length: Any


class ClassifierLogits(NamedTuple):
    """Each classifier's calibrated logits given the true earlier blocks. The second axis is the block."""

    at_truth: Any  # (series, blocks)
    at_draws: Any  # (series, blocks, count), at draws from the classifier's own density
    at_uniform: Any  # (series, blocks, count)
    log_normaliser: Any  # (series, blocks)


@dataclass(eq=False)
class Sampler:
    chain: Chain
    space: Space
    observation: Observation
    calibration: Calibration | None
    forecast_head: ForecastHead | None = None
    reference: Reference | None = None
    region: Region | None = None  # of a model that was trained in rounds

    def __post_init__(self) -> None:
        self._in_chain = [index for block in self.chain.blocks for index in block]
        self._heads = [TrainedHead(head, self.calibration) for head in self.chain.heads]

    def encode(self, x: tf.Tensor) -> Encoded:
        return self.summarise(self.observation.inputs(x))

    def encode_checked(self, x: Any) -> tuple[Encoded, bool]:
        """Arrays from a user's `x`, and whether it was a single observation."""
        parts, single = self.observation.through(self.traced_encode, x)
        return Encoded(*parts), single

    def encode_inputs(self, inputs: Inputs) -> Encoded:
        """Arrays, from the encoder's inputs where those are made outside the graph."""
        return Encoded(self.traced_summary(inputs.values).numpy(), inputs.loc_scale, inputs.length)

    def summarise(self, inputs: Inputs) -> Encoded:
        return Encoded(self.chain.encode(inputs.values), inputs.loc_scale, inputs.length)

    def unfamiliar(self, x: tf.Tensor, inputs: Inputs | None = None) -> tf.Tensor:
        """Whether each row of float64 `x` is unlike the training data, in value or in length: bool (rows,).

        inputs: the encoder's inputs for `x`, if they are at hand.
        """
        return tf.logical_or(*self._novelty(x, self.observation.inputs(x) if inputs is None else inputs))

    def screen(self, x: tf.Tensor) -> Screened:
        inputs = self.observation.inputs(x)
        return Screened(*self.summarise(inputs), *self._novelty(x, inputs))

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

    def draw(self, encoded: Encoded, probabilities: tf.Tensor, for_xla: bool = False) -> tf.Tensor:
        """Points of the box from points of the unit cube, both (series, draws, p).

        If `for_xla`, a draw whose densities would need refining holds NaN instead.
        """
        return self._drawn_box(self._follow(encoded, probabilities, probabilities[:, :0], for_xla=for_xla))

    def draw_with_density(self, encoded: Encoded, probabilities: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
        """`draw`, and the `log_density` of the draws, in one pass."""
        steps = self._follow(encoded, probabilities, probabilities[:, :0])
        return self._drawn_box(steps), tf.add_n([step.logit - step.log_normaliser for step in steps])

    def _drawn_box(self, steps: list[Step]) -> tf.Tensor:
        values = tf.concat([step.values for step in steps], -1)
        return tf.clip_by_value(tf.gather(values, np.argsort(self._in_chain), axis=-1), -1, 1)

    def log_density(self, encoded: Encoded, box: tf.Tensor) -> tf.Tensor:
        """The log of the posterior density over the uniform one, (series, draws), at `box` (series, draws, p)."""
        return tf.add_n([step.logit - step.log_normaliser for step in self._follow(encoded, box[:, :0], box)])

    def smooth_log_density(self, encoded: Encoded, box: tf.Tensor) -> tf.Tensor:
        """The same up to a constant for each series. It has gradients, and compiles with XLA."""
        shape, terms, numbers = tf.shape(box)[:2], [], self._numbers(encoded)
        for position, state in enumerate(self.chain.states(encoded.summary, box)):
            head, values = self.chain.heads[position], tf.gather(box, self.chain.blocks[position], axis=-1)
            if position == 0:
                terms.append(Conditional(head, state, self.calibration, numbers[0]).logit(values))
                continue
            conditional = Conditional(head, state, self.calibration, repeat_rows(numbers[position], shape[1]))
            logit = conditional.logit(tf.reshape(values, [-1, 1, head.size]))[:, 0]
            terms.append(tf.reshape(logit - conditional.smooth_log_normaliser(), shape))
        return tf.add_n(terms)

    def log_prob(self, encoded: Encoded, theta: tf.Tensor) -> tf.Tensor:
        """The normalised log density of `theta` (series, draws, p), in its own units."""
        box, log_uniform = self._traced_placing(theta, encoded.loc_scale)
        return tf.cast(self.log_density(encoded, box), tf.float64) + log_uniform

    def _placed(self, theta: tf.Tensor, loc_scale: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
        """Points of the box, and the log of the uniform density there. One outside is moved in, and has no density."""
        box = self.space.to_box(theta, loc_scale)
        # The margin forgives the rounding of a draw that lies on a face.
        inside = tf.reduce_all(tf.abs(box) <= 1 + 1e-6, -1)
        safe = tf.cast(tf.where(inside[..., None], box, tf.zeros_like(box)), tf.float32)
        return safe, tf.where(inside, self.space.log_uniform(theta, loc_scale), tf.constant(-np.inf, tf.float64))

    def classifier_logits(self, encoded: Encoded, truth: tf.Tensor, probabilities: tf.Tensor) -> ClassifierLogits:
        """Look at each classifier alone, given `truth` (series, 1, p) and unit points (series, count, p)."""
        given = tf.concat([2 * probabilities - 1, truth], 1)
        steps = self._follow(encoded, probabilities, given, by_last=True)
        logits, count = tf.stack([step.logit for step in steps], 1), tf.shape(probabilities)[1]
        log_normaliser = tf.concat([step.log_normaliser for step in steps], 1)
        return ClassifierLogits(logits[..., -1], logits[..., :count], logits[..., count:-1], log_normaliser)

    def _follow(
        self, encoded: Encoded, unit: tf.Tensor, given: tf.Tensor, *, by_last: bool = False, for_xla: bool = False
    ) -> list[Step]:
        """Go down the chain. Each point has its own earlier blocks, or `by_last` all have those of the last."""
        steps, earlier = [], None
        all_inputs = (self._step_inputs if for_xla else self._traced_step_inputs)(encoded, unit, given)
        for head, inputs in zip(self._heads, all_inputs, strict=True):
            inputs = inputs if earlier is None else inputs._replace(earlier=earlier)
            steps.append(step := head.step_for_xla(inputs) if for_xla else head.step(inputs))
            context = step.context[:, -1:] if by_last else step.context
            earlier = context if earlier is None else tf.concat([earlier, context], -1)
        return steps

    def _step_inputs(self, encoded: Encoded, unit: tf.Tensor, given: tf.Tensor) -> list[StepInput]:
        """For each head, as if it were the first."""
        summaries, sizes = tf.unstack(encoded.summary, axis=1), [len(block) for block in self.chain.blocks]
        blocks = (tf.split(tf.gather(points, self._in_chain, axis=-1), sizes, -1) for points in (unit, given))
        nothing = tf.zeros_like(encoded.length)[:, None, None]
        return [
            StepInput(summary, nothing, *of_block)
            for summary, *of_block in zip(cycle(summaries), self._numbers(encoded), *blocks)
        ]

    def _numbers(self, encoded: Encoded) -> list[tf.Tensor]:
        """Of each block's calibration map, (series, numbers)."""
        if self.calibration:
            return tf.unstack(self.calibration.at(encoded.length), axis=1)
        return [tf.zeros_like(encoded.length)[:, None]] * len(self._heads)

    # The traced forms.

    @cached_property
    def traced_encode(self) -> Callable[..., Encoded]:
        return Graph(self.encode, tf.TensorSpec([None, *self.observation.shape], tf.float64))

    @cached_property
    def traced_summary(self) -> Callable[..., tf.Tensor]:
        return Graph(self.chain.encode, tf.TensorSpec([None, *self.chain.input_size]))

    @cached_property
    def traced_pressed_edges(self) -> Callable[..., tf.Tensor]:
        return LateGraph(self.space.pressed_edges, self.points_spec, tf.TensorSpec([None, None], tf.float64))

    @cached_property
    def traced_screen(self) -> Callable[..., Screened]:
        return Graph(self.screen, tf.TensorSpec([None, *self.observation.shape], tf.float64))

    @cached_property
    def compiled_draw(self) -> Callable[..., tf.Tensor]:
        """`draw` under XLA. It is several times quicker, but takes seconds to compile."""
        one = Encoded(*(tf.TensorSpec([1, *spec.shape[1:]], spec.dtype) for spec in self.encoded_spec))
        points = tf.TensorSpec([1, COMPILED_DRAWS, len(self._in_chain)])
        return Compiled(partial(Graph, lambda encoded, unit: self.draw(encoded, unit, for_xla=True), one, points))

    @cached_property
    def traced_from_box(self) -> Callable[..., tf.Tensor]:
        return LateGraph(self.space.from_box, self.points_spec, self.encoded_spec.loc_scale)

    @cached_property
    def traced_uniforms(self) -> Graph:
        """One series' random numbers, (draws, p). They depend on its place in the batch, however that is split."""

        def uniforms(seed: tf.Tensor, series: tf.Tensor, draws: tf.Tensor) -> tf.Tensor:
            # Half a step up, so that none is 0.
            return tf.random.stateless_uniform([draws, len(self._in_chain)], [seed, series]) + 2.0**-24

        return LateGraph(uniforms, *[tf.TensorSpec([], tf.int64)] * 3)

    @cached_property
    def _traced_step_inputs(self) -> Graph:
        return LateGraph(self._step_inputs, self.encoded_spec, self.points_spec, self.points_spec)

    @cached_property
    def _traced_placing(self) -> Graph:
        return LateGraph(self._placed, tf.TensorSpec(self.points_spec.shape, tf.float64), self.encoded_spec.loc_scale)

    @property
    def points_spec(self) -> tf.TensorSpec:
        return tf.TensorSpec([None, None, len(self._in_chain)])

    @property
    def encoded_spec(self) -> Encoded:
        summary = tf.TensorSpec([None, len(self.chain.encoders), self.chain.summary_width])
        return Encoded(summary, tf.TensorSpec([None, 2], tf.float64), tf.TensorSpec([None]))
