"""The simulation study of Leonte, Huser and Veraart: its box, its order of blocks and its scaling of the NIG."""

from dataclasses import replace
from typing import Any

from tretf import distributions
from tretf.inference.networks.architecture import Architecture
from tretf.inference.networks.recipe import Recipe
from tretf.inference.parameters.axes import Axis, FixedUnitAxis
from tretf.models.family import REAL, RECIPE
from tretf.models.trawl_family import TrawlFamily
from tretf.models.trawl_parameters import INVERSE_GAUSSIAN

FAMILY = TrawlFamily(
    name="paper",
    summary="The paper's simulation study: seed-scaled NIG marginal, IG trawl, a narrow range of memory",
    marginal="NIG",
    trawl=replace(INVERSE_GAUSSIAN, axes=(Axis("gamma_acf", 10, 20), Axis("eta_acf", 10, 20))),
    axes=(FixedUnitAxis("mu", -1, 1), FixedUnitAxis("sigma", 0.5, 1.5, location=False), Axis("beta", -5, 5)),
    basis_name="nig3-seed",
    blocks=(("eta_acf", "gamma_acf"), "mu", "sigma", "beta"),
    tfp_marginal=lambda mu, sigma, beta: distributions.ThreeParameterNIG(mu, sigma, beta, scaling="seed"),
    limits={"mu": REAL, "beta": REAL},
    unit="fixed",
    # The study stops at 2,000 values and has no gaps. The application has 2,191 days, of which a few are missing.
    lengths=(1000, 2200),
    missing=0.05,
    gappy=0.15,
    forecast_width=0,
    recipe=RECIPE.changed(simulations=320_000, epochs=10, batch_size=1024, weight_decay=0.25, components=4),
    calibration_lengths=(1000, 1500, 2200),
    calibration_simulations=8000,
    # Maps fitted on fast series leave beta's posterior too wide on exact ones, by about 0.01 in W.
    calibration_simulator="exact",
    coverage_lengths=(1500,),
)

# The same study by the paper's kind of classifier, on the default encoder. After the first stage alone, the
# heads follow the earlier blocks too weakly, so beta's intervals are narrow.
FIRST_STAGE: dict[str, Any] = {"simulations": 160_000, "epochs": 10, "learning_rate": 4e-3, "weight_decay": 0.2}
WITH_CLASSIFIERS = replace(
    FAMILY,
    name="paper-classifier",
    summary="The paper's simulation study, by perceptron classifiers trained on cross-entropy",
    recipe=RECIPE.changed(
        simulations=200_000,
        epochs=20,
        learning_rate=3e-3,
        weight_decay=0.03,
        head="perceptron",
        loss="bce",
        perceptrons=((64, 64, 16),),
        redraws=8,
    ),
    first_stage=FIRST_STAGE,
    calibration_simulations=3000,
)

_DEEP_HEAD = (128, 48, 32, 15, 8, 4, 2)

# The paper's own networks and loss, at its 40,000 steps of 64 fresh series.
_LSTM_RECIPE = Recipe(
    simulations=40_000 * 64,
    epochs=1,
    batch_size=64,
    learning_rate=5e-4,
    final_rate=5e-3,
    weight_decay=0.0,
    optimiser="adam",
    loss="bce",
    redraws=1,
    architecture=Architecture(
        encoder="lstm",
        width=128,
        depth=2,
        shared=False,
        head="perceptron",
        perceptrons=((64, 32, 16, 8, 4, 2), (64, 32, 16, 8, 4), _DEEP_HEAD, _DEEP_HEAD),
        dropout=0.05,
    ),
)

# A preset to train, not a shipped model.
WITH_LSTM = replace(FAMILY, name="paper-lstm", lengths=(1500, 1500), missing=0.0, gappy=0.0, recipe=_LSTM_RECIPE)
