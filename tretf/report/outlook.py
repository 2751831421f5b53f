"""A forecast and its backtest, in words, tables and plain data."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from tretf._plain_text import printable
from tretf.forecasting.backtesting import GAIN
from tretf.forecasting.result import Forecast
from tretf.report.text import decimals_for, quantile_table


@dataclass(frozen=True, eq=False)
class Outlook:
    """`past` is the series on its grid. `scores` and `earlier`, the forecasts that were scored, are from `backtest`."""

    name: str
    past: pd.Series
    forecast: Forecast
    scores: pd.DataFrame | None = None
    earlier: pd.DataFrame | None = None

    @property
    def times(self) -> list[str]:
        return self.forecast.times.astype(str).tolist()

    def description(self) -> str:
        periods, observed = ", ".join(f"{period:g}" for period in self.forecast.periods), self.past.count()
        parts = [f"{observed:,} observed, {len(self.past) - observed:,} missing", periods and f"periods {periods}"]
        parts += ["each row is of the sum up to its time"] * self.forecast.cumulative
        return "; ".join([*filter(None, parts), f"model {self.forecast.model}"])

    def forecast_table(self) -> pd.DataFrame:
        table = quantile_table(self.forecast._replace(extras={}).table())
        for name, values in self.forecast.extras.items():
            style = f"{{:,.{decimals_for(np.abs(values) / 100)}f}}" if name == "mean" else "{:.1%}"
            table[name] = ["" if np.isnan(value) else style.format(value) for value in values]
        return table

    def backtest_table(self) -> pd.DataFrame:
        assert self.scores is not None
        scores = self.scores[self.scores["values"] > 0]
        loss = f"{{:,.{decimals_for(scores['loss'].to_numpy())}f}}"
        formats = {"loss": loss, "naive_loss": loss, "coverage": "{:.0%}", "naive_coverage": "{:.0%}", "values": "{}"}
        return pd.DataFrame({name: scores[name].map(style.format) for name, style in formats.items()})

    def loss_ratio(self) -> float:
        """The backtest's loss over that of its rival."""
        assert self.scores is not None
        means = self.scores.mean()
        return means["loss"] / means["naive_loss"] if means["naive_loss"] > 0 else np.inf if means["loss"] else 1.0

    def verdict(self) -> str:
        assert self.scores is not None
        ratio, rival, held = self.loss_ratio(), self.scores.attrs["rival"], self.scores["coverage"].mean()
        loss = (
            f"the loss was {ratio:.2f} of a {rival} forecast's" if ratio < np.inf else f"a {rival} forecast was exact"
        )
        outcome = f"In the backtest, {loss}, and the 90% intervals held {held:.0%} of the values."
        if (gain := self.scores.attrs.get(GAIN)) is not None:
            outcome += f" The covariates {'lowered' if gain >= 0 else 'raised'} the loss by {abs(gain):.0%}."
        return " ".join([outcome, *self.doubts()])

    def doubts(self) -> list[str]:
        assert self.scores is not None
        doubts = ["The naive forecast did better."] * bool(self.loss_ratio() > 1)
        doubts += ["The intervals were too narrow."] * bool(self.scores["coverage"].mean() < 0.8)
        return doubts + ["Do not lean on this forecast."] * bool(doubts)

    def to_dict(self) -> dict[str, Any]:
        rows = json_rows(self.forecast.table())
        record: dict[str, Any] = {
            "series": self.name,
            "model": self.forecast.model,
            "unit": self.past.attrs["unit"],
            "periods": list(self.forecast.periods),
            "forecast": [{"time": time, **row} for time, row in zip(self.times, rows, strict=True)],
            "warnings": [asdict(warning) for warning in self.forecast.warnings],
            "notes": self.forecast.notes,
        }
        if self.forecast.cumulative:
            record["cumulative"] = True
        if self.scores is not None and GAIN in self.scores.attrs:
            record[GAIN] = self.scores.attrs[GAIN]
        return record if self.scores is None else record | {"backtest": json_rows(self.scores.reset_index())}

    def __str__(self) -> str:
        lines = [f"{printable(self.name)}: {self.description()}", "", self.forecast_table().to_string()]
        if self.scores is not None:
            lines += ["", self.backtest_table().reset_index().to_string(index=False), self.verdict()]
        return "\n".join(lines)


def json_rows(table: pd.DataFrame) -> list[dict[Any, Any]]:
    """JSON has no NaN."""
    return table.rename(columns=str).astype(object).replace(np.nan, None).to_dict("records")
