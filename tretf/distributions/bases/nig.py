"""The released path of `tretf.processes.bases.nig`."""

from tretf.processes.bases.nig import NIGBasis as NIGBasis
