"""Tasks, and running their simulators: in pieces, into a bank, here or on a cluster."""
