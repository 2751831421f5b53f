"""Fitting a series: the posterior, the checks of fit, the figures and the report."""
