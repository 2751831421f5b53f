import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tretf.data import as_series, prepare
from tretf.data.reading import load_example
from tretf.errors import InputError

TIME = np.arange(700)
NOISE = np.random.default_rng(0).normal(size=700)
SEASONAL = NOISE + 0.02 * TIME + 8 * np.sin(2 * np.pi * TIME / 7) + 5 * np.cos(2 * np.pi * TIME / 100)


@pytest.mark.parametrize(
    "wrap",
    [
        lambda x: x[:, None],
        lambda x: [None if np.isnan(value) else value for value in x],
        lambda x: [pd.NA if np.isnan(value) else value for value in x],
        lambda x: np.ma.array(np.nan_to_num(x), mask=np.isnan(x)),
        lambda x: pd.Series(x, dtype="Float64"),
        lambda x: pd.DataFrame({"x": x}),
    ],
)
def test_containers_give_the_same_trimmed_series(wrap):
    values = np.where(np.isin(TIME, [0, 9, 699]), np.nan, NOISE)
    series = as_series(wrap(values))
    assert_array_equal(series, values[1:-1])
    assert (series.dtype, series.attrs["unit"]) == (np.float64, "step")


@pytest.mark.parametrize(
    ("index", "unit"),
    [
        (pd.period_range("1950-01", periods=700, freq="M"), "month"),
        (pd.date_range("2020-01-01", periods=700, freq="B"), "weekday"),
        (pd.date_range("2020-03-20", periods=700, freq="h", tz="Europe/London"), "hour"),
        (pd.date_range("2020-03-20", periods=700, freq="D", tz="Europe/London"), "day"),
    ],
)
def test_dates_are_sorted_and_completed(index, unit):
    series = as_series(pd.Series(NOISE, index, name="x").drop(index[5]).iloc[::-1])
    assert_array_equal(series, np.where(TIME == 5, np.nan, NOISE))
    assert (series.name, series.attrs["unit"]) == ("x", unit)
    pd.testing.assert_series_equal(as_series(series), series)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ([], "empty"),
        ([None] * 60, "every value is missing"),
        ([3] * 60, "constant"),
        ([*NOISE, np.inf], "700 is infinite"),
        ([*NOISE, "1"], "700, '1', is text"),
        (NOISE + 1j, "complex"),
        (NOISE.reshape(2, -1), "shape"),
        (pd.DataFrame({"a": NOISE, "b": NOISE}), "2 columns"),
        (NOISE[:49], "at least 50"),
        (np.zeros(1_000_001), "1,000,000"),
        ("data.csv", "read_series"),
        (None, "Expected a list"),
        (pd.Series(NOISE, pd.to_datetime(TIME // 2, unit="D")), "repeated"),
    ],
)
def test_bad_data(data, message):
    with pytest.raises(InputError, match=message):
        as_series(data)


def test_the_residual_is_that_of_statsmodels_mstl():
    from statsmodels.tsa.seasonal import MSTL

    prepared = prepare(SEASONAL, periods=(100, 7), decompose="mstl")
    assert_allclose(prepared.residual, MSTL(SEASONAL, periods=(7, 100)).fit().resid, atol=0.01)
    assert_allclose(prepared.trend + prepared.seasonal[7] + prepared.seasonal[100] + prepared.residual, SEASONAL)


@pytest.mark.parametrize("decompose", ["regression", "mstl"])
def test_gaps_stay_gaps_and_leave_no_season_behind(decompose):
    gaps = (np.random.default_rng(1).random(700) < 0.2) | (abs(TIME - 300) < 25)
    gaps[[0, -1]] = False
    residual = prepare(np.where(gaps, np.nan, SEASONAL), periods=(7, 100), decompose=decompose).residual
    assert_array_equal(residual.isna(), gaps)
    assert (residual - prepare(SEASONAL, periods=(7, 100), decompose=decompose).residual).std() < 0.4


def test_a_trend_alone_after_logarithms():
    prepared = prepare(np.exp(NOISE + (TIME / 200) ** 2), log=True, trend=True, decompose="mstl")
    assert prepared.logged and prepared.seasonal == {}
    assert (prepared.residual - NOISE).std() < 0.15


def test_nothing_is_removed_unless_asked():
    prepared = prepare(SEASONAL)
    assert prepared.trend is None
    assert_array_equal(prepared.residual, SEASONAL)


def test_the_unit_of_the_data_does_not_matter():
    scaled = prepare(1e6 * SEASONAL + 1e9, periods=7).residual
    assert_allclose(scaled / 1e6, prepare(SEASONAL, periods=7).residual, atol=1e-9)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (NOISE, {"periods": [1]}, "2 or more"),
        (NOISE, {"periods": [7.5], "decompose": "mstl"}, "whole number"),
        (NOISE, {"periods": [365], "decompose": "mstl"}, "at most 233"),
        (NOISE, {"periods": [365]}, "at most 350"),
        (NOISE, {"decompose": "stl"}, "decompose must be"),
        (NOISE, {"log": True}, "positive"),
        (TIME, {"trend": True}, "residual is constant"),
        (TIME % 7, {"periods": [7]}, "residual is constant"),
    ],
)
def test_bad_preparation(data, options, message):
    with pytest.raises(InputError, match=message):
        prepare(data, **options)


def test_examples():
    series, periods = load_example("co2")
    assert (series.attrs["unit"], series.count(), periods) == ("week", 2225, (52.18,))
    with pytest.raises(InputError, match="co2"):
        load_example("other")
