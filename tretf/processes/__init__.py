"""Lévy bases, trawl functions and simulators, in NumPy. Nothing here imports TensorFlow."""
