"""A folder of results, which holds one run's files at a time.

A hidden list in the folder names what tretf wrote there. The next run removes those files that it does not write
again, unless they have been edited since. Nothing else in the folder is touched.
"""

import hashlib
import json
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import pandas as pd

from tretf._files import write_text

_LIST = ".tretf-files.json"


class OutputFolder:
    """Names are relative to the folder, with "/" after that of a group."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.digests: dict[str, str] = {}

    def write_text(self, name: str, text: str) -> None:
        write_text(self.path / name, text)
        self.digests[name] = _digest(self.path / name)

    def write_table(self, name: str, table: pd.DataFrame, index: bool = False) -> None:
        self.write_text(name, table.to_csv(index=index))

    def write_json(self, name: str, data: object) -> None:
        self.write_text(name, json.dumps(data, indent=1) + "\n")


@contextmanager
def output_folder(path: Path, inputs: Iterable[str | None] = ()) -> Iterator[OutputFolder]:
    """`inputs` are the files that this run read. They stay, even if an earlier run wrote them."""
    folder, earlier = OutputFolder(path), _listed(path)
    try:
        yield folder
        # Where a file system ignores case, two names may be one file.
        kept = {_identity(path / name) for name in folder.digests} | {_identity(file) for file in inputs if file}
        for name, digest in earlier.items():
            if _identity(path / name) not in kept:
                _remove_if_unchanged(path, name, digest)
        earlier = {}
    finally:
        # After a run that failed, the next one clears the files of both.
        if folder.digests:
            write_text(path / _LIST, json.dumps(earlier | folder.digests, indent=1) + "\n")


def _listed(path: Path) -> dict[str, str]:
    try:
        digests = json.loads((path / _LIST).read_bytes())
    except (OSError, ValueError):
        return {}
    return digests if isinstance(digests, dict) else {}


def _remove_if_unchanged(folder: Path, name: str, digest: str) -> None:
    """A group's folder goes with its last file."""
    file = folder / name
    with suppress(OSError, ValueError):
        # The list may have come with a folder from someone else.
        if file.resolve().is_relative_to(folder.resolve()) and file.is_file() and _digest(file) == digest:
            file.unlink()
            if file.parent != folder:
                file.parent.rmdir()


def _identity(file: str | Path) -> tuple[int, int] | None:
    try:
        status = os.stat(file)
    except (OSError, ValueError):
        return None
    return status.st_dev, status.st_ino


def _digest(file: Path) -> str:
    return hashlib.sha256(file.read_bytes()).hexdigest()
