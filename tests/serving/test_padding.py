"""Which part of each row is served, when the server merges and pads requests."""

import numpy as np
import pytest
import tensorflow as tf
from server_batching import merged

from tretf.inference.summaries.observation import Observation
from tretf.serving.batch import SeriesBatch

RNG = np.random.default_rng(0)
REAL, COUNTS = RNG.normal(10, 2, 1000), RNG.poisson(3, 1000).astype(float)
RAIN = np.where(RNG.random(1000) < 0.7, 0, RNG.gamma(1, 5, 1000).round(1))
RAIN[0] = RAIN[398] = 0
RAIN[399] = RAIN[999] = 1.5


def server_for(observation):
    @tf.function(input_signature=[tf.TensorSpec([None, *observation.shape], tf.float64)], autograph=False)
    def graph(series):
        batch = SeriesBatch(series, observation, [])
        output = (tf.TensorSpec([], tf.int32), tf.TensorSpec(observation.shape[1:], tf.float64))
        return *batch.each(lambda x, _: (tf.shape(x)[1], x[0, -1]), output), batch.maybe_padded

    def serve(*requests):
        """Each row's length, last step and flag."""
        return [part.numpy().tolist() for part in graph(merged([{"series": np.array(r)} for r in requests])["series"])]

    return serve


@pytest.fixture(scope="module")
def serve():
    return server_for(Observation((None,), "statistics", lengths=(50, 1000)))


def wrapped(x):
    return np.pad(x, 1, constant_values=np.nan)


@pytest.mark.parametrize("length", [60, 400, 999])
def test_the_padding_of_fine_data_is_cut_off(serve, length):
    short, other = REAL[:length], 5 * REAL[-length:]
    assert serve([REAL], [short, other]) == [[1000, length, length], [REAL[-1], short[-1], other[-1]], [False] * 3]


@pytest.mark.parametrize("x", [COUNTS, RAIN, REAL.round(1), np.append(3.2, RAIN[1:])])
def test_long_padding_of_data_with_ties_is_refused(serve, x):
    with pytest.raises(tf.errors.InvalidArgumentError, match=r"NaN before and after each series.*\[1\]"):
        serve([REAL], [x[:400]])


def test_one_step_of_padding_from_a_row_of_another_size_is_refused(serve):
    with pytest.raises(tf.errors.InvalidArgumentError, match="as padding by the server does"):
        serve([REAL], [REAL[:999] + 1000, COUNTS[:999]])


def test_short_padding_of_data_with_ties_is_flagged(serve):
    lengths, _, flags = serve([RAIN[:400]], [REAL[:403]])
    assert lengths == [403, 403] and flags == [True, False]


@pytest.mark.parametrize("x", [REAL, COUNTS, RAIN])
def test_nan_at_both_ends_keeps_any_series_apart_from_padding(serve, x):
    dry = np.append(x[:300], np.full(100, x[0]))
    assert serve([wrapped(dry)], [wrapped(x)]) == [[400, 1000], [x[0], x[-1]], [False, False]]


@pytest.mark.parametrize("copies", [1, 4])
def test_a_lone_series_may_end_in_a_long_run_of_its_first_value(serve, copies):
    drought = np.append(RAIN[:400], np.zeros(300))
    assert serve([drought] * copies) == [[700] * copies, [0] * copies, [False] * copies]


def test_a_dry_spell_like_earlier_ones_is_served_whole_in_a_batch(serve):
    dry = np.append(RAIN[:400], np.zeros(20))
    assert serve([dry, RAIN[-420:]])[0] == [420, 420]


def test_fine_data_that_their_sender_padded_are_refused(serve):
    with pytest.raises(tf.errors.InvalidArgumentError, match="as padding by the server does"):
        serve([np.append(REAL[:300], np.full(700, REAL[0]))])


@pytest.mark.parametrize(
    ("x", "message"), [(REAL[:20], "fewer than 50"), (np.full(99, np.nan), "fewer than 50"), (np.ones(99), "constant")]
)
def test_padding_hides_no_fault(serve, x, message):
    with pytest.raises(tf.errors.InvalidArgumentError, match=message):
        serve([REAL], [x])


def test_padding_is_cut_from_several_channels_that_take_no_gaps():
    serve, x = server_for(Observation((None, 2), "raw", lengths=(10, 500))), REAL.reshape(500, 2)
    assert serve([x[:12]], [x])[:2] == [[12, 500], [x[11].tolist(), x[-1].tolist()]]
