"""Calibrated posteriors for trawl processes."""
