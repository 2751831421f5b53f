"""The general forecaster's prior over series, and its training."""
