"""What to advise when a file's times fit no grid. A cure that keeps every value comes first."""

import re

import numpy as np
import pandas as pd

from tretf._plain_text import listing, quote
from tretf.data.calendar.clocks import DAY, HOUR, at_random, round_step, ticks_of
from tretf.data.calendar.date_parts import parts_in_order
from tretf.data.calendar.grid import Advice, complete_grid, lacks_zeros
from tretf.data.calendar.spacing import grid_of, step_name
from tretf.data.reading.cells import fold
from tretf.data.reading.table import Table

_BY_ORDER = "keeps every row, as consecutive steps in the order of the file"
_ID_NAME = re.compile(r"(?:.*[ _])?id")
_LONG_STEPS = {"week": 7, "half-month": 15, "month": 30, "quarter": 91, "year": 365}


def counting(times: pd.Index, total: str | None = None) -> str:
    """The cure for a log of events, whose column `total` may hold amounts."""
    span = np.ptp(ticks_of(times.dropna()))
    step = "day" if span > 7 * DAY or (times == times.normalize()).all() else "hour" if span > 7 * HOUR else "minute"
    cure = f"If each row is an event, --step {step} --duplicates count counts them"
    return f"{cure}, and --step {step} --duplicates sum --absent zero totals {quote(total)}." if total else f"{cure}."


class FileAdvice(Advice):
    leave_out_weekends = "give --step weekday"
    zeros = "give --absent zero"
    tied = "To combine them, give --duplicates mean, sum, first or last."

    def __init__(
        self, table: Table, values: pd.Series, times: pd.Index, dates: list[str], stepped: bool, covariates: bool
    ) -> None:
        super().__init__(covariates=covariates)
        self.table, self.values, self.times, self.dates = table, values, times, dates
        self.stepped = stepped
        self.labels = f"Column {listing(dates)}"
        # Numbers that no longer date the rows would be taken for a second series.
        rivals = any(table.kinds.get(name) == "number" for name in dates) and not (covariates or table.value_column)
        self.undated = "--date-column none" + f" --column {quote(values.name)}" * (
            rivals and values.name in table.frame
        )
        self.ignore_labels = f"give {self.undated}"

    def cite(self, row: int) -> str:
        return self.table.cite(self.values.index[row])

    def uneven(self, times: pd.Index) -> str:
        if not isinstance(times, pd.DatetimeIndex):
            return f"Correct it. Otherwise, {self.undated} {_BY_ORDER}."
        events = self._as_events()
        if events and self._numbers_the_events():
            return events
        usual = float(np.median(np.diff(np.unique(ticks_of(times)))))
        step = step_name(round_step(usual))
        if usual > 5 * DAY:
            step = min(_LONG_STEPS, key=lambda name: abs(np.log(usual / DAY / _LONG_STEPS[name])))
        merged = len(times) - len(np.unique(grid_of(times, [], step).positions))
        cure = f"give --step {step}, which keeps every value."
        if merged:
            cure = f"give --step {step} --duplicates mean, which averages the {merged:,} extra row(s) into their steps."
        if events and times.is_unique and (times == times.normalize()).all() and lacks_zeros(self._observed(), 1):
            events = f"If nothing happened on the dates with no row, {self.zeros}."
        if events or merged > 0.05 * len(times):
            return f"{events} If the rows are readings of a level, {cure}".lstrip()
        return f"Correct it, or {cure}"

    def sparse(self, times: pd.Index) -> str:
        timed = isinstance(times, pd.DatetimeIndex) and not self.stepped and (times != times.normalize()).any()
        return f" {self._as_events()}".rstrip() if timed else ""

    def repeated(self, one: int, other: int, steps: pd.Series, unit: str) -> str:
        sheets = [self.table.sheet_of(label) for label in self.values.index[[one, other]]]
        if sheets[0] and sheets[1] and sheets[0].title != sheets[1].title and not self.stepped:
            later = quote(sheets[1].title)
            return f"The sheets overlap. Give --sheet {later} for one alone, or --duplicates last to prefer the later."
        if self.stepped and self.times.is_unique and (grid := complete_grid(self.times.sort_values())) and grid.finding:
            return f"The dates follow a fiscal calendar, whose step is a {grid.unit}. Leave out --step."
        combine = "--duplicates mean, sum, first or last"
        extra = int(steps.index.duplicated().sum())
        many = extra > max(5, 0.3 * len(steps))
        keys = self._keys(one, other, steps)
        events = self._as_events() if extra > 2 and not (keys and self._names_series(keys[0], steps)) else ""
        if events and self.stepped:
            total = f", and --duplicates sum --absent zero totals {quote(self.values.name)}"
            events = (
                f"If each row is an event, --duplicates count counts them{total * (not self._numbers_the_events())}."
            )
        if events:
            readings = " If the rows are readings of a level, --duplicates mean averages those of each step."
            return events if self._numbers_the_events() and not self.stepped else events + readings
        if keys and not (self.stepped and self.table.kinds[keys[0]] != "text"):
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
            return (
                f"To combine the values within each step, give {combine}. To count its rows, give --duplicates count."
            )
        if (steps.groupby(level=0).nunique() == 1).all():
            return "Repeated dates have the same value, so --duplicates first loses nothing."
        if not many:
            return f"Correct one. If both are readings of that time, combine the {extra:,} repeat(s) with {combine}."
        return (
            f"There are {len(steps):,} values on {len(steps) - extra:,} steps, so the dates may lack a part. "
            f"{self.undated} {_BY_ORDER}."
        )

    @property
    def of_events(self) -> bool:
        """Whether the rows are plainly events, and no readings of a level."""
        return bool(self._as_events()) and self._numbers_the_events()

    def _observed(self) -> np.ndarray:
        return self.values.dropna().to_numpy()

    def _as_events(self) -> str:
        """The cure for a log of events, if the rows may be one."""
        if not isinstance(self.times, pd.DatetimeIndex) or not at_random(self.times):
            return ""
        return counting(self.times, None if self._numbers_the_events() else str(self.values.name))

    def _numbers_the_events(self) -> bool:
        """Whether the values are like order numbers, which have no use as a total or a mean."""
        values = pd.Index(self._observed())
        in_order = values.is_monotonic_increasing or values.is_monotonic_decreasing
        named = bool(_ID_NAME.fullmatch(fold(self.values.name)))
        return not (values.to_numpy() % 1).any() and (named or in_order and values.is_unique)

    def _names_series(self, key: str, steps: pd.Series) -> bool:
        """Whether a column's labels recur, and hardly ever twice in a step."""
        labels = self.table.frame.loc[self.values.dropna().index, key].to_numpy()
        if len(labels) != len(steps):  # weekends were left out
            return False
        twice = pd.DataFrame({"step": steps.index, "key": labels}).duplicated().sum()
        return twice <= 0.02 * steps.index.duplicated().sum() and len(set(labels)) < len(labels) / 3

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
