"""sbi's sequential NPE on a task of `sbibm_tasks`. It runs as `peers.py` does, in an environment that has sbi."""

import contextlib
import importlib
import json
import sys
import time
import warnings

import numpy as np


def in_rounds(name: str, path: str, simulations: int, rounds: int, seed: int) -> float:
    """NPE-C with sbibm's spline flow, for the observation in the file, which the draws then replace. Gives seconds."""
    import torch
    from sbi.inference import NPE
    from sbi.utils import BoxUniform

    tasks = importlib.import_module("sbibm_tasks")
    (simulator, of_scipy, _), start = tasks.TASKS[name], time.perf_counter()
    torch.manual_seed(seed)
    if of_scipy.dist.name == "uniform":
        prior = BoxUniform(*(torch.tensor(end, dtype=torch.float32) for end in of_scipy.support()))
    else:
        normal = (torch.tensor(part, dtype=torch.float32) for part in (np.log(of_scipy.median()), of_scipy.args[0]))
        prior = torch.distributions.Independent(torch.distributions.LogNormal(*normal), 1)
    trainer, proposal, observed = NPE(prior, "nsf"), prior, torch.tensor(np.load(path), dtype=torch.float32)
    for number in range(rounds):
        theta = proposal.sample((simulations // rounds,))
        x = torch.tensor(simulator(theta.double().numpy(), 1000 * seed + number), dtype=torch.float32)
        trainer.append_simulations(theta, x, proposal=proposal).train()
        proposal = trainer.build_posterior().set_default_x(observed)
    taken = time.perf_counter() - start
    np.save(path, proposal.sample((tasks.DRAWS,)).numpy())
    return taken


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for line in sys.stdin:
        with contextlib.redirect_stdout(sys.stderr):
            seconds = in_rounds(*json.loads(line))
        print(seconds, flush=True)
