"""Backtests of series and their totals, all from the same origins."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from tretf._progress import progress_bar
from tretf.data.hierarchy import Kept, ending_together, members_of, total_of
from tretf.data.panel import Panel
from tretf.errors import InputError, caught, raised
from tretf.forecasting.backtesting import Backtest, Outcome, backtest_of
from tretf.forecasting.batches import Wanted
from tretf.forecasting.extras import Extras
from tretf.forecasting.joint.pipeline import forecast_totals, read_panel
from tretf.forecasting.origins import Plan
from tretf.forecasting.result import Forecast
from tretf.forecasting.scores import with_interval

if TYPE_CHECKING:
    from tretf.models.catalogue import Model


def backtest_totals(
    panel: Panel, progress: bool, *, totals: Sequence[Kept], model: "Model", plan: Plan, together: bool, seed: int
) -> dict[Hashable, Backtest | InputError]:
    """A total is scored at the steps where none of its series has a gap."""
    read, histories = read_panel(panel)
    if not histories:
        return read
    histories = ending_together({key: one.with_covariates_held(plan.horizon) for key, one in histories.items()})
    recorded = {key: history.series for key, history in histories.items()}
    plain = {key: history.without_covariates() for key, history in histories.items()}
    grand_total = total_of("", list(plain.values()), 1).history.series
    for kept in totals:
        for name, keys in members_of(list(histories), kept).items():
            recorded[name] = total_of(name, [plain[key] for key in keys], 1).recorded
    wanted = Wanted(plan.horizon, with_interval(plan.levels), True, together, Extras(seed=seed))
    outcomes = defaultdict[Hashable, dict[int, Outcome | InputError]](dict)
    hidden_steps = len(grand_total) - plan.lengths(grand_total)
    with progress_bar(len(hidden_steps), "Backtesting", progress) as bar:
        for hidden in hidden_steps.tolist():
            cuts = {
                key: one.until(len(one.series) - hidden) for key, one in histories.items() if len(one.series) > hidden
            }
            for key, one in forecast_totals(Panel(cuts), totals, model, wanted, None, False)[0].items():
                outcome = one if isinstance(one, InputError) else _outcome_of(one)
                outcomes[key][len(recorded[key]) - hidden] = outcome
            bar.update()

    def scored(key: Hashable) -> Backtest:
        if not outcomes[key]:
            raise InputError("The series starts after the last origin.")
        *earlier, last = map(raised, outcomes[key].values())
        lengths = np.array(list(outcomes[key]))
        steps = np.unique(lengths[:, None] + np.arange(plan.horizon))
        gaps = recorded[key].iloc[steps[steps < len(recorded[key])]].isna()
        if key not in histories and gaps.any():
            note = (
                f"{gaps.sum():,} of its {len(gaps):,} steps are not scored, as some of its series have no value there."
            )
            last = last._replace(notes=(note, *last.notes))
        return backtest_of(recorded[key], lengths, [*earlier, last], plan)

    return read | {key: caught(partial(scored, key)) for key in recorded}


def _outcome_of(forecast: Forecast) -> Outcome:
    """Of the warnings, only that of a covariate which gives the series away bears on a backtest."""
    leaks = [warning.message for warning in forecast.warnings if warning.code == "leak"]
    return Outcome(forecast.quantiles, forecast.periods, (*leaks, *forecast.notes))
