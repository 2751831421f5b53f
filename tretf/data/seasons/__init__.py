"""Finding the periods of a series, and regressing on its seasons, trend and covariates."""
