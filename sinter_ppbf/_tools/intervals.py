"""95% intervals, and what counts say of a rate."""

from typing import Any, NamedTuple

import scipy.special
import scipy.stats
import sinter

SIGMAS = 1.96
_CONTRADICTION = 1e-4  # Counts so unlikely, at any rate in an interval, refute it.


class Interval(NamedTuple):
    """The likeliest value, and its 95% interval. None is not known."""

    best: Any = None
    low: Any = None
    high: Any = None

    def __str__(self) -> str:
        if self.best is None:
            return f"under {self.high:.2g}" if self.high and self.high <= 1 else ""
        return "{:.3g} ({:.3g} to {:.3g})".format(*self)


UNKNOWN = Interval()


def binomial(hits: int, tries: int) -> Interval:
    """Clopper and Pearson's interval, by Bolshev's formula, which holds for any number of tries.

    With no hit, there is only a bound.
    """
    if not tries:
        return UNKNOWN
    rarer = min(hits, tries - hits)
    least, most = scipy.special.gammaincinv([max(rarer, 1), rarer + 1], [0.025, 0.975]).tolist()
    low = least / (tries + (least + 1 - rarer) / 2) if rarer else 0.0
    high = min(most / (tries + (most - rarer) / 2), 1.0)
    return Interval(hits / tries or None, *((low, high) if rarer == hits else (1 - high, 1 - low)))


def refutes(errors: int, shots: int, low: float, high: float) -> bool:
    """Whether sampling rules out an estimate's interval."""
    too_many = scipy.stats.binom.sf(errors - 1, shots, high)
    return bool(min(too_many, scipy.stats.binom.cdf(errors, shots, low)) < _CONTRADICTION)


def per_round(rate: float, rounds: float, observables: int) -> float:
    """As `sinter.shot_error_rate_to_piece_error_rate`, which rounds the least rates away."""
    if rate < 1e-7 or rounds == 1:
        return rate / rounds
    return float(
        sinter.shot_error_rate_to_piece_error_rate(rate, pieces=rounds, values=observables)
    )
