"""Tasks, training, calibration, sampling and the saved format, for any simulator."""
