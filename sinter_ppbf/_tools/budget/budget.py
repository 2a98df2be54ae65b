"""`error_budget`."""

import dataclasses
from typing import Any

import numpy as np
import scipy.sparse
import stim

from sinter_ppbf._api.plugin.samplers import decoder_in
from sinter_ppbf._core.model.noise import strikes_of
from sinter_ppbf._core.read.numbers import require_integer, require_over
from sinter_ppbf._tools.circuits.channels import GROUPINGS, NoisyCircuit
from sinter_ppbf._tools.circuits.independent import with_independent_errors
from sinter_ppbf._tools.experiment.experiment import Experiment
from sinter_ppbf._tools.experiment.sources import strikes_by_source, symptoms_of, tagged
from sinter_ppbf._tools.intervals import Interval
from sinter_ppbf._tools.output.text import lines_of_table, table_of
from sinter_ppbf._tools.rare.estimate import estimating
from sinter_ppbf._tools.rare.probes import Probe

_STEP = 1e-5  # By which the noise is lowered, to see how each error follows each source.
_RATE_PRECISION = 2.0


@dataclasses.dataclass(frozen=True)
class ErrorBudget:
    """The result of `error_budget`. `str` of it is a table.

    A source's *sensitivity* is d log(rate) / d log(its noise), with the decoder held fixed.

    Attributes:
        rows: A dict for each `source`, from the highest `sensitivity` down. Its 95% interval is
            from `sensitivity_low` to `sensitivity_high`, and its `share` is of the total.
        total: The sensitivity to all the noise, or None if there are no rows.
        rate: The chance that a shot which is kept has any observable wrong, or None.
        interval: Its 95% confidence interval, or None.
        problem: None, or why these are not to be trusted, and what to do.
        shots: How many were judged, probes included.
        seconds: The time spent, after set-up.
    """

    __module__ = "sinter_ppbf"

    rows: list[dict[str, Any]]
    total: float | None
    rate: float | None
    interval: tuple[float, float] | None
    problem: str | None
    shots: int
    seconds: float

    def __str__(self) -> str:
        return "\n".join(self._lines(None))

    def _lines(self, most: int | None) -> list[str]:
        rate = str(Interval(self.rate, *self.interval)) if self.interval else "unknown"
        total = "" if self.total is None else f", and the sensitivities add up to {self.total:.2f}"
        table = [
            {
                "source": row["source"],
                "sensitivity": f"{row['sensitivity']:.3f} ± {margin:.3f}",
                "share": "" if row["share"] is None else f"{row['share']:.0%}",
            }
            for row in self.rows
            for margin in [row["sensitivity_high"] - row["sensitivity"]]
        ]
        head = f"The rate per shot is {rate}{total}. {self.problem or ''}".strip()
        return [head, *lines_of_table(table_of(table), most)]


@dataclasses.dataclass(frozen=True, kw_only=True)
class Wanted:
    """As the arguments of `error_budget`."""

    by: str = "kind"
    max_seconds: float = 60.0
    tolerance: float = 0.02
    seed: int | None = None

    def __post_init__(self) -> None:
        if self.by not in GROUPINGS:
            raise ValueError(f"by must be one of {GROUPINGS}, but is {self.by!r}.")
        require_over("max_seconds", self.max_seconds, 0)
        require_over("tolerance", self.tolerance, 0)
        if self.seed is not None:
            require_integer("seed", self.seed, 0, 2**128)


def sources_of(experiment: Experiment, by: str) -> tuple[list[str], Any]:
    """Their names, and the slopes for a `Probe`. It refuses what has no budget."""
    p = (errors := experiment.errors).probabilities
    if not 0 < p.max(initial=0) < 0.5:
        raise ValueError(
            "A budget needs some noise, and every error to be rarer than 1/2. Add noise, or write "
            "a certain error as a gate."
        )
    if not experiment.is_circuit:
        if by != "tag":
            raise ValueError(
                f"A model has no gates, so no budget by {by}. Go by tag, or give its circuit."
            )
        tags = [x.tag or "untagged" for x in experiment.source.flattened() if x.type == "error"]
        names, numbers = np.unique(tags, return_inverse=True)
        return names.tolist(), scipy.sparse.csr_matrix((p, (numbers, np.arange(len(p)))))
    # A circuit's own tags keep alike errors apart. Those share their symptom's slope.
    (symptoms, numbers), noisy = (
        np.unique(symptoms_of(errors), return_inverse=True),
        NoisyCircuit(experiment.source),
    )
    strikes = []
    for factor in (1, 1 - _STEP):
        circuit, sources = tagged(noisy, lambda channel: channel.source(by), factor)
        model = with_independent_errors(circuit).detector_error_model()
        strikes.append(strikes_by_source(model, len(sources), symptoms))
    shares = (own := strikes_of(p)) / np.bincount(numbers, own)[numbers].clip(min=1e-300)
    by_strike = (strikes[0] - strikes[1])[:, numbers] / _STEP
    return sources, by_strike @ scipy.sparse.diags(shares * (1 - 2 * p))


def budget_of(
    experiment: Experiment, decoder: Any, wanted: Wanted, processes: int, is_shown: bool
) -> ErrorBudget:
    names, slopes = sources_of(experiment, wanted.by)
    limits = wanted.max_seconds, _RATE_PRECISION, experiment.seed(wanted.seed)
    with estimating(experiment, decoder, *limits, processes, is_shown) as estimator:
        found = estimator.estimate(Probe(slopes), wanted.tolerance)
    best, margins = estimator.tally.sensitivities()
    total, problem = float(best.sum()), found["problem"]
    if not len(best):
        problem = problem or "Too few shots failed, or were kept, to probe. Raise max_seconds."
    rows = [
        {
            "source": name,
            "sensitivity": own,
            "sensitivity_low": own - margin,
            "sensitivity_high": own + margin,
            "share": own / total if total > np.linalg.norm(margins) else None,
        }
        for name, own, margin in zip(names, best.tolist(), margins.tolist(), strict=False)
    ]
    return ErrorBudget(
        rows=sorted(rows, key=lambda row: -row["sensitivity"]),
        total=total if rows else None,
        rate=found["rate"],
        interval=found["interval"],
        problem=problem,
        shots=estimator.shots,
        seconds=found["seconds"],
    )


def error_budget(
    circuit: stim.Circuit | stim.DetectorErrorModel,
    decoder: Any,
    *,
    by: str = "kind",
    max_seconds: float = 60.0,
    tolerance: float = 0.02,
    seed: int | None = None,
    postselection_mask: Any = None,
    print_progress: bool = True,
    processes: int = 1,
) -> ErrorBudget:
    """Says which noise a logical error rate depends on, however small. Check its `problem`.

    Args:
        by: "kind", for gates, idling, measurement and reset; "qubit", for each qubit and coupled
            pair; or "tag", for Stim's tags. A model has only the last.
        tolerance: It stops once every sensitivity is known to within this, or the time is up.

    The other arguments are those of `estimate_error_rate`.
    """
    wanted = Wanted(by=by, max_seconds=max_seconds, tolerance=tolerance, seed=seed)
    experiment = Experiment(circuit, mask=postselection_mask)
    experiment.check({decoder if isinstance(decoder, str) else "it": (own := decoder_in(decoder))})
    return budget_of(experiment, own, wanted, processes, print_progress)
