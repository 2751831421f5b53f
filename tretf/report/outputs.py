"""Writing fits and forecasts to a folder. A series may have a fit, a forecast, both, or only its error."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from tretf._files import write_text
from tretf._plain_text import cell, folder_names
from tretf._progress import progress_bar
from tretf.errors import InputError
from tretf.report.fitted import Fitted
from tretf.report.outlook import Outlook

Fits = Mapping[str, Fitted | InputError]
Outlooks = Mapping[str, Outlook | InputError]


def records(results: Fits | Outlooks) -> list[dict[str, Any]]:
    return [
        {"series": name, "error": str(result)} if isinstance(result, InputError) else result.to_dict()
        for name, result in results.items()
    ]


def save_fit(fit: Fitted, folder: Path) -> None:
    save_groups({fit.name: fit}, folder, grouped=False)


def save_groups(fits: Fits, folder: Path, grouped: bool, outlooks: Outlooks | None = None) -> None:
    """If `grouped`, each gets a folder, and beside those go the joint tables and a page that links to the reports."""
    from tretf.report.page import overview_page, report_page

    outlooks = outlooks or {}
    places = dict(zip(outlooks or fits, folder_names(outlooks or fits), strict=True))
    with progress_bar(len(places), "Writing", grouped) as bar:
        for name, place in places.items():
            own = folder / place if grouped else folder
            own_fits, own_outlooks = (_sound({name: part[name]} if name in part else {}) for part in (fits, outlooks))
            if own_fits:
                write_text(own / "draws.csv", own_fits[name].draws.rename(columns=cell).to_csv(index=False))
            if own_fits or own_outlooks:
                _save_tables(own_fits, own_outlooks, own)
                write_text(own / "report.html", report_page(own_fits.get(name), own_outlooks.get(name)))
            bar.update()
    if grouped:
        _save_tables(fits, outlooks, folder)
        write_text(folder / "report.html", overview_page(outlooks or fits, places))


def _sound(results: Mapping[str, Any]) -> dict[str, Any]:
    return {name: result for name, result in results.items() if not isinstance(result, InputError)}


def _save_tables(fits: Fits, outlooks: Outlooks, folder: Path) -> None:
    tables: dict[str, list[pd.DataFrame]] = {}

    def add(file: str, table: pd.DataFrame | None, name: str, model: str) -> None:
        if table is not None and len(table):
            table = table.reset_index(drop=table.index.name is None)
            tables.setdefault(file, []).append(table.assign(series=cell(name), model=cell(model)))

    for name, fit in _sound(fits).items():
        add("summary.csv", fit.summary().rename(index=cell).rename_axis("parameter"), name, fit.model)
        add("effects.csv", fit.effects.rename(index=cell).rename_axis("effect"), name, fit.model)
    for name, outlook in _sound(outlooks).items():
        found = outlook.forecast
        add("forecast.csv", found.table().assign(warnings=found.codes).rename_axis("time"), name, found.model)
        add("backtest.csv", outlook.scores, name, found.model)
        add("backtest_forecasts.csv", outlook.earlier, name, found.model)
    for file, parts in tables.items():
        write_text(folder / file, pd.concat(parts).to_csv(index=False))
    for file, results in ("summary.json", fits), ("forecast.json", outlooks):
        if results:
            write_text(folder / file, json.dumps(records(results), indent=1) + "\n")
