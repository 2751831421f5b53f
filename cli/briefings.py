"""What the report of `tretf forecast` needs beyond the forecasts: their sums, parts, anomalies and track record."""

from collections import defaultdict
from collections.abc import Hashable, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from tretf.api.backtest import backtest_panel
from tretf.data.calendar.grid import times_as_given
from tretf.data.history import History
from tretf.data.panel import Panel
from tretf.errors import InputError, caught, raised
from tretf.forecasting.anomalies.panels import Watch, judge_panel
from tretf.forecasting.backtesting import Backtest
from tretf.forecasting.explaining.pipeline import explain_panel, explain_totals
from tretf.forecasting.extras import Extras
from tretf.forecasting.origins import Plan
from tretf.forecasting.result import Forecast
from tretf.inference.storage.manifest import AUTO
from tretf.report.briefing import HISTORY_SHOWN, Briefing
from tretf.report.outlook import Outlook

from .run import Run

if TYPE_CHECKING:
    from distributed import Client

Backtests = Mapping[Hashable, Backtest | InputError] | InputError
Histories = Mapping[Hashable, History]
_TRIALS_IN_ALL, _FEWEST_TRIALS, _MOST_TRIALS = 2000, 8, 20


def briefings_of(
    outlooks: Mapping[Any, Outlook | InputError],
    histories: Histories,
    backtests: Backtests | None,
    run: Run,
    client: "Client | None",
) -> dict[Any, Briefing | InputError]:
    """`backtests` are those that the user asked for. What cannot be had is left out, and does not cost the report."""
    seed = run.wanted.extras.seed
    steps = {name: one if isinstance(one, InputError) else one.forecast for name, one in outlooks.items()}
    steps = run.forecasts(Extras(seed=seed), client)[0] if run.wanted.extras.cumulative else steps
    sums, _ = run.forecasts(Extras(mean=True, cumulative=True, seed=seed), client)
    explanations = _explanations(steps, histories, run, client)
    judged = _judged(histories, run, client)
    tried = caught(partial(_backtests, histories, run)) if backtests is None else backtests

    def briefing(name: Hashable, outlook: Outlook) -> Briefing:
        backtest = tried if isinstance(tried, InputError) else tried.get(name, "")
        if isinstance(backtest, Backtest):
            outlook, backtest = replace(outlook, scores=backtest.scores, earlier=backtest.forecasts), ""
        explanation, verdicts = (
            None if isinstance(one, InputError) else one for one in (explanations.get(name), judged.get(name))
        )
        forecasts, is_total = (raised(steps[name]), raised(sums[name])), name not in run.panel.series
        covariates = histories[name].raw_window(run.wanted.horizon).columns if explanation else ()
        return Briefing(outlook, *forecasts, explanation, verdicts, str(backtest), is_total, covariates)

    return {name: one if isinstance(one, InputError) else briefing(name, one) for name, one in outlooks.items()}


def _explanations(
    forecasts: Mapping[Hashable, Forecast | InputError], histories: Histories, run: Run, client: "Client | None"
) -> Mapping[Hashable, Any]:
    if run.fits:
        return {}
    options = run.model, run.wanted._replace(checks=False), client, True
    if run.totals:
        return explain_totals(run.panel, forecasts, histories, *options, in_general=True)
    return explain_panel(run.panel, *options, in_general=True)


def _judged(histories: Histories, run: Run, client: "Client | None") -> Mapping[Hashable, Any]:
    """Only as far back as the report shows."""
    by_start, judged = defaultdict[Any, dict[Hashable, History]](dict), dict[Hashable, Any]()
    for name, history in histories.items():
        times = times_as_given(history.series.index, history.series)
        by_start[times[-HISTORY_SHOWN] if len(times) > HISTORY_SHOWN else None][name] = history
    for start, some in by_start.items():
        verdicts = caught(
            partial(judge_panel, Panel(some), AUTO if run.fits else run.model, Watch(since=start), client, True)
        )
        judged |= {} if isinstance(verdicts, InputError) else verdicts
    return judged


def _backtests(histories: Histories, run: Run) -> Backtests:
    """The report's own, which are quick: many series get fewer trials, and totals are not reconciled."""
    if run.fits:
        return InputError("A named model is fitted anew for each trial, so that needs --backtest.")
    trials = min(max(_TRIALS_IN_ALL // len(histories), _FEWEST_TRIALS), _MOST_TRIALS)
    plan = Plan.checked(run.wanted.horizon, trials, None, None)
    totals = Panel({name: history for name, history in histories.items() if name not in run.panel.series})
    of_series = backtest_panel(run.panel, run.model, plan, True, together=run.wanted.together)
    return of_series | backtest_panel(totals, run.model, plan, True)
