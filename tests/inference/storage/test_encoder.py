import json

import keras
import numpy as np
import pytest

import tretf
from tretf.inference.networks.architecture import Architecture
from tretf.inference.networks.telescoping_chain import Chain
from tretf.inference.storage.encoder import encoder_record, rebuilt_encoder

X = np.random.default_rng(0).normal(3, 2, (6, 4)).astype(np.float32)


@keras.saving.register_keras_serializable("tests")
class Doubling(keras.layers.Layer):
    def call(self, x):
        return 2 * x


class Unregistered(keras.layers.Layer):
    def call(self, x):
        return x + 1


def functional():
    x = keras.Input((4,))
    options = {"kernel_regularizer": "l2", "kernel_constraint": "non_neg", "kernel_initializer": "he_normal"}
    hidden = keras.layers.Dense(4, keras.layers.LeakyReLU(), **options)(keras.ops.tanh(x) * 2)
    return keras.Model(x, keras.layers.Dense(3, "gelu")(Doubling()(hidden + x)[:, :3]))


def normalising():
    layer = keras.layers.Normalization()
    layer.adapt(X)
    return keras.Sequential([keras.Input((4,)), layer, keras.layers.Dense(3)])


def with_code():
    return keras.Sequential([keras.Input((4,)), keras.layers.Lambda(lambda x: np.pi * x), Unregistered()])


def copied(encoder):
    return Chain(Architecture(head_width=2, head_depth=1), [[0]], encoder).create_weights([4]).encoders[0]


@pytest.mark.parametrize("make", [functional, normalising, with_code])
def test_the_chain_starts_from_a_copy_of_the_encoder(make):
    encoder = make()
    copy = copied(encoder)
    np.testing.assert_allclose(copy(X), encoder(X), rtol=1e-6)
    assert not {id(weight) for weight in copy.weights} & {id(weight) for weight in encoder.weights}


def test_layers_and_their_parts_are_rebuilt():
    encoder = copied(functional())
    rebuilt = rebuilt_encoder(json.loads(json.dumps(encoder_record(encoder))))
    rebuilt.set_weights(encoder.get_weights())
    np.testing.assert_array_equal(rebuilt(X), encoder(X))
    assert encoder_record(copied(with_code())) == "not saved"


@pytest.mark.parametrize(
    "part",
    [
        {"module": "keras.utils", "class_name": "function", "config": "set_random_seed"},
        {"module": "keras.backend", "class_name": "function", "config": "epsilon", "registered_name": "tests>Doubling"},
        {"module": "keras.activations", "class_name": "function", "config": "deserialize"},
        {"module": "builtins", "class_name": "function", "config": "mean_squared_error"},
        {"module": "keras.callbacks", "class_name": "History", "config": {}},
        {"module": "keras.layers", "class_name": "StringLookup", "config": {}},
        {"class_name": "function", "config": "print_msg"},
    ],
)
def test_a_file_may_name_nothing_else_of_keras(part):
    record = encoder_record(keras.Sequential([keras.layers.Dense(2)]))
    record["config"]["layers"][-1]["config"]["activation"] = part
    with pytest.raises(tretf.ModelFileError, match="more than layers"):
        rebuilt_encoder(record)
