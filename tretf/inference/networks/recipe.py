"""How a chain is trained, as plain data that a manifest can hold."""

import math
from dataclasses import dataclass, field, fields, replace
from numbers import Real
from typing import Any

from tretf._limits import whole_number
from tretf.errors import InputError
from tretf.inference.networks.architecture import Architecture


@dataclass(frozen=True)
class Recipe:
    """How a chain is trained. `tretf.train` takes any field, or any field of the architecture, as a keyword.

    Args:
        simulations: How many to run, the held-out ones included.
        epochs: Passes over the simulations. The one with the best held-out loss is kept.
        batch_size: Simulations in a step; fewer in a small run.
        learning_rate: The peak rate, which falls along a cosine.
        final_rate: The last rate, as a share of the peak.
        weight_decay: As in AdamW.
        optimiser: "muon" or "adam".
        loss: "log-score", the normalised log density at the truth; or "bce", the classifier's cross-entropy.
        redraws: The fresh values of a block over which "bce" averages class 0.
        architecture: The sizes and kinds of the encoder and the heads.
        forecast_epochs: Of the forecast head, for a task that has one.
        patience: If so many epochs have not lowered the held-out loss by over `least_gain` a parameter, the rate is
            brought to 0 within three more, and training stops. None runs every epoch.
        least_gain: In nats under the log score. Under "bce", any fall counts.

    >>> recipe = Recipe(simulations=20_000).changed(epochs=10, width=64)
    >>> recipe.simulations, recipe.epochs, recipe.architecture.width
    (20000, 10, 64)
    """

    simulations: int = 100_000
    epochs: int = 30
    batch_size: int = 512
    learning_rate: float = 3e-3
    final_rate: float = 0.0
    weight_decay: float = 0.1
    optimiser: str = "muon"
    loss: str = "log-score"
    redraws: int = 16
    architecture: Architecture = field(default_factory=Architecture)
    forecast_epochs: int = 6
    patience: int | None = None
    least_gain: float = 0.0

    def __post_init__(self) -> None:
        whole_number(self.simulations, "simulations", 100)
        for name in ("epochs", "batch_size", "redraws", "forecast_epochs"):
            whole_number(getattr(self, name), name)
        if self.loss not in ("log-score", "bce") or self.optimiser not in ("muon", "adam"):
            raise InputError("The loss must be 'log-score' or 'bce', and the optimiser 'muon' or 'adam'.")
        if self.patience is not None:
            whole_number(self.patience, "patience")
        for name in ("learning_rate", "final_rate", "weight_decay", "least_gain"):
            if not isinstance(value := getattr(self, name), Real) or not 0 <= float(value) < math.inf:
                raise InputError(f"{name} must be a number of 0 or more, not {value!r}.")
        if not self.learning_rate > 0:
            raise InputError(f"learning_rate must be above 0, not {self.learning_rate}.")
        if not isinstance(self.architecture, Architecture):
            raise InputError("Give the architecture's fields as keywords, such as width=64.")
        # NumPy's numbers would train, and then fail to be written as JSON.
        for part in fields(self):
            if isinstance(value := getattr(self, part.name), Real) and hasattr(value, "item"):
                object.__setattr__(self, part.name, value.item())

    def changed(self, **changes: Any) -> "Recipe":
        """A copy with some fields changed, those of the architecture included.

        Args:
            **changes: New values, by field.

        Returns:
            A `Recipe`.

        >>> Recipe().changed(width=64).architecture.width
        64
        """
        of_recipe, of_architecture = ({part.name for part in fields(kind)} for kind in (Recipe, Architecture))
        if unknown := changes.keys() - of_recipe - of_architecture:
            known = ", ".join(sorted(of_recipe | of_architecture))
            raise InputError(f"Unknown training option {min(unknown)!r}. Choose from {known}.")
        recipe = replace(self, **{key: changes[key] for key in changes.keys() & of_recipe})
        return replace(
            recipe,
            architecture=replace(recipe.architecture, **{k: changes[k] for k in changes.keys() & of_architecture}),
        )
