"""The HTML report: one file, with its figures inside and no script."""

import base64
import io
import warnings
from collections.abc import Mapping
from typing import Any

import jinja2
from matplotlib.figure import Figure

from tretf.errors import InputError
from tretf.report import field_text, figures, series_figures, text
from tretf.report.field_figure import field_figure
from tretf.report.field_outlook import FieldOutlook
from tretf.report.fitted import Fitted
from tretf.report.fitted_field import FittedField
from tretf.report.outlook import Outlook


def report_page(fit: Fitted | None, outlook: Outlook | None = None) -> str:
    drawn = {"fan": series_figures.fan_figure(outlook)} if outlook else {}
    if fit:
        drawn["decomposition"] = series_figures.decomposition_figure(fit)
        drawn |= {"fit": figures.fit_figure(fit), "corner": figures.corner_figure(fit)}
        drawn |= {"replicates": series_figures.replicates_figure(fit)} if fit.family else {}
    images = {name: embedded(figure) for name, figure in drawn.items()}
    return render("report", getattr(fit or outlook, "name", ""), fit=fit, outlook=outlook, text=text, images=images)


def field_page(field: FittedField, outlook: FieldOutlook | None = None) -> str:
    title, image = f"A field of {len(field.stations)} stations", embedded(field_figure(field))
    return render("field", title, field=field, outlook=outlook, text=field_text, image=image)


def overview_page(results: Mapping[str, Fitted | Outlook | InputError], places: Mapping[str, str]) -> str:
    return render("report", f"{len(results)} series", results=results, places=places)


def render(template: str, title: str, **values: Any) -> str:
    """One of this folder's templates, inside layout.html."""
    loader = jinja2.PackageLoader("tretf", "")
    environment = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    return environment.get_template(f"report/{template}.html").render(values, title=title)


def embedded(figure: Figure) -> str:
    image = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(image, format="png", dpi=110, metadata={"Software": None})
    return "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()
