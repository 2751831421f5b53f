"""The released path of `tretf.processes.fast_simulator`."""

from tretf.processes.fast_simulator import simulate_fast as simulate_fast
