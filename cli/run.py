"""What `tretf forecast` was asked for. Its report asks again, with other extras."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from tretf.data.hierarchy import Kept
from tretf.data.history import History
from tretf.data.panel import Panel
from tretf.errors import InputError, caught, raised
from tretf.fitting.result import Fit
from tretf.forecasting.batches import Wanted, forecast_panel
from tretf.forecasting.extras import Extras
from tretf.forecasting.joint.pipeline import forecast_totals
from tretf.forecasting.result import Forecast

if TYPE_CHECKING:
    from distributed import Client


class Run(NamedTuple):
    """`fits` are those of a named model. The general forecaster has none."""

    panel: Panel
    totals: Sequence[Kept]
    model: str
    wanted: Wanted
    fits: Mapping[str, Fit | InputError]

    def forecasts(
        self, extras: Extras, client: "Client | None"
    ) -> tuple[dict[Any, Forecast | InputError], dict[Any, History]]:
        """Of the series and of any totals; and the histories of those that could be read."""
        wanted = self.wanted._replace(extras=extras)
        if self.fits:
            histories = {name: fit.history for name, fit in self.fits.items() if isinstance(fit, Fit)}
            return {name: caught(partial(_by_fit, fit, wanted)) for name, fit in self.fits.items()}, histories
        if self.totals:
            return forecast_totals(self.panel, self.totals, self.model, wanted, client, True)
        return forecast_panel(self.panel, self.model, wanted, client, True), dict(self.panel.readable())


def _by_fit(fit: Fit | InputError, wanted: Wanted) -> Forecast:
    return raised(fit).forecast_in_full(wanted.horizon, wanted.levels, extras=wanted.extras)
