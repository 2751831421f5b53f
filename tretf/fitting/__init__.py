"""Fitting a process to a series or to a field: the posterior, its checks, and its forecasts."""
