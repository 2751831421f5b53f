"""What the public functions tell the user beside their results: options without effect, notes, and series left out."""

from collections.abc import Hashable, Mapping, Sequence
from typing import TypeVar

from tretf._limits import DEFAULT_DRAWS
from tretf._plain_text import printable
from tretf._warnings import warn_caller
from tretf.data.preparation import REGRESSION
from tretf.errors import Finding, ForecastWarning, InputError

Result = TypeVar("Result")
_MORE_NOTES = " The table's attrs['notes'] holds more."
NO_COMPANY = "The option together has no effect, as there is only one series."


def notes_on_unused(general: bool, trend: bool, decompose: str, draws: int, sampler: str) -> list[str]:
    """On those options of a fit that do nothing for a forecast, by the `general` forecaster or by a named model."""
    of_a_regression = {"trend": trend, "decompose": decompose != REGRESSION} if general else {}
    of_a_posterior = {"draws": draws != DEFAULT_DRAWS, "sampler": sampler != "chebyshev"}
    reasons = {
        "the general forecaster finds trends and seasons itself. Leave it out, or name a model": of_a_regression,
        "a forecast does not use the posterior's draws. Leave it out": of_a_posterior,
    }
    return [
        f"The option {name} has no effect, as {reason}."
        for reason, options in reasons.items()
        for name, given in options.items()
        if given
    ]


def check_fit_options(
    general: bool, trend: bool, decompose: str, draws: int, sampler: str, prior: object, idle_checks: bool = False
) -> None:
    """For a function that forecasts. `idle_checks` were asked for by one whose result has no place for warnings."""
    if general and prior is not None:
        raise InputError("A prior of your own needs a named model and the Chebyshev sampler.")
    for note in notes_on_unused(general, trend, decompose, draws, sampler):
        warn_caller(note)
    if idle_checks:
        warn_caller("The option checks has no effect, as this result holds no warnings. Call forecast to see them.")


def refuse_for_a_named_model(past_covariates: bool, together: bool, totals: bool = False) -> None:
    if name := "past_covariates" if past_covariates else "together" if together else "totals" if totals else None:
        raise InputError(f"Only the general forecaster takes {name}. Leave it out, or use the model auto.")


def has_company(together: bool, series: int) -> bool:
    """Whether there are series to forecast `together`."""
    if together and series == 1:
        warn_caller(NO_COMPANY)
    return bool(together) and series > 1


def split_errors(
    results: Mapping[Hashable, Result | InputError], done: str
) -> tuple[dict[Hashable, Result], dict[str, str]]:
    """The results, and the errors' messages. There is a warning of those, or the first is raised if all failed."""
    successes = {key: result for key, result in results.items() if not isinstance(result, InputError)}
    errors = {key: result for key, result in results.items() if isinstance(result, InputError)}
    if not successes:
        raise next(iter(errors.values()), InputError(f"There is no series to {done.removesuffix('ed')}."))
    if errors:
        key, error = next(iter(errors.items()))
        message = f"{len(errors):,} of {len(results):,} series could not be {done}. {printable(key)}: {error}"
        warn_caller(message, ForecastWarning)
    return successes, {str(key): str(error) for key, error in errors.items()}


def warn_of_first_note(
    by_series: Mapping[Hashable, Sequence[str]], name_the_series: bool, more: str = _MORE_NOTES
) -> None:
    notes = [(key, note) for key in by_series for note in by_series[key] if not isinstance(note, Finding)]
    if notes:
        (key, note), others = notes[0], more * (len(notes) > 1)
        warn_caller(f"{printable(key)}: " * name_the_series + note + others)
