"""The chooser behind `--model auto`: the posterior probability of each family, given a series.

It is a classifier trained on equally many simulations from each family's prior, so its softmax estimates those
probabilities, and a simpler family wins wherever it explains the data as well. Families of counts compete among
themselves, as do the rest: a probability of whole numbers and a density cannot be compared.
"""

import os
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from functools import cache
from pathlib import Path
from typing import Any

import keras
import numpy as np
import tensorflow as tf

from tretf.models.catalogue import FAMILIES, SHIPPED
from tretf.models.family import RECIPE
from tretf.models.trawl_task import TrawlTask
from tretf.networks.encoders import DenseEncoder, adapt_whitening
from tretf.parameters.space import Space
from tretf.simulation.bank import Bank
from tretf.simulation.pieces import Examples, Simulation, joined
from tretf.storage.manifest import AUTO, FORMAT_VERSION, read_manifest, shipped_folder
from tretf.storage.weights import read_weights, write_folder
from tretf.summaries.observation import Observation
from tretf.summaries.version1 import COLUMNS_BY_UNIT
from tretf.training.loop import Learner, seeded

_FILE = "chooser.json"
_RECIPE = RECIPE.changed(simulations=105_000, epochs=8, batch_size=512)
_OBSERVATION = Observation((None,), "statistics", "counts", lengths=(200, 10_000))
# From the widest to the narrowest. Data of one kind also suit the families of the kinds before it.
_KINDS = ("real", "positive", "counts")
_UNITS = {"real": "any", "positive": "positive", "counts": "counts"}


class Chooser:
    def __init__(self, names: Sequence[str], input_size: int, training: dict[str, Any]) -> None:
        self.names, self.input_size, self.training = list(names), input_size, training
        architecture = training["recipe"]["architecture"]
        encoder = DenseEncoder(architecture["width"], architecture["depth"])
        self.network = keras.Sequential([keras.Input((input_size,)), encoder, keras.layers.Dense(len(names))])

    def rivals(self, kind: str) -> np.ndarray:
        """Which families compete for data of this kind."""
        supports = [FAMILIES[name].support for name in self.names]
        return np.isin(supports, [kind] if kind == "counts" else [kind, "real"])

    def probabilities(self, x: np.ndarray, kind: str) -> dict[str, float]:
        """Of the families that compete for `kind`, most probable first."""
        inputs = _masked(_OBSERVATION.inputs(tf.constant(x[None])).values.numpy(), kind)
        rivals = self.rivals(kind)
        found = tf.nn.softmax(self.network(inputs).numpy()[0, rivals].astype(np.float64)).numpy()
        return dict(
            sorted(zip(np.array(self.names)[rivals].tolist(), found.tolist(), strict=True), key=lambda p: -p[1])
        )

    def save(self, folder: str | os.PathLike[str]) -> None:
        record = {"format_version": FORMAT_VERSION, "families": self.names, "input_size": self.input_size}
        write_folder(Path(folder) / _FILE, record | {"training": self.training}, self.network.get_weights())


@cache
def shipped_chooser() -> Chooser:
    return load_chooser(shipped_folder() / AUTO)


def load_chooser(folder: Path) -> Chooser:
    record = read_manifest(folder / _FILE, {"families": list, "input_size": int, "training": dict, "weights": dict})
    chooser = Chooser(record["families"], record["input_size"], record["training"])
    chooser.network.set_weights(read_weights(folder, record))
    return chooser


def _masked(statistics: np.ndarray, kind: str) -> np.ndarray:
    """Hide the unit-dependent statistics that mean nothing for this kind of data, and say which kind it is."""
    hidden = len(COLUMNS_BY_UNIT["counts"]) - len(COLUMNS_BY_UNIT[_UNITS[kind]])
    flags = np.tile(np.array(_KINDS) == kind, (len(statistics), 1))
    shown = statistics[:, : statistics.shape[1] - hidden]
    return np.concatenate([np.pad(shown, [(0, 0), (0, hidden)]), flags], 1, dtype=np.float32)


class _AboveZero(TrawlTask):
    """Real-valued series are lifted above zero, by 0.03 to 300 standard deviations, to compete for positive data."""

    def simulate(self, theta: np.ndarray, seed: int, length: int | None) -> np.ndarray:
        x = super().simulate(theta, seed, length)
        if self.family.support != "real":
            return x
        clearance = 0.03 * 1e4 ** np.random.default_rng([seed, 2]).random((len(x), 1))
        return x - np.nanmin(x, 1, keepdims=True) + clearance * np.nanstd(x, 1, keepdims=True)


class _Unplaced(Space):
    """The chooser learns no parameter, so none can fall outside its range."""

    def to_box(self, theta: tf.Tensor, anchor: tf.Tensor) -> tf.Tensor:
        return tf.zeros_like(theta)


class _Labelled:
    """Examples whose `box` holds 1 for the true family, 0 for its rivals and -1 for the rest."""

    def __init__(self, chooser: Chooser, by_family: Sequence[Examples]) -> None:
        parts = []
        for index, (name, examples) in enumerate(zip(chooser.names, by_family, strict=True)):
            support = FAMILIES[name].support
            for kind in ("real", "positive") if support == "real" else (support,):
                label = chooser.rivals(kind) - 1 + (np.arange(len(chooser.names)) == index)
                labels = np.tile(label.astype(np.float32), (len(examples.box), 1))
                parts.append(examples._replace(values=_masked(examples.values, kind), theta=labels, box=labels))
        self.examples = joined(parts)
        self.size = len(self.examples.box)

    def shards(self, rng: np.random.Generator) -> Iterator[Examples]:
        yield self.examples


def train_chooser(seed: int = 0, work: Path | None = None, client: Any = None, **changes: Any) -> Chooser:
    """Train on every shipped family that takes data in its own units."""
    recipe = _RECIPE.changed(**changes)
    families = [family for family in SHIPPED if family.unit != "fixed"]
    share = max(100, recipe.simulations // len(families))
    banks = [
        Bank(
            Simulation(_AboveZero(f), _Unplaced(f.all_axes), _OBSERVATION),
            share,
            seed + i + 1,
            work and work / f.name,
            client,
        )
        for i, f in enumerate(families)
    ]
    size = banks[0].held_out.values.shape[1] + len(_KINDS)
    chooser = seeded(seed, lambda: Chooser([family.name for family in families], size, {"recipe": asdict(recipe)}))
    training = _Labelled(chooser, [joined(bank.shards(np.random.default_rng(seed))) for bank in banks])
    held_out = _Labelled(chooser, [bank.held_out for bank in banks]).examples

    def loss(batch: Examples, _: Any = None) -> tf.Tensor:
        logits = tf.where(batch.box < 0, -1e4, chooser.network(batch.values))
        return -tf.reduce_mean(tf.reduce_sum(tf.nn.relu(batch.box) * tf.nn.log_softmax(logits), 1))

    adapt_whitening(chooser.network, training.examples.values[::4])
    learner = Learner(chooser.network, loss, lambda: {"loss": float(loss(held_out))}, recipe)
    history = learner.run(training, seed, work and work / "checkpoint.npz")
    chooser.training |= {"seed": seed, "held-out cross-entropy": round(min(score["loss"] for score in history), 4)}
    return chooser
