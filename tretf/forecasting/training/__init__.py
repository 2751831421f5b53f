"""Training the general forecaster on series from its prior."""
