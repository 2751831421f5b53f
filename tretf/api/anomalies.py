"""`anomalies`: which values of a series are unusual."""

from collections.abc import Hashable
from datetime import date
from typing import TYPE_CHECKING

import pandas as pd
from numpy.typing import ArrayLike

from tretf._limits import DEFAULT_DRAWS, checked_seed
from tretf._signatures import refuses_unknown_options
from tretf.api.messages import check_fit_options, has_company, split_errors, warn_of_first_note
from tretf.data.covariates import Table
from tretf.data.hierarchy import Totals, checked_totals
from tretf.data.layouts import By, Layout, Many
from tretf.data.options import UNSAID_AUTO, Bounds, Periods, SeriesOptions
from tretf.data.panel import Panel
from tretf.data.preparation import REGRESSION
from tretf.forecasting.anomalies.panels import DEFAULT_RATE, Watch, checked_rate, judge_panel
from tretf.forecasting.anomalies.result import long_table
from tretf.inference.storage.manifest import AUTO

if TYPE_CHECKING:
    from distributed import Client
    from tensorflow_probability.python.distributions import Distribution

    from tretf.models.catalogue import Model


@refuses_unknown_options
def anomalies(
    series: ArrayLike | Many,
    rate: float = DEFAULT_RATE,
    *,
    since: str | float | date | None = None,
    model: "Model" = AUTO,
    checks: bool = True,
    seed: int = 0,
    client: "Client | None" = None,
    progress: bool = True,
    by: By = None,
    time: Hashable | None = None,
    column: Hashable | None = None,
    periods: Periods = UNSAID_AUTO,
    log: bool = False,
    covariates: Table | Many | None = None,
    past_covariates: Table | Many | None = None,
    together: bool = False,
    totals: Totals | None = None,
    holidays: str | None = None,
    bounds: Bounds | None = None,
    trend: bool = False,
    decompose: str = REGRESSION,
    draws: int = DEFAULT_DRAWS,
    sampler: str = "chebyshev",
    prior: "Distribution | None" = None,
) -> pd.DataFrame:
    """Judge each value of one series or many by its forecast, and flag those that are unusual.

    Args:
        series, by, time, column: One series or many, as for `forecast`.
        rate: The share of ordinary values that may be flagged, from 0.000001 to 0.5.
        since: A time, such as "2024-06". Only the values from then on are judged, each by what came before it.
        model: "auto", or a general forecaster of your own.
        covariates, past_covariates, holidays: As for `forecast`, but no future rows are needed. A value that they
            explain is ordinary.
        together: Compare each series with the others at the same time, so that a change they all share is not flagged.
        totals: As for `forecast`. Each total is judged as a series of its own, where none of its series has a gap.
        bounds: A value outside them is an anomaly.
        periods, log, checks, client, progress: As for `forecast`.
        seed, trend, decompose, draws, sampler, prior: Accepted so that you can pass the same options as to `forecast`.
            Nothing here is random, and the others are treated as by `forecast` under "auto".

    Returns:
        A table with a row for each `series` and `time`. Beside the `value`, `expected` is the median of its forecast,
        and `low` and `high` are the ends of the ordinary range. `p` is the chance of an ordinary value so far out, and
        `anomaly` says whether `p` is under the rate. A gap has no `p`, and is not an anomaly.

        `attrs["events"]` has one entry for each run of anomalies, with its `series`, `start`, `end`, `steps`, `kind`
        and `ongoing`, and the `value`, `expected` and `p` of its most unusual step.
        `attrs` also has `warnings`, `notes` and `errors`, as for `forecast`.

    Raises:
        InputError: An option is misspelt or out of range, or no series can be judged.
        ModelFileError: The model is missing, damaged or from a newer release.

    >>> import numpy as np, tretf
    >>> values = np.random.default_rng(0).normal(100, 2, 200)
    >>> values[150:155] = 0
    >>> [(event["kind"], event["start"], event["end"]) for event in tretf.anomalies(values, 0.0001).attrs["events"]]
    [('outage', 150, 154)]
    """
    rate, _ = checked_rate(rate), checked_seed(seed)
    panel = Panel.of(
        series, Layout(by, time, column), covariates, SeriesOptions(periods, log, holidays, bounds), past_covariates
    )
    check_fit_options(True, trend, decompose, draws, sampler, prior)
    watch = Watch(rate, since, has_company(together, len(panel)), checked_totals(totals, panel.keys))
    results, errors = split_errors(judge_panel(panel, model, watch, client, progress), "checked")
    warn_of_first_note({key: one.notes for key, one in results.items()}, name_the_series=len(panel) > 1)
    table = long_table(results)
    table.attrs |= {"errors": errors} | ({} if checks else {"warnings": {}})
    return table
