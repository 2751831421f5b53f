"""Lévy bases in NumPy, a file a family: what the simulators need to know of a marginal distribution."""
