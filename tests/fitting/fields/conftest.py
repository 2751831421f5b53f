import numpy as np
import pandas as pd
import pytest

import tretf
from tretf.processes.field import Field


@pytest.fixture(scope="session")
def truth():
    """In kilometres and days. It moves east at 200 km a day."""
    return Field(0.7, 5.0, 1.5, 0.4, range=400.0, nugget=0.1, nonseparability=0.3, delay_east=1 / 200)


@pytest.fixture(scope="session")
def sites():
    places = np.random.default_rng(0).uniform(0, 200, (8, 2))
    return pd.DataFrame(places, ["H", "B", "=1+1", "<b>$x^$", "A", "F", "C", "G"], ["x", "y"])


@pytest.fixture(scope="session")
def whole(truth, sites):
    """Each station has its own level, scale and weekly season."""
    rng, days = np.random.default_rng(1), pd.date_range("2020-01-01", periods=1500)
    x = truth.simulate(sites.to_numpy(), len(days), rng)
    x += np.sin(2 * np.pi * (np.arange(len(days))[:, None] / 7 + rng.random(8)))
    return pd.DataFrame(100 * rng.uniform(1, 2, 8) + rng.uniform(1, 5, 8) * x, days, sites.index)


@pytest.fixture(scope="session")
def frame(whole):
    """The first 1,000 days, with gaps of five."""
    hidden = np.repeat(np.random.default_rng(2).random((200, 8)) < 0.08, 5, 0)
    hidden[-5:] = False
    return whole[:1000].mask(hidden)


@pytest.fixture(scope="session")
def field(frame, sites):
    return tretf.fit_field(frame, sites)
