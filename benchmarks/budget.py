"""`error_budget`: whether its intervals hold the truth, and how long it takes."""

import functools

import numpy as np
from common import report, save_table, timed
from models import capacity, circuit_noise

from sinter_ppbf import error_budget
from sinter_ppbf._tools.circuits.memories import memory_circuit
from tests.tools.budget import truths

budget = functools.partial(error_budget, seed=0, print_progress=False)
STEP = 0.25  # Of the differences that a budget is compared with.


def coverage(targets, _):
    """Budgets of small random circuits, beside their exact derivatives."""
    rows = []
    for number, kind in enumerate(truths.KINDS):
        cases = [truths.case(kind, p, 100 * number + n) for n, p in enumerate(truths.RATES * 4)]
        held = [own for case in cases if not case[0].problem for own in truths.held(*case)]
        counts = {"budgets": len(cases), "trusted": len(held) // 3, "intervals": len(held)}
        rows.append(report(case=kind, **counts, hold_truth=sum(held)))
    save_table("budget-coverage", rows)
    held, total = (sum(row[key] for row in rows) for key in ("hold_truth", "intervals"))
    targets.check("intervals that hold the truth", held / total, at_least=0.9)


def speed(targets, _):
    """The time to a budget by kind on one core, and the shots that differences would need."""
    colour = memory_circuit("color", distance=5, p=0.001, noise="si1000")
    bicycle = memory_circuit("bicycle", distance=6, p=0.01, noise="phenomenological")
    budget(capacity("rotated", 3, 0.1), "ppbf-exact")  # Loads the kernels.
    rows = []
    for case, circuit, name, tolerance, limit in [
        ("memory, d = 5, p = 0.3%", circuit_noise(5, 0.003), "ppbf-exact", 0.02, 5),
        ("memory, d = 11, p = 0.1%", circuit_noise(11, 0.001), "ppbf-exact", 0.15, 120),
        ("colour, d = 5, p = 0.1%", colour, "ppbf-hypergraph-fast", 0.05, None),
        ("[[72,12,6]], noisy measurements, p = 1%", bicycle, "ppbf-hypergraph-fast", 0.1, None),
    ]:
        seconds, found = timed(budget, circuit, name, tolerance=tolerance, max_seconds=120)
        margins = np.array([row["sensitivity_high"] - row["sensitivity"] for row in found.rows])
        # Each source takes two runs, whose logarithms each have a variance of 1 ÷ errors.
        errors = 2 * (1.96 / np.log((1 + STEP) / (1 - STEP)) / margins.max()) ** 2
        saving = 2 * len(margins) * errors / found.rate / found.shots
        figures = {"rate": found.rate, "margin": margins.max(), "seconds": seconds}
        rows.append(
            report(case=case, decoder=name, **figures, saving=saving, problem=found.problem)
        )
        if limit:
            targets.check("  widest margin", margins.max(), at_most=tolerance)
            targets.check("  seconds", seconds, at_most=limit)
            targets.check("  shots of differences ÷ ours", saving, at_least=100)
    save_table("budget", rows)
