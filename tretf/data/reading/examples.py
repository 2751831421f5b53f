"""Series to try the package on, from data that statsmodels ships."""

import pandas as pd

from tretf.data.validation import as_series
from tretf.errors import InputError

EXAMPLES = ("co2", "elnino")


def load_example(name: str) -> tuple[pd.Series, tuple[float, ...]]:
    """Load an example series.

    Args:
        name: One of `EXAMPLES`. "co2" is weekly CO2 at Mauna Loa, 1958 to 2001, in ppm. "elnino" is the monthly
            temperature of the sea off Peru, 1950 to 2010, in degrees Celsius, from NOAA.

    Returns:
        The series, and the periods to remove from it.

    >>> series, periods = load_example("co2")
    >>> series.attrs["unit"], round(periods[0])
    ('week', 52)
    """
    if name not in EXAMPLES:
        raise InputError(f"There is no example {name!r}. Choose from {', '.join(EXAMPLES)}.")
    from statsmodels.datasets import co2, elnino

    if name == "elnino":
        values = elnino.load_pandas().data.drop(columns="YEAR").to_numpy().ravel()
        months = pd.date_range("1950-01", periods=len(values), freq="MS")
        return as_series(pd.Series(values, months, name="sea temperature")), (12,)
    return as_series(co2.load_pandas().data["co2"]), (52.18,)
