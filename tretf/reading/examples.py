"""Series to try the package on, from data that statsmodels ships."""

import pandas as pd

from tretf.errors import InputError
from tretf.series.validation import as_series

EXAMPLES = ("co2",)


def load_example(name: str) -> tuple[pd.Series, tuple[float, ...]]:
    """An example and the periods to remove from it. "co2" is weekly CO2 at Mauna Loa, 1958 to 2001, in ppm."""
    if name not in EXAMPLES:
        raise InputError(f"There is no example {name!r}. Choose from {', '.join(EXAMPLES)}.")
    from statsmodels.datasets import co2

    return as_series(co2.load_pandas().data["co2"]), (52.18,)
