"""Dates, clocks and holidays, and the grid that some times follow. Nothing here imports TensorFlow."""
