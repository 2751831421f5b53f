"""A folder with a JSON manifest and an archive of weights, named and checked by its hash."""

import hashlib
import io
import json
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from tretf._files import replacing, write_text
from tretf.inference.storage.manifest import damaged


def write_folder(manifest_path: Path, manifest: dict[str, Any], weights: Sequence[np.ndarray]) -> None:
    """The manifest is written last and names its weights, so a reader finds the old model or the new one, whole."""
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as members:
        for index, array in enumerate(weights):
            # A fixed date, unlike np.savez, gives equal weights equal bytes.
            with members.open(zipfile.ZipInfo(f"{index}.npy"), "w") as member:
                np.save(member, array, allow_pickle=False)
    digest = hashlib.sha256(archive.getbuffer()).hexdigest()
    path = manifest_path.with_name(f"weights-{digest[:12]}.npz")
    with replacing(path) as scratch:
        scratch.write_bytes(archive.getbuffer())
    record = {**manifest, "weights": {"file": path.name, "sha256": digest}}
    write_text(manifest_path, json.dumps(record, indent=1) + "\n")
    for stale in path.parent.glob(f"weights-{'[0-9a-f]' * 12}.npz"):
        if stale != path:
            stale.unlink()


def read_weights(folder: Path, manifest: dict[str, Any]) -> list[np.ndarray]:
    name = Path(str(manifest["weights"].get("file"))).name
    try:
        content = (folder / name).read_bytes()
    except OSError as error:
        raise damaged(folder, f"{name} cannot be read ({error.strerror})") from error
    if hashlib.sha256(content).hexdigest() != manifest["weights"].get("sha256"):
        raise damaged(folder, f"{name} does not match its checksum")
    with np.load(io.BytesIO(content), allow_pickle=False) as arrays:
        return [arrays[str(index)] for index in range(len(arrays))]
