"""Where a user's stations stand, on a flat map. Nothing here loads TensorFlow."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tretf._plain_text import listing, quote
from tretf.data.coding import as_pandas
from tretf.data.stations import STATION_NAMES
from tretf.errors import InputError

_EARTH_KM = 6371.0
_DEGREES, _PLANE = (("lat", "latitude"), ("lon", "long", "lng", "longitude")), (("x", "easting"), ("y", "northing"))
# A station was swapped if it is this many times as far out as the median one, and would be among them the other way.
# Both are round figures.
_FAR_OUT, _AMONG = 10, 4


@dataclass(frozen=True, eq=False)
class Sites:
    """`places` are (stations, 2), east and north. `centre` is a latitude and longitude, if those were given."""

    places: np.ndarray
    centre: tuple[float, float] | None = None

    @classmethod
    def of(cls, sites: pd.DataFrame, names: Sequence[Hashable]) -> "Sites":
        if not isinstance(sites := as_pandas(sites), pd.DataFrame):
            raise InputError("The sites must be a DataFrame indexed by station, with lat and lon, or x and y.")
        columns, in_degrees = coordinate_columns(sites.columns)
        given = _rows_of(sites, columns, names)
        placed = _projected(given, np.array(names, object)) if in_degrees else cls(given)
        if not placed.spacing > 0:
            raise InputError("Most of the stations stand at one place. Correct the sites, or leave them out.")
        return placed

    @property
    def unit(self) -> str:
        return "km" if self.centre else "map units"

    @property
    def spacing(self) -> float:
        """The median distance between two stations."""
        return float(np.median(pair_distances(self.places)))

    def coinciding(self) -> np.ndarray:
        """(pairs, 2): the stations that stand at one place."""
        return np.transpose(np.triu_indices(len(self.places), 1))[pair_distances(self.places) <= 1e-9 * self.spacing]

    def __str__(self) -> str:
        apart = f"{self.spacing:,.4g} {self.unit} apart in the median"
        if self.centre is None:
            return apart
        lat, lon = self.centre
        return f"around {abs(lat):.1f}°{'NS'[lat < 0]} {abs(lon):.1f}°{'EW'[lon < 0]}, {apart}"


def pair_distances(places: np.ndarray) -> np.ndarray:
    """Of each pair once, in the order of `np.triu_indices`."""
    first, second = np.triu_indices(len(places), 1)
    return np.hypot(*(places[second] - places[first]).T)


def coordinate_columns(columns: Iterable[Hashable]) -> tuple[list[Hashable], bool]:
    """The columns of latitude and longitude, or else of x and y; and whether they are the first."""
    by_word = {str(name).strip().lower(): name for name in columns}
    for kind in _DEGREES, _PLANE:
        pair = [next((by_word[word] for word in words if word in by_word), None) for words in kind]
        if None not in pair:
            return pair, kind is _DEGREES
    raise InputError(f"The sites need the columns lat and lon, or x and y. They have {listing(by_word.values())}.")


def _rows_of(sites: pd.DataFrame, columns: list[Hashable], names: Sequence[Hashable]) -> np.ndarray:
    """Names match as text, since a file's 8111 may have been read as a number on one side only."""
    wanted = pd.Index([str(name).strip() for name in names])
    others = [sites[name] for name in sites if name not in columns]
    named = [column for column in others if str(column.name).lower() in STATION_NAMES]
    keys = [pd.Index([str(label).strip() for label in labels]) for labels in (*named, sites.index, *others)]
    table = sites[columns].apply(pd.to_numeric, errors="coerce").astype(float)
    table.index = max(keys, key=lambda key: wanted.isin(key).sum())
    table = table[table.index.isin(wanted) & ~table.reset_index().duplicated().to_numpy()]
    if table.index.has_duplicates:
        twice = table.index[table.index.duplicated()][0]
        raise InputError(f"The sites give two places for station {quote(twice)}. Keep one.")
    given = table.reindex(wanted).to_numpy()
    if (lacking := ~np.isfinite(given).all(1)).any():
        raise InputError(
            f"These stations have no coordinates: {listing(wanted[lacking], 8)}. Give each two numbers in the sites, "
            "leave those stations out, or fit without sites."
        )
    return given


def _projected(degrees: np.ndarray, names: np.ndarray) -> Sites:
    """The azimuthal equidistant projection about their centre, which holds across the date line."""
    if (beyond := np.abs(degrees).max(1) > 360).any():
        raise InputError(
            f"The coordinates of {listing(names[beyond], 8)} are not degrees. If they are on a map, name them x and y."
        )
    if (beyond := np.abs(degrees[:, 0]) > 90).any():
        raise InputError(
            f"The latitude of {listing(names[beyond], 8)} is beyond 90°. Latitude and longitude may be swapped."
        )
    points = _on_sphere(degrees)
    middle = np.median(points, 0)
    out, swapped = (
        np.linalg.norm(candidates - middle, axis=1) for candidates in (points, _on_sphere(degrees[:, ::-1]))
    )
    if (wrong := (out > _FAR_OUT * np.median(out)) & (swapped < _AMONG * np.median(out))).any():
        raise InputError(
            f"Latitude and longitude seem swapped for {listing(names[wrong], 8)}: far from the other stations, but "
            "among them the other way round. Correct the sites."
        )
    x, y, z = points.mean(0)
    lat, lon = np.degrees([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)]).tolist()
    up, east, north = _on_sphere(np.array([[lat, lon], [0, lon + 90], [lat + 90, lon]])) @ points.T
    reach, heading = _EARTH_KM * np.arctan2(np.hypot(east, north), up), np.arctan2(north, east)
    return Sites(reach[:, None] * np.column_stack([np.cos(heading), np.sin(heading)]), (lat, lon))


def _on_sphere(degrees: np.ndarray) -> np.ndarray:
    lat, lon = np.radians(degrees).T
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
