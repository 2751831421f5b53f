import json

import numpy as np
import pytest
import tensorflow as tf
from server_batching import merged
from tensorflow.core.protobuf import saved_model_pb2

import tretf

pytestmark = pytest.mark.slow

# TensorFlow imports Keras by itself if it can, so the three packages are made unimportable.
CLIENT = """
import json, sys
sys.modules.update(dict.fromkeys(["tretf", "keras", "tf_keras", "tensorflow_probability"]))
import numpy as np, tensorflow as tf

folder, inputs = sys.argv[1], dict(np.load(sys.argv[2]))
requests = {"serving_default": ["series"], "sample": ["series", "draws", "seed"], "log_prob": ["series", "theta"]}
loaded, answers = tf.saved_model.load(folder), {"load": {}, "session": {}}
for name, keys in requests.items():
    answers["load"] |= loaded.signatures[name](**{key: tf.constant(inputs[key]) for key in keys})
with tf.compat.v1.Session(graph=tf.Graph()) as session:
    signatures = tf.compat.v1.saved_model.loader.load(session, ["serve"], folder).signature_def
    for name, keys in requests.items():
        fetches = {key: output.name for key, output in signatures[name].outputs.items()}
        answers["session"] |= session.run(fetches, {signatures[name].inputs[key].name: inputs[key] for key in keys})
print(json.dumps(answers, default=lambda value: np.asarray(value).tolist()))
"""


@pytest.fixture(scope="module")
def exported(shipped, tmp_path_factory):
    base = tmp_path_factory.mktemp("served")
    (base / "6").mkdir()
    return tretf.export(shipped("nig-ig"), base, horizon=3, levels=(0.1, 0.5))


@pytest.fixture(scope="module")
def served(exported):
    return tf.saved_model.load(str(exported))


def test_the_next_version_is_written_and_nothing_else(exported):
    assert sorted(path.name for path in exported.parent.iterdir()) == ["6", "7"]


@pytest.mark.exhaustive
def test_a_bare_tensorflow_process_gets_the_python_results(exported, shipped, nig_series, run_python, tmp_path):
    walk = np.random.default_rng(0).standard_normal(1500).cumsum()
    series = np.stack([1e6 * nig_series + 1e9, nig_series, np.diff(nig_series, n=2, prepend=[10, 10]), walk])
    series[1, 100:300] = series[1, -200:] = np.nan
    estimator = shipped("nig-ig")
    draws = np.stack([estimator.sample(x, 4000, seed=0) for x in series])
    few = np.stack([estimator.sample(x, 20, seed=7) for x in series])
    np.savez(tmp_path / "in.npz", series=series, theta=draws[:, 0], draws=np.int32(20), seed=np.int32(7))
    result = run_python(CLIENT, exported, tmp_path / "in.npz")
    assert result.returncode == 0, result.stderr
    spread = draws.std(1)
    for answer in json.loads(result.stdout).values():
        expected = dict(zip(["low", "median", "high"], np.percentile(draws, [2.5, 50, 97.5], axis=1), strict=True))
        for name, value in (expected | {"mean": draws.mean(1)}).items():
            assert (np.abs(answer[name] - value) < 0.002 * spread).all()
        assert (np.abs(answer["draws"] - few) < 0.01 * spread[:, None]).all()
        np.testing.assert_allclose(answer["log_prob"], estimator.log_prob(series, draws[:, 0]), atol=5e-3)
        assert answer["at_edge"] == [False, False, True, True]
        assert answer["unfamiliar"] == estimator.sampler.unfamiliar(tf.constant(series)).numpy().tolist()


def test_the_graph_needs_no_python_or_xla_and_suits_rest(exported):
    model = saved_model_pb2.SavedModel.FromString((exported / "saved_model.pb").read_bytes()).meta_graphs[0]
    nodes = [node for function in model.graph_def.library.function for node in function.node_def]
    assert not [node.op for node in nodes if "PyFunc" in node.op or "Xla" in node.op or node.attr["_XlaMustCompile"].b]
    assert model.meta_info_def.stripped_default_attrs
    for name in ("serving_default", "sample", "log_prob"):
        assert all(output.tensor_shape.dim[0].size == -1 for output in model.signature_def[name].outputs.values())


def test_row_format_repeats_the_scalars(served, nig_series):
    series = tf.constant([nig_series[:300]] * 2)
    by_row = served.signatures["sample"](series=series, draws=tf.constant([5, 5]), seed=tf.constant([1, 1]))
    np.testing.assert_array_equal(by_row["draws"], served.sample(series, 5, 1)["draws"])


@pytest.mark.exhaustive
def test_merged_and_padded_requests_get_the_answers_that_they_get_alone(served, nig_series):
    rows = [nig_series[None, :300], nig_series[None], nig_series[:1400].reshape(2, 700), nig_series[None, 1:]]
    counts, theta = [5, 9, 3, 9], [3.0, 2.0, 10.0, 2.0, 1.0]
    requests = [
        {"series": x, "draws": np.full(len(x), n, np.int32), "seed": np.full(len(x), seed, np.int32)}
        | {"theta": np.tile(theta, (len(x), 1)), "length": np.full(len(x), x.shape[1], np.int32)}
        for seed, (x, n) in enumerate(zip(rows, counts, strict=True))
    ]
    for signature in served.signatures.values():

        def answer(request, signature=signature):
            return signature(**{name: request[name] for name in signature.structured_input_signature[1]})

        together, alone = answer(merged(requests)), [answer(request) for request in requests]
        for name, values in together.items():
            for row, own in zip(values.numpy(), [row for part in alone for row in part[name].numpy()], strict=True):
                if name == "draws":
                    assert np.isnan(row[len(own) :]).all()
                    row = row[: len(own)]
                np.testing.assert_array_equal(row, own)


def test_one_number_in_a_list_serves_the_whole_batch_and_a_wrong_count_is_refused(served, nig_series):
    series = nig_series[:900].reshape(3, 300)
    assert served.sample(series, tf.constant([5]), tf.constant([1]))["draws"].shape == (3, 5, 5)
    with pytest.raises(tf.errors.InvalidArgumentError, match="seed must be one number, or one for each series"):
        served.sample(series, 5, tf.constant([1, 2]))


def test_an_unfamiliar_length_is_flagged(served, nig_series):
    long = tretf.simulate("nig-ig", [3.0, 2.0, 10.0, 2.0, 1.0], 12_000, method="fast")
    usual = np.pad(nig_series, (0, len(long) - len(nig_series)), constant_values=np.nan)
    assert served.serving_default(np.stack([usual, long]))["unfamiliar"].numpy().tolist() == [False, True]


def fields(message):
    """The (number, content) of each length-delimited field, by protobuf's own parser."""
    from google.protobuf import empty_pb2, unknown_fields

    return [
        (field.field_number, field.data)
        for field in unknown_fields.UnknownFieldSet(empty_pb2.Empty.FromString(message))
    ]


def test_every_warmup_request_runs(exported, served):
    from tensorflow.core.framework.tensor_pb2 import TensorProto

    names = []
    for record in tf.data.TFRecordDataset(str(exported / "assets.extra" / "tf_serving_warmup_requests")):
        (_, model_spec), *entries = fields(dict(fields(dict(fields(record.numpy()))[6]))[1])
        inputs = {
            e[1].decode(): tf.make_ndarray(TensorProto.FromString(e[2])) for e in (dict(fields(c)) for _, c in entries)
        }
        assert all(value.shape[:1] == (1,) for value in inputs.values())
        names.append(dict(fields(model_spec))[3].decode())
        assert all(np.isfinite(output).all() for output in served.signatures[names[-1]](**inputs).values())
    assert sorted(names) == sorted(served.signatures)


@pytest.mark.parametrize(
    ("series", "draws", "message"),
    [
        (np.ones(300), 5, "constant"),
        (np.arange(20.0), 5, "fewer than 50"),
        (np.append(np.arange(99.0), np.inf), 5, "infinite"),
        (np.arange(300.0), 100_001, "draws must be from 1 to 100,000"),
    ],
)
def test_bad_requests_get_clear_errors(served, series, draws, message):
    with pytest.raises(tf.errors.InvalidArgumentError, match=message):
        served.sample(series[None], draws, 0)


@pytest.mark.exhaustive
def test_a_chain_of_classifiers_is_served_with_the_draws_and_the_mode_of_its_fit(tmp_path):
    x = 5 + 3 * tretf.simulate("paper", [15, 15, 0, 1, 1], 1500)
    fit = tretf.fit(x, "paper-classifier", draws=50, checks=False)
    served = tf.saved_model.load(str(tretf.export("paper-classifier", tmp_path)))
    draws = served.sample(x[None], 50, 0)["draws"][0]
    np.testing.assert_allclose(draws, fit.draws, rtol=1e-3, atol=1e-3)
    points = np.vstack([list(fit.map.values()), draws])
    density = served.log_prob(np.tile(x, (51, 1)), points)["log_prob"].numpy()
    assert np.isfinite(density).all() and density.argmax() == 0


def test_the_c_library_serves_rows_of_stated_lengths(exported, shipped, nig_series, through_c):
    rows = [nig_series[:700].round(), np.append(nig_series[:299], -999)]
    batch = merged([{"series": x[None], "length": np.array([len(x)], np.int32)} for x in rows])
    batch |= {"draws": np.array([5, 5], np.int32), "seed": np.array([3, 3], np.int32)}
    found = through_c(exported, ["sample_with_length", "forecast_with_length"], batch)
    np.testing.assert_allclose(
        found["sample_with_length"]["draws"][0], shipped("nig-ig").sample(rows[0], 5, 3), rtol=1e-3
    )
    expected = tretf.fit(rows[0], "nig-ig", checks=False).forecast(3, (0.1, 0.5))
    np.testing.assert_allclose(found["forecast_with_length"]["quantiles"][0], expected, atol=1e-3)
    assert found["forecast_with_length"]["outlier"] == [False, True]
