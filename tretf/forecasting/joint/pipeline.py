"""From a panel to the joint paths of its series and their totals, and to the forecasts that those give."""

from collections.abc import Hashable, Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from tretf._progress import progress_bar
from tretf.data.hierarchy import Kept, ending_together, members_of, total_of
from tretf.data.history import History
from tretf.data.panel import Panel
from tretf.errors import InputError, caught, raised
from tretf.forecasting.batches import Wanted, predict_panel
from tretf.forecasting.extras import PATHS, summary_of_paths
from tretf.forecasting.joint.marginals import Marginals, in_order_of
from tretf.forecasting.joint.parts import Needs, Part
from tretf.forecasting.joint.past_errors import FEWEST_ERRORS
from tretf.forecasting.joint.paths import FEWEST_PATHS, Ties
from tretf.forecasting.joint.persistence import Persistence, persisting
from tretf.forecasting.joint.reconciling import Level, reconciled
from tretf.forecasting.result import Forecast

if TYPE_CHECKING:
    from distributed import Client

    from tretf.models.catalogue import Model

MOST_SERIES, MOST_SERIES_STEPS = 60_000, 2_000_000  # the latter is series times horizon
MOST_PATH_VALUES = 200_000_000  # series times horizon times paths
# A step of the totals' paths has about so many values; but there are so many paths at least, while memory allows.
_USUAL_VALUES, _ENOUGH_PATHS, _MOST_VALUES = 600_000, 500, 12_000_000
_ERRORS = 200  # of each series


class Joint(NamedTuple):
    """
    alone: the forecast of each series and total by itself, or the error of a series that is left out.
    steps: for each step, (series and totals, paths), in the order of `alone`. They can be gone through once.
    """

    alone: dict[Hashable, Forecast | InputError]
    histories: dict[Hashable, History]
    steps: Iterator[np.ndarray]


def forecast_totals(
    panel: Panel, totals: Sequence[Kept], model: "Model", wanted: Wanted, client: "Client | None", progress: bool
) -> tuple[dict[Hashable, Forecast | InputError], dict[Hashable, History]]:
    """The forecasts of the series and then of the totals, all from one set of paths; and their histories."""
    paths = _paths_for(max(len(panel), 1), wanted.horizon)
    alone, histories, steps = joint_paths(
        panel, totals, model, wanted, paths, wanted.extras.span_steps, client, progress
    )
    if not histories:
        return alone, histories
    quantiles, columns = summary_of_paths(steps, wanted.levels, wanted.extras)
    rough = [
        f"So many series and steps get only {paths:,} paths, so quantiles beyond {2 / paths:.2g} from either end are "
        "rough. For those, forecast a part of the series at a time."
    ] * bool(np.minimum(wanted.levels, 1 - wanted.levels).min() * paths < 1.99)
    for row, key in enumerate(histories):
        forecast = raised(alone[key])
        alone[key] = forecast._replace(
            notes=[*forecast.notes, *rough],
            quantiles=quantiles[row],
            extras={name: column[row] for name, column in columns.items()},
            cumulative=wanted.extras.cumulative,
        )
    return alone, histories


def joint_paths(
    panel: Panel,
    totals: Sequence[Kept],
    model: "Model",
    wanted: Wanted,
    paths: int,
    span_steps: bool,
    client: "Client | None",
    progress: bool,
) -> Joint:
    """Only if they are to `span_steps` does a path's value at one step bear on the next, which takes longer."""
    if len(panel) > MOST_SERIES or len(panel) * wanted.horizon > MOST_SERIES_STEPS:
        raise InputError(
            f"Joint paths and totals take up to {MOST_SERIES:,} series, and up to {MOST_SERIES_STEPS:,} series times "
            f"steps. These are {len(panel):,} series for {wanted.horizon:,} step(s). Forecast a part of the series at "
            "a time, or fewer steps."
        )
    read, histories = read_panel(panel)
    histories = ending_together(histories) if totals and histories else histories
    needs = Needs(wanted.levels, wanted.checks, _ERRORS, paths * span_steps, wanted.extras.seed)
    results = read | predict_panel(Panel(histories), model, wanted, needs.parts, client, "Forecasting" * progress)
    parts = {key: part for key, part in results.items() if isinstance(part, Part)}
    alone = {
        key: _noted(part, len(histories[key].series) - len(read[key].series)) if isinstance(part, Part) else part
        for key, part in results.items()
    }
    if not (histories := {key: histories[key] for key in parts}):
        return Joint(alone, {}, iter(()))
    series, rng = Marginals([part.marginal for part in parts.values()]), np.random.default_rng([needs.seed, 5])
    ties, levels = Ties.of([part.errors for part in parts.values()], list(histories.values()), wanted.horizon), []
    own_scores = [part.scores for part in parts.values() if part.scores is not None]
    persistences = []
    for kept in totals:
        members = members_of(list(parts), kept)
        sums = {
            name: total_of(name, [histories[key] for key in keys], wanted.horizon, [parts[key].blanks for key in keys])
            for name, keys in members.items()
        }
        histories |= (of_level := {name: total.history for name, total in sums.items()})
        finish, label = needs._replace(errors=0).parts, "Totals" * progress
        predicted = predict_panel(Panel(of_level), model, wanted._replace(together=False), finish, client, label)
        total_parts = {name: raised(part) for name, part in predicted.items()}
        for name, part in total_parts.items():
            alone[name] = part.forecast._replace(notes=[*sums[name].notes, *part.forecast.notes])
        owners = {key: place for place, keys in enumerate(members.values()) for key in keys}
        marginals = Marginals([part.marginal for part in total_parts.values()])
        levels.append(Level(np.array([owners[key] for key in parts]), marginals))
        if total_scores := [part.scores for part in total_parts.values() if part.scores is not None]:
            persistences.append(Persistence(levels[-1], np.array(total_scores)))

    def steps() -> Iterator[np.ndarray]:
        with progress_bar(wanted.horizon, "Paths", progress) as bar:
            tied = ties.across_steps(own_scores, rng) if span_steps else ties.each_step(paths, rng)
            for step, scores in enumerate(tied):
                rising = series.evenly_spread(step, paths)
                values = in_order_of(persisting(scores, rising, step, persistences) if persistences else scores, rising)
                yield reconciled(values, step, series, levels, rng) if levels else values
                bar.update()

    return Joint(alone, histories, steps())


def read_panel(panel: Panel) -> tuple[dict[Hashable, Any], dict[Hashable, History]]:
    """Each series' history or error; and the histories alone."""
    read = {key: caught(partial(panel.history, key)) for key in panel.keys}
    return read, {key: history for key, history in read.items() if isinstance(history, History)}


def _paths_for(series: int, horizon: int) -> int:
    affordable = min(MOST_PATH_VALUES // horizon, _MOST_VALUES) // series
    return int(np.clip(min(max(_USUAL_VALUES // series, _ENOUGH_PATHS), affordable), FEWEST_PATHS, PATHS))


def _noted(part: Part, steps_early: int) -> Forecast:
    notes = list(part.forecast.notes)
    if steps_early:
        notes.append(
            f"The series ends {steps_early:,} step(s) before the others, and is forecast across that gap. If it has "
            "stopped for good, give it zeros up to the end."
        )
    if np.isfinite(part.errors.values).sum() < FEWEST_ERRORS:
        notes.append(
            "The series has too few recent values to show how it moves with others, so it counts as unrelated."
        )
    return part.forecast._replace(notes=notes)
