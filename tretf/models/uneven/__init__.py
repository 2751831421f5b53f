"""Series at uneven times: patterns of times, the statistics that the encoder sees, and the rows for predicting."""

from typing import Any

from tretf._released_paths import released_name


def __getattr__(name: str) -> Any:
    """This was a file, whose names are now in `family`."""
    if name in ("FAMILY", "ShareAxis", "UnevenFamily"):
        return released_name(__name__, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
