"""What `tretf field` forecasts: each station, and the total of all."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from tretf._plain_text import listing
from tretf.findings import FitWarning
from tretf.report.fitted_field import FittedField
from tretf.report.text import quantile_table

_PATHS, _MOST_CELLS = 4000, 20_000_000


class FieldOutlook(NamedTuple):
    stations: pd.DataFrame  # the long table
    total: pd.DataFrame  # (times, levels)

    @classmethod
    def of(cls, field: FittedField, horizon: int, quantiles: Sequence[float], seed: int) -> "FieldOutlook":
        stations = field.forecast(horizon, quantiles)
        paths = field.sample_paths(horizon, min(_PATHS, _MOST_CELLS // len(stations)), seed=seed)
        total = np.quantile(paths.sum(2), quantiles, 0, method="inverted_cdf").T
        return cls(stations, pd.DataFrame(total, pd.Index(stations["time"][:horizon]), list(quantiles)))

    @property
    def warnings(self) -> list[FitWarning]:
        """One for each code: that of the first station to have it, with the names of the others."""
        by_code = defaultdict(list)
        for name, of_station in self.stations.attrs["warnings"].items():
            for warning in of_station:
                by_code[warning["code"]].append((name, warning["message"]))
        merged = []
        for code, ((name, message), *others) in by_code.items():
            more = f" So too for {listing([other for other, _ in others], 8)}." * bool(others)
            merged.append(FitWarning(code, f"The forecast of {listing([name])}: {message}{more}"))
        return merged

    def total_table(self) -> pd.DataFrame:
        """As text. A step at which some station is never observed has no total."""
        return quantile_table(self.total) if self.total.notna().any(axis=None) else self.total

    def __str__(self) -> str:
        return f"The total of all stations\n{self.total_table().to_string()}"
