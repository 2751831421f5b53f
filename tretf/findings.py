"""The warnings and the checks that come with a fit or a forecast, as plain data."""

from dataclasses import dataclass


@dataclass(frozen=True)
class FitWarning:
    """A reason not to trust a fit or a forecast. The `code` is stable, and the `message` says what to do."""

    code: str
    message: str

    def __str__(self) -> str:
        return f"[{self.code}] {self.message}"


@dataclass(frozen=True)
class Check:
    """One statistic of the series beside the middle 95% of its simulated values. Above 1, `excess` is a failure.

    `where` is the time, or the stretch, that the statistic is about, if it has one, with the value there.
    `time` is its start alone.
    """

    aspect: str
    statistic: str
    observed: float
    low: float
    high: float
    excess: float
    where: str = ""
    time: str = ""

    @property
    def failed(self) -> bool:
        return self.excess > 1

    def __str__(self) -> str:
        where = f" ({self.where})" if self.where else ""
        return (
            f"{self.statistic} is {self.observed:.3g}{where}, where the model gives {self.low:.3g} to {self.high:.3g}"
        )
