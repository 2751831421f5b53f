"""A forecast and its backtest, in words, tables and plain data."""

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tretf._plain_text import printable
from tretf.report.text import description

if TYPE_CHECKING:
    from tretf.analysis.result import Fit


@dataclass(frozen=True, eq=False)
class Outlook:
    """`table` is from `Fit.forecast`, and `scores` from `backtest`."""

    fit: "Fit"
    table: pd.DataFrame
    scores: pd.DataFrame | None = None

    @property
    def times(self) -> list[str]:
        return self.table.index.astype(str).tolist()

    def forecast_table(self) -> pd.DataFrame:
        """To the digit that shows a hundredth of the narrowest interval."""
        values = self.table.to_numpy()
        decimals = 0 if (values == values.round()).all() else _decimals(np.ptp(values, axis=1))
        labels = ["median" if level == 0.5 else f"{100 * level:g}%" for level in self.table.columns]
        return pd.DataFrame(values, self.times, labels).map(f"{{:,.{decimals}f}}".format)

    def backtest_table(self) -> pd.DataFrame:
        assert self.scores is not None
        loss = f"{{:,.{_decimals(self.scores['loss'].to_numpy())}f}}"
        formats = {"loss": loss, "naive_loss": loss, "coverage": "{:.0%}", "naive_coverage": "{:.0%}", "values": "{}"}
        return pd.DataFrame({name: self.scores[name].map(style.format) for name, style in formats.items()})

    def verdict(self) -> str:
        assert self.scores is not None
        means = self.scores.mean()
        ratio = means["loss"] / means["naive_loss"] if means["naive_loss"] > 0 else np.inf
        found = (
            f"In the backtest, the loss was {ratio:.2f} of a seasonal naive forecast's, and the 90% intervals held "
            f"{means['coverage']:.0%} of the values."
        )
        doubts = ["The naive forecast did better."] * bool(ratio > 1)
        doubts += ["The intervals were too narrow."] * bool(means["coverage"] < 0.8)
        return " ".join([found, *doubts, *["Do not lean on this forecast."] * bool(doubts)])

    def to_dict(self) -> dict[str, Any]:
        fit, rows = self.fit, self.table.rename(columns=str).to_dict("records")
        record: dict[str, Any] = {
            "series": fit.name,
            "model": fit.model,
            "unit": fit.prepared.unit,
            "periods": list(fit.prepared.seasonal),
            "forecast": [{"time": time, **row} for time, row in zip(self.times, rows, strict=True)],
            "warnings": [asdict(warning) for warning in fit.warnings],
        }
        if self.scores is not None:
            record["backtest"] = self.scores.reset_index().astype(object).replace(np.nan, None).to_dict("records")
        return record

    def __str__(self) -> str:
        lines = [f"{printable(self.fit.name)}: {description(self.fit)}", "", self.forecast_table().to_string()]
        if self.scores is not None:
            lines += ["", self.backtest_table().reset_index().to_string(index=False), self.verdict()]
        return "\n".join(lines)


def _decimals(sizes: np.ndarray) -> int:
    """Enough to show a hundredth of the least of them."""
    return int(np.clip(2 - np.floor(np.log10(sizes[sizes > 0].min(initial=np.inf))), 0, 12))
