"""Priors, and the bijections from parameters onto the box that the networks work in."""
