"""What to advise when a file's times fit no grid."""

import pandas as pd

from tretf._plain_text import listing, quote
from tretf.reading.table import Table
from tretf.series.grid import Advice


class FileAdvice(Advice):
    leave_out_weekends = "give --step weekday"

    def __init__(self, table: Table, lines: pd.Index, used: list[str]) -> None:
        self.table, self.lines, self.used = table, lines, used

    def cite(self, row: int) -> str:
        return f"{self.table.row_word} {self.lines[row]}"

    def uneven(self, times: pd.Index) -> str:
        return "Correct it, or give --step (such as day or 15min) to set the grid."

    def repeated(self, one: int, other: int) -> str:
        pair = self.table.frame.loc[self.lines[[one, other]]].drop(columns=self.used)
        keys = [name for name in pair if pair[name].nunique() > 1 and name not in self.table.unnamed]
        keys = [name for name in keys if self.table.kinds[name] == "text"] or keys
        combine = "--duplicates mean, sum, first or last"
        if not keys:
            return f"Combine them with {combine}, or give --date-column none to take the rows as they come."
        return (
            f"These rows differ in {listing(keys, 5)}. Select a series with --where "
            f"{quote(f'{keys[0]}={pair[keys[0]].iloc[0]}')}, take each with --by {quote(keys[0])}, "
            f"or combine them with {combine}."
        )
