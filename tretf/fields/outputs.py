"""Writing a field's fit, and any forecast, to a folder."""

import base64
import io
import json
import warnings
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, Any

import jinja2
import pandas as pd

from tretf._files import write_text
from tretf._plain_text import cell
from tretf.fields import text
from tretf.fields.figures import field_figure

if TYPE_CHECKING:
    from tretf.fields.outlook import FieldOutlook
    from tretf.fields.result import FieldFit


def record(field: "FieldFit", outlook: "FieldOutlook | None" = None) -> dict[str, Any]:
    if outlook is None:
        return field.to_dict()
    return field.to_dict() | {"forecast": _rows(outlook.stations), "total": _rows(outlook.total.reset_index())}


def save_field(field: "FieldFit", folder: Path, outlook: "FieldOutlook | None" = None) -> None:
    """With an `outlook`, the gaps are filled too, at its quantiles."""
    tables = {"draws": field.draws, "summary": field.summary().rename_axis("parameter").reset_index()}
    if outlook is not None:
        long = {"forecast": outlook.stations, "filled": field.fill(outlook.total.columns.tolist())}
        tables |= {name: table.assign(series=table["series"].map(cell)) for name, table in long.items()}
        tables["total"] = outlook.total.reset_index()
    for name, table in tables.items():
        write_text(folder / f"{name}.csv", table.to_csv(index=False))
    write_text(folder / "summary.json", json.dumps(field.to_dict(), indent=1) + "\n")
    write_text(folder / "report.html", _page(field, outlook))


def _rows(table: pd.DataFrame) -> list[dict[str, Any]]:
    table = table.assign(time=table["time"].astype(str)).rename(columns=str)
    return table.astype(object).where(table.notna(), None).to_dict("records")


def _page(field: "FieldFit", outlook: "FieldOutlook | None") -> str:
    image = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        field_figure(field).savefig(image, format="png", dpi=110, metadata={"Software": None})
    template = files("tretf.fields").joinpath("report.html").read_text(encoding="utf-8")
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    values = {"field": field, "outlook": outlook, "text": text, "image": base64.b64encode(image.getvalue()).decode()}
    return environment.from_string(template).render(values)
