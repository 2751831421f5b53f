"""Public functions spell out their options, and say when one is misspelt or has no effect."""

import inspect
import warnings

import pandas as pd
import pytest
from synthetic import ar

import tretf
from tretf.integrations import AutoTretf

FUNCTIONS = [name for name in tretf.__all__ if name.islower()]
X = 20 + ar(120)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_options_are_spelt_out_and_documented(name):
    function = getattr(tretf, name)
    assert inspect.getfullargspec(inspect.unwrap(function)).varkw is None
    assert "Raises:" in function.__doc__
    assert not [option for option in inspect.signature(function).parameters if option not in function.__doc__]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_misspelt_option_is_answered_with_the_nearest(name):
    *_, option = inspect.signature(function := getattr(tretf, name)).parameters
    with pytest.raises(tretf.InputError, match=f"{name} has no option '{option}z'. Did you mean '{option}'") as error:
        function(**{f"{option}z": 1})
    assert isinstance(error.value, TypeError)


def test_an_option_like_no_other_gets_the_list_alone():
    with pytest.raises(TypeError, match=r"^AutoTretf has no option 'xyz'\. Its options are season_length, alias"):
        AutoTretf(xyz=1)


@pytest.mark.parametrize("function", [tretf.forecast, tretf.sample_paths, tretf.backtest])
@pytest.mark.parametrize(
    ("option", "value"), [("trend", True), ("decompose", "mstl"), ("draws", 9), ("sampler", "nuts")]
)
def test_an_option_without_effect_gives_a_warning_at_the_callers_line(function, option, value):
    with pytest.warns(tretf.TretfWarning, match=f"option {option} has no effect") as caught:
        function(X, 2, **{option: value})
    assert [warning.filename for warning in caught if warning.category is tretf.TretfWarning] == [__file__]


def test_a_trend_has_its_effect_under_a_named_model():
    with warnings.catch_warnings():
        warnings.simplefilter("error", tretf.TretfWarning)
        plain, sloping = (tretf.forecast(X, 2, model="gaussian-ig", checks=False, trend=on) for on in (False, True))
    assert not plain.equals(sloping)


def test_a_prepared_series_keeps_its_periods_and_refuses_others():
    prepared = tretf.series.prepare(X, periods=7)
    pd.testing.assert_frame_equal(tretf.forecast(prepared, 2), tretf.forecast(X, 2, periods=7))
    with pytest.raises(tretf.InputError, match="already prepared, so `periods`"):
        tretf.forecast(prepared, 2, periods="auto")


def test_a_forecast_imports_nothing_of_fitting(run_python):
    code = """
import sys, tretf
try:
    tretf.forecast(["a", "b"], 2)
except tretf.InputError:
    print("tensorflow" in sys.modules)
tretf.forecast([1, 2, 4], 2), tretf.sample_paths([1, 2, 4], 2), tretf.backtest([1, 2, 4], 1)
print([name for name in sys.modules if name.startswith(("tretf.fitting", "tretf.api.fit"))])
"""
    assert run_python(code).stdout.split() == ["False", "[]"]
