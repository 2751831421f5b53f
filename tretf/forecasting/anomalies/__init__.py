"""Which values of a series are unusual, by the general forecaster's distribution of each. `pipeline` leads the way."""
