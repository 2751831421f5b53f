"""Series that have several keys."""

from io import StringIO

import numpy as np
import pandas as pd
import pytest

from tretf.data.keys import Key, name_columns
from tretf.data.layouts import Layout
from tretf.data.panel import Panel
from tretf.errors import InputError
from tretf.reading import read_covariates, read_groups

DAYS = pd.date_range("2024-01-01", periods=12)
FRAME = pd.MultiIndex.from_product([["north", "south"], [7, 8], DAYS], names=["store", "item", "date"]).to_frame(False)
FRAME["units"] = np.arange(48.0)
NAMES, KEYS = ["north/7", "north/8", "south/7", "south/8"], Layout(["store", "item"])


@pytest.mark.parametrize("data", [FRAME, FRAME.set_index(["store", "item", "date"])["units"]])
def test_each_combination_is_a_series(data):
    panel = Panel.of(data, KEYS)
    assert panel.keys == NAMES
    assert panel.history("south/7").series.tolist() == list(range(24, 36))
    assert name_columns(panel.keys, 1).iloc[2].to_dict() == {"series": "south/7", "store": "south", "item": 7}


def test_covariates_with_one_of_the_keys_serve_all_its_series():
    weather = FRAME[FRAME["item"] == 7].drop(columns="item").rename(columns={"units": "heat"})
    panel = Panel.of(FRAME, KEYS._replace(time="date"), weather)
    assert [panel.covariates[name]["heat"].iloc[0] for name in NAMES] == [0, 0, 24, 24]


def test_different_labels_have_different_names():
    pairs = [("a/b", "c"), ("a", "b/c"), ("a", "all"), ("a", None)]
    assert len({Key.of({"x": first, "y": second}) for first, second in pairs}) == 4


def test_a_key_gives_way_to_a_column_of_the_result():
    assert list(name_columns([Key.of({"make": "a", "model": "b"})], 1)) == ["series", "make", "model_key"]


@pytest.mark.parametrize(("by", "cause"), [([], "one or more"), (["store"] * 2, "each once"), (["shop"], "no column")])
def test_bad_keys_are_refused(by, cause):
    with pytest.raises(InputError, match=cause):
        Panel.of(FRAME, Layout(by))


def test_the_reader_takes_several_keys():
    groups = read_groups(StringIO(FRAME.to_csv(index=False)), ["store", "item"])
    assert list(groups) == NAMES
    assert groups["south/7"].tolist() == list(range(24, 36))


def test_a_covariate_that_is_blank_in_one_group_is_a_gap():
    frame = FRAME.assign(price=(FRAME["units"] + 1).where(FRAME["store"] == "north"))
    tables = read_covariates(StringIO(frame.to_csv(index=False)), ["price"], by=["store", "item"], column="units")
    assert [table["price"].count() for table in tables.values()] == [12, 12, 0, 0]
    assert list(tables["south/7"].index) == list(DAYS)
