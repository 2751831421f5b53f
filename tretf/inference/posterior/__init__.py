"""The estimator: drawing from a trained chain, its density and its modes."""
