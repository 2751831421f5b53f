"""`fit_field`. Its input is checked before TensorFlow loads."""

from collections.abc import Hashable
from typing import TYPE_CHECKING

import pandas as pd

from tretf._limits import DEFAULT_DRAWS, MOST_DRAWS, checked_seed, whole_number
from tretf._signatures import refuses_unknown_options
from tretf._warnings import warn_caller
from tretf.data.layouts import Layout, Many
from tretf.data.options import Periods
from tretf.data.sites import Sites
from tretf.fitting.fields.panel import read_stations, refuse_unfittable
from tretf.fitting.fields.preparation import PreparedPanel

if TYPE_CHECKING:
    from tretf.fitting.fields.result import FieldFit


@refuses_unknown_options
def fit_field(
    frame: Many,
    sites: pd.DataFrame | None = None,
    periods: Periods = "auto",
    log: bool = False,
    *,
    draws: int = DEFAULT_DRAWS,
    seed: int = 0,
    checks: bool = True,
    by: Hashable | None = None,
    time: Hashable | None = None,
    column: Hashable | None = None,
) -> "FieldFit":
    """Fit several stations jointly, as a trawl field, for joint forecasts and to fill their gaps.

    Args:
        frame: A column for each of 3 to 300 stations, or a long frame, of pandas or polars. NaN is missing.
        sites: A DataFrame indexed by station, with `lat` and `lon`, or `x` (east) and `y` (north). Without it the fit
            has no range or velocity, but still forecasts and fills.
        periods: The lengths of the seasons in steps, or "auto" to find them. Each station's seasons have their own
            shape.
        log: Whether to fit logarithms. Otherwise counts, and amounts with zeros, are fitted by their square roots.
        draws: How many posterior draws to make.
        seed: The same seed gives the same fit.
        checks: Whether to test the fit against fields simulated from it, which takes most of the time.
        by, time, column: The columns of a long frame that hold the stations' names, the times and the values, if
            tretf cannot work them out.

    Returns:
        A `FieldFit`.

    Raises:
        InputError: A station has too few values, or the sites lack one or seem swapped.

    >>> import numpy as np, pandas as pd
    >>> rng = np.random.default_rng(0)
    >>> frame = pd.DataFrame(rng.normal(size=(300, 1)) + rng.normal(size=(300, 4)), columns=list("ABCD"))
    >>> field = fit_field(frame, checks=False)
    >>> bool(0.4 < field.summary().loc["nugget", "median"] < 0.6)
    True
    """
    draws, seed = whole_number(draws, "draws", 1, MOST_DRAWS), checked_seed(seed)
    layout = Layout(by, time, column)
    panel = read_stations(frame, layout)
    refuse_unfittable(panel)
    placed = None if sites is None else Sites.of(sites, panel.names)
    prepared = PreparedPanel.of(panel, periods, log)
    for note in panel.attrs["notes"]:
        warn_caller(note)
    from tretf.fitting.fields.result import FieldFit

    return FieldFit(prepared, placed, layout, draws, seed, checks)
