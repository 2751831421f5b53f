"""Training the chooser, on series from each family that are recorded as the models' own are."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import tensorflow as tf

from tretf._support import Support
from tretf.inference.networks.encoders import adapt_whitening
from tretf.inference.parameters.axes import Axis, LogAxis
from tretf.inference.parameters.space import Space
from tretf.inference.simulation.bank import Bank
from tretf.inference.simulation.pieces import Examples, Simulation, joined
from tretf.inference.training.loop import Learner, seeded
from tretf.models import ambit, gaussian_ig
from tretf.models.catalogue import SHIPPED
from tretf.models.chooser import KINDS, ROUNDED, Chooser, masked, observation_for, support_of
from tretf.models.family import RECIPE, Family
from tretf.models.recording import Recorder
from tretf.models.trawl_task import TrawlTask
from tretf.processes.process import Process
from tretf.processes.whole_numbers import WholeNumbers

_RECIPE = RECIPE.changed(simulations=150_000, epochs=6, batch_size=256, weight_decay=0.5)


@dataclass(frozen=True, kw_only=True)
class _RoundedFamily(Family):
    """Real values, lifted above zero and rounded to whole numbers. `dispersion` is their variance over their mean."""

    real: Family

    @property
    def all_axes(self) -> tuple[Axis, ...]:
        shape = (axis for axis in self.real.all_axes if axis.name not in ("mu", "sigma"))
        return (*shape, LogAxis("mu", 3, 3000), LogAxis("dispersion", 0.05, 20))

    def process_of(self, parameters: Mapping[str, float], period: int = 0) -> Process:
        remaining = dict(parameters)
        sigma = np.clip((remaining.pop("dispersion") * remaining["mu"]) ** 0.5, 0.7, remaining["mu"] / 3)
        return WholeNumbers(self.real.process_of(remaining | {"sigma": float(sigma)}, period))


class _AboveZero(Recorder):
    """Real-valued series are lifted above zero, by 0.03 to 300 standard deviations, to compete for positive data."""

    def rounded(self, x: np.ndarray) -> np.ndarray:
        x, fitted = super().rounded(x), slice(self.length)
        if self.family.support.multiplicative:
            return x
        return x - x[fitted].min() + 0.03 * 1e4 ** self.rng.random() * x[fitted].std()


class _ChooserTask(TrawlTask):
    def __init__(self, family: Family) -> None:
        super().__init__(family)
        self.forecast_shape = None

    def recorder(self, length: int, rng: np.random.Generator, future: bool) -> Recorder:
        return _AboveZero(self.family, self.method, length, rng, future)


class _Unplaced(Space):
    """The chooser learns no parameter, so none can fall outside its range."""

    def to_box(self, theta: tf.Tensor, loc_scale: tf.Tensor) -> tf.Tensor:
        return tf.zeros_like(theta)


class _Labelled:
    """Examples whose `box` holds 1 for the true family, 0 for its rivals and -1 for the rest."""

    def __init__(self, chooser: Chooser, by_family: Sequence[tuple[str, Examples]]) -> None:
        parts = []
        for name, examples in by_family:
            for kind in ("real", "positive") if not support_of(name).multiplicative else (support_of(name),):
                label = chooser.rivals(kind) - 1 + (np.array(chooser.names) == name)
                labels = np.tile(label.astype(np.float32), (len(examples.box), 1))
                parts.append(examples._replace(values=masked(examples.values, kind), theta=labels, box=labels))
        self.examples = joined(parts)
        self.size = len(self.examples.box)

    def shards(self, rng: np.random.Generator) -> Iterator[Examples]:
        yield self.examples


def train_chooser(seed: int = 0, work: Path | None = None, client: Any = None, **changes: Any) -> Chooser:
    """Train on every shipped family that has a rival for the data of its support, and sees the same statistics."""
    recipe = _RECIPE.changed(**changes)
    families = [family for family in SHIPPED if family.statistics_version == 2 and family.support in KINDS]
    # Gamma competes only where nothing is regressed out, as its seasons multiply and those of its rivals add.
    families = [replace(family, seasonal=0.0 if family.support is Support.POSITIVE else 0.5) for family in families]
    names = [*(family.name for family in families), ROUNDED]
    share = max(200, recipe.simulations // len(names))
    sources = [(family, family.name, share) for family in families] + [
        (
            _RoundedFamily(name=ROUNDED, summary="", marginal="", blocks=None, support=Support.COUNTS, real=real),
            real.name,
            share // 2,
        )
        for real in (gaussian_ig.FAMILY, ambit.FAMILY)
    ]
    banks = []
    for number, (family, label, count) in enumerate(sources):
        simulation = Simulation(_ChooserTask(family), _Unplaced(family.all_axes), observation_for(2))
        folder = work and work / f"{number}-{label}"
        banks.append((family.name, Bank(simulation, count, seed + number + 1, folder, client)))
    size = banks[0][1].held_out.values.shape[1] + len(KINDS)
    chooser = seeded(seed, lambda: Chooser(names, size, {"recipe": asdict(recipe)}))
    training = _Labelled(chooser, [(name, joined(bank.shards(np.random.default_rng(seed)))) for name, bank in banks])
    held_out = _Labelled(chooser, [(name, bank.held_out) for name, bank in banks]).examples

    def loss(batch: Examples, _: Any = None) -> tf.Tensor:
        logits = tf.where(batch.box < 0, -1e4, chooser.network(batch.values))
        return -tf.reduce_mean(tf.reduce_sum(tf.nn.relu(batch.box) * tf.nn.log_softmax(logits), 1))

    adapt_whitening(chooser.network, training.examples.values[::3])
    learner = Learner(chooser.network, loss, lambda: {"loss": float(loss(held_out))}, recipe)
    history = learner.run(training, seed, work and work / "checkpoint.npz")
    chooser.training |= {"seed": seed, "held-out cross-entropy": round(min(score["loss"] for score in history), 4)}
    return chooser
