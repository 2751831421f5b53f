"""The values that a model can hold. Nothing here loads TensorFlow."""

from enum import StrEnum
from typing import Any


class Support(StrEnum):
    REAL = "real"
    POSITIVE = "positive"
    AMOUNTS = "amounts"  # zero or more
    COUNTS = "counts"

    @property
    def multiplicative(self) -> bool:
        """Whether seasons, a trend and covariates multiply the mean. Otherwise they add to it."""
        return self is not Support.REAL

    @property
    def whole(self) -> bool:
        return self is Support.COUNTS

    @property
    def has_zeros(self) -> bool:
        return self in (Support.AMOUNTS, Support.COUNTS)

    def violations(self, x: Any) -> dict[str, Any]:
        """For each way to leave the support, where an array or a tensor does. NaN never does."""
        match self:
            case Support.POSITIVE:
                return {"values of zero or less, and the model is for positive values": x <= 0}
            case Support.AMOUNTS:
                return {"negative values, and the model is for amounts of zero or more": x < 0}
            case Support.COUNTS:
                return {
                    "negative values, and the model is for counts": x < 0,
                    "fractions, and the model is for counts": x % 1 > 0,
                }
        return {}

    def fault(self, x: Any) -> str | None:
        """The first way in which an array leaves the support."""
        return next((fault for fault, where in self.violations(x).items() if where.any()), None)
