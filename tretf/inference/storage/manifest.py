"""Finding and reading a saved model's manifest. Nothing here loads TensorFlow."""

import json
import os
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from tretf.errors import ModelFileError

FORMAT_VERSION, FORECASTER_VERSION = 2, 3  # of a posterior's folder, and of a general forecaster's
REGION_VERSION = 3  # of a posterior with a region. Any other keeps the version that earlier releases read
MANIFEST = "manifest.json"
AUTO, UNEVEN, FIELD = "auto", "uneven", "field"
GENERAL, FORECASTER = "general", "forecaster.json"  # the general forecaster, and its manifest
FIRST_GENERAL = "general-1"  # the one before it, from which its training starts
_SECTIONS: dict[str, type] = {
    "model": str,
    "axes": list,
    "observation": dict,
    "task": dict,
    "coverage": list,
    "weights": dict,
}


def shipped_folder() -> Path:
    spec = find_spec("tretf.saved_models")
    assert spec is not None and spec.origin is not None
    return Path(spec.origin).parent


@cache
def shipped_names() -> list[str]:
    return sorted(path.parent.name for path in shipped_folder().glob(f"*/{MANIFEST}"))


def model_folder(model: str | os.PathLike[str]) -> Path:
    """A shipped model's folder for its name; any other name is a path."""
    if not isinstance(model, str | os.PathLike):
        raise ModelFileError(f"A model is a shipped name or a path, not {type(model).__name__}.")
    if model in shipped_names():
        return shipped_folder() / model
    if model != AUTO and general_folder(model):
        raise ModelFileError(f"{str(model)!r} is a forecaster, and has no posterior. Use it with `tretf forecast`.")
    path = Path(model)
    folder = path.parent if path.name == MANIFEST else path
    if not os.path.isfile(folder / MANIFEST):
        raise ModelFileError(
            f"{str(model)!r} is neither a shipped model ({', '.join(shipped_names())}) nor a folder with a {MANIFEST}."
        )
    return folder


def general_folder(model: object) -> Path | None:
    """That of the general forecaster which `model` names, if it names one."""
    if isinstance(model, str) and model in (AUTO, GENERAL, FIRST_GENERAL):
        return shipped_folder() / (GENERAL if model == AUTO else model)
    named = isinstance(model, str | os.PathLike) and model not in shipped_names()
    return Path(model) if named and os.path.isfile(Path(model) / FORECASTER) else None  # type: ignore[arg-type]


def read_manifest(path: Path, sections: dict[str, type] = _SECTIONS) -> dict[str, Any]:
    try:
        manifest = json.loads(path.read_text(encoding="utf-8-sig"))
    except (OSError, ValueError) as error:
        raise damaged(path.parent, f"its manifest cannot be read: {error}") from error
    version = manifest.get("format_version") if isinstance(manifest, dict) else None
    if not isinstance(version, int) or version < 1:
        raise damaged(path.parent, "its manifest has no format version")
    if version > (newest := {FORECASTER: FORECASTER_VERSION, MANIFEST: REGION_VERSION}.get(path.name, FORMAT_VERSION)):
        raise ModelFileError(
            f"The model in {path.parent} has format version {version}, newer than this release reads "
            f"({newest}). Upgrade tretf."
        )
    for section, kind in sections.items():
        if not isinstance(manifest.get(section), kind):
            raise damaged(path.parent, f"its manifest lacks {section!r}")
    return manifest


def calibrated_lengths(manifest: dict[str, Any]) -> tuple[int, int] | None:
    """The shortest and longest series that a model of free length was trained or calibrated for."""
    trained = manifest["observation"].get("lengths")
    if not trained:
        return None
    lengths = [*trained, *map(int, (manifest.get("calibration") or {}).get("maps", ()))]
    return min(lengths), max(lengths)


def damaged(folder: Path, cause: str) -> ModelFileError:
    return ModelFileError(f"The model in {folder} is damaged: {cause}. Copy or train it again.")
