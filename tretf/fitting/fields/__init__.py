"""Several stations at once: the trawl field's model, its fit, joint forecasts, and the filling of gaps."""
