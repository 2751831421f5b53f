"""What covariates and related series add to a forecast.

Regressions estimate their effects, both as terms that add and as factors that multiply. Each gives a `view`: the series
with that effect taken out, forecast by the network, and with the effect put back. The `mixer`, learnt from simulations,
weighs those views against the plain forecast by how well each did on values that its regression had not seen.
"""
