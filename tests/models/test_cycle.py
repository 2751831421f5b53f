import numpy as np
import pytest

import tretf
from tretf.inference.simulation.pieces import Simulation


@pytest.mark.parametrize("length", [50, 300])
def test_training_examples_are_usable_from_the_shortest_length(length):
    task = tretf.trawl_task("cycle")
    simulation = Simulation(task, task.space, task.observation)
    examples, failures = simulation.run(simulation.pieces("training", 120, 0, length)[0])
    assert failures.total() <= 1 and np.isfinite(examples.values).all()


def test_half_of_the_prior_suits_the_shortest_series():
    cycles = tretf.trawl_task("cycle").draw_parameters(4000, 0)[:, 0]
    assert cycles.min() >= 2 and 1500 < cycles.max() <= 2000 and np.mean(cycles < 10) == pytest.approx(0.5, abs=0.03)
