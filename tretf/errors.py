"""The errors that a user can cause, and the warnings that tretf gives."""

from collections.abc import Callable
from typing import TypeVar

Result = TypeVar("Result")


class TretfError(Exception):
    """Base of every error whose message is meant for the user."""


class InputError(TretfError, ValueError):
    """Bad data, arguments or files. The message names the cause, and says what to do."""


class UnknownOptionError(InputError, TypeError):
    """An option that a function does not have. The message names the nearest that it has."""


class ModelFileError(InputError):
    """A saved model that is missing, damaged or from a newer release."""


class TretfWarning(UserWarning):
    """Base of every Python warning that tretf gives."""


class SimulationWarning(TretfWarning):
    """Some simulations failed and were left out. The message counts them by cause."""


class UnfamiliarDataWarning(TretfWarning):
    """An observation is unlike the simulations that trained the estimator, so its posterior may be wrong."""


class UntrainedLengthWarning(UnfamiliarDataWarning):
    """A series is shorter or longer than any that the estimator was trained or calibrated on."""


class RegionWarning(UnfamiliarDataWarning):
    """A posterior lies outside the region in which an estimator's rounds simulated, or leans on its edge."""


class ForecastWarning(TretfWarning):
    """Some of many series could not be forecast, and were left out."""


class Finding(str):
    """A note on what was found in the data. Unlike one on what was assumed, it is no cause for a Python warning."""


def raised(result: Result | InputError) -> Result:
    if isinstance(result, InputError):
        raise result
    return result


def caught(work: Callable[[], Result]) -> Result | InputError:
    """For one of many series: whatever error its data cause is its result, and loses no other's."""
    try:
        return work()
    except InputError as error:
        return error
    except (ArithmeticError, LookupError, ValueError) as error:
        failure = InputError(f"It failed with {type(error).__name__}: {error}. Check its values and its times.")
        failure.__cause__ = error
        return failure
