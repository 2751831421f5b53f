"""The peers' side of the timings, which run this file in an environment that holds them and has no tretf.

Each line of input names a job and its arguments, as JSON, and the answer is a line of seconds. sbi gets an easy case:
five parameters and ten numbers of data, so it has no series to encode.
"""

import contextlib
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any

import numpy as np


def seconds(run: Callable[[], Any], repeats: int = 1) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        run()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


@contextlib.contextmanager
def started(python: str, script: str = __file__) -> Iterator[Callable[..., float]]:
    """Run a script like this file in that Python. The result takes a job's name and arguments, and gives seconds."""
    command, pipe = [os.path.abspath(python), os.path.abspath(script)], subprocess.PIPE
    # sbi writes logs where it runs.
    with (
        tempfile.TemporaryDirectory() as scratch,
        subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, cwd=scratch) as process,
    ):

        def timed(*job: Any) -> float:
            assert process.stdin and process.stdout
            print(json.dumps(job), file=process.stdin, flush=True)
            return float(process.stdout.readline())

        yield timed


@cache
def _sbi_sampler(method: str) -> Callable[[], Any]:
    import torch
    from sbi import inference
    from sbi.utils import BoxUniform

    torch.manual_seed(0)
    prior = BoxUniform(-torch.ones(5), torch.ones(5))
    theta = prior.sample((3000,))
    trainer = getattr(inference, method)(prior, show_progress_bars=False)
    trainer.append_simulations(theta, theta.repeat(1, 2) + 0.2 * torch.randn(3000, 10)).train(max_num_epochs=10)
    return partial(trainer.build_posterior().set_default_x(torch.zeros(10)).sample, (1000,), show_progress_bars=False)


def draws(method: str, repeats: int) -> float:
    return seconds(_sbi_sampler(method), repeats)


def training(path: str, reach: float) -> float:
    """The default NPE under a uniform prior. It draws for each observation in the file, and saves those beside it."""
    import torch
    from sbi.inference import NPE
    from sbi.utils import BoxUniform

    torch.manual_seed(0)
    theta, x, observations = (torch.tensor(part, dtype=torch.float32) for part in np.load(path).values())
    trainer = NPE(BoxUniform(-reach * torch.ones(theta.shape[1]), reach * torch.ones(theta.shape[1])))
    taken = seconds(trainer.append_simulations(theta, x).train)
    np.save(
        f"{path}.npy",
        [trainer.build_posterior().sample((10_000,), x=observation).numpy() for observation in observations],
    )
    return taken


def arima(series: list[list[float]], jobs: int) -> float:
    """The default AutoARIMA, which looks for no season, fitted to each series and asked for 14 steps."""
    import pandas as pd
    from statsforecast import StatsForecast
    from statsforecast.models import AutoARIMA

    filled = [pd.Series(x).interpolate() for x in series]
    if jobs == 1:
        return seconds(lambda: [AutoARIMA().forecast(x.to_numpy(), 14, level=[90]) for x in filled])
    table = pd.concat(filled, keys=range(len(filled)), names=["unique_id", "ds"]).rename("y").reset_index()
    return seconds(lambda: StatsForecast([AutoARIMA()], 1, n_jobs=jobs).forecast(14, table, level=[90]))


def ets(series: list[list[float]], horizon: int, jobs: int) -> float:
    """AutoETS with a season of twelve steps."""
    import pandas as pd
    from statsforecast import StatsForecast
    from statsforecast.models import AutoETS

    table = pd.concat(map(pd.Series, series), keys=range(len(series)), names=["unique_id", "ds"])
    engine = StatsForecast([AutoETS(season_length=12)], 1, n_jobs=jobs)
    return seconds(lambda: engine.forecast(horizon, table.rename("y").reset_index(), level=[90]))


def simulation(gamma: float, eta: float, series: int = 4) -> float:
    from ambit_stochastics.trawl import trawl

    def height(time: np.ndarray) -> np.ndarray:
        root = np.sqrt(1 - 2 * np.minimum(time, 0) / gamma**2)
        return (time <= 0) * eta / gamma**2 * np.exp(eta * (1 - root)) / root

    options = {"jump_part_name": "norminvgauss", "jump_part_params": (1.2, 0.5, 0.0, 1.0)}
    process = trawl(nr_simulations=series, nr_trawls=1500, trawl_function=height, tau=1.0, **options)
    return seconds(lambda: process.simulate("slice", "diagonals")) / series


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    jobs: dict[str, Callable[..., float]] = {job.__name__: job for job in (draws, training, arima, ets, simulation)}
    for line in sys.stdin:
        name, *arguments = json.loads(line)
        with contextlib.redirect_stdout(sys.stderr):
            taken = jobs[name](*arguments)
        print(taken, flush=True)
