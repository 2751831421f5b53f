"""The released path of `tretf.processes.exact_simulator`."""

from tretf.processes.exact_simulator import simulate_exact as simulate_exact
