"""A forecast in parts. The forecaster is asked what it would say of other futures, so no second model is involved."""
