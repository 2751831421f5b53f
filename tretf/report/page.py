"""The HTML reports. Each is one file, with its figures inside, and needs no network."""

import base64
import io
import warnings
from collections.abc import Mapping
from functools import cache
from typing import TYPE_CHECKING, Any

import jinja2

from tretf.data.keys import labels_of
from tretf.errors import InputError
from tretf.report import field_text, forecast_charts, part_charts, sentences, text, wording
from tretf.report.briefing import Briefing
from tretf.report.explanation_outputs import parts_as_text
from tretf.report.field_outlook import FieldOutlook
from tretf.report.fitted import Fitted
from tretf.report.fitted_field import FittedField
from tretf.report.meanings import MEANINGS, WARNINGS
from tretf.report.overview import rows_of, sum_of_all

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def report_page(fit: Fitted | None, briefing: Briefing | None = None, with_figures: bool = True) -> str:
    """Of a forecast, with any posterior folded at its end; or of a fit alone. The figures are the fit's."""
    of_fit = {"fit": fit, "text": text, "meanings": MEANINGS, "images": _images_of(fit) if fit and with_figures else {}}
    if briefing is None:
        return render("report", fit.name if fit else "", **of_fit)
    modules = {"sentences": sentences, "charts": forecast_charts, "parts": part_charts, "wording": wording}
    return render(
        "forecast", briefing.outlook.name, briefing=briefing, parts_as_text=parts_as_text, **modules, **of_fit
    )


def field_page(field: FittedField, outlook: FieldOutlook | None = None) -> str:
    from tretf.report.field_figure import field_figure  # matplotlib is slow to import

    title, image = f"A field of {len(field.stations)} stations", embedded(field_figure(field))
    return render("field", title, field=field, outlook=outlook, text=field_text, image=image)


def overview_page(results: Mapping[str, Briefing | Fitted | InputError], folders: Mapping[str, str]) -> str:
    totals = {name: one for name, one in results.items() if isinstance(one, Briefing) and one.is_total}
    series = {name: one for name, one in results.items() if name not in totals}
    briefings = [one for one in series.values() if isinstance(one, Briefing)]
    return render(
        "overview",
        f"{len(series):,} series",
        rows=rows_of(series, folders),
        totals=rows_of(totals, folders),
        grand=next((one for name, one in totals.items() if set(labels_of(name).values()) <= {None}), None),
        first=next(iter(briefings), None),
        sum_of_all=sum_of_all(briefings) if briefings else "",
        meanings=WARNINGS if briefings else {},
        sentences=sentences,
        charts=forecast_charts,
    )


def render(template: str, title: str, **values: Any) -> str:
    """One of this folder's templates, inside layout.html."""
    return _environment().get_template(f"report/{template}.html").render(values, title=title)


def embedded(figure: "Figure") -> str:
    image = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(image, format="png", dpi=110, metadata={"Software": None})
    return "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()


@cache
def _environment() -> jinja2.Environment:
    """It keeps the compiled templates, for the pages of many series."""
    loader = jinja2.PackageLoader("tretf", "")
    return jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True)


def _images_of(fit: Fitted) -> dict[str, str]:
    from tretf.report import figures, series_figures  # matplotlib is slow to import

    drawn = {"decomposition": series_figures.decomposition_figure(fit)}
    drawn |= {"fit": figures.fit_figure(fit), "corner": figures.corner_figure(fit)}
    drawn |= {"replicates": series_figures.replicates_figure(fit)} if fit.family else {}
    return {name: embedded(figure) for name, figure in drawn.items()}
