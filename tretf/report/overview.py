"""The rows of the page for many series. Those that need a look come first."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from tretf.errors import InputError
from tretf.report.briefing import Briefing
from tretf.report.chart import Chart
from tretf.report.fitted import Fitted
from tretf.report.forecast_charts import sparkline
from tretf.report.wording import amount, percent


class Cell(NamedTuple):
    """A column is sorted by its cells' `number`s, or by their text if they have none."""

    text: str = ""
    number: float | None = None
    chart: Chart | None = None


class Row(NamedTuple):
    """`warnings` maps codes to messages. A series with an `error` has no cells, and no folder."""

    name: str
    folder: str
    warnings: dict[str, str]
    cells: dict[str, Cell]
    error: str = ""


def rows_of(results: Mapping[str, Briefing | Fitted | InputError], folders: Mapping[str, str]) -> list[Row]:
    rows = []
    for name, result in results.items():
        if isinstance(result, InputError):
            rows.append(Row(name, "", {}, {}, str(result)))
        else:
            warnings = result.outlook.forecast.warnings if isinstance(result, Briefing) else result.warnings
            cells = _of_forecast(result) if isinstance(result, Briefing) else _of_fit(result)
            rows.append(Row(name, folders[name], {warning.code: warning.message for warning in warnings}, cells))
    return sorted(rows, key=lambda row: (not row.error, -len(row.warnings)))


def sum_of_all(briefings: list[Briefing]) -> str:
    """Means add up however the series move together, and intervals do not."""
    first = briefings[0]
    if not all(one.steps.times.equals(first.steps.times) for one in briefings):
        return "The series are forecast for different times, so they have no common total."
    total = sum(one.expected_total for one in briefings)
    when = f"{first.timeline.span(first.horizon)} ({first.timeline.between(1, first.horizon)})"
    return f"Over the next {when}, the series together should come to about {amount(total)}."


def _of_forecast(briefing: Briefing) -> dict[str, Cell]:
    total, outlook, judged = briefing.total, briefing.outlook, briefing.judged
    ratio = np.nan if outlook.scores is None else outlook.loss_ratio()
    return {
        "Total": Cell(total.text(total.median), total.median) if total else Cell(),
        "Likely range": Cell(f"{total.text(total.low)} to {total.text(total.high)}", total.high - total.low)
        if total
        else Cell(),
        "Change": Cell(percent(total.change), total.change) if total and np.isfinite(total.change) else Cell(),
        "Past and forecast": Cell(chart=sparkline(briefing)),
        "Unusual events": Cell() if judged is None else Cell(f"{len(judged.events):,}", len(judged.events)),
        "Error beside naive": Cell(percent(ratio - 1), ratio) if np.isfinite(ratio) else Cell(),
    }


def _of_fit(fit: Fitted) -> dict[str, Cell]:
    observed = int(fit.prepared.residual.count())
    return {"Model": Cell(fit.model), "Observed": Cell(f"{observed:,}", observed)}
