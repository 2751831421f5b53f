"""What `tretf explain` prints and writes."""

from collections.abc import Hashable, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tretf._plain_text import cell, printable
from tretf.data.keys import labels_of
from tretf.errors import InputError
from tretf.forecasting.explaining.result import Explanation, parts_table
from tretf.report.outlook import json_rows
from tretf.report.output_folder import output_folder
from tretf.report.text import decimals_for

Explanations = Mapping[Hashable, Explanation | InputError]


def parts_as_text(name: Hashable, explanation: Explanation) -> pd.DataFrame:
    """To the digit that shows a hundredth of the median's range, or a thousandth of its size."""
    parts, median = _by_time(name, explanation), np.nan_to_num(explanation.median)
    style = f"{{:z,.{decimals_for(np.array([max(np.ptp(median), np.abs(median).max() / 10) or 100]))}f}}"
    return parts.map(style.format, na_action="ignore").fillna("").rename(columns=printable).rename_axis(None)


def explanation_text(name: Hashable, explanation: Explanation) -> str:
    usual = ", ".join(
        f"{printable(covariate)} at {value:.4g}" if isinstance(value, float) else printable(value)
        for covariate, value in explanation.usual.items()
    )
    lines = [f"{printable(name)}: the parts add up to the median", "", parts_as_text(name, explanation).to_string()]
    return "\n".join(lines + [f"Effects are measured from {usual}."] * bool(usual))


def explanation_records(explanations: Explanations) -> list[dict[str, Any]]:
    return [
        ({"series": name, "error": str(one)} if isinstance(one, InputError) else _record(name, one))
        | ({"keys": labels} if (labels := labels_of(name)) else {})
        for name, one in explanations.items()
    ]


def save_explanations(explanations: Explanations, folder: Path, inputs: Iterable[str | None]) -> None:
    """`inputs` are as for `output_folder`."""
    table = parts_table({name: one for name, one in explanations.items() if isinstance(one, Explanation)})
    for column in table.columns[: table.columns.get_loc("time")]:
        table[column] = table[column].map(cell, na_action="ignore")
    with output_folder(folder, inputs) as out:
        out.write_table("explanation.csv", table.rename(columns=cell))
        out.write_json("explanation.json", explanation_records(explanations))


def _by_time(name: Hashable, explanation: Explanation) -> pd.DataFrame:
    table = parts_table({name: explanation})
    return table[["median", *table.attrs["parts"]]].set_axis(explanation.forecast.times.astype(str).rename("time"))


def _record(name: Hashable, explanation: Explanation) -> dict[str, Any]:
    attrs = parts_table({name: explanation}).attrs
    return {
        "series": name,
        "parts": attrs["parts"],
        "usual": {covariate: None if pd.isna(value) else value for covariate, value in explanation.usual.items()},
        "explanation": json_rows(_by_time(name, explanation).reset_index()),
        "warnings": attrs["warnings"].get(str(name), []),
        "notes": attrs["notes"].get(str(name), []),
    }
