"""Training the general forecaster: its network, the mixer of its views, and the copula of its paths."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from tretf.forecasting.forecaster import General
from tretf.forecasting.training.copula_training import train_copula
from tretf.forecasting.training.mixer_training import train_mixer
from tretf.forecasting.training.network_training import train_network
from tretf.inference.networks.recipe import Recipe
from tretf.inference.training.loop import seeded

_WIDTH, _DEPTH, _MIXER_WIDTH = 256, 3, 48
# A simulation is a row for the network and the mixer: one origin of a series, and one horizon. For the copula it is a
# path. These go on from a trained forecaster.
RECIPES = {
    "network": Recipe(simulations=9_000_000, epochs=5, batch_size=2048, learning_rate=9e-4, weight_decay=0.05),
    "copula": Recipe(simulations=60_000, epochs=2, batch_size=64, learning_rate=4e-3, weight_decay=0.1),
    "mixer": Recipe(simulations=600_000, epochs=1, batch_size=512, learning_rate=3e-3, weight_decay=0.3),
}
FROM_NOTHING = RECIPES | {
    "network": Recipe(simulations=12_000_000, epochs=5, batch_size=2048, learning_rate=2e-3, weight_decay=0.1),
    "copula": Recipe(simulations=60_000, epochs=3, batch_size=64, learning_rate=4e-3, weight_decay=0.1),
}
_RECORDED = ("simulations", "epochs", "batch_size", "learning_rate", "weight_decay", "optimiser")
_STAGES = {"network": train_network, "mixer": train_mixer, "copula": train_copula}


def train_general(
    seed: int,
    work: Path,
    client: Any = None,
    *,
    start: General | None = None,
    simulations: int | None = None,
    epochs: int | None = None,
) -> General:
    """`work` keeps the simulations, about 17 GB, and the checkpoints.

    `simulations` are the network's, and the other stages get their usual share of them.
    """
    general = untrained(seed, start)
    recipes = FROM_NOTHING if start is None else RECIPES
    share = (simulations or recipes["network"].simulations) / recipes["network"].simulations
    for name, train in _STAGES.items():
        usual = recipes[name]
        recipe = replace(usual, simulations=max(round(share * usual.simulations), 100), epochs=epochs or usual.epochs)
        loss = train(general, recipe, seed, work, client)
        general.training[name] = {field: getattr(recipe, field) for field in _RECORDED} | {"held-out loss": loss}
    return general


def untrained(seed: int, start: General | None) -> General:
    shape = (_WIDTH, _DEPTH) if start is None else (start.network.width, start.network.depth)
    general = seeded(seed, lambda: General(*shape, _MIXER_WIDTH, {"seed": seed}))
    if start is not None:
        start.hand_on_weights(general)
        general.training["start"] = start.training
    return general
