"""The `tretf` command, and its exit statuses: 0 for success, 2 for bad usage or input, 1 for anything else.

`tretf anomalies --fail` has one more.
"""

import atexit
import gc
import sys
import warnings
from typing import Any

import click

from tretf.errors import InputError, TretfError

from .anomalies import anomalies
from .calibrate import calibrate
from .compare import compare
from .diagnose import diagnose
from .download_eia import download_eia
from .explain import explain
from .export import export
from .field import field
from .fit import fit
from .forecast import forecast
from .models import models
from .predict import predict
from .simulate import simulate
from .train import train


class _Group(click.Group):
    def invoke(self, context: click.Context) -> Any:
        # TensorFlow makes a million objects that live to the end. Searching them for garbage would add seconds.
        gc.set_threshold(200_000)
        atexit.register(gc.freeze)
        # A console in a legacy code page must not fail on a name from the user's file.
        for stream in (sys.stdout, sys.stderr):
            if hasattr(stream, "reconfigure"):
                stream.reconfigure(errors="backslashreplace")
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: click.echo(f"Warning: {message}", err=True)
            try:
                return super().invoke(context)
            except TretfError as error:
                failure = click.ClickException(str(error))
                failure.exit_code = 2 if isinstance(error, InputError) else 1  # type: ignore[misc]
                raise failure from error


@click.group(
    cls=_Group,
    commands=[
        fit,
        forecast,
        explain,
        anomalies,
        predict,
        field,
        simulate,
        train,
        calibrate,
        diagnose,
        compare,
        export,
        models,
        download_eia,
    ],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(package_name="tretf")
def main() -> None:
    """Forecast time series, find their anomalies, and fit processes to them.

    To start, try: tretf forecast --example elnino
    """
