"""Data that come with a pandas index, which for a model of series gives their order and their gaps."""

import sys
from typing import Any

import numpy as np

from tretf._limits import SHORTEST_SEQUENCE
from tretf.errors import InputError
from tretf.inference.summaries.observation import Observation


def by_index(x: Any, observation: Observation) -> tuple[Any, list[str]]:
    """`x` with each pandas series on its grid of time, and notes on what was assumed."""
    length = observation.shape[0]
    in_order = observation.form not in ("values", "trials") and (length or SHORTEST_SEQUENCE) >= SHORTEST_SEQUENCE
    if "pandas" not in sys.modules or not in_order:
        return x, []
    notes: list[str] = []
    if _is_one_series(x, observation):
        return _placed(x, observation, notes), notes
    if not (isinstance(x, list | tuple) and x and all(_is_one_series(row, observation) for row in x)):
        return x, []
    rows = [_placed(row, observation, notes) for row in x]
    if observation.takes_gaps:
        longest = max(map(len, rows))
        rows = [np.concatenate([row, np.full((longest - len(row), *row.shape[1:]), np.nan)]) for row in rows]
    return rows, list(dict.fromkeys(notes))


def _is_one_series(x: Any, observation: Observation) -> bool:
    import pandas as pd

    if isinstance(x, pd.DataFrame):
        return x.shape[1:] == (observation.shape[1:] or (1,))
    return isinstance(x, pd.Series) and len(observation.shape) == 1


def _placed(data: Any, observation: Observation, notes: list[str]) -> np.ndarray:
    from tretf.data import frame_on_its_grid, on_its_grid

    # A curve of fixed length, or data for the user's own encoder, may be simulated at uneven times.
    any_times = observation.shape[0] is not None and observation.form not in ("statistics", "series")
    as_given = data.to_numpy().reshape(len(data), *observation.shape[1:])
    try:
        placed = (on_its_grid if len(observation.shape) == 1 else frame_on_its_grid)(data)
    except InputError:
        if any_times:
            return as_given
        raise
    if len(placed) != len(data) and not observation.takes_gaps:
        if not any_times:
            raise InputError(
                f"By its index the series has {len(placed) - len(data):,} missing values, and this model takes none. "
                "Train one with `lengths`, or pass `.to_numpy()` if the simulator observes at these very times."
            )
        notes.append("The index has gaps, which were passed over: this model takes its values by position.")
        return as_given
    notes += [note for note in placed.attrs["notes"] if note not in data.attrs.get("notes", ())]
    return placed.to_numpy()
