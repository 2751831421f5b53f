"""Series at uneven times: patterns of times, the statistics that the encoder sees, and the rows for predicting."""
