"""Combines independent runs into a rate, an interval, and the reasons to doubt them."""

from typing import Any, NamedTuple

import numpy as np
import scipy.special

from sinter_ppbf._tools.intervals import refutes

LEAST_RUNS = 10
MOST_SCATTER = 0.5  # Of the logarithms of runs' rates. Past this, rare high runs carry the mean.
_NOTICEABLE = 0.03  # A share of the rate.


class Outcome(NamedTuple):
    """Of one run. Its rates are among all shots, but for a beam's."""

    effort: int
    far: float  # The census's share of the rate, with what is left to splitting,
    near: float = 0.0  # and by splitting too, the share that is not.
    sampled: float = 0.0  # The latter again, by sampling near logical errors,
    lonely: float = 0.0  # with the part that only one of them leads to.
    met: float = 0.0  # All that sampling near logical errors met.
    loops: float = 0.0  # A beam's sum may overstate the rate by e to this power.
    shots: int = 0  # At the true noise,
    kept: int = 0  # how many of those were kept,
    wrong: int = 0  # and how many of those failed.
    curve: np.ndarray | None = None
    judged: int = 0  # All its shots.
    slopes: Any = 0.0  # By source of noise, of its rate against the logarithm of that noise,
    probed: int = 0  # from so many failures.
    kept_slopes: Any = None  # Likewise for being kept, summed over
    kept_probed: int = 0  # so many shots that were.
    loop_slope: float = 0.0  # Of `loops`, against all the noise.


class Tally:
    """Each run counts by its effort, which was fixed before it began."""

    def __init__(self, is_of_beams: bool = False, precision: float = 2.0) -> None:
        self.outcomes: list[Outcome] = []
        self._most_loops = np.log(precision) / 2  # They may take half of the interval.
        self._is_of_beams = is_of_beams  # Then rates are among the shots kept already.

    def column(self, name: str) -> np.ndarray:
        return np.array([getattr(outcome, name) for outcome in self.outcomes], float)

    def mean(self, values: np.ndarray) -> np.ndarray:
        return np.average(values, axis=0, weights=self.column("effort"))

    @property
    def rates(self) -> np.ndarray:
        return self.column("far") + self.column("sampled")

    @property
    def kept(self) -> float:
        return float(self.column("kept").sum() / self.column("shots").sum())

    @property
    def loops(self) -> float:
        return float(self.column("loops").max(initial=0))

    @property
    def has_likely_loops(self) -> bool:
        return self.num_runs >= LEAST_RUNS and bool(self.loops > self._most_loops)

    @property
    def num_runs(self) -> float:
        """The number of equal runs that these are worth."""
        efforts = self.column("effort")
        return float(efforts.sum() ** 2 / (efforts**2).sum())

    @property
    def scatter(self) -> float:
        """Among the runs of the latest effort, or 0 while those are too few to tell."""
        rates = self.rates[self.column("effort") == self.outcomes[-1].effort]
        if len(rates) < 4:
            return 0.0
        return float(np.log(np.maximum(rates / (rates.mean() or 1), 0.01)).std(ddof=1))

    def estimate(self) -> tuple[float | None, tuple[float, float] | None]:
        """The rate among the shots kept, and Student's interval for its logarithm."""
        if not (self.outcomes and self.rates.any() and (self.kept or self._is_of_beams)):
            return None, None
        mean, shares = float(self.mean(self.rates)), self.column("effort")
        most, runs = mean / (1 if self._is_of_beams else self.kept), self.num_runs
        rate = min(most, 1.0) * np.exp(-min(self.loops, self._most_loops) / 2).item()
        if runs < 3:
            return rate, None
        deviations = shares / shares.sum() * (self.rates / mean - 1)
        variance = (deviations**2).sum() * runs / (runs - 1)
        variance += 0 if self._is_of_beams else (1 - self.kept) / self.column("kept").sum()
        # Rates are skewed, so runs that read low also agree too well. This allows for one that has
        # not been seen, at twice the mean.
        variance += 1 / runs**2
        factor = float(np.exp(scipy.special.stdtrit(runs - 1, 0.975) * np.sqrt(variance)))
        return rate, (min(most, 1.0) / factor * np.exp(-self.loops).item(), min(most * factor, 1.0))

    def sensitivities(self) -> tuple[np.ndarray, np.ndarray]:
        """By source: d log(rate) / d log(noise), and the margin of its interval. Or both empty."""

        def pooled(name: str, weights: Any, totals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            """The ratio of two sums over the runs, and each run's pull on it."""
            sums = (
                np.array(np.broadcast_arrays(*(getattr(x, name) for x in self.outcomes))).T
                * weights
            )
            ratio = sums.sum(axis=1) / totals.sum()
            return ratio, (sums - np.outer(ratio, totals)) / totals.sum()

        counts = [self.column("probed").sum()]
        if discards := any(outcome.kept_slopes is not None for outcome in self.outcomes):
            counts.append(self.column("kept_probed").sum())
        if not all(counts) or (runs := self.num_runs) < 3:
            return np.zeros(0), np.zeros(0)
        best, pulls = pooled("slopes", self.column("effort"), self.column("effort") * self.rates)
        if discards:
            of_kept, more = pooled("kept_slopes", 1, self.column("kept_probed"))
            best, pulls = best - of_kept, pulls - more
        spread = np.sqrt((pulls**2).sum(axis=1) * runs / (runs - 1))
        unseen = 3 / min(counts) + self.column("loop_slope").max()  # What no probe has met.
        return best, scipy.special.stdtrit(runs - 1, 0.975) * spread + unseen

    @property
    def has_weak_spot(self) -> bool:
        """Whether splitting misses failures, and the logical errors do not cover those either."""
        near, sampled, lonely = (self.mean(self.column(x)) for x in ("near", "sampled", "lonely"))
        # A few rare draws are no evidence: more runs will either repeat them or outweigh them.
        is_steady = (self.column("lonely") > _NOTICEABLE * self.rates).sum() >= LEAST_RUNS
        return bool(
            is_steady and sampled > 3 * near and lonely > _NOTICEABLE * self.mean(self.rates)
        )

    @property
    def refutation(self) -> str | None:
        """From plain sampling at the true noise."""
        wrong, kept = (int(self.column(name).sum()) for name in ("wrong", "kept"))
        interval = self.estimate()[1]
        if self.num_runs >= LEAST_RUNS and interval and refutes(wrong, kept, *interval):
            return (
                f"Plain sampling found {wrong} errors in {kept} shots, which disagrees. Sample it."
            )
        return None

    def runs_needed(self, precision: float) -> float:
        """At least, in runs like those so far."""
        interval, runs = self.estimate()[1], max(self.num_runs, LEAST_RUNS)
        if self.scatter > MOST_SCATTER:
            return self.num_runs + runs * (self.scatter / MOST_SCATTER) ** 2
        if interval and self.num_runs >= LEAST_RUNS:
            return runs * (np.log(interval[1] / interval[0]) / np.log(precision)) ** 2
        return max(runs, (4 * self.scatter / np.log(precision)) ** 2, 4 / np.log(precision))

    def problem(self) -> str | None:
        if not self.outcomes:
            return "The time ran out before one run had finished."
        if not (self.kept or self._is_of_beams):
            return "No shot was kept at the true noise. Postselect less."
        if not self.rates.any():
            return "No failure reached the true noise."
        if self.has_likely_loops:
            return (
                "Undetected loops of errors are likely here, so the rate is known only to lie in "
                "its interval. Sample it, or lower the noise."
            )
        if self.has_weak_spot:
            return (
                "The decoder fails near light logical errors in ways that raised noise does not "
                "show, so the rate is only a lower bound. Look at the lightest failure."
            )
        if self.num_runs < LEAST_RUNS:
            return f"Only {self.num_runs:.0f} runs finished, of {LEAST_RUNS} that are needed."
        if not 0 < self.scatter <= MOST_SCATTER and self.rates.std() > 1e-9 * self.rates.mean():
            return "The runs disagree, so they are too short, and may read low."
        return self.refutation
