"""The HTML report: one file, with its figures inside and no script."""

import base64
import io
import warnings
from collections.abc import Mapping
from importlib.resources import files
from typing import Any

import jinja2
from matplotlib.figure import Figure

from tretf.analysis.result import Fit
from tretf.errors import InputError
from tretf.report import figures


def report_page(fit: Fit) -> str:
    drawn = {"decomposition": figures.decomposition_figure, "fit": figures.fit_figure, "corner": figures.corner_figure}
    return _render(title=fit.name, fit=fit, images={name: _embedded(draw(fit)) for name, draw in drawn.items()})


def overview_page(results: Mapping[str, Fit | InputError], places: Mapping[str, str]) -> str:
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
