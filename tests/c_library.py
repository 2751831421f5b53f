"""Run a SavedModel through TensorFlow's C library alone, as the server does.

Arguments: the library, the model's folder, a JSON file of the tensors' names for each request, and an npz file of the
inputs. A request that fails is answered by its message.
"""

import ctypes as c
import json
import sys

import numpy as np

TYPES = {2: np.float64, 3: np.int32, 10: np.bool_}


class Output(c.Structure):
    _fields_ = [("operation", c.c_void_p), ("index", c.c_int)]


def call(name, *arguments, gives=c.c_void_p):
    function = getattr(library, f"TF_{name}")
    function.restype = gives
    result = function(*arguments)
    return c.c_void_p(result) if gives is c.c_void_p else result


def failure():
    return call("Message", status, gives=c.c_char_p).decode() if call("GetCode", status, gives=c.c_int) else None


def places(names):
    pairs = [name.encode().split(b":") for name in names]
    return (Output * len(pairs))(*(Output(call("GraphOperationByName", graph, op), int(index)) for op, index in pairs))


def tensor_of(array):
    code = next(code for code, kind in TYPES.items() if array.dtype == kind)
    tensor = call("AllocateTensor", code, (c.c_int64 * array.ndim)(*array.shape), array.ndim, c.c_size_t(array.nbytes))
    c.memmove(call("TensorData", tensor), array.tobytes(), array.nbytes)
    return tensor


def array_of(tensor):
    shape = [call("Dim", tensor, axis, gives=c.c_int64) for axis in range(call("NumDims", tensor, gives=c.c_int))]
    data = c.string_at(call("TensorData", tensor), call("TensorByteSize", tensor, gives=c.c_size_t))
    return np.frombuffer(data, TYPES[call("TensorType", tensor, gives=c.c_int)]).reshape(shape)


if __name__ == "__main__":
    library, arrays, answers = c.CDLL(sys.argv[1], c.RTLD_GLOBAL), np.load(sys.argv[4]), []
    status, graph, tags = call("NewStatus"), call("NewGraph"), (c.c_char_p * 1)(b"serve")
    options, folder = call("NewSessionOptions"), sys.argv[2].encode()
    session = call("LoadSessionFromSavedModel", options, None, folder, tags, 1, graph, None, status)
    assert not failure(), failure()
    with open(sys.argv[3], encoding="utf-8") as file:
        requests = json.load(file)
    for number, (inputs, outputs) in enumerate(requests):
        given = (c.c_void_p * len(inputs))(*(tensor_of(arrays[f"{number} {key}"]) for key in inputs))
        fetched = (c.c_void_p * len(outputs))()
        feeds, fetches = (
            (places(inputs.values()), given, len(inputs)),
            (places(outputs.values()), fetched, len(outputs)),
        )
        call("SessionRun", session, None, *feeds, *fetches, None, 0, None, status)
        answers.append(
            failure() or {key: array_of(c.c_void_p(part)).tolist() for key, part in zip(outputs, fetched, strict=True)}
        )
    assert "tensorflow" not in sys.modules
    print(json.dumps(answers))
