"""What a user may say about each series of a call, whichever model is to take it."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, Literal, TypeAlias, cast

import numpy as np

from tretf.errors import InputError

Periods: TypeAlias = Iterable[float] | float | Literal["auto"] | None
Bounds: TypeAlias = Sequence[float | None]


class _NoPeriodsByDefault(tuple):
    """A fit then takes out no season, but its forecasts find their own."""


class _AutoByDefault(str):
    """A series that is already prepared then keeps the periods that it has."""


# These equal () and "auto", but can be told from a choice that the user made.
UNSAID: tuple[float, ...] = _NoPeriodsByDefault()
UNSAID_AUTO = cast(Literal["auto"], _AutoByDefault("auto"))


@dataclass(frozen=True, eq=False)
class SeriesOptions:
    """As they were given to `tretf.fit` or `tretf.forecast`. They are checked when a series is read."""

    periods: Periods = UNSAID
    log: bool = False
    holidays: str | None = None
    bounds: Bounds | None = None

    @property
    def finds_periods(self) -> bool:
        return isinstance(self.periods, str) and self.periods == "auto"

    @property
    def periods_are_default(self) -> bool:
        return isinstance(self.periods, _NoPeriodsByDefault | _AutoByDefault)

    def given_periods(self) -> tuple[float, ...] | None:
        """None unless the user listed them, if only as an empty list."""
        return None if self.finds_periods or self.periods_are_default else checked_periods(self.periods, on_grid=False)


def checked_periods(periods: Any, on_grid: bool = True) -> tuple[float, ...]:
    if periods is None:
        return ()
    given = list(periods) if isinstance(periods, Iterable) and not isinstance(periods, str) else [periods]
    for period in given:
        if not isinstance(period, Real) or not (2 if on_grid else 1e-300) <= float(period) < np.inf:
            raise InputError(f"A period must be a number of steps, 2 or more, not {period!r}. Check --periods.")
    return tuple(sorted({int(period) if float(period).is_integer() else float(period) for period in given}))


def checked_bounds(bounds: Bounds | None) -> Bounds | None:
    if bounds is None:
        return None
    ends = list(bounds) if isinstance(bounds, Sequence | np.ndarray) and not isinstance(bounds, str) else []
    if len(ends) == 2 and all(end is None or isinstance(end, Real) for end in ends):
        low, high = (None if end is None else float(end) for end in ends)
        if (-math.inf if low is None else low) < (math.inf if high is None else high):
            return low, high
    raise InputError(f"The bounds must be a lower and a higher number, or None for either, not {bounds!r}.")


def bounds_for(values: np.ndarray, bounds: Bounds | None) -> Bounds | None:
    """Checked, also against a series. Some values may lie outside, as after a new limit has been set."""
    if (bounds := checked_bounds(bounds)) is None:
        return None
    low, high = -math.inf if bounds[0] is None else bounds[0], math.inf if bounds[1] is None else bounds[1]
    outside, count = np.count_nonzero((values < low) | (values > high)), np.count_nonzero(~np.isnan(values))
    if count and (np.nanmax(values) < low or np.nanmin(values) > high):
        raise InputError(
            f"{outside:,} of the {count:,} values lie outside the bounds, {low:g} to {high:g}: they run from "
            f"{np.nanmin(values):g} to {np.nanmax(values):g}. Give bounds in the data's units, or leave them out."
        )
    return bounds
