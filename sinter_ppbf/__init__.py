"""Progressive-Proximity Bit-Flipping decoders for Stim and sinter."""

# The start-up hook imports this package in every interpreter, so it imports nothing itself,
# not even `typing`. Each public name is loaded when first used.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from sinter_ppbf._api.plugin.decoder import PPBFDecoder, sinter_decoders
    from sinter_ppbf._api.plugin.samplers import fast_samplers, sinter_samplers
    from sinter_ppbf._api.ppbf import PPBF
    from sinter_ppbf._api.pymatching.matching import Matching
    from sinter_ppbf._hardware.component import PPBFHardware as PPBFHardware
    from sinter_ppbf._tools.budget.budget import ErrorBudget, error_budget
    from sinter_ppbf._tools.circuits.code_capacity import code_capacity_circuit
    from sinter_ppbf._tools.collect.cluster import collect_on_cluster
    from sinter_ppbf._tools.compare.comparison import Comparison, compare_decoders
    from sinter_ppbf._tools.fitting.fit import ThresholdFit, fit_threshold
    from sinter_ppbf._tools.learning.learner import learn_noise
    from sinter_ppbf._tools.rare.estimate import ErrorRateEstimate, estimate_error_rate
    from sinter_ppbf._tools.report.plot import plot_thresholds
del TYPE_CHECKING

# Public classes give this package as their `__module__`, so their pickles name nothing that moves.

__version__ = "0.4.0"

__all__ = [
    "PPBF",
    "Comparison",
    "ErrorBudget",
    "ErrorRateEstimate",
    "Matching",
    "PPBFDecoder",
    "ThresholdFit",
    "code_capacity_circuit",
    "collect_on_cluster",
    "compare_decoders",
    "error_budget",
    "estimate_error_rate",
    "fast_samplers",
    "fit_threshold",
    "learn_noise",
    "plot_thresholds",
    "sinter_decoders",
    "sinter_samplers",
]

_HOMES = {
    "Comparison": "_tools.compare.comparison",
    "ErrorBudget": "_tools.budget.budget",
    "ErrorRateEstimate": "_tools.rare.estimate",
    "Matching": "_api.pymatching.matching",
    "PPBF": "_api.ppbf",
    "PPBFDecoder": "_api.plugin.decoder",
    "ThresholdFit": "_tools.fitting.fit",
    "code_capacity_circuit": "_tools.circuits.code_capacity",
    "collect_on_cluster": "_tools.collect.cluster",
    "compare_decoders": "_tools.compare.comparison",
    "error_budget": "_tools.budget.budget",
    "estimate_error_rate": "_tools.rare.estimate",
    "fast_samplers": "_api.plugin.samplers",
    "fit_threshold": "_tools.fitting.fit",
    "learn_noise": "_tools.learning.learner",
    "plot_thresholds": "_tools.report.plot",
    "sinter_decoders": "_api.plugin.decoder",
    "sinter_samplers": "_api.plugin.samplers",
    # Not in `__all__`: the first needs an extra, and the others are here for their pickles.
    "PPBFHardware": "_hardware.component",
    "ClassicBitFlipping": "_api.plugin.samplers",
    "FastSampler": "_api.plugin.samplers",
}
__path__.append(f"{__path__[0]}/_released")  # The modules that earlier releases' pickles name.


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from importlib import import_module

    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
