import inspect
import io
import sys

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tretf.data.reading import read_covariates, read_groups, read_series, rereadable
from tretf.errors import InputError

NAN = np.nan
SHOP = "date,sales,heat,open\n2024-01-02,6,2.5,No\n2024-01-01,5,1.5,TRUE\n2024-01-04,8,,yes\n2024-01-05,,4.5,false\n"


def test_covariates_share_the_grid_and_reach_into_the_future(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BufferedReader(io.BytesIO(SHOP.encode()))))
    source = rereadable("-")
    series, covariates = read_series(source, exclude=["Heat", "open"]), read_covariates(source, ["Heat", "open"])
    assert_array_equal(series, [5, 6, NAN, 8, NAN])
    assert covariates.index.equals(series.index)
    assert_array_equal(covariates["heat"], [1.5, 2.5, NAN, NAN, 4.5])
    assert_array_equal(covariates["open"], [1, 0, NAN, 1, 0])


def test_covariates_by_group():
    file = io.StringIO("t,site,y,x\n1,A,5,1\n1,B,7,3\n2,A,6,2\n2,B,8,oops\n")
    assert read_groups(file, "site", exclude="x")["B"].tolist() == [7, 8]
    groups = read_covariates(file, "x", by="site")
    assert groups["A"]["x"].tolist() == [1, 2]
    assert "'oops' on line 5" in str(groups["B"])


@pytest.mark.parametrize(
    ("options", "expected"),
    [({"replace": {"T": 0}}, [2.5, 0, 1]), ({"missing": "T"}, [2.5, NAN, 1]), ({"replace": {"T": 0.1}}, [2.5, 0.1, 1])],
)
def test_options_come_before_the_words_for_yes_and_no(options, expected):
    text = "rain\n2.5\nT\n1\n"
    assert_array_equal(read_covariates(io.StringIO(text), "rain", **options)["rain"], expected)
    assert_array_equal(read_series(io.StringIO(text), **options), expected)


@pytest.mark.parametrize("function", [read_groups, read_covariates])
def test_the_options_are_spelt_out(function):
    assert set(inspect.signature(read_series).parameters) - set(inspect.signature(function).parameters) <= {"exclude"}
    with pytest.raises(InputError, match=f"{function.__name__} has no option 'shet'. Did you mean 'sheet'"):
        function(io.StringIO(SHOP), "open", shet="a")


def test_an_absent_covariate_is_named():
    with pytest.raises(InputError, match="Did you mean 'heat'"):
        read_covariates(io.StringIO(SHOP), ["haet"])
