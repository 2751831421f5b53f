"""Writing a versioned SavedModel. A version appears whole or not at all, as the server polls its folder."""

import errno
import json
import shutil
import uuid
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import tensorflow as tf

from tretf._limits import LONGEST_HORIZON, LONGEST_PAST, checked_levels, whole_number
from tretf.data.options import checked_periods
from tretf.errors import InputError
from tretf.forecasting.forecaster import General
from tretf.forecasting.released import ReleasedGeneral
from tretf.inference.posterior.estimator import Estimator
from tretf.serving.batch import with_length
from tretf.serving.general import ServedGeneral
from tretf.serving.signatures import Served
from tretf.serving.warmup import write_warmup

Requests = dict[str, dict[str, np.ndarray]]
MOST_COVARIATES = 200


def write_next_version(
    model: Estimator | General,
    base: Path,
    horizon: int,
    levels: Sequence[float],
    periods: Any = (),
    covariates: int = 0,
) -> Path:
    horizon, levels = whole_number(horizon, "horizon", 1, LONGEST_HORIZON), checked_levels(levels).tolist()
    periods, shape = checked_periods(periods), {"horizon": horizon, "levels": levels}
    covariates = whole_number(covariates, "covariates, the number of their columns,", 0, MOST_COVARIATES)
    if covariates and isinstance(model, ReleasedGeneral):
        raise InputError(
            "This forecaster was saved in format 2, whose export takes no covariates. Export auto, or leave out "
            "--covariates."
        )
    if isinstance(model, General):
        if len(periods) > 2 or max(periods, default=0) > LONGEST_PAST / 2:
            raise InputError(f"An export takes at most two periods, of up to {LONGEST_PAST // 2:,} steps each.")
        served = ServedGeneral(model, periods, horizon, levels, covariates)
        records = {"forecast.json": shape | {"periods": periods} | ({"covariates": covariates} if covariates else {})}
        return _write(served, _general_warmup_requests(horizon, covariates), records, base)
    model.sampler.observation.refuse_summaries()
    for given, what, flag in (periods, "seasons", "--periods"), (covariates, "covariates", "--covariates"):
        if given:
            raise InputError(f"Only the general forecaster is served with {what}. Export auto, or leave out {flag}.")
    requests = _warmup_requests(model)
    records = {"model.json": model.manifest} | ({"forecast.json": shape} if "forecast" in requests else {})
    return _write(Served(model.sampler, horizon, levels), requests, records, base)


def _write(served: tf.Module, requests: Requests, records: dict[str, Any], base: Path) -> Path:
    signatures = {name: getattr(served, name) for name in requests}
    if served.serving_default.input_signature[0].shape[1] is None:
        signatures |= {f"{name}_with_length": with_length(function) for name, function in signatures.items()}
        length = np.array(requests["serving_default"]["series"].shape[1:2], np.int32)
        requests = requests | {
            f"{name}_with_length": request | {"length": length} for name, request in requests.items()
        }
    scratch = base / f".unfinished-{uuid.uuid4().hex}"
    try:
        scratch.mkdir(parents=True)
        tf.saved_model.save(
            served, str(scratch), signatures, tf.saved_model.SaveOptions(experimental_custom_gradients=False)
        )
        write_warmup(scratch, requests)
        for name, record in records.items():
            (scratch / "assets.extra" / name).write_text(json.dumps(record, indent=1), encoding="utf-8")
        return _publish(scratch, base)
    except (OSError, tf.errors.OpError) as error:
        # TensorFlow's message ends with the system's own.
        cause = getattr(error, "strerror", None) or str(error).partition(" [Op:")[0].rpartition("; ")[2].strip()
        raise InputError(f"Cannot write to {base}: {cause}. Choose another folder.") from error
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _publish(scratch: Path, base: Path) -> Path:
    while True:
        version = 1 + max((int(path.name) for path in base.iterdir() if path.name.isdecimal()), default=0)
        try:
            return scratch.rename(base / str(version))
        except OSError as error:
            # Another export may have taken that number meanwhile.
            if error.errno not in (errno.EEXIST, errno.ENOTEMPTY):
                raise


def _general_warmup_requests(horizon: int, covariates: int) -> Requests:
    series = np.arange(100.0)[None]
    requests = dict.fromkeys(("serving_default", "forecast"), {"series": series})
    if covariates:
        requests["forecast_with_covariates"] = {
            "series": series,
            "covariates": np.random.default_rng(0).standard_normal((1, series.size + horizon, covariates)),
            "past_only": np.zeros((1, covariates), bool),
        }
    return requests


def _warmup_requests(estimator: Estimator) -> Requests:
    """One for each signature: positive whole numbers, which every model can hold, and no scalar, which cannot batch."""
    shape = [size or 1500 for size in estimator.sampler.observation.shape]
    series = 1.0 + np.random.default_rng(0).poisson(5, [1, *shape])
    batch = estimator.given(estimator.sampler.encode_checked(series)[0])
    centre = batch.from_box(np.zeros((1, 1, len(estimator.parameter_names))))[0]
    requests: Requests = {
        "serving_default": {"series": series},
        "sample": {"series": series, "draws": np.array([100], np.int32), "seed": np.array([0], np.int32)},
        "log_prob": {"series": series, "theta": centre},
    }
    return requests | ({"forecast": {"series": series}} if estimator.sampler.forecast_head else {})
