"""The process's global random generators, which a simulator may use and all threads share."""

import random
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

# Held while anything runs that may draw from them.
GLOBAL_RANDOMNESS = threading.RLock()


@contextmanager
def seeded_global_randomness(seed: int) -> Iterator[None]:
    """Seed NumPy's and Python's global generators, keep other threads' simulators off them, and put them back after."""
    with GLOBAL_RANDOMNESS:
        numpy_state, python_state = np.random.get_state(), random.getstate()
        # Neither stream is one that the simulator could get from `seed` itself.
        np.random.seed([seed % 2**32, 2])
        random.seed(f"simulator {seed}")
        try:
            yield
        finally:
            np.random.set_state(numpy_state)
            random.setstate(python_state)
