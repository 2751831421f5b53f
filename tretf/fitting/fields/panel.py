"""What a field asks of the user's panel: stations, within its limits, on one grid. Nothing here loads TensorFlow."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from tretf._limits import FEWEST_VALUES
from tretf._plain_text import listing
from tretf.data.aligned import AlignedPanel
from tretf.data.coding import as_pandas
from tretf.data.layouts import Layout, Many
from tretf.data.panel import Panel
from tretf.data.stations import STATION_NAMES
from tretf.data.validation import dates_as_index
from tretf.errors import InputError
from tretf.models.field.limits import MOST_CELLS, MOST_STATIONS, STATIONS

# The usual names, in a long frame, of the column of times.
_TIME_NAMES = ("time", "date", "ds")


def read_stations(frame: Many, layout: Layout) -> AlignedPanel:
    frame = pd.DataFrame(frame) if isinstance(frame, np.ndarray) and frame.ndim == 2 else as_pandas(frame)
    panel = Panel.of(frame, _recognised(frame, layout))
    if panel.bare or not panel:
        raise InputError("A field needs a DataFrame with a column for each station, or a long frame.")
    if len(panel) > MOST_STATIONS:
        raise InputError(f"There are {len(panel):,} stations, and the limit is {MOST_STATIONS}. Fit them by region.")
    stations = panel.aligned("Station")
    if stations.values.size > MOST_CELLS:
        raise InputError(f"The panel has over {MOST_CELLS:,} cells, which is the limit. Fit a part of it.")
    return stations


def refuse_unfittable(stations: AlignedPanel) -> None:
    if len(stations.names) < STATIONS[0]:
        raise InputError(
            f"A field needs {STATIONS[0]} stations or more, and there are {len(stations.names)}: "
            f"{listing(stations.names)}. For a long table, say which column names them; for one series, use fit."
        )
    if (few := np.isfinite(stations.values).sum(0) < FEWEST_VALUES).any():
        raise InputError(
            f"These stations have too few values: {stations.named(few)}. Each needs {FEWEST_VALUES}. Leave them out, "
            "or use forecast, which takes series of any length."
        )
    if (flat := np.nanmin(stations.values, 0) == np.nanmax(stations.values, 0)).any():
        raise InputError(f"These stations are constant: {stations.named(flat)}. Leave them out.")


def _recognised(frame: Any, layout: Layout) -> Layout:
    """A frame is long if a column has a usual name for the stations, or is its only one of text."""
    if not isinstance(frame, pd.DataFrame) or not frame.columns.is_unique:
        return layout
    labels, by = [*frame.columns, *frame.index.names], layout.by

    def usual(names: tuple[str, ...]) -> Hashable | None:
        return next((label for label in labels if str(label).lower() in names), None)

    time = usual(_TIME_NAMES) if layout.time is None else layout.time
    if by is None and (by := usual(STATION_NAMES)) is None:
        others = dates_as_index(frame).drop(columns=[time], errors="ignore")
        text = [
            name for name, column in others.items() if pd.api.types.infer_dtype(column) in ("string", "categorical")
        ]
        by = text[0] if len(text) == 1 and others.shape[1] == 2 else None
    return layout if by is None else Layout(by, time, layout.column)
