"""Reading series and their covariates from files. The code is in `tretf.data.reading`."""

from tretf.data.reading import (
    EXAMPLES,
    ReadOptions,
    load_example,
    read_covariates,
    read_groups,
    read_series,
    rereadable,
)

__all__ = ["EXAMPLES", "ReadOptions", "load_example", "read_covariates", "read_groups", "read_series", "rereadable"]
__path__: list[str] = []  # this was a folder, whose files `_released_paths` still finds
