"""Writing a versioned SavedModel. A version appears whole or not at all, as the server polls its folder."""

import errno
import json
import shutil
import uuid
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import tensorflow as tf

from tretf._limits import whole_number
from tretf.errors import InputError
from tretf.forecasting.graph import checked_levels
from tretf.forecasting.predictors import LONGEST_HORIZON
from tretf.posterior.estimator import Estimator
from tretf.serving.signatures import Served
from tretf.serving.warmup import write_warmup


def write_next_version(estimator: Estimator, base: Path, horizon: int, levels: Sequence[float]) -> Path:
    horizon, levels = whole_number(horizon, "horizon", 1, LONGEST_HORIZON), checked_levels(levels).tolist()
    scratch = base / f".unfinished-{uuid.uuid4().hex}"
    try:
        scratch.mkdir(parents=True)
        served, requests = Served(estimator.trained.sampler, horizon, levels), _warmup_requests(estimator)
        signatures = {name: getattr(served, name) for name in requests}
        tf.saved_model.save(
            served, str(scratch), signatures, tf.saved_model.SaveOptions(experimental_custom_gradients=False)
        )
        write_warmup(scratch, requests)
        records = {"model.json": estimator.manifest}
        if "forecast" in signatures:
            records["forecast.json"] = {"horizon": horizon, "levels": list(levels)}
        for name, record in records.items():
            (scratch / "assets.extra" / name).write_text(json.dumps(record, indent=1), encoding="utf-8")
        return _publish(scratch, base)
    except OSError as error:
        raise InputError(f"Cannot write to {base}: {error.strerror or error}. Choose another folder.") from error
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


def _warmup_requests(estimator: Estimator) -> dict[str, dict[str, np.ndarray]]:
    """One for each signature: positive whole numbers, which every model can hold, and no scalar, which cannot batch."""
    shape = [size or 1500 for size in estimator.trained.sampler.observation.shape]
    series = 1.0 + np.random.default_rng(0).poisson(5, [1, *shape])
    batch = estimator.trained.given(estimator.trained.sampler.encode_checked(series)[0])
    centre = batch.from_box(np.zeros((1, 1, len(estimator.parameter_names))))[0]
    requests: dict[str, dict[str, np.ndarray]] = {
        "serving_default": {"series": series},
        "sample": {"series": series, "draws": np.array([100], np.int32), "seed": np.array([0], np.int32)},
        "log_prob": {"series": series, "theta": centre},
    }
    return requests | ({"forecast": {"series": series}} if estimator.trained.sampler.forecast_head else {})
