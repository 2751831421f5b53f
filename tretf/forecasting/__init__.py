"""Forecasts of a fitted series: quantiles, paths and backtests."""
