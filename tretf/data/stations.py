"""The names of stations, in tables and in messages."""

from collections.abc import Hashable, Iterator
from contextlib import contextmanager

from tretf._plain_text import quote
from tretf.errors import InputError

STATION_NAMES = ("station", "site", "series", "unique_id")  # the usual ones of the column that holds them


@contextmanager
def naming(station: Hashable) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"Station {quote(station)}: {error}") from error
