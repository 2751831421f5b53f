"""The Chebyshev sampler beside NUTS, on one posterior."""

import time
from dataclasses import dataclass
from typing import Any

import pandas as pd
from scipy.stats import ks_2samp

from tretf.data import Prepared
from tretf.fitting.posterior import Posterior
from tretf.fitting.summarised import Summarised
from tretf.inference.posterior.nuts import nuts_from
from tretf.models.catalogue import Model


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


def compare_samplers(model: Model, prepared: Prepared, draws: int, seed: int) -> Comparison:
    # Another seed for the direct draws, as NUTS starts from this one's.
    posterior = Posterior(Summarised(prepared), model, seed ^ 1)
    batch = posterior.batch
    # Each runs twice, so that neither is timed while it compiles.
    for _ in range(2):
        nuts = nuts_from(batch, draws, seed)
        start = time.perf_counter()
        direct, direct_seconds = batch.sample(draws, posterior.seed, compiled=True)[0], time.perf_counter() - start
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
    return Comparison(pd.DataFrame(columns, posterior.names), seconds, nuts.divergences)
