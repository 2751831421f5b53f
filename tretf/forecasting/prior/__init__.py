"""The general forecaster's prior: the simulated series that it learns from."""
