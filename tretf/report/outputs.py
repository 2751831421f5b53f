"""Writing fits and forecasts to a folder."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from tretf._files import write_text
from tretf._plain_text import cell, folder_names
from tretf._progress import progress_bar
from tretf.errors import InputError
from tretf.report.outlook import Outlook

if TYPE_CHECKING:
    from tretf.analysis.result import Fit

Results = Mapping[str, "Fit | InputError"]


def records(results: Results) -> list[dict[str, Any]]:
    return [_error(name, r) if isinstance(r, InputError) else r.to_dict() for name, r in results.items()]


def forecast_records(results: Results, outlooks: Mapping[str, Outlook]) -> list[dict[str, Any]]:
    return [_error(name, r) if isinstance(r, InputError) else outlooks[name].to_dict() for name, r in results.items()]


def _error(name: str, error: InputError) -> dict[str, Any]:
    return {"series": name, "error": str(error)}


def save_fit(fit: "Fit", folder: Path, outlook: Outlook | None = None) -> None:
    from tretf.report.page import report_page

    write_text(folder / "draws.csv", fit.draws.rename(columns=cell).to_csv(index=False))
    _save_tables({fit.name: fit}, folder, {fit.name: outlook} if outlook else {})
    write_text(folder / "report.html", report_page(fit, outlook))


def save_groups(results: Results, folder: Path, grouped: bool, outlooks: Mapping[str, Outlook] | None = None) -> None:
    """If `grouped`, each gets a folder, and beside those go the joint tables and a page that links to the reports."""
    from tretf.report.page import overview_page

    places, outlooks = dict(zip(results, folder_names(results), strict=True)), outlooks or {}
    with progress_bar(len(results), "Writing", grouped) as bar:
        for name, result in results.items():
            if not isinstance(result, InputError):
                save_fit(result, folder / places[name] if grouped else folder, outlooks.get(name))
            bar.update()
    if grouped:
        _save_tables(results, folder, outlooks)
        write_text(folder / "report.html", overview_page(results, places))


def _save_tables(results: Results, folder: Path, outlooks: Mapping[str, Outlook]) -> None:
    fits = {name: fit for name, fit in results.items() if not isinstance(fit, InputError)}

    def write(file: str, label: str, tables: Mapping[str, pd.DataFrame]) -> None:
        parts = [
            table.rename_axis(label).reset_index().assign(series=cell(name), model=cell(fits[name].model))
            for name, table in tables.items()
            if len(table)
        ]
        if parts:
            write_text(folder / file, pd.concat(parts).to_csv(index=False))

    write("summary.csv", "parameter", {name: fit.summary().rename(index=cell) for name, fit in fits.items()})
    write("effects.csv", "effect", {name: fit.effects.rename(index=cell) for name, fit in fits.items()})
    write_text(folder / "summary.json", json.dumps(records(results), indent=1) + "\n")
    if outlooks:
        codes = {name: " ".join(warning.code for warning in fits[name].warnings) for name in outlooks}
        write("forecast.csv", "time", {name: o.table.assign(warnings=codes[name]) for name, o in outlooks.items()})
        write("backtest.csv", "horizon", {name: o.scores for name, o in outlooks.items() if o.scores is not None})
        write_text(folder / "forecast.json", json.dumps(forecast_records(results, outlooks), indent=1) + "\n")
