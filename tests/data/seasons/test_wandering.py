import numpy as np
import pytest
from scipy.signal import lfilter

from tretf.data.seasons.periods_for_fit import find_periods
from tretf.data.seasons.spikes import spikes
from tretf.data.validation import as_series


def test_a_sharp_cycle_that_wanders_is_seldom_taken_for_a_season():
    shocks = np.random.default_rng(0).standard_normal((40, 800))
    series = lfilter([1], [1, -1.96 * np.cos(2 * np.pi / 11), 0.98**2], shocks)[:, 300:]
    assert sum(bool(spikes(x)) for x in series) > 15
    assert sum(bool(find_periods(as_series(x))) for x in series) <= 4


@pytest.mark.parametrize("period", [7, 11, 30])
def test_a_season_is_still_found(period):
    noise = lfilter([1], [1, -0.7], 0.7 * np.random.default_rng(period).standard_normal((10, 500)))
    for x in noise + 2 * np.sin(2 * np.pi * np.arange(500) / period):
        assert find_periods(as_series(x)) == pytest.approx((period,), rel=0.01)
