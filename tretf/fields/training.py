"""`tretf train field`."""

from pathlib import Path
from typing import Any

from tretf.fields.limits import LENGTHS
from tretf.fields.task import FieldTask
from tretf.posterior.estimator import Estimator
from tretf.training.chain_training import train
from tretf.workflow import calibrate, diagnose

_CALIBRATION_LENGTHS, _CALIBRATIONS = (LENGTHS[0], 1000, LENGTHS[1]), 5000
_CHECKS, _DRAWS = 1000, 100


def train_field(seed: int = 0, work: Path | None = None, client: Any = None, **changes: Any) -> Estimator:
    """Trained and calibrated, with its coverage in its manifest. Neither check is larger than the training run."""
    task = FieldTask()
    estimator = train(task, seed, work=work, client=client, **changes)
    most = estimator.provenance.training["recipe"]["simulations"]
    count = min(_CALIBRATIONS, most)
    estimator = calibrate(estimator, task, lengths=_CALIBRATION_LENGTHS, simulations=count, seed=seed, client=client)
    found = diagnose(
        estimator, task, simulations=min(_CHECKS, most), length=1000, draws=_DRAWS, seed=seed, client=client
    )
    return estimator.with_coverage([found.to_dict()])
