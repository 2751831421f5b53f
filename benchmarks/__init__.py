"""Measurements of accuracy and speed. Run one from the project's root, as `python -m benchmarks.NAME`."""

import tretf  # noqa: F401  It sets TensorFlow's environment, so it must load first.
