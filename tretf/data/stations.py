"""The names of stations, in tables and in messages."""

from collections.abc import Hashable
from contextlib import AbstractContextManager

from tretf.data.aligned import naming_series

STATION_NAMES = ("station", "site", "series", "unique_id")  # the usual ones of the column that holds them


def naming(station: Hashable) -> AbstractContextManager[None]:
    return naming_series(station, "Station")
