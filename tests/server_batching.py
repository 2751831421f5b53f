"""What TF Serving does to requests under --enable_batching with pad_variable_length_inputs."""

import numpy as np


def merged(requests):
    """Pad each input of each request with its own first value, on the right, and join the requests in order."""
    assert all(value.ndim > 0 for request in requests for value in request.values())
    batch = {}
    for name in requests[0]:
        tensors = [request[name] for request in requests]
        sizes = np.max([tensor.shape for tensor in tensors], 0)
        lacking = [[(0, 0), *((0, size) for size in (sizes - tensor.shape)[1:])] for tensor in tensors]
        batch[name] = np.concatenate(
            [
                np.pad(tensor, lack, constant_values=tensor.flat[0])
                for tensor, lack in zip(tensors, lacking, strict=True)
            ]
        )
    return batch
