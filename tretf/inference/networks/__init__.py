"""Keras models: encoders, ratio heads and the chain that joins them."""
