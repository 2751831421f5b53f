"""Joint forecasts, and the filling of gaps."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tretf
from tretf.fitting.fields.hindcasts import Hindcasts
from tretf.fitting.fields.neighbours import Step
from tretf.fitting.fields.trials import correction
from tretf.forecasting.joint.dependence import Dependence
from tretf.forecasting.result import pinball
from tretf.inference.networks.forecast_head import SCORES

LEVELS = np.array([0.1, 0.5, 0.9])
UNRELATED = Dependence(np.zeros((10, 0)), np.zeros((10, 1)))


def test_the_table_is_that_of_forecast_and_the_paths_have_its_quantiles(field, frame):
    table, alone = field.forecast(2, LEVELS), tretf.forecast(frame, 2, LEVELS)
    assert list(table) == list(alone)
    pd.testing.assert_frame_equal(table[["series", "time", "step"]], alone[["series", "time", "step"]])
    paths = field.sample_paths(2, 2000)
    below = (paths.T.reshape(16, -1, 1) < table[LEVELS].to_numpy()[:, None]).mean(1)
    np.testing.assert_allclose(below, np.tile(LEVELS, (16, 1)), atol=0.002)
    assert field.sample_paths(2, 3).shape == (3, 2, 8)


def test_paths_have_the_dependence_and_the_gain_of_a_known_autoregression():
    """B follows A by a step, and the shocks of A and C correlate by 0.8."""
    rng = np.random.default_rng(0)
    x = rng.multivariate_normal(np.zeros(3), [[1, 0, 0.8], [0, 0.5, 0], [0.8, 0, 1]], 2001)
    x[-1, 0] = 1.5
    x[1:, 1] += 0.7 * x[:-1, 0]
    found = tretf.fit_field(pd.DataFrame(x[:-1], columns=list("ABC")), checks=False)
    paths = found.sample_paths(2, 4000, pd.DataFrame(x, columns=list("ABC"))[["C", "A", "B"]])
    np.testing.assert_allclose(np.corrcoef(paths[:, 0].T)[0], [1, 0, 0.8], atol=0.07)
    # In each station's own forecast, whose deviation is 1 in truth.
    low, median, high = tretf.forecast(pd.DataFrame(x), 1, stats.norm.cdf([-1, 0, 1])).iloc[:, 3:6].to_numpy().T
    scores = (paths[:, 0] - median) / ((high - low) / 2)
    # Half way to the autoregression's median, which is 0, and then on by the gain.
    np.testing.assert_allclose(scores.mean(0), [0, 0.7 * 1.5, 0] - median / (high - low), atol=0.2)
    np.testing.assert_allclose(scores.std(0), [1, 0.5**0.5, 1], rtol=0.15)


@pytest.mark.parametrize(("common", "useful"), [(0.0, True), (0.5, False)])
def test_the_past_corrects_a_false_gain_and_an_error_that_all_share(common, useful):
    rng = np.random.default_rng(0)
    gain = 0.6 * rng.standard_normal((500, 10))
    errors = common**0.5 * rng.standard_normal((500, 1)) + (1 - common) ** 0.5 * rng.standard_normal((500, 10))
    step = Step(np.zeros((1, 10)), np.full(10, 0.8), UNRELATED, gain)
    past = Hindcasts(np.arange(500), np.tile(SCORES, (500, 10, 1)))
    found = correction(step, past, gain + 0.8 * errors if useful else errors, np.nan * gain, lambda values: values)
    assert found.trust == useful and found.shared == pytest.approx(common, abs=0.4 * common)


@pytest.mark.parametrize("knows", [True, False])
def test_a_law_is_pulled_only_to_a_rival_that_helped(knows):
    rival, errors = 0.5 * np.random.default_rng(0).standard_normal((2, 500, 10))
    step = Step(np.zeros((1, 10)), np.ones(10), UNRELATED, 0 * rival)
    past = Hindcasts(np.arange(500), np.tile(SCORES, (500, 10, 1)))
    found = correction(step, past, knows * rival + 2 * errors, rival, lambda values: values)
    moved = found.moved(past.quantiles[0], step, np.zeros(10), np.full(10, 0.6))
    np.testing.assert_allclose(moved, past.quantiles[0] + 0.3 * knows, atol=1e-9)


@pytest.mark.exhaustive
def test_totals_and_maxima_are_covered_and_no_station_loses(field, whole):
    ranks, losses = [], []
    for end in range(1000, 1498, 2):
        past, truth = whole[:end], whole[end : end + 2].to_numpy()
        paths = field.sample_paths(2, 200, past, end)
        ranks.append([(how(paths, -1) < how(truth, -1)).mean(0) for how in (np.sum, np.max)])
        tables = field.forecast(1, LEVELS, past), tretf.forecast(past, 1, LEVELS)
        losses.append([pinball(truth[0, :, None], table[LEVELS].to_numpy(), LEVELS).mean() for table in tables])
    np.testing.assert_allclose((np.abs(np.array(ranks) - 0.5) < 0.4).mean(0), 0.8, atol=0.075)
    assert np.divide(*np.mean(losses, 0)) < 0.95


def test_a_history_must_extend_the_fit(field, whole):
    assert field.forecast(1, history=whole[:1100])["time"].unique() == [whole.index[1100]]
    with pytest.raises(tretf.InputError, match="lacks 'A'"):
        field.forecast(1, history=whole.drop(columns="A"))
    with pytest.raises(tretf.InputError, match="Station 'H'.*does not extend"):
        field.forecast(1, history=whole + 1)


def test_filled_gaps_are_covered_and_beat_the_neighbours_alone(field, frame, whole, truth, sites):
    filled = field.fill(LEVELS).set_index(["series", "time"])
    assert filled.index.equals(frame.unstack().index[frame.unstack().isna()])
    hidden = whole.unstack()[filled.index].to_numpy()[:, None]
    np.testing.assert_allclose((hidden < filled.to_numpy()).mean(0), LEVELS, atol=0.05)
    # Kriging at one time, which is given the true correlations, and the neighbours' missing values too.
    level, spread = field.prepared.level_and_spread
    z, precision = (
        (whole[:1000].to_numpy() - level) / spread,
        np.linalg.inv(truth.correlations(sites.values, np.zeros(1))[0]),
    )
    mean, deviation = z - z @ precision / precision.diagonal(), precision.diagonal() ** -0.5
    rival = np.transpose([(level + spread * (mean + q * deviation)).T[frame.isna().T] for q in stats.norm.ppf(LEVELS)])
    assert pinball(hidden, filled.to_numpy(), LEVELS).mean() < 0.9 * pinball(hidden, rival, LEVELS).mean()


@pytest.mark.parametrize("whole_numbers", [True, False])
def test_counts_and_amounts_stay_on_their_support_with_ragged_ends(truth, sites, whole_numbers):
    rng = np.random.default_rng(3)
    x = truth.simulate(sites.to_numpy()[:4], 300, rng)
    frame = pd.DataFrame(rng.poisson(np.exp(x)) if whole_numbers else np.maximum(x, 0) ** 2, dtype=float)
    frame.iloc[:40, 0] = frame.iloc[-6:, 1] = frame.iloc[100:104] = frame.iloc[-2:] = np.nan
    found = tretf.fit_field(frame, checks=False)
    assert "square roots" in found.summary().loc["kurtosis", "unit"]
    table, filled = found.forecast(1, LEVELS), found.fill(LEVELS)
    assert set(table["time"]) == {298} and len(filled) == frame.isna().sum().sum()
    for values in table[LEVELS].to_numpy(), filled[LEVELS].to_numpy(), found.sample_paths(1), found.replicates(2):
        assert values.min() == 0 < values.max() and (values % 1 == 0).all() == whole_numbers


def test_a_whole_panel_has_nothing_to_fill(whole):
    filled = tretf.fit_field(whole[:200], checks=False).fill()
    assert filled.empty and list(filled) == ["series", "time", 0.05, 0.5, 0.95]
