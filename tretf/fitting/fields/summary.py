"""A field's posterior in plain units, as a table."""

import numpy as np
import pandas as pd

from tretf.data.sites import Sites
from tretf.fitting.fields.preparation import Scale


def summary_of(draws: pd.DataFrame, sites: Sites | None, step: str, scale: Scale) -> pd.DataFrame:
    units = {"acf1": f"correlation after one {step}", "nugget": "share of the variance"}
    if sites is not None:
        east, north, delay = draws["delay_east"], draws["delay_north"], f"{step}s per {sites.unit.removesuffix('s')}"
        draws = draws.assign(speed=1 / np.hypot(east, north), bearing=_bearings(east.to_numpy(), north.to_numpy()))
        units = {"range": sites.unit, "speed": f"{sites.unit} per {step}", "bearing": "degrees from north"} | units
        units |= {"nonseparability": "power of the lifetime", "delay_east": delay, "delay_north": delay}
    units |= {"noise": "share of 1 - acf1", "eta_acf": "small for long memory"}
    units |= {"kurtosis": f"excess, of {scale}", "asymmetry": f"from -1 to 1, of {scale}"}
    table = draws[list(units)].quantile([0.5, 0.025, 0.975]).T.set_axis(["median", "low", "high"], axis=1)
    table.insert(0, "mean", draws.mean())
    table = table.assign(unit=pd.Series(units))
    table.attrs = {"scale": str(scale)}
    return table


def _bearings(east: np.ndarray, north: np.ndarray) -> np.ndarray:
    """Towards which it moves. They run on past 0 or 360, so that an interval about north stays whole."""
    angles = np.arctan2(east, north)
    centre = np.angle(np.exp(1j * angles).mean())
    turned = np.degrees(np.angle(np.exp(1j * (angles - centre))) + centre)
    return turned - 360 * np.floor(np.median(turned) / 360)
