"""Kinds of series whose distribution never changes, or seldom: noise, short memory of either sign, and rare events."""

import numpy as np
from scipy.signal import lfilter
from scipy.special import expit, logit

from tretf.forecasting.prior.kinds import Clock
from tretf.forecasting.prior.parts import Parts

_BURN_IN = 200


def steady(parts: Parts, clock: Clock) -> np.ndarray:
    """Noise, or an ARMA process that may alternate or swing, at any level, perhaps under a fixed season."""
    longer = Parts(parts.rng, parts.length + _BURN_IN)
    shocks = longer.normal() if parts.chance(0.3) else longer.shocks()
    x = (shocks if parts.chance(0.35) else _arma(parts, shocks))[_BURN_IN:]
    x = x / (x.std() + 1e-9)
    if clock.periods and parts.chance(0.8 if clock.fine else 0.45):
        x += parts.log_uniform(0.3, 20) * parts.season(clock.periods[0], parts.rng.choice([0.1, 0.5, 2]), steady=1)
    if parts.chance(0.2):
        rate = parts.log_uniform(0.03, 300)
        return _open_times(parts, clock) * parts.rng.poisson(rate * np.exp(parts.chance(0.4) * np.tanh(x / 6) * 2))
    if parts.chance(0.1):
        return np.exp(np.clip(parts.log_uniform(0.1, 1) * x / (x.std() + 1e-9), -9, 9))
    if parts.chance(0.45):
        return x + parts.rng.normal()
    return _open_times(parts, clock) * (x - x.min() + parts.log_uniform(3, 1e5 if parts.chance(0.6) else 100))


def intermittent(parts: Parts, clock: Clock) -> np.ndarray:
    """Orders that come now and then, in sizes of their own; or answers of yes or no."""
    rng, odds = parts.rng, np.full(parts.length, logit(parts.log_uniform(0.008, 0.85)))
    if parts.chance(0.45):
        odds += parts.log_uniform(0.2, 2) * parts.memory(parts.log_uniform(1, 500))
    if parts.chance(0.15):
        odds -= parts.log_uniform(0.3, 4) * np.linspace(-0.5, 0.5, parts.length)  # a part goes out of use
    if clock.periods and parts.chance(0.3):
        odds += parts.log_uniform(0.3, 4) * parts.season(clock.periods[0], 1, steady=0.7)
    happens = rng.random(parts.length) < expit(odds)
    if parts.chance(0.12):
        happens = parts.spells(on := parts.log_uniform(1, 30), on * parts.log_uniform(0.3, 10))
    kind, size = rng.random(), np.round(parts.log_uniform(2, 1000))
    if kind < 0.3:
        return (happens ^ parts.chance(0.2)) * (1.0 if kind < 0.17 else size)
    level = parts.factor(parts.chance(0.35) * parts.log_uniform(0.05, 0.7), parts.log_uniform(10, 1000))
    if kind < 0.5:
        return happens * rng.choice([1, size]) * (1.0 + rng.poisson(level * parts.log_uniform(0.1, 30)))
    amounts = happens * size * level * np.exp(parts.log_uniform(0.05, 1.3) * parts.normal())
    return np.ceil(amounts) if parts.chance(0.5) else amounts


def stepped(parts: Parts, clock: Clock) -> np.ndarray:
    """A price or a rate, which holds between changes."""
    changes = parts.events(parts.log_uniform(0.01, 0.5)) * (parts.normal() + parts.rng.normal(0.3, 0.5))
    y = parts.log_uniform(1, 500) * np.exp(np.clip(parts.log_uniform(0.01, 0.2) * np.cumsum(changes), -9, 9))
    if parts.chance(0.3):
        y *= 1 - parts.rng.uniform(0.1, 0.5) * parts.spells(
            on := parts.log_uniform(1, 10), on * parts.log_uniform(2, 9)
        )
    return y


def _open_times(parts: Parts, clock: Clock) -> np.ndarray:
    """1, but for some series 0 in one stretch of each cycle."""
    if not (clock.periods and clock.periods[0] % 1 == 0 and parts.chance(0.12)):
        return np.ones(parts.length)
    period = int(clock.periods[0])
    return 1.0 * ((np.arange(parts.length) + parts.rng.integers(period)) % period > parts.rng.uniform(0, 0.4) * period)


def _arma(parts: Parts, shocks: np.ndarray) -> np.ndarray:
    """Of one or two roots, each real or a complex pair, and perhaps a moving average."""
    rng, roots = parts.rng, list[complex]()
    for _ in range(1 + parts.chance(0.25)):
        size = 1 - parts.log_uniform(0.02, 0.8)
        root = size * np.exp(2j * np.pi / parts.log_uniform(2.3, 50))
        roots += [root, root.conjugate()] if parts.chance(0.4) else [size * rng.choice([-1, 1], p=[0.4, 0.6])]
    return lfilter([1, parts.chance(0.25) * rng.uniform(-0.9, 0.9)], np.poly(roots).real, shocks)
