"""Covariates as the general forecaster takes them: in the user's units, gaps and all, with notes on what they lack."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from tretf._plain_text import listing, quote
from tretf.errors import InputError

_NAMED = 5  # covariates in one note


class Column(NamedTuple):
    """
    name: the same for the same thing in every series.
    values: (history + horizon,), NaN where unknown.
    category_of: the covariate, if this flags one of its categories.
    derived: whether it follows from other columns, so that a linear regression must go without it.
    of_calendar: whether tretf made it from the dates.
    """

    name: str
    values: np.ndarray
    past_only: bool = False
    category_of: str | None = None
    derived: bool = False
    of_calendar: bool = False

    @property
    def covariate(self) -> str:
        """The user's name for it."""
        return self.category_of or self.name


def until_the_origin(columns: Iterable[Column], length: int) -> list[Column]:
    return [
        column._replace(values=np.where(np.arange(len(column.values)) < length, column.values, np.nan), past_only=True)
        for column in columns
    ]


def with_the_usual_category(others: Sequence[Column], name: str) -> list[Column]:
    """Which category is usual differs between series, so each gets a flag. Two need only one: the later by name."""
    usual = others[0]._replace(name=name, values=1 - np.sum([column.values for column in others], 0))
    if len(others) == 1:
        return [max(usual, others[0], key=lambda column: column.name)]
    return [*others, usual._replace(derived=True)]


def with_new_categories_unknown(columns: Sequence[Column], observed: np.ndarray) -> tuple[list[Column], list[str]]:
    """And the names of those categories. Each keeps its own flag, as a related series may have seen it."""
    length, new, unknown = len(observed), dict[int, str](), defaultdict[str | None, np.ndarray](lambda: np.array(False))
    for place, column in enumerate(columns):
        if column.category_of is None or (column.values[:length][observed] > 0).any():
            continue
        if (ahead := column.values[length:] > 0).any():
            new[place] = column.name
            unknown[column.category_of] = unknown[column.category_of] | np.pad(ahead, (length, 0))
    return [
        column._replace(values=np.where(unknown[column.category_of], np.nan, column.values))
        if column.category_of in unknown and place not in new
        else column
        for place, column in enumerate(columns)
    ], list(new.values())


def notes_on(columns: Sequence[Column], observed: np.ndarray, new_categories: Sequence[str]) -> Iterator[str]:
    """`observed` (history,) marks the steps at which the series has a value."""
    if not (given := [column for column in columns if not column.of_calendar]):
        return
    values = np.array([column.values for column in given])
    past, ahead = values[:, : len(observed)][:, observed], values[:, len(observed) :]
    lacking, varies = np.isnan(past), np.fmax.reduce(past, 1) > np.fmin.reduce(past, 1)
    empty, known_ahead = lacking.all(1), np.array([not column.past_only for column in given])
    varying = {column.covariate for column, changes in zip(given, varies, strict=True) if changes}
    constant = ~empty & np.array([column.covariate not in varying for column in given])
    gaps_before, gaps_ahead = lacking[~empty].any(0).sum(), np.isnan(ahead[known_ahead]).any(0).sum()
    notes = {
        "There is no value of {} at any time when the series has one, so the series cannot show its effect.": empty,
        "The history has no change in {}, so the series cannot show its effect.": constant,
        f"The history lacks {{}} at {gaps_before:,} step(s). The series' values there still count.": (
            lacking.any(1) & ~empty
        ),
        f"There is no value of {{}} at {gaps_ahead:,} of the steps ahead, so the forecast allows for what it may be.": (
            np.isnan(ahead).any(1) & known_ahead
        ),
    }
    for note, concerned in notes.items():
        if concerned.any():
            yield note.format(listing(dict.fromkeys(given[i].covariate for i in np.flatnonzero(concerned)), _NAMED))
    if new_categories:
        yield f"The history has never had {listing(new_categories, _NAMED)}, so that category is taken as unknown."


def refuse_if_never_known_ahead(each_series: Iterable[Sequence[Column]], horizon: int) -> None:
    """If no series has a future value of some covariate. The first series usually settles that."""
    lacking, known = dict[str, None](), set[str]()
    for columns in each_series:
        for column in columns:
            if column.past_only or not np.isnan(column.values[-horizon:]).all():
                known.add(column.covariate)
            else:
                lacking[column.covariate] = None
        if known >= lacking.keys():
            return
    if name := next((name for name in lacking if name not in known), None):
        raise InputError(
            f"The forecast needs future covariates, and {quote(name)} has no value at any of the {horizon:,} steps "
            "ahead. Give them: in a file, as rows after the last value. If it is not known ahead, give it to forecast "
            "in past_covariates, or --past-covariates."
        )
