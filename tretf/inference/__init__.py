"""Simulation-based inference by telescoping ratio estimation. Nothing here knows of trawls."""
