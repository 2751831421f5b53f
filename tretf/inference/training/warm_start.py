"""Starting a chain from a trained one. The new chain may see more statistics, after those that the old one saw."""

import numpy as np

from tretf.errors import InputError
from tretf.inference.networks.encoders import DenseEncoder, Whitening
from tretf.inference.networks.telescoping_chain import Chain


def start_from(chain: Chain, trained: Chain, inputs: np.ndarray) -> None:
    """Give `chain` the weights with which it answers as `trained` does. `inputs` are a sample of its own."""
    alike = (chain.architecture, chain.blocks) == (trained.architecture, trained.blocks)
    if not alike or not all(isinstance(encoder, DenseEncoder) for encoder in (*chain.encoders, *trained.encoders)):
        raise InputError("The model to start from must have the same blocks and architecture, and the default encoder.")
    shared = trained.input_size[0]
    if shared > chain.input_size[0]:
        raise InputError("The model to start from sees statistics that this task lacks.")
    for new, old in zip(chain.variables, trained.variables, strict=True):
        new.assign(np.pad(old.numpy(), [(0, size - less) for size, less in zip(new.shape, old.shape, strict=True)]))
    if shared == chain.input_size[0]:
        return
    added = Whitening()
    added(inputs[:1, shared:])
    added.adapt(inputs[:, shared:])
    for encoder in chain.encoders:
        centre, matrix = encoder.whitening.centre.numpy(), encoder.whitening.matrix.numpy()
        centre[shared:], matrix[shared:, shared:] = added.centre.numpy(), added.matrix.numpy()
        encoder.whitening.centre.assign(centre)
        encoder.whitening.matrix.assign(matrix)
