"""Where stations stand: random layouts for training, and the unit in which the model measures distance."""

import numpy as np

from tretf.data.sites import pair_distances


def standard_places(places: np.ndarray) -> np.ndarray:
    """Centred, and in units of the median distance between two stations."""
    return (places - places.mean(0)) / np.median(pair_distances(places))


def random_layout(count: int, rng: np.random.Generator) -> np.ndarray:
    """Standard places: scattered, on a grid, in clusters, with far outposts or along a curve; often stretched."""
    kind = rng.choice(6, p=[0.3, 0.15, 0.12, 0.2, 0.1, 0.13])
    if kind == 0:
        places = rng.random((count, 2))
    elif kind == 1:
        places = rng.standard_normal((count, 2))
    elif kind == 2:
        side = int(np.ceil(np.sqrt(count)))
        nodes = np.column_stack(np.divmod(rng.permutation(side**2)[:count], side))
        places = nodes + rng.uniform(0, 0.3) * rng.standard_normal((count, 2))
    elif kind == 3:
        centres = rng.random((rng.integers(2, 7), 2))
        places = rng.choice(centres, count) + 10 ** rng.uniform(-2, -0.7) * rng.standard_normal((count, 2))
    elif kind == 4:
        places = rng.standard_normal((count, 2)) * np.exp(rng.standard_normal((count, 1)))
    else:
        along = rng.random(count) if rng.random() < 0.7 else np.linspace(0, 1, count)
        places = np.column_stack([along, rng.choice([0, 0.3]) * np.sin(rng.uniform(0, 7) * along)])
    angle = rng.uniform(0, 2 * np.pi) if rng.random() < 0.85 else np.pi / 2 * rng.integers(2)
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    return standard_places(places * [1, 10 ** -(rng.random() ** 2)] @ turn)
