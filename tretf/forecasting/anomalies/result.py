"""A judged series as plain data, and the tables that users get of it. Nothing here loads TensorFlow."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tretf.data.keys import name_columns
from tretf.findings import FitWarning

COLUMNS = ("value", "expected", "low", "high", "p", "anomaly")


class Episode(NamedTuple):
    """Steps that start with a suspect value and stay away from their forecasts, whether or not they are flagged."""

    start: int
    stop: int
    shift: bool = False  # whether the series stayed at the new level
    ongoing: bool = False  # whether the series ends in it


class Event(NamedTuple):
    """The `value`, `expected` and `p` are those of its most unusual step."""

    start: Any
    end: Any
    steps: int
    kind: str
    ongoing: bool
    value: float
    expected: float
    p: float


class Judged(NamedTuple):
    times: pd.Index
    columns: Mapping[str, np.ndarray]  # by COLUMNS
    events: list[Event]
    warnings: list[FitWarning]
    notes: list[str]


def events_of(
    times: pd.Index, columns: Mapping[str, np.ndarray], episodes: Sequence[Episode], first_new: int
) -> list[Event]:
    """Each episode or other run that has an anomaly among the new values. It may have started before them."""
    flagged, spans = columns["anomaly"], list[Episode]()
    alone = [Episode(step, step + 1) for step in np.flatnonzero(flagged).tolist()]
    for one in sorted([*episodes, *alone], key=lambda one: (one.start, -one.stop)):
        if not flagged[one.start : one.stop].any():
            continue
        if spans and one.start <= (last := spans[-1]).stop:
            shift = one.shift if one.stop > last.stop else last.shift
            spans[-1] = Episode(last.start, max(last.stop, one.stop), shift, last.ongoing or one.ongoing)
        else:
            spans.append(one)
    return [_event(times, columns, span) for span in spans if flagged[max(span.start, first_new) : span.stop].any()]


def _event(times: pd.Index, columns: Mapping[str, np.ndarray], span: Episode) -> Event:
    values, expected, p = (columns[name][span.start : span.stop] for name in ("value", "expected", "p"))
    worst, steps = np.nanargmin(p), span.stop - span.start
    kinds = ("spike", "dip") if steps == 1 else ("surge", "drop")
    kind = "shift" if span.shift else kinds[int(values[worst] < expected[worst])]
    if steps > 1 and not np.nan_to_num(values).any():
        kind = "outage"
    sizes = (float(part[worst]) for part in (values, expected, p))
    return Event(times[span.start], times[span.stop - 1], steps, kind, span.ongoing, *sizes)


def long_table(results: Mapping[Hashable, Judged]) -> pd.DataFrame:
    first, *others = results.values()
    table = name_columns(list(results), [len(one.times) for one in results.values()])
    table["time"] = first.times.append([one.times for one in others])
    for name in COLUMNS:
        table[name] = np.concatenate([one.columns[name] for one in results.values()])
    table.attrs = {
        "events": event_records(results),
        "warnings": {str(key): list(map(asdict, one.warnings)) for key, one in results.items() if one.warnings},
        "notes": {str(key): one.notes for key, one in results.items() if one.notes},
    }
    return table


def event_records(results: Mapping[Hashable, Judged]) -> list[dict[str, Any]]:
    """As plain data, since pandas copies, compares and saves a table's attrs. So dates are ISO text."""

    def plain(cell: Any) -> Any:
        cell = cell.item() if isinstance(cell, np.generic) else cell
        return cell if isinstance(cell, int | float) else str(cell)

    return [
        {name: plain(cell) for name, cell in ({"series": key} | event._asdict()).items()}
        for key, one in results.items()
        for event in one.events
    ]
