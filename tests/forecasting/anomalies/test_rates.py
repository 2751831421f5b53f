"""Ordinary values are flagged at the stated rate, and spikes are found."""

from functools import cache

import numpy as np
import pytest
from known_defects import known_defect

import tretf
from tretf.forecasting.anomalies import hindcasts
from tretf.inference.networks.forecast_head import SCORES

MODELS = "ambit", "ambit-counts", "ambit-zeros"
pytestmark = pytest.mark.filterwarnings("ignore::tretf.TretfWarning")


@cache
def p_values(model, series):
    theta = tretf.trawl_task(model).draw_parameters(series, 71)
    return tretf.anomalies(dict(enumerate(tretf.simulate(model, theta, 640, 72))), periods=())["p"]


def test_one_ordinary_value_in_a_hundred_is_flagged():
    assert 0.01 / 1.5 < np.mean([p_values(model, 8) < 0.01 for model in MODELS]) < 0.01 * 1.5


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    ("model", "rate"),
    [
        *[(model, 0.01) for model in MODELS],
        ("ambit-counts", 0.001),
        ("ambit-zeros", 0.001),
        pytest.param("ambit", 0.001, marks=known_defect("0.0016 are flagged.")),
    ],
)
def test_each_model_keeps_the_rate(model, rate):
    assert rate / 1.5 < (p_values(model, 240) < rate).mean() < rate * 1.5


@pytest.fixture(scope="module")
def spiked():
    """The flags of series with spikes of five standard deviations, and the spikes' steps."""
    rng, steps, spikes = np.random.default_rng(3), np.arange(1000), np.arange(250, 1000, 83)
    values = 50 + 6 * np.sin(2 * np.pi * steps / 12) + rng.standard_normal((8, len(steps)))
    values[:, spikes] += 5 * rng.choice([-1, 1], (len(values), len(spikes)))
    return tretf.anomalies(dict(enumerate(values)))["anomaly"].to_numpy().reshape(values.shape), spikes


def test_nine_spikes_in_ten_are_found(spiked):
    flags, spikes = spiked
    assert flags[:, spikes].mean() >= 0.9


def test_the_neighbours_of_spikes_are_not_flagged(spiked):
    flags, spikes = spiked
    assert flags[:, [*spikes[:-1] + 1, *spikes[:-1] + 2, *spikes[:-1] + 12]].mean() < 0.02


def test_the_work_grows_in_step_with_the_length_and_since_needs_little_of_it(monkeypatch):
    """A call costs about its rows times its history. A standard normal stands in for the network, to spare the time."""
    work = []

    def standard_normal(general, rolling, batch):
        shape = batch.horizons.shape
        work.append(batch.horizons.size * batch.values.shape[1])
        blank = hindcasts.Hindcast(*(part[None] for part in hindcasts.Hindcast.unknown(shape[1])))
        return blank._replace(
            quantiles=np.broadcast_to(SCORES, (*shape, len(SCORES))),
            atom_logits=blank.atom_logits - 40,
            unit=np.ones(shape),
            seen=np.full(shape, 1000),
        )

    def work_for(length, **options):
        work.clear()
        table = tretf.anomalies(np.random.default_rng(0).standard_normal(length), periods=(), **options)
        assert table["p"].notna().all()
        return sum(work)

    monkeypatch.setattr(hindcasts, "_hindcasts", standard_normal)
    whole = work_for(32_000)
    assert 3.5 < whole / work_for(8000) < 5
    assert work_for(32_000, since=31_990) < whole / 30
