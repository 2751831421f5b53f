"""The general forecaster, from raw values to quantiles: `past`, `seasons`, `predictors`, `rows`, `network`, `model`.

Saved weights depend on every column that these compute, and on their order. A change needs a new saved format version.
"""
