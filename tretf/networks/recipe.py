"""How a chain is trained, as plain data that a manifest can hold."""

from dataclasses import dataclass, field, fields, replace
from typing import Any

from tretf._limits import whole_number
from tretf.errors import InputError
from tretf.networks.architecture import Architecture


@dataclass(frozen=True)
class Recipe:
    """
    simulations: how many to run, the held-out ones included.
    loss: "log-score", the normalised log density at the truth; or "bce", the classifier's cross-entropy, with class 0
        averaged over `redraws` fresh values of the block.
    optimiser: "muon" or "adam". The learning rate falls along a cosine to `final_rate` times its peak.
    forecast_epochs: of the forecast head, for a task that has one.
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

    def __post_init__(self) -> None:
        whole_number(self.simulations, "simulations", 100)
        for name in ("epochs", "batch_size", "redraws", "forecast_epochs"):
            whole_number(getattr(self, name), name)
        if self.loss not in ("log-score", "bce") or self.optimiser not in ("muon", "adam"):
            raise InputError("The loss must be 'log-score' or 'bce', and the optimiser 'muon' or 'adam'.")
        if not self.learning_rate > 0:
            raise InputError(f"learning_rate must be above 0, not {self.learning_rate}.")

    def changed(self, **changes: Any) -> "Recipe":
        """A copy with some fields changed, those of the architecture included."""
        own, inner = ({part.name for part in fields(kind)} for kind in (Recipe, Architecture))
        if unknown := changes.keys() - own - inner:
            raise InputError(f"Unknown training option {min(unknown)!r}. Choose from {', '.join(sorted(own | inner))}.")
        recipe = replace(self, **{key: changes[key] for key in changes.keys() & own})
        return replace(
            recipe, architecture=replace(recipe.architecture, **{k: changes[k] for k in changes.keys() & inner})
        )
