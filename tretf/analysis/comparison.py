"""The Chebyshev sampler beside NUTS, on one posterior."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import ks_2samp

from tretf.analysis.posterior import estimator_for
from tretf.models.catalogue import Model
from tretf.posterior.nuts import sample_nuts


@dataclass(frozen=True)
class Comparison:
    table: pd.DataFrame
    seconds: dict[str, float]
    divergences: int

    def to_dict(self) -> dict[str, Any]:
        return {"parameters": self.table.to_dict("index"), "seconds": self.seconds, "divergences": self.divergences}

    def __str__(self) -> str:
        return (
            f"{self.table.to_string(float_format='{:.4g}'.format)}\n\n"
            f"KS is the largest gap between the two samples' CDFs. NUTS had {self.divergences} divergences.\n"
            f"Once compiled, Chebyshev took {self.seconds['chebyshev']:.3f} s and NUTS {self.seconds['nuts']:.3f} s."
        )


def compare_samplers(model: Model, x: np.ndarray, draws: int, seed: int) -> Comparison:
    estimator = estimator_for(model)
    nuts, _ = _second_run(lambda: sample_nuts(estimator, x, draws, seed))
    # Another seed, as NUTS starts from this one's draws.
    direct, direct_seconds = _second_run(lambda: estimator.sample(x, draws, seed ^ 1))
    columns = {
        "Chebyshev mean": direct.mean(0),
        "NUTS mean": nuts.draws.mean(0),
        "Chebyshev sd": direct.std(0),
        "NUTS sd": nuts.draws.std(0),
        "KS": ks_2samp(direct, nuts.draws, method="asymp").statistic,
        "NUTS ESS": nuts.ess,
        "R-hat": nuts.r_hat,
    }
    seconds = {"chebyshev": direct_seconds, "nuts": nuts.seconds}
    return Comparison(pd.DataFrame(columns, estimator.parameter_names), seconds, nuts.divergences)


def _second_run(run: Callable[[], Any]) -> tuple[Any, float]:
    run()
    start = time.perf_counter()
    return run(), time.perf_counter() - start
