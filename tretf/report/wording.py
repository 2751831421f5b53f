"""Amounts, times and seasons as a reader of the forecast report would say them."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tretf.data.calendar.grid import future_index, times_as_given

_SEASONS = {1 / 24: "the time of the hour", 1: "the time of day", 7: "the day of the week", 365.25: "the time of year"}
_SAME_LENGTH = 0.06  # of a season, within which it is the calendar's


def amount(value: float, doubt: float = np.inf, signed: bool = False) -> str:
    """To three digits, or to more if a tenth of the `doubt` about it would not show."""
    if not np.isfinite(value):
        return ""
    size = min(abs(value), 10 * doubt if doubt > 0 else np.inf) or 1
    decimals, sign = 2 - int(np.floor(np.log10(max(size, 1e-9 * abs(value))))), "+" if signed and value else ""
    if decimals > 9 or abs(value) >= 1e15:
        return f"{value:{sign}.4g}".replace("-", "−")
    text = f"{round(value, decimals):{sign}z,.{max(decimals, 0)}f}".replace("-", "−")
    return text.rstrip("0").rstrip(".") if "." in text else text


def change(value: float, size: float) -> str:
    """With its sign, to a hundredth of the `size` of such changes or so."""
    return amount(round(value, 1 - int(np.floor(np.log10(size / 2)))) if size > 0 else 0, signed=True)


def percent(share: float) -> str:
    text = f"{share:+z,.{0 if abs(share) >= 0.095 else 1}%}".replace("-", "−")
    return "0%" if text == "+0.0%" else text


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def joined(phrases: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(phrases[:-1]), *phrases[-1:]]))


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


class Timeline(NamedTuple):
    """The times of a series and of its future. A step is counted from the last of the series, which is step 0."""

    times: pd.Index
    origin: int
    unit: str

    @classmethod
    def of(cls, past: pd.Series, steps: int) -> "Timeline":
        grid = past.index.append(future_index(past, steps))
        given = times_as_given(grid, past)
        return cls(grid if isinstance(given, pd.PeriodIndex) else given, len(past) - 1, past.attrs["unit"])

    @property
    def days_a_step(self) -> float | None:
        if not isinstance(self.times, pd.DatetimeIndex):
            return None
        return (self.times[-1] - self.times[0]) / pd.Timedelta(days=1) / (len(self.times) - 1)

    def at(self, steps: Any) -> Any:
        return self.times[self.origin + steps]

    def name(self, step: int) -> str:
        time, days = self.at(step), self.days_a_step
        if days is None:
            return f"step {time}" if self.unit == "step" else str(time)
        if days > 27 and "week" not in self.unit and "fiscal" not in self.unit:
            return f"{time:%Y}" if days > 360 else f"{time:%b %Y}"
        clock = f" {time:%H:%M}" + f":{time:%S}" * (days < 0.99 / 1440) if days < 0.9 or "hour" in self.unit else ""
        return f"{time:%a} {time.day} {time:%b %Y}{clock}"

    def short_name(self, step: int) -> str:
        """Without the day of the week, or the year of a day."""
        return re.sub(r"^\w{3} (\d+ \w{3}) \d{4}", r"\1", self.name(step)).removeprefix("step ")

    def between(self, first: int, last: int) -> str:
        return self.name(first) if first == last else f"{self.name(first)} to {self.name(last)}"

    def span(self, steps: int) -> str:
        """As in "the next 14 days", or "the next day"."""
        return self.unit if steps == 1 else counted(steps, self.unit)

    def days_of_season(self, period: float) -> float | None:
        """Its length, if it is one of the calendar's."""
        days = period * (self.days_a_step or 0)
        return next((length for length in _SEASONS if abs(days / length - 1) < _SAME_LENGTH), None)

    def season(self, period: float) -> str:
        days = self.days_of_season(period)
        return f"the cycle of {period:g} {self.unit}s" if days is None else _SEASONS[days]
