"""The least code that reaches a target rate, from a line of log rate against distance."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import scipy.special

from sinter_ppbf._analysis.curves import SIGMAS, per_round, points_by_p
from sinter_ppbf._analysis.fit import Fitted
from sinter_ppbf._analysis.qubits import distances_after, qubits_at

_RARE = 0.005  # Points leave a line if their misfit is this rare,
_FACTOR = 1.3  # and one of them is off it by this factor.
_MEASURED = 10  # With so many errors, a point stands for itself, wherever the line is.


class Footprint(NamedTuple):
    """Triples hold the likeliest value, and then its 95% interval. None is out of reach."""

    p: float
    distances: tuple[Any, ...]
    qubits: tuple[int | None, ...]
    remark: str


class _Line(NamedTuple):
    """Of log rate against distance."""

    terms: np.ndarray
    covariance: np.ndarray

    def at(self, d: Any) -> tuple[Any, Any]:
        """Its value and standard error."""
        x = np.array([np.ones_like(d), d], float)
        return self.terms @ x, np.sqrt(((self.covariance @ x) * x).sum(axis=0))


def footprints(fitted: Fitted, target: float, is_per_round: bool) -> Iterator[Footprint]:
    """At each p below any threshold that has several distances."""
    known = [d for d in fitted.curves if d]
    for p, (d, errors, shots, rounds, observables, is_estimate) in points_by_p(fitted.curves):
        if len(d) < 2 or p >= (fitted.fit.threshold or fitted.crossing or 1):
            continue
        if np.count_nonzero(errors) < 2:
            yield Footprint(p, (None,) * 3, (None,) * 3, "under two distances have errors")
            continue
        rates = np.maximum(errors, 1) / shots
        if is_per_round:
            rates = np.array([*map(per_round, rates, rounds, observables)])
        data = np.array([d, errors, np.maximum(errors, 1) / rates])
        line, first = _line_of_largest(data)
        if line.terms[1] + SIGMAS * np.sqrt(line.covariance[1, 1]) >= 0:
            yield Footprint(p, (None,) * 3, (None,) * 3, "errors do not surely fall with distance")
            continue
        pattern = sorted({*distances_after(known), *known})
        sizes = _reaching(line, data, pattern, target)
        if first:  # The bend may be a step, and not a trend, so the interval spans both lines.
            _, low, high = _reaching(_line(data)[0], data, pattern, target)
            highs = high, sizes[2]
            sizes = (
                sizes[0],
                min(filter(None, (low, sizes[1])), default=None),
                (all(highs) and max(highs)) or None,
            )
        counts = [qubits_at(fitted.qubits, x) if x and fitted.qubits else (None, 1) for x in sizes]
        remarks = [_reach(sizes[0], d[errors > 0].max(), rates[errors > 0].min() / target)]
        if sizes[0] is None:
            remarks.append(f"not reached by d={pattern[-1]:g}")
        if first:
            remarks.append(f"warning: the points bend, so the line is from d={d[first]:g} up")
        if strays := _strays(data, is_estimate > 0):
            remarks.append(f"warning: the estimates leave the sampled points' line ({strays})")
        if not all(is_exact for _, is_exact in counts):
            remarks.append("qubits follow a fitted power of the distance")
        yield Footprint(p, sizes, tuple(count for count, _ in counts), "; ".join(remarks))


def _line(data: np.ndarray) -> tuple[_Line, bool]:
    """By Poisson regression, on distances, errors and exposures. And whether the points bend."""
    d, errors, exposures = data
    x, expected = np.column_stack([np.ones(len(d)), d]), errors + 0.5
    for _ in range(30):
        covariance = np.linalg.pinv(x.T @ (expected[:, None] * x))
        terms = covariance @ x.T @ (expected * np.log(expected / exposures) + errors - expected)
        expected = (exposures * np.exp(x @ terms)).clip(min=1e-30)
    misfit, spare = 2 * scipy.special.kl_div(errors, expected).sum(), len(d) - 2
    is_off = np.abs(np.log((errors + 1) / (expected + 1))).max() > np.log(_FACTOR)
    bends = spare > 0 and is_off and scipy.special.chdtrc(spare, misfit) < _RARE
    return _Line(terms, covariance * max(1, misfit / spare if spare else 1)), bool(bends)


def _line_of_largest(data: np.ndarray) -> tuple[_Line, int]:
    """Leaves out the least distances while the points bend. Returns how many, too."""
    first, (line, bends) = 0, _line(data)
    while bends and np.count_nonzero(data[1, first + 1 :]) > 1:
        first += 1
        line, bends = _line(data[:, first:])
    return line, first


def _reaching(line: _Line, data: np.ndarray, sizes: list[Any], target: float) -> tuple[Any, ...]:
    """The least distance from which on the target is met: likeliest, at best, and at worst."""
    logs, sigmas = line.at(np.array(sizes, float))
    for d, errors, exposure in data[:, data[1] >= _MEASURED].T:
        logs[sizes.index(d)], sigmas[sizes.index(d)] = np.log(errors / exposure), errors**-0.5
    missed = (np.flatnonzero(logs + z * sigmas > np.log(target)) for z in (0, -SIGMAS, SIGMAS))
    return tuple([*sizes, None][places.max(initial=-1) + 1] for places in missed)


def _reach(size: Any, largest: float, excess: float) -> str:
    if size is not None and size <= largest:
        return "within the data"
    return f"extrapolated from d={largest:g}, by {max(np.log10(excess), 0):.1f} decades"


def _strays(data: np.ndarray, is_estimate: np.ndarray) -> str:
    """The estimates that lie off the line of the sampled points, and by what factor."""
    if np.count_nonzero(data[1, ~is_estimate]) < 2:
        return ""
    d, errors, exposures = data[:, is_estimate]
    logs, sigmas = _line(data[:, ~is_estimate])[0].at(d)
    offs = np.log(errors / exposures) - logs
    is_off = np.abs(offs) > np.maximum(3 * np.hypot(sigmas, errors**-0.5), np.log(_FACTOR))
    pairs = zip(d[is_off], np.exp(offs[is_off]), strict=True)
    return ", ".join(f"{factor:.2g} times it at d={size:g}" for size, factor in pairs)
