"""Joint paths of many series, whose dependence is learnt from their past errors, and totals that add up."""
