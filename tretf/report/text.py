"""A fit in words and tables, for the terminal and the report."""

import numpy as np
import pandas as pd

from tretf._plain_text import printable
from tretf.data.irregular_times import in_words
from tretf.report.fitted import Fitted

_PINNED = 6  # the summary's leading rows
# A moment is open if its interval spans this factor, or for the skewness this many units.
_OPEN = 3.0
_MAP_OUTSIDE = (
    "* The joint density peaks where it has little mass, as at the end of a range, so this MAP lies outside its "
    "interval. Use the median."
)


def fit_text(fit: Fitted) -> str:
    table = summary_table(fit).to_string().split("\n")
    if fit.family and len(table) > _PINNED + 1:
        table.insert(_PINNED + 1, "")
    lines = [f"{printable(fit.name)}: {description(fit)}", "", *table]
    if fit.family:
        lines += [f"low to high is a 95% interval. Lags are in {fit.prepared.unit}s."]
        lines[-1] += f" acf1 is at {first_lag(fit)}." * bool(fit.prepared.request.timescale)
    if moments := open_moments(fit):
        lines += [f"? The data cannot pin down the {' or the '.join(moments)}."]
    lines += remarks(fit) + [_MAP_OUTSIDE] * bool(_map_outside(_shown(fit).drop(index=moments)).any())
    if len(fit.effects):
        lines += ["", effects_table(fit).rename(index=printable).to_string(), effects_note(fit)]
    if nuts := fit.nuts:
        lines += [
            f"NUTS: least ESS {nuts.ess.min():.0f}, greatest R-hat {nuts.r_hat.max():.3f}, "
            f"{nuts.divergences} divergences."
        ]
    if fit.ranking is not None and not fit.prepared.request.timescale:
        lines += ["", ranking_table(fit.ranking).rename_axis(None).to_string()]
    return "\n".join(lines)


def description(fit: Fitted) -> str:
    prepared, request = fit.prepared, fit.prepared.request
    has_trend = prepared.adjustment.weights[0, -1] > 0 if prepared.adjustment else prepared.trend is not None
    steps = [str(request.rounding)] * (fit.rounding is not None) + ["logarithms taken"] * prepared.logged
    steps += ["trend removed"] * bool(has_trend)
    steps += [f"periods {', '.join(f'{period:g}' for period in prepared.seasonal)} removed"] * bool(prepared.seasonal)
    counts = f"{request.recorded.count():,} observed, {request.recorded.isna().sum():,} missing"
    return "; ".join([counts, *steps, f"model {fit.model}"])


def summary_table(fit: Fitted) -> pd.DataFrame:
    summary = _shown(fit)
    table = formatted(summary)
    if (outside := _map_outside(summary)).any():
        table["map"] += np.where(outside, "*", " ")
    table.loc[open_moments(fit)] = "?"
    return table


def open_moments(fit: Fitted) -> list[str]:
    """Those that hang on tails which the series has not shown. No sample can have a kurtosis above its size."""
    if fit.family is None:
        return []
    summary, count = fit.summary(), fit.prepared.residual.count()
    low, high = summary["low"], summary["high"]
    is_open = {
        "sigma": high["sigma"] > _OPEN * low["sigma"],
        "skewness": high["skewness"] - low["skewness"] > _OPEN or max(high["skewness"], -low["skewness"]) > count**0.5,
        "kurtosis": high["kurtosis"] + 3 > min(_OPEN * (low["kurtosis"] + 3), count),
    }
    return [name for name in is_open if is_open[name]]


def remarks(fit: Fitted) -> list[str]:
    summary = _shown(fit)
    sentences = fit.family.remarks(fit.draws, fit.prepared.drift_period) if fit.family else []
    # No warning, since a model of long memory often makes such series itself.
    if fit.family and summary.loc["tau_eff", "median"] >= fit.prepared.request.design.span * fit.prepared.request.gap:
        sentences.append(
            "The memory outlasts the series, so a trend or a slow season would look much the same. See --trend."
        )
    return sentences


def effects_table(fit: Fitted) -> pd.DataFrame:
    """Effects on logarithms are shown as the percentages that they amount to."""
    if not _effects_multiply(fit):
        return formatted(fit.effects)
    return formatted(100 * np.expm1(fit.effects.clip(upper=50))) + "%"


def effects_note(fit: Fitted) -> str:
    kind = "changes in percent" if _effects_multiply(fit) else "effects on the value"
    return f"These are {kind}: the trend's per {fit.prepared.unit}, and a covariate's per unit of it."


def formatted(table: pd.DataFrame) -> pd.DataFrame:
    """Each row to the digit that shows a hundredth of its range, whatever its offset."""

    def as_text(row: pd.Series) -> pd.Series:
        width = (row["high"] - row["low"] if "high" in row else row.max() - row.min()) or abs(row.iloc[-1]) or 1.0
        decimals = 2 - int(np.floor(np.log10(width)))
        return row.map(f"{{:,.{max(decimals, 0)}f}}".format if -9 <= decimals <= 9 else "{:.5g}".format)

    return table.apply(as_text, axis=1)


def quantile_table(table: pd.DataFrame) -> pd.DataFrame:
    """To the digit that shows a hundredth of the narrowest interval."""
    known = table.dropna().to_numpy()
    widths = np.ptp(known, axis=1)
    # The hours when a series is shut are forecast far more closely than is of interest.
    sizes = np.maximum(widths, widths.max() / 100) if widths.any() else np.abs(known) / 1000
    labels = ["median" if level == 0.5 else f"{100 * level:g}%" for level in table.columns]
    style = f"{{:,.{decimals_for(sizes) if (known % 1).any() else 0}f}}"
    shown = pd.DataFrame(table.to_numpy(), table.index.astype(str).tolist(), labels)
    return shown.map(style.format, na_action="ignore").fillna("")


def decimals_for(sizes: np.ndarray) -> int:
    """Enough to show a hundredth of the least of them."""
    return int(np.clip(2 - np.floor(np.log10(sizes[sizes > 0].min(initial=np.inf))), 0, 12))


def first_lag(fit: Fitted) -> str:
    """That of acf1."""
    scale, unit = fit.prepared.request.timescale, fit.prepared.unit
    return f"{in_words(scale.gap, unit)}, the median gap" if scale else f"one {unit}"


def ranking_table(ranking: pd.DataFrame) -> pd.DataFrame:
    probability = ranking["probability"].map("{:.3f}".format, na_action="ignore").fillna("")
    return ranking.assign(probability=probability, chosen=np.where(ranking["chosen"], "yes", ""))


def _effects_multiply(fit: Fitted) -> bool:
    return fit.prepared.logged or (fit.family is not None and fit.family.support.multiplicative)


def _shown(fit: Fitted) -> pd.DataFrame:
    """Less the parameters that have no part in this fit."""
    idle = fit.family.idle_parameters(fit.prepared.drift_period) if fit.family else ()
    return fit.summary().drop(index=list(idle))


def _map_outside(summary: pd.DataFrame) -> pd.Series:
    slack = 1e-9 * (1 + summary["median"].abs())
    return (summary["map"] < summary["low"] - slack) | (summary["map"] > summary["high"] + slack)
