"""A folder of real series: `index.tsv`, with a row for each, and its values in NAME.csv."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

import tretf

# The index writes a year as a whole number of days or of weeks.
_YEARS = {365: 365.25, 52: 52.18}


class RealSeries(NamedTuple):
    """`options` are those of `tretf.fit` that an analyst would choose, by the index."""

    name: str
    domain: str
    kind: str
    values: pd.Series
    options: dict[str, Any]


def real_series(folder: Path, only: Sequence[str] = ()) -> Iterator[RealSeries]:
    """`only` keeps the series whose name holds one of these words."""
    for row in pd.read_csv(folder / "index.tsv", sep="\t", dtype=str, keep_default_na=False).to_dict("records"):
        if not only or any(word in row["name"] for word in only):
            periods = [_YEARS.get(int(period), int(period)) for period in row["periods"].split(",") if period]
            options = {"periods": periods, "log": row["log"] == "yes", "trend": row["trend"] == "yes"}
            values = tretf.read_series(folder / f"{row['name']}.csv", column="value")
            yield RealSeries(row["name"], row["domain"], row["kind"], values, options)
