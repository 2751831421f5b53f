"""Writing fits to a folder."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from tretf._files import write_text
from tretf._plain_text import cell, folder_names
from tretf._progress import progress_bar
from tretf.analysis.result import Fit
from tretf.errors import InputError


def records(results: Mapping[str, Fit | InputError]) -> list[dict[str, Any]]:
    return [r.to_dict() if isinstance(r, Fit) else {"series": name, "error": str(r)} for name, r in results.items()]


def save_fit(fit: Fit, folder: Path) -> None:
    from tretf.report.page import report_page

    write_text(folder / "draws.csv", fit.draws.rename(columns=cell).to_csv(index=False))
    _save_summaries({fit.name: fit}, folder)
    write_text(folder / "report.html", report_page(fit))


def save_groups(results: Mapping[str, Fit | InputError], folder: Path) -> None:
    """A folder for each group, and beside them the joint summary and a page that links to the reports."""
    from tretf.report.page import overview_page

    _save_summaries(results, folder)
    places = dict(zip(results, folder_names(results), strict=True))
    with progress_bar(len(results), "Writing") as bar:
        for name, result in results.items():
            if isinstance(result, Fit):
                save_fit(result, folder / places[name])
            bar.update()
    write_text(folder / "report.html", overview_page(results, places))


def _save_summaries(results: Mapping[str, Fit | InputError], folder: Path) -> None:
    tables = [
        fit.summary()
        .rename(index=cell)
        .rename_axis("parameter")
        .reset_index()
        .assign(series=cell(name), model=cell(fit.model))
        for name, fit in results.items()
        if isinstance(fit, Fit)
    ]
    write_text(folder / "summary.csv", pd.concat(tables).to_csv(index=False))
    write_text(folder / "summary.json", json.dumps(records(results), indent=1) + "\n")
