"""The chooser behind `--model auto`: the posterior probability of each family, given a series.

It is a classifier trained on equally many simulations from each family's prior, so its softmax estimates those
probabilities, and a simpler family wins wherever it explains the data as well. A probability of whole numbers and a
density cannot be compared, so families of counts compete only with each other and with rounded real values.
"""

import os
from collections.abc import Callable, Collection, Sequence
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import keras
import numpy as np
import tensorflow as tf

from tretf._graphs import LateGraph
from tretf._keras_settings import float32_keras
from tretf._support import Support
from tretf.inference.networks.encoders import DenseEncoder
from tretf.inference.storage.manifest import AUTO, FORMAT_VERSION, read_manifest, shipped_folder
from tretf.inference.storage.weights import read_weights, write_folder
from tretf.inference.summaries import version2
from tretf.inference.summaries.observation import Observation
from tretf.models.catalogue import FAMILIES
from tretf.models.family import Family

ROUNDED = "rounded"
# From the widest to the narrowest. Positive data also suit the families of real values.
KINDS = ("real", "positive", "counts")
_FILE = "chooser.json"
_UNITS = {"real": "any", "positive": "positive", "counts": "counts"}


def observation_for(statistics: int) -> Observation:
    """The statistics of counts include those of every other kind of series."""
    return Observation((None,), "statistics", "counts", lengths=Family.lengths, statistics=statistics)


def support_of(name: str) -> Support:
    return Support.COUNTS if name == ROUNDED else FAMILIES[name].support


class Chooser:
    @float32_keras()
    def __init__(self, names: Sequence[str], input_size: int, training: dict[str, Any], statistics: int = 2) -> None:
        self.names, self.input_size, self.training, self.statistics = list(names), input_size, training, statistics
        architecture = training["recipe"]["architecture"]
        encoder = DenseEncoder(architecture["width"], architecture["depth"])
        self.network = keras.Sequential([keras.Input((input_size,)), encoder, keras.layers.Dense(len(names))])

    def rivals(self, kind: str) -> np.ndarray:
        """Which families compete for data of this kind."""
        return np.isin(list(map(support_of, self.names)), [kind] if kind == "counts" else [kind, "real"])

    def probabilities(self, x: np.ndarray, kind: str) -> dict[str, float]:
        """For a series with no seasons: of the families that compete for `kind`, most probable first."""
        inputs = observation_for(self.statistics).inputs(tf.constant(x[None]))
        return self.probabilities_from(inputs.values.numpy(), kind)

    def probabilities_from(
        self, statistics: np.ndarray, kind: str, among: Collection[str] | None = None
    ) -> dict[str, float]:
        rivals = self.rivals(kind) & np.isin(self.names, list(among or self.names))
        logits = self._logits(masked(statistics, kind)).numpy()[0, rivals].astype(np.float64)
        odds = np.exp(np.maximum(logits - logits.max(), -600))
        pairs = zip(np.array(self.names)[rivals].tolist(), (odds / odds.sum()).tolist(), strict=True)
        return dict(sorted(pairs, key=lambda pair: -pair[1]))

    @cached_property
    def _logits(self) -> Callable[..., tf.Tensor]:
        return LateGraph(lambda inputs: self.network(inputs), tf.TensorSpec([None, self.input_size]))

    def save(self, folder: str | os.PathLike[str]) -> None:
        record = {"format_version": FORMAT_VERSION, "families": self.names, "input_size": self.input_size}
        record |= {"statistics": self.statistics, "training": self.training}
        write_folder(Path(folder) / _FILE, record, self.network.get_weights())


@cache
def shipped_chooser() -> Chooser:
    return load_chooser(shipped_folder() / AUTO)


def load_chooser(folder: Path) -> Chooser:
    record = read_manifest(folder / _FILE, {"families": list, "input_size": int, "training": dict, "weights": dict})
    chooser = Chooser(record["families"], record["input_size"], record["training"], record.get("statistics", 1))
    chooser.network.set_weights(read_weights(folder, record))
    return chooser


def masked(statistics: np.ndarray, kind: str) -> np.ndarray:
    """Hide the unit-dependent statistics that mean nothing for this kind of data, and say which kind it is."""
    flags = np.tile(np.array(KINDS) == kind, (len(statistics), 1))
    return np.concatenate(
        [version2.for_unit(statistics, _UNITS[kind], hidden_as_zero=True), flags], 1, dtype=np.float32
    )
