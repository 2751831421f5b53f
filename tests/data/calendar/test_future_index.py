import numpy as np
import pandas as pd
import pytest

from tretf.data import as_series, future_index
from tretf.errors import InputError

NOISE = np.random.default_rng(0).normal(size=80)
CALENDARS = ["D", "B", "W-SAT", "MS", "ME", "QS", "QE", "YS", "SMS", "SME", "SMS-16", "h", "15min"]
GRIDS = [
    *(pd.date_range("2001-01-20", periods=100, freq=freq) for freq in CALENDARS),
    pd.date_range("2024-01-01 16:00", periods=100, freq="B"),
    pd.date_range("2024-10-23 12:00", periods=100, freq="h", tz="Europe/London"),
    pd.date_range("2024-01-05", periods=100, freq="D", tz="Europe/London"),
    pd.date_range("2024-03-20", periods=100, freq="6h").tz_localize("Europe/Berlin"),
    pd.timedelta_range("1h", periods=100, freq="250ms"),
    pd.RangeIndex(100),
    pd.Index(np.arange(1900, 2400, 5)),
]


@pytest.mark.parametrize("dropped", [[], [3, 20, 21, 78]])
@pytest.mark.parametrize("grid", GRIDS, ids=lambda grid: f"{grid.dtype} {getattr(grid, 'freqstr', '')}")
def test_the_future_continues_the_grid(grid, dropped):
    series = pd.Series(NOISE, grid[:80])
    series = as_series(series.drop(grid[dropped]) if dropped else series)
    assert series.index.tolist() == grid[:80].tolist()
    assert future_index(series, 20).tolist() == grid[80:].tolist()


@pytest.mark.parametrize("freq", [pd.offsets.CDay(holidays=["2024-01-15", "2024-04-29"]), "bh", "BME", "WOM-3FRI"])
def test_a_declared_calendar_goes_on(freq):
    grid = pd.date_range("2024-01-01 09:00", periods=100, freq=freq)
    series = as_series(pd.Series([*NOISE, np.nan], grid[:81]))
    assert future_index(series, 20).tolist() == grid[80:].tolist()


def test_fractions_go_on():
    series = as_series(pd.Series(NOISE, (2000 + np.arange(80) / 12).round(3)))
    np.testing.assert_allclose(future_index(series, 3), 2000 + np.arange(80, 83) / 12, atol=1e-3)


def test_labels_have_no_future():
    with pytest.raises(InputError, match="on_its_grid"):
        future_index(pd.Series([1, 2], ["a", "b"]), 3)
