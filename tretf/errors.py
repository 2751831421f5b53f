"""The errors that a user can cause."""


class TretfError(Exception):
    """Base of every error whose message is meant for the user."""


class InputError(TretfError, ValueError):
    """Bad data, arguments or files. The message names the cause and the cure."""


class ModelFileError(InputError):
    """A saved model that is missing, damaged or from a newer release."""


class SimulationWarning(UserWarning):
    """Some simulations failed and were left out. The message counts them by cause."""
