"""What to advise when a file's times fit no grid. A cure that keeps every value comes first."""

import numpy as np
import pandas as pd

from tretf._plain_text import listing, quote
from tretf.reading.table import Table
from tretf.series.clocks import DAY, round_step, ticks_of
from tretf.series.date_parts import parts_in_order
from tretf.series.grid import Advice
from tretf.series.spacing import grid_of, step_name

_BY_ORDER = "--date-column none keeps every row, as consecutive steps in the order of the file"
_LONG_STEPS = {"week": 7, "half-month": 15, "month": 30, "quarter": 91, "year": 365}


class FileAdvice(Advice):
    ignore_labels = "give --date-column none"
    leave_out_weekends = "give --step weekday"

    def __init__(self, table: Table, values: pd.Series, dates: list[str], stepped: bool) -> None:
        super().__init__()
        self.table, self.values, self.dates, self.stepped = table, values, dates, stepped
        self.labels = f"Column {listing(dates)}"

    def cite(self, row: int) -> str:
        return self.table.cite(self.values.index[row])

    def uneven(self, times: pd.Index) -> str:
        if not isinstance(times, pd.DatetimeIndex):
            return f"Correct it. Otherwise, {_BY_ORDER}."
        usual = float(np.median(np.diff(np.unique(ticks_of(times)))))
        step = step_name(round_step(usual))
        if usual > 5 * DAY:
            step = min(_LONG_STEPS, key=lambda name: abs(np.log(usual / DAY / _LONG_STEPS[name])))
        merged = len(times) - len(np.unique(grid_of(times, [], step).positions))
        if merged == 0:
            return f"Correct it, or give --step {step}, which keeps every value."
        if merged > 0.05 * len(times):
            return f"The times follow no one step. {_BY_ORDER}."
        return (
            f"Correct it, or give --step {step} --duplicates mean, which averages the {merged:,} extra row(s) "
            "into their steps."
        )

    def repeated(self, one: int, other: int, steps: pd.Series, unit: str) -> str:
        combine = "--duplicates mean, sum, first or last"
        extra = int(steps.index.duplicated().sum())
        many = extra > max(5, 0.3 * len(steps))
        if (keys := self._keys(one, other, steps)) and not (self.stepped and self.table.kinds[keys[0]] != "text"):
            value = self.table.frame.at[self.values.index[one], keys[0]]
            advice = (
                f"These rows differ in {listing(keys, 5)}. Select a series with --where "
                f"{quote(f'{keys[0]}={value}')}, or take each with --by {quote(keys[0])}."
            )
            first = "year" if unit in ("year", "month") and self.table.kinds[self.dates[0]] == "number" else "date"
            if parts_in_order(self.table.frame[[*self.dates, keys[0]]], first):
                columns = quote(",".join([*self.dates, keys[0]]))
                return f"{advice} If it is a part of the time, give --date-column {columns}."
            return advice if many or extra > 2 else f"{advice} If they are readings of one time, give {combine}."
        if self.stepped:
            return f"To combine the values within each step, give {combine}."
        if (steps.groupby(level=0).nunique() == 1).all():
            return "Repeated dates have the same value, so --duplicates first loses nothing."
        if not many:
            return f"Correct one. If both are readings of that time, combine the {extra:,} repeat(s) with {combine}."
        return (
            f"There are {len(steps):,} values on {len(steps) - extra:,} steps, so the dates may lack a part. "
            f"{_BY_ORDER}."
        )

    def _keys(self, one: int, other: int, steps: pd.Series) -> list[str]:
        """The columns that tell the rows of a step apart and recur from step to step, as a series' name does."""
        rows = self.table.frame.loc[self.values.dropna().index]
        pair = self.table.frame.loc[self.values.index[[one, other]]]
        names = [name for name in rows if name not in (self.values.name, *self.dates) and pair[name].nunique() > 1]
        texts = [name for name in names if self.table.kinds[name] == "text"]
        recurring = [name for name in names if name not in texts and rows[name].nunique() <= 0.6 * len(rows)]

        def repeats(name: str) -> int:
            return int(pd.DataFrame({"step": steps.index, "key": rows[name].to_numpy()}).duplicated().sum())

        if len(rows) != len(steps):  # weekends were left out
            return texts
        return sorted(texts or (recurring[:50] if steps.index.duplicated().sum() > 5 else []), key=repeats)
