import json
import os
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
from tensorflow.core.protobuf import saved_model_pb2


@pytest.fixture
def through_c(run_python, tmp_path):
    """TRETF_C_LIBRARY may name the libtensorflow_cc of another release, to try an older server."""
    own = next(Path(find_spec("tensorflow").origin).parent.glob("libtensorflow_cc.*"), None)
    if not (library := os.environ.get("TRETF_C_LIBRARY", own)):
        pytest.skip("This build of TensorFlow has no C library.")

    def run(folder, names, inputs):
        model = saved_model_pb2.SavedModel.FromString((folder / "saved_model.pb").read_bytes())
        signatures = {name: model.meta_graphs[0].signature_def[name] for name in names}
        tensors = {
            name: [{key: info.name for key, info in part.items()} for part in (own.inputs, own.outputs)]
            for name, own in signatures.items()
        }
        (tmp_path / "names.json").write_text(json.dumps(tensors))
        np.savez(tmp_path / "inputs.npz", **inputs)
        client = (Path(__file__).parents[1] / "c_library.py").read_text(encoding="utf-8")
        result = run_python(client, library, folder, tmp_path / "names.json", tmp_path / "inputs.npz")
        assert result.returncode == 0, result.stderr
        return json.loads(result.stdout)

    return run
