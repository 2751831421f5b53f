"""Small made-up series that several tests share."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter


def rng(seed=0):
    return np.random.default_rng([seed, 41])


def ar(length, rho=0.5, seed=0):
    """An AR(1) of variance 1."""
    return lfilter([np.sqrt(1 - rho**2)], [1, -rho], rng(seed).standard_normal(length + 100))[100:]


def dated(values, start="2021-03-01", freq="D", **options):
    return pd.Series(values, pd.date_range(start, periods=len(values), freq=freq, **options))


def bands(table):
    """The 5%, 50% and 95% quantiles of a forecast."""
    return table[[0.05, 0.5, 0.95]].to_numpy().T
