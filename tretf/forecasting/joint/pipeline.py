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
from tretf.forecasting.joint.dependence import FEWEST_ERRORS
from tretf.forecasting.joint.parts import Marginals, Needs, Part
from tretf.forecasting.joint.paths import tied_steps
from tretf.forecasting.joint.reconciling import Level, reconciled
from tretf.forecasting.result import Forecast

if TYPE_CHECKING:
    from distributed import Client

    from tretf.models.catalogue import Model

MOST_SERIES_STEPS = 2_000_000  # series times horizon
MOST_PATH_VALUES = 200_000_000  # series times horizon times paths
FEWEST_PATHS = 200  # with fewer, ranks are too coarse to carry the dependence
_VALUES_A_STEP = 6_000_000  # series times paths, which bounds the memory
# Past errors in all, which sets the time; and the fewest and most of one series.
_ERRORS, _ERRORS_OF_ONE = 200_000, (40, 200)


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
    affordable = min(MOST_PATH_VALUES // wanted.horizon, _VALUES_A_STEP) // max(len(panel), 1)
    paths = int(np.clip(affordable, FEWEST_PATHS, PATHS))
    alone, histories, steps = joint_paths(
        panel, totals, model, wanted, paths, wanted.extras.span_steps, client, progress
    )
    if not histories:
        return alone, histories
    quantiles, columns = summary_of_paths(steps, wanted.levels, wanted.extras)
    for row, key in enumerate(histories):
        alone[key] = raised(alone[key])._replace(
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
    if len(panel) * wanted.horizon > MOST_SERIES_STEPS:
        raise InputError(
            f"Joint paths and totals take up to {MOST_SERIES_STEPS:,} series times steps, and {len(panel):,} series "
            f"for {wanted.horizon:,} steps are more. Shorten the horizon, or forecast a part of the series at a time."
        )
    read, histories = read_panel(panel)
    histories = ending_together(histories) if totals and histories else histories
    errors, seed = int(np.clip(_ERRORS // max(len(panel), 1), *_ERRORS_OF_ONE)), wanted.extras.seed
    errors = min(errors, max((len(history.series) for history in histories.values()), default=0))
    needs = Needs(wanted.levels, wanted.checks, errors, paths * span_steps, seed)
    results = read | predict_panel(Panel(histories), model, wanted, needs.parts, client, "Forecasting" * progress)
    parts = {key: part for key, part in results.items() if isinstance(part, Part)}
    alone = {
        key: _noted(part, len(histories[key].series) - len(read[key].series)) if isinstance(part, Part) else part
        for key, part in results.items()
    }
    if not (histories := {key: histories[key] for key in parts}):
        return Joint(alone, {}, iter(()))
    series, rng, levels = Marginals(list(parts.values())), np.random.default_rng([seed, 5]), []
    tied = tied_steps(list(parts.values()), list(histories.values()), series, paths, rng)
    for kept in totals:
        members = members_of(list(parts), kept)
        sums = {
            name: total_of(name, [histories[key] for key in keys], wanted.horizon) for name, keys in members.items()
        }
        histories |= (of_level := {name: total.history for name, total in sums.items()})
        finish, label = Needs(wanted.levels, wanted.checks).parts, "Totals" * progress
        predicted = predict_panel(Panel(of_level), model, wanted._replace(together=False), finish, client, label)
        total_parts = {name: raised(part) for name, part in predicted.items()}
        for name, part in total_parts.items():
            alone[name] = part.forecast._replace(notes=[*sums[name].notes, *part.forecast.notes])
        owners = {key: place for place, keys in enumerate(members.values()) for key in keys}
        levels.append(Level(np.array([owners[key] for key in parts]), Marginals(list(total_parts.values()))))

    def steps() -> Iterator[np.ndarray]:
        with progress_bar(wanted.horizon, "Paths", progress) as bar:
            for step, values in enumerate(tied):
                yield reconciled(values, step, series, levels, rng) if levels else values
                bar.update()

    return Joint(alone, histories, steps())


def read_panel(panel: Panel) -> tuple[dict[Hashable, Any], dict[Hashable, History]]:
    """Each series' history or error; and the histories alone."""
    read = {key: caught(partial(panel.history, key)) for key in panel.keys}
    return read, {key: history for key, history in read.items() if isinstance(history, History)}


def _noted(part: Part, steps_early: int) -> Forecast:
    notes = list(part.forecast.notes)
    if steps_early:
        notes.append(
            f"The series ends {steps_early:,} step(s) before the others, and is forecast across that gap. If it has "
            "stopped for good, give it zeros up to the end."
        )
    if np.isfinite(part.errors).sum() < FEWEST_ERRORS:
        notes.append(
            "The series has too few recent values to show how it moves with others, so it counts as unrelated."
        )
    return part.forecast._replace(notes=notes)
