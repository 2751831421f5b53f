"""Training a chain, and fitting its calibration."""
