"""From a `history` to a `predictive` law, by the `general` forecaster or a `named` model, and on to its `warnings`."""
