"""Reading the file of --observed: one result of a user's simulator, of any shape."""

import io
import json
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from tretf.errors import InputError


def read_observed(path: Path) -> Any:
    """An array, a dict of arrays, or a frame if the file is a table with a header."""
    try:
        if path.suffix.lower() in (".npy", ".npz"):
            stored = np.load(io.BytesIO(path.read_bytes()), allow_pickle=False)
            return stored if isinstance(stored, np.ndarray) else dict(stored)
        text = path.read_text(encoding="utf-8-sig")
        return json.loads(text) if path.suffix.lower() == ".json" else _table(text)
    except (OSError, ValueError, EOFError, zipfile.BadZipFile) as error:
        raise InputError(f"Cannot read {path} as a CSV, JSON, .npy or .npz file of numbers: {error}") from error


def _table(text: str) -> Any:
    import pandas as pd

    first_line = text.lstrip().partition("\n")[0]
    separator = next((mark for mark in ",;\t" if mark in first_line), r"\s+")
    options = {"sep": separator, "skipinitialspace": True, "dtype": float, "skip_blank_lines": False}
    try:
        return pd.read_csv(io.StringIO(text.strip("\r\n")), header=None, **options).to_numpy()
    except ValueError:
        return pd.read_csv(io.StringIO(text.strip("\r\n")), **options)
