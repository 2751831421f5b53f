"""The files of fits, forecasts and fields. A series may have a fit, a forecast, both, or only its error."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from tretf._plain_text import cell, folder_names
from tretf._progress import progress_bar
from tretf.data.keys import column_for, labels_of
from tretf.errors import InputError
from tretf.report.briefing import Briefing
from tretf.report.field_outlook import FieldOutlook
from tretf.report.fitted import Fitted
from tretf.report.fitted_field import FittedField
from tretf.report.outlook import Outlook, json_rows
from tretf.report.output_folder import OutputFolder, output_folder

Fits = Mapping[str, Fitted | InputError]
Outlooks = Mapping[str, Outlook | InputError]
# Forecasts. The figures of a posterior take seconds and a megabyte or two, and there they are folded away.
_MOST_WITH_FIGURES = 10


def records(results: Fits | Outlooks) -> list[dict[str, Any]]:
    return [
        ({"series": name, "error": str(result)} if isinstance(result, InputError) else result.to_dict())
        | ({"keys": labels} if (labels := labels_of(name)) else {})
        for name, result in results.items()
    ]


def field_record(field: FittedField, outlook: FieldOutlook) -> dict[str, Any]:
    tables = {"forecast": outlook.stations, "total": outlook.total.reset_index()}
    return field.to_dict() | {name: json_rows(table.astype({"time": str})) for name, table in tables.items()}


def save_fit(fit: Fitted, folder: Path) -> None:
    save_groups({fit.name: fit}, folder, grouped=False)


def save_groups(
    fits: Fits,
    folder: Path,
    grouped: bool,
    outlooks: Outlooks | None = None,
    *,
    briefings: Mapping[str, Briefing | InputError] | None = None,
    predictions: Mapping[str, pd.DataFrame] | None = None,
    inputs: Iterable[str | None] = (),
) -> None:
    """If `grouped`, each gets a folder, and beside those go the joint tables and a page that links to the reports.

    `outlooks` need their `briefings`, for the reports. `inputs` are as for `output_folder`.
    """
    from tretf.report.page import overview_page, report_page  # only reports need Jinja

    outlooks, reports = outlooks or {}, _sound(briefings or {})
    subfolders = dict(zip(outlooks or fits, folder_names(outlooks or fits), strict=True))
    with output_folder(folder, inputs) as out, progress_bar(len(subfolders), "Writing", grouped) as bar:
        for name, subfolder in subfolders.items():
            prefix = f"{subfolder}/" if grouped else ""
            its_fit, its_outlook = (_sound({name: part[name]} if name in part else {}) for part in (fits, outlooks))
            if its_fit:
                out.write_table(f"{prefix}draws.csv", its_fit[name].draws.rename(columns=cell))
            if its_fit or its_outlook:
                _write_tables(its_fit, its_outlook, out, prefix)
                page = report_page(its_fit.get(name), reports.get(name), len(reports) <= _MOST_WITH_FIGURES)
                out.write_text(f"{prefix}report.html", page)
            bar.update()
        if grouped:
            _write_tables(fits, outlooks, out)
            out.write_text("report.html", overview_page(briefings or fits, subfolders))
        if predictions:
            joined = pd.concat([table.assign(series=cell(name)) for name, table in predictions.items()])
            out.write_table("predictions.csv", joined, index=True)


def save_field(
    field: FittedField, folder: Path, outlook: FieldOutlook | None = None, *, inputs: Iterable[str | None] = ()
) -> None:
    """With an `outlook`, the gaps are filled too, at its quantiles."""
    from tretf.report.page import field_page  # only reports need Jinja

    with output_folder(folder, inputs) as out:
        out.write_table("draws.csv", field.draws)
        out.write_table("summary.csv", field.summary().rename_axis("parameter").reset_index())
        if outlook is not None:
            filled = field.fill(outlook.total.columns.tolist())
            for file, table in ("forecast.csv", outlook.stations), ("filled.csv", filled):
                out.write_table(file, table.assign(series=table["series"].map(cell)))
            out.write_table("total.csv", outlook.total.reset_index())
        out.write_json("summary.json", field.to_dict())
        out.write_text("report.html", field_page(field, outlook))


def _sound(results: Mapping[str, Any]) -> dict[str, Any]:
    return {name: result for name, result in results.items() if not isinstance(result, InputError)}


def _write_tables(fits: Fits, outlooks: Outlooks, out: OutputFolder, prefix: str = "") -> None:
    tables: dict[str, list[pd.DataFrame]] = defaultdict(list)

    def add(file: str, table: pd.DataFrame | None, name: str, model: str) -> None:
        if table is not None and len(table):
            table = table.reset_index(drop=table.index.name is None)
            keys = {cell(str(column_for(key))): label and cell(label) for key, label in labels_of(name).items()}
            tables[file].append(table.assign(series=cell(name), model=cell(model)).assign(**keys))

    for name, fit in _sound(fits).items():
        add("summary.csv", fit.summary().rename(index=cell).rename_axis("parameter"), name, fit.model)
        add("effects.csv", fit.effects.rename(index=cell).rename_axis("effect"), name, fit.model)
    for name, outlook in _sound(outlooks).items():
        forecast = outlook.forecast
        add("forecast.csv", forecast.table().assign(warnings=forecast.codes).rename_axis("time"), name, forecast.model)
        add("backtest.csv", outlook.scores, name, forecast.model)
        add("backtest_forecasts.csv", outlook.earlier, name, forecast.model)
    for file, parts in tables.items():
        out.write_table(prefix + file, pd.concat(parts))
    for file, results in ("summary.json", fits), ("forecast.json", outlooks):
        if results:
            out.write_json(prefix + file, records(results))
