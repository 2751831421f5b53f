"""The user's data, in the one form that every function and command starts from."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from tretf._warnings import warn_caller
from tretf.data.aligned import AlignedPanel
from tretf.data.coding import as_pandas, collected
from tretf.data.history import History
from tretf.data.irregular_times import FitTimes
from tretf.data.layouts import NIXTLA, Layout, split_by_key
from tretf.data.options import SeriesOptions, bounds_for
from tretf.data.preparation import REGRESSION, Prepared, Request
from tretf.data.time_axis import SharedAxes
from tretf.errors import Finding, InputError, caught, raised


@dataclass(frozen=True, eq=False)
class Panel:
    """One series or many, by key, each with its times and its covariates.

    A series is read into a `History` only when it is asked for. So the reading is spread over threads or workers, few
    are in memory at a time, and a bad series spoils no other.

    series: as given. One may also be a `History`, a `Request` or a `Prepared`, or the error that its file gave.
    covariates, past_covariates: as given, for the series that have any.
    bare: whether the data were one series alone, in no frame or mapping.
    keyed: whether the user named the keys, so that even one series is reported with its key.
    warns: whether what was assumed in reading a series is a Python warning.
    """

    series: Mapping[Any, Any]
    covariates: Mapping[Any, Any] = field(default_factory=dict)
    options: SeriesOptions = SeriesOptions()
    bare: bool = False
    keyed: bool = True
    warns: bool = True
    past_covariates: Mapping[Any, Any] = field(default_factory=dict)
    _axes: SharedAxes = field(default_factory=SharedAxes, repr=False)

    @classmethod
    def of(
        cls,
        data: Any,
        layout: Layout,
        covariates: Any = None,
        options: SeriesOptions | None = None,
        past_covariates: Any = None,
    ) -> "Panel":
        """From an array, a Series, a mapping from keys to those, or a wide or long frame of pandas or polars."""
        data, covariates, options = as_pandas(data), collected(covariates), options or SeriesOptions()
        past = collected(past_covariates)
        covariates, past = (None if isinstance(one, list | tuple) and not one else one for one in (covariates, past))
        if (parts := split_by_key(data, layout, covariates, past)) is None:
            return cls.of_one(data, covariates, options, past)
        keyed = isinstance(data, Mapping) or layout.by is not None or NIXTLA.by in getattr(data, "columns", ())
        return cls(parts[0], parts[1], options, keyed=keyed, past_covariates=parts[2])

    @classmethod
    def of_one(cls, series: Any, covariates: Any, options: SeriesOptions, past_covariates: Any = None) -> "Panel":
        name = getattr(series, "name", None)
        key = "series" if name is None else name
        past = {} if past_covariates is None else {key: past_covariates}
        return cls({key: series}, {key: covariates}, options, bare=True, keyed=False, past_covariates=past)

    def __len__(self) -> int:
        return len(self.series)

    @property
    def keys(self) -> list[Hashable]:
        return list(self.series)

    @property
    def only_key(self) -> Hashable:
        if len(self) != 1:
            raise InputError(f"The data hold {len(self):,} series. Select one.")
        return self.keys[0]

    def select(self, keys: Sequence[Hashable]) -> "Panel":
        series, known, past = (
            {key: part[key] for key in keys if key in part}
            for part in (self.series, self.covariates, self.past_covariates)
        )
        return replace(self, series=series, covariates=known, past_covariates=past)

    def history(self, key: Hashable) -> History:
        """One series, on a grid, to be forecast."""
        series = raised(self.series[key])
        if isinstance(series, History):
            return series
        if isinstance(series, Prepared | Request):
            history = self._as_prepared(key).history
            return replace(history, bounds=bounds_for(history.series.to_numpy(), self.options.bounds)).on_a_grid()
        known, past = raised(self.covariates.get(key)), raised(self.past_covariates.get(key))
        history = History.read(series, known, self.options, past_covariates=past, axes=self._axes).on_a_grid()
        self._warn(series, *history.series.attrs.get("notes", ()), *history.notes)
        return history

    def readable(self) -> Iterator[tuple[Hashable, History]]:
        """For a first look at the series: with no warnings, and without those that cannot be read."""
        quiet = replace(self, warns=False)
        for key in self.series:
            if isinstance(history := caught(partial(quiet.history, key)), History):
                yield key, history

    def request(self, key: Hashable, times: FitTimes, trend: bool = False, decompose: str = REGRESSION) -> Request:
        """One series, on the `times` that its model takes, with what a fit is to take out of it."""
        series = raised(self.series[key])
        if isinstance(series, Prepared | Request):
            return self._as_prepared(key, trend, decompose)
        request = Request.read(series, raised(self.covariates.get(key)), self.options, times, trend, decompose)
        self._warn(series, *request.recorded.attrs.get("notes", ()), *request.notes)
        return request

    def aligned(self, noun: str = "Series") -> AlignedPanel:
        """All the series as one matrix. An error calls the one at fault by this `noun` and its key."""
        return AlignedPanel.of(self.series, noun)

    def _as_prepared(self, key: Hashable, trend: bool = False, decompose: str = REGRESSION) -> Request:
        options, series = self.options, self.series[key]
        given = {
            "log": options.log,
            "decompose": decompose != REGRESSION,
            "periods": not options.periods_are_default and options.given_periods() != (),
            "trend": trend,
            "covariates": self.covariates.get(key) is not None,
            "past_covariates": key in self.past_covariates,
            "holidays": options.holidays is not None,
        }
        if name := next((name for name in given if given[name]), None):
            raise InputError(f"This series is already prepared, so `{name}` would do nothing. Give the series itself.")
        return series.request if isinstance(series, Prepared) else series

    def _warn(self, series: object, *notes: str) -> None:
        """Not of what the user was told on reading the series from its file."""
        for note in notes if self.warns else ():
            if note not in getattr(series, "attrs", {}).get("notes", ()) and not isinstance(note, Finding):
                warn_caller(note)
