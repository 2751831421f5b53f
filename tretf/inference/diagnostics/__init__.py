"""Checks of an estimator on fresh simulations: coverage, ranks and classifier metrics."""
