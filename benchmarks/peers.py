"""Times of sbi and ambit-stochastics, as JSON. `benchmarks.speed` runs this file in an environment that holds them.

sbi gets an easy case: five parameters and ten numbers of data, so it has no series to encode.
"""

import contextlib
import json
import statistics
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np


def seconds(run: Callable[[], Any], repeats: int) -> float:
    """The median time of `run`, after one call to warm it."""
    times = []
    for _ in range(repeats + 1):
        start = time.perf_counter()
        run()
        times.append(time.perf_counter() - start)
    return statistics.median(times[1:])


def _sbi() -> dict[str, float]:
    import torch
    from sbi.inference import NPE, NRE
    from sbi.utils import BoxUniform

    torch.manual_seed(0)
    prior = BoxUniform(-torch.ones(5), torch.ones(5))
    theta = prior.sample((3000,))
    x, found = theta.repeat(1, 2) + 0.2 * torch.randn(3000, 10), {}
    for method, name, repeats in ((NPE, "NPE", 50), (NRE, "NRE", 2)):
        inference = method(prior, show_progress_bars=False)
        inference.append_simulations(theta, x).train(max_num_epochs=10)
        posterior = inference.build_posterior().set_default_x(torch.zeros(10))
        found[name] = seconds(partial(posterior.sample, (1000,), show_progress_bars=False), repeats)
    return found


def _ambit(gamma: float, eta: float, series: int = 8) -> float:
    from ambit_stochastics.trawl import trawl

    def height(time: np.ndarray) -> np.ndarray:
        root = np.sqrt(1 - 2 * np.minimum(time, 0) / gamma**2)
        return (time <= 0) * eta / gamma**2 * np.exp(eta * (1 - root)) / root

    options = {"jump_part_name": "norminvgauss", "jump_part_params": (1.2, 0.5, 0.0, 1.0)}
    process = trawl(nr_simulations=series, nr_trawls=1500, trawl_function=height, tau=1.0, **options)
    return seconds(lambda: process.simulate("slice", "diagonals"), 2) / series


if __name__ == "__main__":
    with contextlib.redirect_stdout(sys.stderr):
        times = _sbi() | {"ambit": _ambit(float(sys.argv[1]), float(sys.argv[2]))}
    print(json.dumps(times))
