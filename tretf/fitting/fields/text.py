"""A field's fit in words and tables, for the terminal and the report."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from tretf.fitting.fields.summary import motion
from tretf.report.text import formatted

if TYPE_CHECKING:
    from tretf.fitting.fields.result import FieldFit


def field_text(field: "FieldFit") -> str:
    return "\n".join([description(field), "", summary_table(field).to_string(), *remarks(field)])


def description(field: "FieldFit") -> str:
    prepared, values = field.prepared, field.prepared.panel.values
    parts = [f"{len(field.stations)} stations {field.sites or 'without coordinates'}"]
    parts += [f"{len(values):,} {prepared.panel.attrs['unit']}s, {np.isnan(values).mean():.1%} missing"]
    parts += [f"{prepared.scale} fitted"]
    parts += [f"periods {', '.join(f'{period:g}' for period in prepared.periods)} removed"] * bool(prepared.periods)
    return "; ".join(parts)


def summary_table(field: "FieldFit") -> pd.DataFrame:
    summary = field.summary()
    return formatted(summary[["median", "low", "high"]]).assign(unit=summary["unit"])


def remarks(field: "FieldFit") -> list[str]:
    return ["low to high is a 95% interval.", *([motion(field.summary())] if field.sites else [])]
