"""`explain`: why a forecast is what it is."""

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING

import pandas as pd
from numpy.typing import ArrayLike

from tretf._limits import DEFAULT_DRAWS, checked_horizon, checked_seed
from tretf._signatures import refuses_unknown_options
from tretf.api.messages import check_fit_options, has_company, split_errors, warn_of_first_note
from tretf.data.covariates import Table
from tretf.data.hierarchy import Kept, Totals, checked_totals
from tretf.data.layouts import By, Layout, Many
from tretf.data.options import UNSAID_AUTO, Bounds, Periods, SeriesOptions
from tretf.data.panel import Panel
from tretf.data.preparation import REGRESSION
from tretf.errors import InputError
from tretf.forecasting.batches import Wanted
from tretf.forecasting.explaining.pipeline import MEDIAN, explain_panel, explain_totals
from tretf.forecasting.explaining.result import Explanation, parts_table
from tretf.forecasting.extras import Extras
from tretf.forecasting.joint.pipeline import forecast_totals
from tretf.inference.storage.manifest import AUTO, general_folder

if TYPE_CHECKING:
    from distributed import Client
    from tensorflow_probability.python.distributions import Distribution

    from tretf.models.catalogue import Model


@refuses_unknown_options
def explain(
    series: ArrayLike | Many,
    horizon: int,
    *,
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
    """Split the median of `forecast` into a level, seasons, covariates and holidays, in the data's units.

    Args:
        series, by, time, column: One series or many, as for `forecast`.
        horizon: How many steps to forecast, up to 1,000.
        model: "auto", or the folder of a general forecaster. A named model is refused.
        checks: With False, `attrs["warnings"]` is empty. The numbers are the same.
        covariates, past_covariates: As for `forecast`. A covariate's part is what it adds, compared with its usual
            value. That is a value that it holds a third of the time, or else its mean, or its commonest category.
        totals: As for `forecast`. It adds the part `reconciliation`, which is how far the totals moved each forecast.
        seed, client, progress, periods, log, together, holidays, bounds: As for `forecast`.
        trend, decompose, draws, sampler, prior: As for `forecast` under "auto", where they have no effect.

    Returns:
        A table with a row for each `series`, `time` and `step`. It has the `median`, and the parts that add up to it.
        They are `level`, `season 7` and the like, each covariate under its own name, and any `holidays`.
        `attrs["parts"]` lists them, and `attrs["usual"]` has the covariates' usual values, by series. `warnings`,
        `notes` and `errors` are in `attrs` too, as for `forecast`.

    Raises:
        InputError: An option is misspelt or out of range, the model is a named one, or no series can be forecast.
        ModelFileError: The model is missing, damaged or from a newer release.

    >>> import tretf
    >>> table = tretf.explain([10, 20, 30, 20] * 12, 4, periods=4)
    >>> list(table.columns)
    ['series', 'time', 'step', 'median', 'level', 'season 4']
    """
    panel = Panel.of(
        series, Layout(by, time, column), covariates, SeriesOptions(periods, log, holidays, bounds), past_covariates
    )
    check_fit_options(True, trend, decompose, draws, sampler, prior)
    wanted = Wanted(
        checked_horizon(horizon), MEDIAN, checks, has_company(together, len(panel)), Extras(seed=checked_seed(seed))
    )
    results = explanations_of(panel, checked_totals(totals, panel.keys), model, wanted, client, progress)
    explanations, errors = split_errors(results, "explained")
    table = parts_table(explanations)
    warn_of_first_note(table.attrs["notes"], name_the_series=len(panel) > 1)
    table.attrs["errors"] = errors
    return table


def explanations_of(
    panel: Panel, totals: Sequence[Kept], model: "Model", wanted: Wanted, client: "Client | None", progress: bool
) -> dict[Hashable, Explanation | InputError]:
    """Of each series, and then of each total."""
    if general_folder(model) is None:
        raise InputError(
            "Only the general forecaster's forecasts can be explained, so use the model auto. The trend, seasons and "
            "effects of a named model are those of its fit."
        )
    if not totals:
        return explain_panel(panel, model, wanted, client, progress)
    forecasts, histories = forecast_totals(panel, totals, model, wanted, client, progress)
    return explain_totals(panel, forecasts, histories, model, wanted, client, progress)
