"""Writing a field's fit, and any forecast, to a folder."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tretf._files import write_text
from tretf._plain_text import cell
from tretf.fitting.fields import text
from tretf.fitting.fields.figures import field_figure
from tretf.report.outlook import json_rows
from tretf.report.page import embedded, render

if TYPE_CHECKING:
    from tretf.fitting.fields.outlook import FieldOutlook
    from tretf.fitting.fields.result import FieldFit


def record(field: "FieldFit", outlook: "FieldOutlook") -> dict[str, Any]:
    tables = {"forecast": outlook.stations, "total": outlook.total.reset_index()}
    return field.to_dict() | {name: json_rows(table.astype({"time": str})) for name, table in tables.items()}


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
    title, image = f"A field of {len(field.stations)} stations", embedded(field_figure(field))
    write_text(folder / "report.html", render("field", title, field=field, outlook=outlook, text=text, image=image))
