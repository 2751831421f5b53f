import json
import os
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
from tensorflow.core.protobuf import saved_model_pb2


@pytest.fixture(scope="session")
def ask_c(run_python, tmp_path_factory):
    """Answers to pairs of a signature's name and its inputs. One that fails gets its message.

    TRETF_C_LIBRARY may name the libtensorflow_cc of another release, to try an older server.
    """
    installed = next(Path(find_spec("tensorflow").origin).parent.glob("libtensorflow_cc.*"), None)
    if not (library := os.environ.get("TRETF_C_LIBRARY", installed)):
        pytest.skip("This build of TensorFlow has no C library.")

    def run(folder, requests):
        tmp_path = tmp_path_factory.mktemp("requests")
        model = saved_model_pb2.SavedModel.FromString((folder / "saved_model.pb").read_bytes())
        signatures = [model.meta_graphs[0].signature_def[name] for name, _ in requests]
        tensors = [
            [{key: info.name for key, info in part.items()} for part in (signature.inputs, signature.outputs)]
            for signature in signatures
        ]
        (tmp_path / "names.json").write_text(json.dumps(tensors))
        arrays = {f"{number} {key}": x for number, (_, inputs) in enumerate(requests) for key, x in inputs.items()}
        np.savez(tmp_path / "inputs.npz", **arrays)
        client = (Path(__file__).parents[1] / "c_library.py").read_text(encoding="utf-8")
        result = run_python(client, library, folder, tmp_path / "names.json", tmp_path / "inputs.npz")
        assert result.returncode == 0, result.stderr
        return json.loads(result.stdout)

    return run


@pytest.fixture
def through_c(ask_c):
    """The answers of some signatures to the same inputs, by name."""

    def run(folder, names, inputs):
        answers = ask_c(folder, [(name, inputs) for name in names])
        assert all(isinstance(answer, dict) for answer in answers), answers
        return dict(zip(names, answers, strict=True))

    return run
