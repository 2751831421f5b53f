"""Losses of a chain.

For classifier i, class 1 is (x, blocks 1..i) from the joint. Class 0 keeps x and the earlier blocks, and redraws
block i uniformly on its box.
"""

import tensorflow as tf

from tretf.inference.networks.telescoping_chain import Chain


def class_logits(
    chain: Chain, values: tf.Tensor, box: tf.Tensor, redraws: int, seed: tf.Tensor, training: bool = False
) -> tuple[tf.Tensor, tf.Tensor]:
    """The logits of class 1, (rows, blocks), and of class 0, (rows, blocks, redraws)."""
    fresh = tf.random.stateless_uniform([tf.shape(box)[0], redraws, box.shape[1]], seed, -1.0, 1.0)
    logits = chain.logits(values, tf.concat([box[:, None], fresh], 1), training)
    return logits[..., 0], logits[..., 1:]


def cross_entropy(joint: tf.Tensor, redrawn: tf.Tensor) -> tf.Tensor:
    """Balanced binary cross-entropy, summed over the classifiers."""
    return (
        tf.reduce_sum(tf.reduce_mean(tf.nn.softplus(-joint), 0) + tf.reduce_mean(tf.nn.softplus(redrawn), [0, 2])) / 2
    )


def negative_log_score(chain: Chain, values: tf.Tensor, box: tf.Tensor) -> tf.Tensor:
    """Minus the mean log ratio at the truth. It is a proper loss only for heads that are normalised."""
    return -tf.reduce_mean(tf.reduce_sum(chain(values, box, training=True), 1))
