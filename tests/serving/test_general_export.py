import json
from dataclasses import replace

import numpy as np
import pytest
import tensorflow as tf
from server_batching import merged
from synthetic import ar, bands, rng

import tretf

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::tretf.TretfWarning")]

WEEK = np.resize([5.0, 6, 5, 7, 12, 2, 1], 300)
ROWS = {
    "seasonal": 20 + WEEK + ar(300),
    "counts": np.r_[0, rng().poisson(WEEK / 9)[:200], np.zeros(40)],
    "shut": np.where(WEEK == 1, np.nan, WEEK + 0.1 * ar(300)),
    "shift": 20 + WEEK + ar(300) + 15 * (np.arange(300) > 280),
    "outlier": np.append(ar(99), 999),
    "short": np.array([3.5, 4.5, 4.0]),
    "constant": np.full(70, 7.0),
    "unusable": np.full(5, np.nan),
}


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    return tretf.export("auto", tmp_path_factory.mktemp("served"), horizon=9, periods=(7, 365.25))


def test_the_c_library_gives_pythons_forecasts_and_warnings(exported, through_c):
    batch = merged([{"series": x[None], "length": np.array([len(x)], np.int32)} for x in ROWS.values()])
    found = through_c(exported, ["forecast_with_length"], batch)["forecast_with_length"]
    table = tretf.forecast(ROWS, 9, periods=(7, 365.25))
    np.testing.assert_allclose(np.reshape(found["quantiles"][:-1], (-1, 3)).T, bands(table), atol=1e-3)
    assert np.isnan(found["quantiles"][-1]).all() and np.isnan(table[0.5]).sum() == 2
    flags = [name for name in found if name != "quantiles"]
    served = [{flag for flag in flags if found[flag][row]} for row in range(len(ROWS))]
    assert served[:-1] == [set(codes.split()) for codes in table["warnings"][::9]]
    assert all(name in own for name, own in list(zip(ROWS, served, strict=True))[3:])
    assert json.loads((exported / "assets.extra" / "forecast.json").read_text())["periods"] == [7, 365.25]


@pytest.mark.exhaustive
def test_a_plain_request_needs_no_length(exported, through_c):
    found = through_c(exported, ["forecast"], {"series": np.pad(ROWS["seasonal"], 3, constant_values=np.nan)[None]})
    expected = bands(tretf.forecast(ROWS["seasonal"], 9, periods=(7, 365.25)))
    np.testing.assert_allclose(found["forecast"]["quantiles"][0], expected.T, atol=1e-3)


def test_a_model_that_needs_times_or_places_is_not_exported(shipped, tmp_path):
    model = shipped("gaussian-ig")
    sampler = replace(model.sampler, observation=replace(model.sampler.observation, form="summaries"))
    with pytest.raises(tretf.InputError, match="needs the times or the places"):
        tretf.export(replace(model, sampler=sampler), tmp_path)
    assert not list(tmp_path.iterdir())


def test_what_cannot_be_exported_says_why(tmp_path, monkeypatch):
    for model, periods, cause in ("auto", (7, 24, 168), "at most two"), ("poisson-ig", 7, "Only the general"):
        with pytest.raises(tretf.InputError, match=cause):
            tretf.export(model, tmp_path, periods=periods)

    def fill_the_disk(*_):
        raise tf.errors.ResourceExhaustedError(None, None, "variables.data; No space left on device [Op:SaveV2]")

    monkeypatch.setattr(tf.saved_model, "save", fill_the_disk)
    with pytest.raises(tretf.InputError, match=": No space left on device. Choose"):
        tretf.export("auto", tmp_path)
    assert not list(tmp_path.iterdir())
