"""Marginals, trawl functions, the trawl, periodic trawl and ambit processes and the trawl field, as TFP distributions.

They load on first use, so that the released paths of the NumPy simulators import without TensorFlow.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tretf.distributions.ambit_process import AmbitProcess as AmbitProcess
    from tretf.distributions.exponential_mixture_trawl import ExponentialMixtureTrawl as ExponentialMixtureTrawl
    from tretf.distributions.exponential_trawl import ExponentialTrawl as ExponentialTrawl
    from tretf.distributions.four_parameter_nig import FourParameterNIG as FourParameterNIG
    from tretf.distributions.inverse_gaussian_trawl import InverseGaussianTrawl as InverseGaussianTrawl
    from tretf.distributions.long_memory_trawl import LongMemoryTrawl as LongMemoryTrawl
    from tretf.distributions.periodic_trawl_process import PeriodicTrawlProcess as PeriodicTrawlProcess
    from tretf.distributions.three_parameter_nig import ThreeParameterNIG as ThreeParameterNIG
    from tretf.distributions.trawl_field import TrawlField as TrawlField
    from tretf.distributions.trawl_process import TrawlProcess as TrawlProcess
    from tretf.distributions.variance_gamma import VarianceGamma as VarianceGamma

_MODULES = {
    "AmbitProcess": "ambit_process",
    "ExponentialMixtureTrawl": "exponential_mixture_trawl",
    "ExponentialTrawl": "exponential_trawl",
    "FourParameterNIG": "four_parameter_nig",
    "InverseGaussianTrawl": "inverse_gaussian_trawl",
    "LongMemoryTrawl": "long_memory_trawl",
    "PeriodicTrawlProcess": "periodic_trawl_process",
    "ThreeParameterNIG": "three_parameter_nig",
    "TrawlField": "trawl_field",
    "TrawlProcess": "trawl_process",
    "VarianceGamma": "variance_gamma",
}

__all__ = list(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
