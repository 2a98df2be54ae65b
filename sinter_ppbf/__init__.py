"""Progressive-Proximity Bit-Flipping decoders for Stim and sinter."""

# The start-up hook imports this package in every interpreter, so it imports nothing itself,
# not even `typing`. Each public name is loaded when first used.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from sinter_ppbf._analysis.fit import ThresholdFit, fit_threshold
    from sinter_ppbf._analysis.plot import plot_thresholds
    from sinter_ppbf._circuits.code_capacity import code_capacity_circuit
    from sinter_ppbf._collect.cluster import collect_on_cluster
    from sinter_ppbf._compare.comparison import Comparison, compare_decoders
    from sinter_ppbf._hardware.component import PPBFHardware as PPBFHardware
    from sinter_ppbf._plugin.decoder import PPBFDecoder, sinter_decoders
    from sinter_ppbf._plugin.samplers import fast_samplers, sinter_samplers
    from sinter_ppbf._ppbf import PPBF
    from sinter_ppbf._pymatching.matching import Matching
    from sinter_ppbf._rare.estimate import ErrorRateEstimate, estimate_error_rate
del TYPE_CHECKING

__version__ = "0.3.0"

__all__ = [
    "PPBF",
    "Comparison",
    "ErrorRateEstimate",
    "Matching",
    "PPBFDecoder",
    "ThresholdFit",
    "code_capacity_circuit",
    "collect_on_cluster",
    "compare_decoders",
    "estimate_error_rate",
    "fast_samplers",
    "fit_threshold",
    "plot_thresholds",
    "sinter_decoders",
    "sinter_samplers",
]

_HOMES = {
    "Comparison": "_compare.comparison",
    "ErrorRateEstimate": "_rare.estimate",
    "Matching": "_pymatching.matching",
    "PPBF": "_ppbf",
    "PPBFDecoder": "_plugin.decoder",
    "PPBFHardware": "_hardware.component",  # Not in `__all__`, since it needs an extra.
    "ThresholdFit": "_analysis.fit",
    "code_capacity_circuit": "_circuits.code_capacity",
    "collect_on_cluster": "_collect.cluster",
    "compare_decoders": "_compare.comparison",
    "estimate_error_rate": "_rare.estimate",
    "fast_samplers": "_plugin.samplers",
    "fit_threshold": "_analysis.fit",
    "plot_thresholds": "_analysis.plot",
    "sinter_decoders": "_plugin.decoder",
    "sinter_samplers": "_plugin.samplers",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from importlib import import_module

    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
