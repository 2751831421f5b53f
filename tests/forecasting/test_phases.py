import numpy as np
import pandas as pd
import pytest

from tretf.forecasting.phases import clock_steps


def steps_across_spring(step, period):
    times = pd.date_range("2023-03-20", "2023-03-27", freq=step, tz="Europe/Berlin")
    history = pd.Series(np.arange(len(times) - 2 * period) % period * 1.0, times[: -2 * period])
    return clock_steps(history, times[-2 * period :], period)


@pytest.mark.parametrize(("step", "period", "jump"), [("h", 24, 2), ("30min", 48, 3)])
def test_the_clock_skips_an_hour_in_spring(step, period, jump):
    moves = np.diff(steps_across_spring(step, period))
    assert moves[moves != 1].tolist() == [jump]


@pytest.mark.parametrize(("step", "period"), [("2h", 12), ("3h", 8)])
def test_a_change_of_half_a_step_or_less_moves_no_time(step, period):
    assert steps_across_spring(step, period) is None
