"""The released path of `tretf.processes.bases`."""
