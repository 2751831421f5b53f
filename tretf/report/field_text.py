"""A field's fit in words and tables, for the terminal and the report."""

import numpy as np
import pandas as pd

from tretf.report.fitted_field import FittedField
from tretf.report.text import formatted

_COMPASS = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")
# A motion is reported if the 95% interval of its bearing is narrower than this, in degrees.
_PLAIN_BEARING = 180


def field_text(field: FittedField) -> str:
    return "\n".join([description(field), "", summary_table(field).to_string(), *remarks(field)])


def description(field: FittedField) -> str:
    prepared, values = field.prepared, field.prepared.adjusted
    parts = [f"{len(field.stations)} stations {field.sites or 'without coordinates'}"]
    parts += [f"{len(values):,} {prepared.unit}s, {np.isnan(values).mean():.1%} missing"]
    parts += [f"{prepared.scale} fitted"]
    parts += [f"periods {', '.join(f'{period:g}' for period in prepared.periods)} removed"] * bool(prepared.periods)
    return "; ".join(parts)


def summary_table(field: FittedField) -> pd.DataFrame:
    summary = field.summary()
    return formatted(summary[["median", "low", "high"]]).assign(unit=summary["unit"])


def remarks(field: FittedField) -> list[str]:
    return ["low to high is a 95% interval.", *([motion(field.summary())] if field.sites else [])]


def shows_motion(summary: pd.DataFrame) -> bool:
    return bool(summary.loc["bearing", "high"] - summary.loc["bearing", "low"] < _PLAIN_BEARING)


def motion(summary: pd.DataFrame) -> str:
    bearing, speed = summary.loc["bearing"], summary.loc["speed"]
    if not shows_motion(summary):
        return "The data show no direction of travel, so the speed and the bearing say little."
    towards = round(bearing["median"] / 45)
    return (
        f"The field moves from {_COMPASS[(towards + 4) % 8]} to {_COMPASS[towards % 8]}, at about "
        f"{float(format(speed['median'], '.2g')):,g} {speed['unit']}."
    )
