import json

import numpy as np
import pandas as pd
import pytest
from server_batching import merged
from synthetic import ar, bands, rng

import tretf
from tretf._limits import LONGEST_PAST

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::tretf.TretfWarning")]

HORIZON, PERIODS, NAME = 1000, (7, 49), "forecast_with_covariates"


def shop(length, seed, counts=False):
    """Sales, and their covariates (length + HORIZON, 3): an offer, the temperature, and whether it is open."""
    steps, random = np.arange(length + HORIZON), rng(seed)
    offer, heat, is_open = random.random(len(steps)) < 0.15, 15 + 5 * ar(len(steps), 0.8, seed), steps % 23 != 9
    mean = (20 + 6 * (steps % 7 == 5) + 3 * np.sin(steps * 2 * np.pi / 49) + 0.5 * heat) * (1 + 0.5 * offer)
    sales = random.poisson(mean) * is_open if counts else mean + ar(len(steps), 0.5, seed + 10)
    return 1.0 * sales[:length], np.column_stack([offer, heat, is_open])


def request(series, covariates, past_only=(False, False, False)):
    inputs = {"series": series, "covariates": covariates, "past_only": past_only, "length": np.int32(len(series))}
    return {name: np.array([value]) for name, value in inputs.items()}


def in_python(series, covariates, past_only=(False, False, False)):
    table, past = pd.DataFrame(covariates, columns=["offer", "heat", "open"]), np.array(past_only)
    more = {"past_covariates": table.loc[: len(series) - 1, past]} if past.any() else {}
    return tretf.forecast(series, HORIZON, periods=PERIODS, covariates=table.loc[:, ~past], **more)


def assert_same(served, series, table):
    """Counts are rounded, so the last bit may tip a few of them."""
    expected = bands(table).T
    if (np.nan_to_num(series) % 1).any():
        np.testing.assert_allclose(served, expected, atol=1e-3)
    else:
        assert np.abs(served - expected).max() <= 1 and np.count_nonzero(served != expected) <= 3


ROWS = {
    "gaps": shop(300, 1),
    "long": shop(LONGEST_PAST + 50, 2),
    "counts": shop(200, 3, counts=True),
    "out of range": shop(150, 4),
    "past only": (*shop(250, 7), (False, True, False)),
}
ROWS["gaps"][0][:4] = ROWS["gaps"][0][50:55] = ROWS["gaps"][1][90:99, 1] = ROWS["gaps"][1][310:, 1] = np.nan
ROWS["out of range"][1][160, 1] = ROWS["past only"][1][260, 1] = 90
UNUSABLE = [(np.full(30, np.nan), shop(30, 5)[1]), shop(40, 6)]
UNUSABLE[1][1][7, 1] = np.inf
SERIES, COVARIATES = shop(50, 0)
WRONG = {
    "a row for each step of the series, and 1,000 more": request(SERIES, COVARIATES[:50]),
    "must be [batch, steps, 3], and is:] [1 3 1050]": request(SERIES, COVARIATES.T),
    "past_only needs one row for each series": request(SERIES, COVARIATES, False),
    "series needs one row for each series": request(SERIES, COVARIATES) | {"series": SERIES},
}


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    return tretf.export("auto", tmp_path_factory.mktemp("served"), horizon=HORIZON, periods=PERIODS, covariates=3)


def test_without_covariates_every_step_up_to_1000_is_pythons(exported, through_c):
    rows = [shop(length, seed)[0] for seed, length in enumerate([60, 343, 1000, LONGEST_PAST + 50])]
    batch = merged([request(x, np.zeros((1, 3))) for x in rows])
    served = through_c(exported, ["forecast_with_length"], batch)["forecast_with_length"]["quantiles"]
    for x, quantiles in zip(rows, served, strict=True):
        assert_same(quantiles, x, tretf.forecast(x, HORIZON, periods=PERIODS))


@pytest.fixture(scope="module")
def answers(exported, ask_c):
    """To the merged rows, and to each wrong request. They share a process, as optimising the graph is slow."""
    requests = {"merged": merged([request(*row) for row in (*ROWS.values(), *UNUSABLE)])} | WRONG
    replies = ask_c(exported, [(f"{NAME}_with_length", inputs) for inputs in requests.values()])
    return dict(zip(requests, replies, strict=True))


@pytest.mark.parametrize(("place", "name"), list(enumerate(ROWS)))
def test_merged_requests_with_covariates_get_pythons_forecasts_and_warnings(answers, place, name):
    answer, table = answers["merged"], in_python(*ROWS[name])
    assert_same(answer["quantiles"][place], ROWS[name][0], table)
    flags = {flag for flag in answer if flag != "quantiles" and answer[flag][place]}
    assert flags == set(table["warnings"][0].split()) and ("covariates" in flags) == (name == "out of range")


def test_an_unusable_row_fails_no_other(answers):
    assert answers["merged"]["unusable"] == [False] * len(ROWS) + [True] * len(UNUSABLE)
    assert np.isnan(answers["merged"]["quantiles"][len(ROWS) :]).all()


@pytest.mark.parametrize("expected", WRONG)
def test_a_request_of_the_wrong_shape_is_told_the_right_one(answers, expected):
    assert expected in answers[expected]


def test_the_number_of_covariates_is_recorded(exported):
    assert json.loads((exported / "assets.extra" / "forecast.json").read_text())["covariates"] == 3


@pytest.mark.exhaustive
def test_covariates_go_on_from_the_last_value_of_a_row_that_is_padded_with_nan(exported, answers, through_c):
    series, covariates = ROWS["gaps"]
    padded = np.pad(series, 5, constant_values=np.nan), np.pad(covariates, [(5, 5), (0, 0)], constant_values=np.nan)
    quantiles = through_c(exported, [NAME], request(*padded))[NAME]["quantiles"]
    np.testing.assert_allclose(quantiles[0], answers["merged"]["quantiles"][0], atol=1e-3)


@pytest.mark.parametrize(
    ("model", "covariates", "cause"),
    [("general-1", 2, "format 2, whose export takes no covariates"), ("auto", ["price"], "number of their columns")],
)
def test_covariates_that_cannot_be_exported_say_why(model, covariates, cause, tmp_path):
    with pytest.raises(tretf.InputError, match=cause):
        tretf.export(model, tmp_path, covariates=covariates)
    assert not list(tmp_path.iterdir())
