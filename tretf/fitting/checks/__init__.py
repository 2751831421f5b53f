"""Whether to trust a fit: predictive checks, stationarity and the warnings."""
