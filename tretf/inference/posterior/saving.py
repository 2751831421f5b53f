"""The saved format. It holds data only: loading unpickles nothing and runs no code from the file."""

import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import keras
import numpy as np

from tretf.errors import InputError, TretfError
from tretf.inference.networks import user_encoder
from tretf.inference.networks.architecture import Architecture
from tretf.inference.networks.forecast_head import ForecastHead, ForecastShape
from tretf.inference.networks.telescoping_chain import Chain
from tretf.inference.parameters.axes import Axis, FixedUnitAxis, LogAxis, UnboundedAxis
from tretf.inference.parameters.priors import Prior
from tretf.inference.parameters.relative_axes import LocationAxis, PositiveMeanAxis, ScaleAxis
from tretf.inference.parameters.space import Space
from tretf.inference.parameters.zoomed_axis import ZoomedAxis
from tretf.inference.posterior.calibration import METHODS, Calibration
from tretf.inference.posterior.region import Region
from tretf.inference.posterior.sequential_sampler import Sampler
from tretf.inference.storage.encoder import encoder_record, rebuilt_encoder
from tretf.inference.storage.manifest import FORMAT_VERSION, MANIFEST, REGION_VERSION, damaged, read_manifest
from tretf.inference.storage.weights import read_weights, write_folder
from tretf.inference.summaries.observation import Observation
from tretf.inference.summaries.reference import Reference

_AXES_PRIOR, UNSAVED = "the axes' own", "not saved"
_GENERAL_AXES = (LogAxis, UnboundedAxis, FixedUnitAxis, LocationAxis, ScaleAxis, PositiveMeanAxis, ZoomedAxis)


# The training prior, a function that rebuilds it, or None for the axes' own.
PriorSource = Prior | Callable[[], Prior] | None


@dataclass(frozen=True)
class Provenance:
    """Where an estimator came from, and how well it was found to cover."""

    name: str
    task: dict[str, Any]
    training: dict[str, Any]
    coverage: list[dict[str, Any]] = field(default_factory=list)


class _SavedPrior:
    """A prior as the manifest has it, to be rebuilt when needed."""

    def __init__(self, record: Any) -> None:
        self.record = record

    def __call__(self) -> Prior:
        if self.record == UNSAVED:
            raise InputError(
                "This model's prior holds code, so it was not saved. Pass it: tretf.load(path, prior=...)."
            )
        return Prior.from_json(self.record)


def manifest_of(sampler: Sampler, prior: PriorSource, provenance: Provenance) -> dict[str, Any]:
    chain = sampler.chain
    if isinstance(prior, Prior):
        prior_record = prior.to_json() or UNSAVED
    else:
        prior_record = prior.record if isinstance(prior, _SavedPrior) else _AXES_PRIOR
    return {
        "format_version": REGION_VERSION if sampler.region else FORMAT_VERSION,
        "model": provenance.name,
        "task": provenance.task,
        "axes": [axis.to_json() for axis in sampler.space.axes],
        "prior": prior_record,
        "observation": sampler.observation.to_json(),
        "network": {
            "blocks": chain.blocks,
            "input_size": chain.input_size,
            "architecture": asdict(chain.architecture),
            "encoder": encoder_record(chain.encoders[0]) if chain.has_user_encoder else None,
            "forecast": asdict(sampler.forecast_head.shape) if sampler.forecast_head else None,
        },
        "reference": list(Reference._fields) if sampler.reference else None,
        "training": provenance.training,
        "coverage": provenance.coverage,
        "calibration": sampler.calibration.to_json() if sampler.calibration else None,
    } | ({"region": sampler.region.to_json()} if sampler.region else {})


def save(manifest: dict[str, Any], sampler: Sampler, path: str | os.PathLike[str]) -> None:
    target = Path(path) / MANIFEST
    if os.path.isfile(target) and b'"format_version"' not in target.read_bytes():
        raise InputError(f"{target} belongs to something other than a tretf model. Choose another folder.")
    write_folder(target, manifest, _weights_of(sampler))


def _weights_of(sampler: Sampler) -> list[np.ndarray]:
    head = sampler.forecast_head.get_weights() if sampler.forecast_head else []
    region = sampler.region.arrays() if sampler.region else []
    return [*sampler.chain.get_weights(), *head, *(sampler.reference or ()), *region]


def load_folder(
    folder: Path, prior: Any = None, encoder: keras.Model | None = None, axis_classes: Iterable[type[Axis]] = ()
) -> tuple[Sampler, PriorSource, Provenance]:
    """`axis_classes` are those that the manifest may name besides the general ones."""
    classes = (*_GENERAL_AXES, *axis_classes)
    manifest = read_manifest(folder / MANIFEST)
    try:
        space = Space(tuple(Axis.from_json(record, classes) for record in manifest["axes"]))
        given = None if prior is None else Prior(prior)
        if given and given.size != len(space.axes):
            raise InputError(f"The prior has {given.size} parameters, but the model has {', '.join(space.names)}.")
        encoder = None if encoder is None else user_encoder.checked(encoder)
        return rebuild(manifest, space, read_weights(folder, manifest), given, encoder)
    except TretfError:
        raise
    except (KeyError, TypeError, ValueError, IndexError, AttributeError) as error:
        raise damaged(
            folder, f"its manifest does not describe its weights ({type(error).__name__}: {error})"
        ) from error


def in_transit(manifest: dict[str, Any], sampler: Sampler, prior: PriorSource) -> tuple[Any, ...]:
    """The arguments of `rebuild`."""
    encoder = sampler.chain.encoders[0] if sampler.chain.has_user_encoder else None
    # The space goes as an object, so that the worker need not be told the classes of its axes.
    return manifest, sampler.space, _weights_of(sampler), prior if isinstance(prior, Prior) else None, encoder


def rebuild(
    manifest: dict[str, Any],
    space: Space,
    weights: Sequence[np.ndarray],
    prior: Prior | None,
    encoder: keras.Model | None,
) -> tuple[Sampler, PriorSource, Provenance]:
    network, reference, region = manifest["network"], None, None
    if record := manifest.get("region"):
        region, weights = Region.from_saved(record, weights[-record["arrays"] :]), weights[: -record["arrays"]]
    if names := manifest.get("reference"):
        reference = Reference(**dict(zip(names, weights[-len(names) :], strict=True)))
        weights = weights[: -len(names)]
    if network["encoder"] is not None and encoder is None:
        encoder = rebuilt_encoder(network["encoder"])
    chain = Chain(Architecture(**network["architecture"]), network["blocks"], encoder if network["encoder"] else None)
    chain.create_weights(network["input_size"])
    head = None
    if network.get("forecast"):
        head = ForecastHead(ForecastShape(**network["forecast"])).create_weights(chain.summary_width)
        head.set_weights(weights[len(chain.weights) :])
    chain.set_weights(weights[: len(chain.weights)] if head else weights)
    calibration = manifest["calibration"] and Calibration.from_json(manifest["calibration"])
    if sorted(sum(chain.blocks, ())) != list(range(len(space.axes))):
        raise ValueError("the blocks do not match the axes")
    if calibration and (
        calibration.method not in METHODS or {len(m) for m in calibration.maps.values()} != {len(chain.blocks)}
    ):
        raise ValueError("the calibration does not match the blocks")
    source = prior or (None if manifest["prior"] == _AXES_PRIOR else _SavedPrior(manifest["prior"]))
    provenance = Provenance(manifest["model"], manifest["task"], manifest["training"], manifest["coverage"])
    observation = Observation.from_json(manifest["observation"])
    return Sampler(chain, space, observation, calibration, head, reference, region), source, provenance
