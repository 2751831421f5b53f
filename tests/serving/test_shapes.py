"""The checks of a request's shapes, in a session, which like the server's is optimised and checks no rank."""

import numpy as np
import pytest
import tensorflow as tf

from tretf.serving.batch import with_length
from tretf.serving.shapes import signature

SPECS = tf.TensorSpec([None, None], tf.float64, "series"), tf.TensorSpec([None, 2], tf.float64, "theta")
GOOD = {"series": np.ones((3, 9)), "theta": np.ones((3, 2)), "length": np.full(3, 9, np.int32)}


class Totals(tf.Module):
    def __init__(self):
        self.total = signature(lambda series, theta: {"total": series[:, 0] + theta[:, 1]}, *SPECS)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    served, path = Totals(), tmp_path_factory.mktemp("totals")
    tf.saved_model.save(served, str(path), {"total": served.total, "total_with_length": with_length(served.total)})
    return path


def test_a_loaded_function_takes_keywords(folder):
    total = tf.saved_model.load(str(folder)).total(theta=GOOD["theta"], series=GOOD["series"])["total"]
    assert total.numpy().tolist() == [2, 2, 2]


@pytest.mark.slow
def test_a_wrong_shape_is_told_the_right_one(folder, ask_c):
    wrong = [
        ("series", np.ones(9), "[batch, steps], and is:] [9]"),
        ("series", np.float64(1), "[batch, steps], and is:] []"),
        ("series", np.ones((3, 9, 1)), "[batch, steps], and is:] [3 9 1]"),
        ("theta", np.ones(2), "[batch, 2], and is:] [2]"),
        ("theta", np.ones((3, 4)), "[batch, 2], and is:] [3 4]"),
        ("theta", np.ones((1, 2)), "[batch, 2], and is:] [1 2]"),
        ("length", np.int32(9), "[batch], and is:] []"),
        ("length", np.full((3, 1), 9, np.int32), "[batch], and is:] [3 1]"),
        ("length", np.full(3, 10, np.int32), "up to the size of its row"),
    ]
    cases = [("total_with_length", *case) for case in wrong] + [("total", *case) for case in wrong[:6]]
    requests = [(name, GOOD | {key: value}) for name, key, value, _ in cases]
    good, *messages = ask_c(folder, [("total_with_length", GOOD), *requests])
    assert good == {"total": [2, 2, 2]}
    for (_, key, _, ending), message in zip(cases, messages, strict=True):
        assert f"{key} needs" in message and ending in message
