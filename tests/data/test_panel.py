import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest

from tretf.data import Request
from tretf.data.irregular_times import FitTimes
from tretf.data.layouts import Layout
from tretf.data.options import SeriesOptions
from tretf.data.panel import Panel
from tretf.errors import InputError

DAYS = pd.date_range("2024-01-01", periods=60, name="ds")
WIDE = pd.DataFrame(np.random.default_rng(0).poisson(20, (60, 2)), DAYS, ["a", "b"])
LONG = WIDE.melt(var_name="unique_id", value_name="y", ignore_index=False).reset_index()
POLARS = pl.from_pandas(LONG)


@pytest.mark.parametrize(
    "data",
    [WIDE, dict(WIDE.items()), LONG, POLARS, POLARS.lazy(), POLARS.cast({"y": pl.Int128}), WIDE.reset_index()],
    ids=["wide", "mapping", "long", "polars", "lazy", "int128", "dates in a column"],
)
def test_every_layout_gives_the_same_histories(data):
    panel = Panel.of(data, Layout())
    assert panel.keys == ["a", "b"]
    for key in panel.keys:
        history = panel.history(key)
        assert history.series.tolist() == WIDE[key].tolist() and history.series.index.tolist() == DAYS.tolist()
        assert (history.times.unit, history.irregular) == ("day", False)
    np.testing.assert_array_equal(panel.aligned().values, WIDE)


def test_keys_of_128_bits_stay_apart():
    keys = pl.Series("unique_id", [2**100] * 60 + [2**100 + 1] * 60, pl.Int128)
    assert Panel.of(POLARS.with_columns(keys), Layout()).keys == [2**100, 2**100 + 1]


def test_a_polars_series_of_128_bits_is_read():
    assert Panel.of(pl.Series("x", [1, 2, 4], pl.Int128), Layout()).history("x").series.tolist() == [1, 2, 4]


@pytest.mark.parametrize(
    "index", [DAYS, DAYS.tz_localize("Asia/Tokyo"), pd.RangeIndex(60), pd.Index(np.arange(60) * 5)]
)
def test_series_on_one_index_share_their_times_and_read_as_they_do_alone(index):
    frame = WIDE.assign(gappy=WIDE["a"].mask(DAYS.day == 9), late=WIDE["a"].mask(DAYS[3] > DAYS)).set_axis(index)
    panel = Panel.of(frame, Layout())
    histories = {key: panel.history(key) for key in panel.keys}
    assert histories["a"].times is histories["b"].times is histories["gappy"].times is not histories["late"].times
    for key, history in histories.items():
        alone = Panel.of(frame[key], Layout()).history(key)
        pd.testing.assert_series_equal(history.series, alone.series)
        assert history.series.attrs == alone.series.attrs and history.times.future(3).equals(alone.times.future(3))


def test_the_same_instants_in_another_zone_are_other_times():
    utc = WIDE["a"].tz_localize("UTC")
    panel = Panel.of({"utc": utc, "tokyo": utc.tz_convert("Asia/Tokyo")}, Layout())
    assert [str(panel.history(key).times.future(1).tz) for key in panel.keys] == ["UTC", "Asia/Tokyo"]


def test_a_bad_series_spoils_no_other():
    panel = Panel.of(WIDE.assign(b=np.where(DAYS[5] == DAYS, np.inf, 1), c=WIDE["b"]), Layout())
    assert len(panel.history("a").series) == 60
    with pytest.raises(InputError, match="infinite"):
        panel.history("b")
    assert panel.history("c").series.tolist() == WIDE["b"].tolist()


def test_a_selection_travels_with_its_covariates_and_options():
    panel = Panel.of(LONG.assign(price=np.arange(120.0)), Layout(), ["price"], SeriesOptions(periods=7))
    piece = pickle.loads(pickle.dumps(panel.select(["b"])))
    history = piece.history(piece.only_key)
    assert history.periods == (7,) and history.covariates.table["price"].iloc[0] == 60


def test_irregular_times_are_kept_for_a_fit_and_averaged_for_a_forecast():
    times = np.random.default_rng(0).exponential(size=60).cumsum()
    panel = Panel({"x": WIDE["a"].set_axis(times)}, warns=False)
    assert panel.request("x", FitTimes.EITHER).history.irregular and not panel.history("x").irregular


def test_a_request_that_the_last_release_pickled_gets_a_history():
    new, old = Request.of(WIDE["a"], periods=7, log=True), Request.__new__(Request)
    state = {"recorded": new.recorded, "logged": True, "periods": (7,), "trend": False, "covariates": None}
    state |= {"decompose": "regression", "notes": (), "found_periods": False, "found_trend": False}
    old.__setstate__(state | {"gave_periods": True, "timescale": None})
    assert old.history.periods == (7,)
    pd.testing.assert_series_equal(old.prepared().residual, new.prepared().residual)
