"""Files that give one series several times over: by year, by quarter and by month."""

import numpy as np
import pandas as pd

from tretf.data.calendar.date_text import as_text, plain_spaces
from tretf.data.reading.cells import PERIODS, kind_of

PERIOD_NAMES = list(PERIODS)
_MONTHS = (12, 6, 3, 1)  # in each of them
_MOST_ROWS = 20_000  # of periods in one table


def grains(cells: pd.Series) -> pd.Series:
    """For each cell, the position in `PERIOD_NAMES` of the period that it stands for, or -1 if it is none."""
    codes, distinct = pd.factorize(as_text(cells))
    text = pd.Series(distinct, dtype="str")
    short = plain_spaces(text[text.str.len() < 15]).str.lower()
    periods = np.full(len(text), -1)
    for place, pattern in enumerate(PERIODS.values()):
        periods[short.index[short.str.fullmatch(pattern)]] = place
    return pd.Series(periods[codes], cells.index)


def other_tables(grain: pd.Series, times: pd.Series, observed: pd.Series) -> pd.Series:
    """The rows of all but the shortest periods that have values.

    The spelling alone does not settle it, since 2024-01 and 2024-02-01 may be two months of one series.
    """
    present = np.unique(grain)
    if len(present) < 2 or not observed.any():
        return pd.Series(False, grain.index)
    others = []
    for place in present[present >= 0]:
        finer = times[observed & ((grain > place) | (grain < 0))].dropna().drop_duplicates()
        divided = ((12 * finer.dt.year + finer.dt.month - 1) // _MONTHS[place]).duplicated().any()
        if divided or not observed[grain == place].any() and (grain[observed] >= 0).all():
            others.append(place)
    return grain.isin(others)


def finer_table(body: pd.DataFrame, key: int) -> tuple[int, bool] | None:
    """Where a longer table of shorter periods begins, after a break, and whether it begins with its own names."""
    cells = body.iloc[:_MOST_ROWS, key]
    if cells.empty or grains(cells.iloc[:1]).iloc[0] < 0:
        return None
    grain = grains(cells)
    start = int(grain.to_numpy().argmax())
    above = np.flatnonzero(grain.iloc[:start] >= 0)
    first = cells.iloc[:start][grain.iloc[:start] == grain.iloc[0]]
    if start == 0 or not first.is_unique or (grain == grain.max()).sum() <= len(first):
        return None
    heading = body.iloc[above[-1] + 1 : start]
    if heading.empty and body.index[start] == body.index[start - 1] + 1:
        return None  # one table, whose rows are sorted out once the series is chosen
    if any(kind_of(cell) == "number" for cell in heading.to_numpy().ravel()):
        return None  # a row of data with a damaged date, which must be reported
    if len(heading) and sum(kind_of(cell) == "text" for cell in heading.iloc[-1]) > 1:
        return heading.index[-1], True
    return body.index[start], False
