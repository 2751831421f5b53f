"""The result of a fit."""

import os
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tretf._plain_text import printable
from tretf.checks.predictive import Check
from tretf.checks.warnings import FitWarning
from tretf.errors import InputError
from tretf.series import Prepared

if TYPE_CHECKING:
    from tretf.models.family import Family
    from tretf.posterior.nuts import NutsResult

_FORGOTTEN = 0.05  # tau_eff is the lag at which the autocorrelation falls to this


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """
    draws: a column per parameter, in the units of the fitted series, `prepared.residual`.
    map: the parameters of highest posterior density.
    checks: every posterior predictive check, passed or failed.
    ranking: of the families, if the model was chosen by "auto".
    nuts: NUTS's diagnostics, if it was the sampler.
    """

    model: str
    draws: pd.DataFrame
    map: dict[str, float]
    warnings: list[FitWarning]
    checks: list[Check]
    ranking: pd.DataFrame | None
    nuts: "NutsResult | None"
    prepared: Prepared
    _family_name: str | None

    @property
    def name(self) -> str:
        name = self.prepared.residual.name
        return "series" if name is None else str(name)

    @property
    def observed(self) -> int:
        return int(self.prepared.residual.count())

    @property
    def missing(self) -> int:
        return len(self.prepared.residual) - self.observed

    def summary(self) -> pd.DataFrame:
        """MAP, mean, median and the central 95% interval of each parameter, and of acf1 and tau_eff.

        acf1 is the lag-1 correlation, and tau_eff the lag at which the correlation falls to 0.05.
        """
        draws = self._with_memory(self.draws)
        return pd.DataFrame(
            {
                "map": self._with_memory(pd.DataFrame([self.map])).iloc[0],
                "mean": draws.mean(),
                "median": draws.median(),
                "low": draws.quantile(0.025),
                "high": draws.quantile(0.975),
            }
        )

    def to_dict(self) -> dict[str, Any]:
        """What `tretf fit --json` prints for one series."""
        record: dict[str, Any] = {
            "series": self.name,
            "model": self.model,
            "observed": self.observed,
            "missing": self.missing,
            "unit": self.prepared.unit,
            "parameters": self.summary().to_dict("index"),
            "warnings": [asdict(warning) for warning in self.warnings],
        }
        if self.ranking is not None:
            record["ranking"] = self.ranking.reset_index().replace(np.nan, None).to_dict("records")
        if self.nuts is not None:
            record["nuts"] = {
                "ess": self.nuts.ess.tolist(),
                "r_hat": self.nuts.r_hat.tolist(),
                "divergences": self.nuts.divergences,
            }
        return record

    def plot(self) -> Any:
        """A matplotlib figure: the series, and the fitted marginal and autocorrelation against the data's."""
        from tretf.report.figures import overview_figure

        return overview_figure(self)

    def to_arviz(self) -> Any:
        """An ArviZ `InferenceData`. It needs the `arviz` extra."""
        try:
            import arviz
        except ImportError as error:
            raise InputError("This needs ArviZ. Install tretf with its `arviz` extra.") from error
        chains = min(self.nuts.chains, len(self.draws)) if self.nuts else 1
        draws = self._with_memory(self.draws).iloc[: len(self.draws) // chains * chains]
        posterior = {name: draws[name].to_numpy().reshape(-1, chains).T for name in draws}
        return arviz.from_dict(posterior=posterior, observed_data={"series": self.prepared.residual.to_numpy()})

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write draws.csv, summary.csv, summary.json and report.html."""
        from tretf.report.outputs import save_fit

        save_fit(self, Path(folder))

    def __str__(self) -> str:
        lines = [f"{printable(self.name)}: {self._description}", ""]
        lines += [self._formatted_summary().to_string()]
        if self._family:
            lines += [f"low to high is a 95% interval. Lags are in {self.prepared.unit}s.", *self._remarks]
        if self.nuts is not None:
            nuts = self.nuts
            lines += [
                f"NUTS: least ESS {nuts.ess.min():.0f}, greatest R-hat {nuts.r_hat.max():.3f}, "
                f"{nuts.divergences} divergences."
            ]
        if self.ranking is not None:
            lines += ["", self._formatted_ranking().rename_axis(None).to_string()]
        return "\n".join(lines)

    def __repr__(self) -> str:
        return "\n".join([str(self), *(f"Warning {warning}" for warning in self.warnings)])

    @property
    def _description(self) -> str:
        prepared = self.prepared
        steps = ["logarithms taken"] * prepared.logged + ["trend removed"] * (prepared.trend is not None)
        steps += [f"periods {', '.join(map(str, prepared.seasonal))} removed"] * bool(prepared.seasonal)
        return "; ".join([f"{self.observed:,} observed, {self.missing:,} missing", *steps, f"model {self.model}"])

    @property
    def _remarks(self) -> list[str]:
        """These are no warnings, since a model of long memory often makes such series itself."""
        if self._family is None or self.summary()["median"]["tau_eff"] < len(self.prepared.residual):
            return []
        return ["The memory outlasts the series, so a trend or a slow season would look much the same. See --trend."]

    def _formatted_summary(self) -> pd.DataFrame:
        """Each row to the digit that shows a hundredth of its interval, whatever its offset."""

        def formatted(row: pd.Series) -> pd.Series:
            width = (row["high"] - row["low"]) or abs(row["median"]) or 1.0
            decimals = 2 - int(np.floor(np.log10(width)))
            return row.map(f"{{:,.{max(decimals, 0)}f}}".format if -9 <= decimals <= 9 else "{:.5g}".format)

        return self.summary().apply(formatted, axis=1)

    def _formatted_ranking(self) -> pd.DataFrame:
        assert self.ranking is not None
        probability = self.ranking["probability"].map(lambda value: "-" if np.isnan(value) else f"{value:.3f}")
        return self.ranking.assign(probability=probability, chosen=np.where(self.ranking["chosen"], "yes", ""))

    @property
    def _family(self) -> "Family | None":
        from tretf.models.catalogue import FAMILIES

        return FAMILIES.get(self._family_name or "")

    def _with_memory(self, table: pd.DataFrame) -> pd.DataFrame:
        if self._family is None:
            return table
        memory, (first, second) = self._family.memory, table.to_numpy()[:, :2].T
        return table.assign(
            acf1=memory.autocorrelation(first, second, 1.0), tau_eff=memory.lag_at(first, second, _FORGOTTEN)
        )
