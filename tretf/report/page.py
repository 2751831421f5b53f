"""The HTML report: one file, with its figures inside and no script."""

import base64
import io
import warnings
from collections.abc import Mapping
from importlib.resources import files
from typing import Any

import jinja2
from matplotlib.figure import Figure

from tretf.errors import InputError
from tretf.report import figures, series_figures, text
from tretf.report.fitted import Fitted
from tretf.report.outlook import Outlook


def report_page(fit: Fitted | None, outlook: Outlook | None = None) -> str:
    drawn = {"fan": series_figures.fan_figure(outlook)} if outlook else {}
    if fit:
        drawn["decomposition"] = series_figures.decomposition_figure(fit)
        drawn |= {"fit": figures.fit_figure(fit), "corner": figures.corner_figure(fit)}
        drawn |= {"replicates": series_figures.replicates_figure(fit)} if fit.family else {}
    images = {name: _embedded(figure) for name, figure in drawn.items()}
    return _render(title=getattr(fit or outlook, "name", ""), fit=fit, outlook=outlook, text=text, images=images)


def overview_page(results: Mapping[str, Fitted | Outlook | InputError], places: Mapping[str, str]) -> str:
    return _render(title=f"{len(results)} series", results=results, places=places)


def _render(**values: Any) -> str:
    template = files("tretf.report").joinpath("report.html").read_text(encoding="utf-8")
    return (
        jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True).from_string(template).render(values)
    )


def _embedded(figure: Figure) -> str:
    image = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(image, format="png", dpi=110, metadata={"Software": None})
    return "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()
