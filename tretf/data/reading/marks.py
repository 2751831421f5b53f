"""Numbers with something before or after them: 36.5*, 12.3 (p), 1.38M, <1 or 12 kg."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from tretf._plain_text import listing, quote

_NUMBER = r"[-+]?[0-9.,](?:[0-9.,' ]*[0-9.])?(?:[eE][-+]?[0-9]+)?"
_MARKED = rf"^(?P<before>[<>]=?|[≤≥~*])? ?(?P<number>{_NUMBER}) ?(?P<after>[^0-9].*)?$"
_FLAG = r"[*#†‡]+|[(\[]\w{1,12}[)\]]|[eEpPrR]|(?i:est|prov|prelim|rev)(?i:\.|imated?|isional|inary|ised)?"
_UNIT = r"(?:[^\W\d]|°)[\w/²³°]{0,11}"
_POWERS = {"k": 3, "K": 3, "M": 6, "mn": 6, "B": 9, "bn": 9, "T": 12}


def without_marks(text: pd.Series, notes: list[str], read: Callable[[pd.Series], pd.Series]) -> pd.Series:
    """The numbers that the cells stand for. `read` takes bare numbers, and gives infinity for any other cell."""
    odd = text[text.str.contains(r"^[<>≤≥~*]|[^0-9.]$")]
    parts = odd.astype(object).str.extract(_MARKED).dropna(subset="number").fillna("").astype(object)
    if parts.empty:
        return read(text)
    before, after = parts["before"], parts["after"]
    values = read(text.mask(text.index.isin(parts.index), parts["number"].reindex(text.index)))

    def note(rows: pd.Series, message: str, other_value: str = "") -> None:
        if rows.any():
            cell = text[rows.idxmax()]
            cure = f" For another value, give --replace, as in --replace {quote(f'{cell}={other_value}')}."
            notes.append(message.format(f"{rows.sum():,} value(s), such as {quote(cell)}") + cure * bool(other_value))

    scaled = after.isin(list(_POWERS))
    powers = after[scaled].map(_POWERS).reindex(text.index, fill_value=0).astype(int)
    if _scales_meet(values, powers):
        # By way of text, so that 1.38M is exactly 1380000.
        rows = scaled.index[scaled & np.isfinite(values[scaled.index])]
        values[rows] = [float(f"{values[row]:.15f}e{powers[row]}") for row in rows]
        note(scaled, "Read K, M and B as thousands, millions and billions in {}.")
    else:
        scaled &= False
    flagged = after.str.fullmatch(_FLAG).astype(bool)
    others = after[(after != "") & ~scaled & ~flagged]
    # Letters on only some of the values, or different ones, may change what those values mean.
    if others.nunique() == 1 and len(others) > 0.95 * len(text) and others.str.fullmatch(_UNIT).all():
        notes.append(f"Left out the unit {listing(others.unique())} of the values.")
    else:
        values[others.index] = np.inf
    note(flagged | before.isin(["*", "~"]), "Left out the mark on {}.")

    below = before.isin(["<", "<=", "≤"]) & (values[parts.index] > 0)
    values[below.index[below]] /= 2
    note(below, "Used half of the number after < for {}.", "0")
    beyond = before.str.contains("[<>≤≥]").astype(bool) & ~below
    note(beyond, "Used the number after < or > as it stands for {}.", "VALUE")
    return values


def _scales_meet(values: pd.Series, powers: pd.Series) -> bool:
    """Whether the sizes run on from one letter to the next. An M among small values is a flag and not a million."""
    known = np.isfinite(values) & (values != 0)
    sizes = np.log10(values[known].abs()) + powers[known]
    ranges = sizes.groupby(powers[known]).agg(["min", "max"])
    if ranges.index.tolist() == [12]:
        return False  # tonnes or teslas
    return bool((ranges["min"].to_numpy()[1:] - ranges["max"].to_numpy()[:-1] < 3).all())
