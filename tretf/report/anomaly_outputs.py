"""Judged series in words, as JSON and as files."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tretf._plain_text import cell, moment, printable
from tretf.data.keys import labels_of
from tretf.errors import InputError
from tretf.forecasting.anomalies.result import COLUMNS, Event, Judged, event_records, long_table
from tretf.report.outlook import json_rows
from tretf.report.output_folder import output_folder

Results = Mapping[Any, Judged | InputError]


def anomalies_text(name: Hashable, judged: Judged, rate: float) -> str:
    count, flagged = int(np.isfinite(judged.columns["p"]).sum()), int(judged.columns["anomaly"].sum())
    if not count:
        return f"{printable(name)}: no value was judged."
    values = f"{count:,} value{'s' * (count > 1)}"
    if not judged.events:
        return f"{printable(name)}: no anomaly in {values}."
    events = pd.DataFrame(judged.events)
    # Where steps are hours, an event at midnight keeps its time.
    dates = all(moment(time) != str(time) for time in judged.times[:3])
    shown = events[["start", "end"]].astype(object).map(moment if dates else str).assign(steps=events["steps"])
    shown["kind"] = events["kind"] + np.where(events["ongoing"], ", ongoing", "")
    shown[["value", "expected"]] = events[["value", "expected"]].map("{:.6g}".format)
    shown["p"] = events["p"].map("{:.1g}".format)
    return (
        f"{printable(name)}: {flagged:,} of {values} flagged, in {len(events):,} event{'s' * (len(events) > 1)}. "
        f"Chance alone would flag about {float(f'{rate * count:.2g}'):,g}.\n\n{shown.to_string(index=False)}"
    )


def anomaly_records(results: Results) -> list[dict[str, Any]]:
    return [
        {"series": name}
        | ({"error": str(result)} if isinstance(result, InputError) else _record(name, result))
        | ({"keys": labels} if (labels := labels_of(name)) else {})
        for name, result in results.items()
    ]


def save_anomalies(results: Results, folder: Path, inputs: Iterable[str | None] = ()) -> None:
    """`inputs` are as for `output_folder`."""
    sound = {name: result for name, result in results.items() if not isinstance(result, InputError)}
    table, events = long_table(sound), pd.DataFrame(event_records(sound), columns=["series", *Event._fields])
    table.attrs, events["series"] = {}, events["series"].map(cell)
    for name in table.columns.drop(["time", *COLUMNS]):
        table[name] = table[name].map(cell, na_action="ignore")
    with output_folder(folder, inputs) as out:
        out.write_table("anomalies.csv", table.rename(columns=cell))
        out.write_table("events.csv", events)


def _record(name: Hashable, judged: Judged) -> dict[str, Any]:
    events = [{key: event[key] for key in Event._fields} for event in event_records({name: judged})]
    rows = json_rows(pd.DataFrame({"time": judged.times.astype(str), **judged.columns}))
    return {"events": events, "values": rows, "warnings": list(map(asdict, judged.warnings)), "notes": judged.notes}
