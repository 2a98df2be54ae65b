"""`ppbf-hypergraph` on check matrices, beside the ldpc package: `pip install ldpc`."""

import statistics

import numpy as np
import scipy.sparse
from common import count_wrong, excess, report, save_table, timed

from sinter_ppbf import PPBF
from tests.catalogue import MATRICES, matrices

# Each has a function, and rates of bit flips from low to near its threshold.
CODES = {
    "Golay": (matrices.golay, (0.01, 0.08)),
    "BCH": (lambda: matrices.bch(6, 3), (0.005, 0.04)),
    "BCH, long": (lambda: matrices.bch(7, 4), (0.003, 0.015)),
    "Reed-Muller": (lambda: matrices.reed_muller(2, 6), (0.02, 0.08)),
    "bicycle": (lambda: matrices.bicycle(12, 6, *matrices.GROSS), (0.01, 0.03, 0.06)),
    "balanced product": (lambda: matrices.balanced_product(50), (0.01, 0.05)),
    "hypergraph product": (
        lambda: matrices.hypergraph_product(matrices.gallager(16)),
        (0.005, 0.05),
    ),
    "hypergraph product, large": (
        lambda: matrices.hypergraph_product(matrices.gallager(56)),
        (0.01, 0.04),
    ),
    "lifted product": (lambda: matrices.tanner_product(31), (0.01, 0.04, 0.06)),
    "toric, three dimensions": (lambda: matrices.toric(6, 3), (0.03, 0.1, 0.18)),
    "toric, four dimensions": (lambda: matrices.toric(4, 4), (0.01, 0.04, 0.07)),
}
SETTINGS = {"max_iter": 50, "bp_method": "minimum_sum", "ms_scaling_factor": 0.75}
RANDOM = np.random.default_rng()


def shots_of(h, p, count):
    errors = (RANDOM.random((count, h.shape[1])) < p).astype(np.uint8)
    return errors, np.ascontiguousarray((h @ errors.T).T & 1)


def each(decode, shots):
    return np.array([decode(shot) for shot in shots])


def cell(case, h, logicals, p):
    """Decoders take turns on the same shots, for a second of BP-OSD's time."""
    import ldpc

    calls = {
        "osd": ldpc.BpOsdDecoder(h, error_rate=p, osd_method="osd_cs", osd_order=7, **SETTINGS),
        "lsd": ldpc.BpLsdDecoder(h, error_rate=p, lsd_order=0, **SETTINGS),
    }
    calls = {name: lambda shots, own=own: each(own.decode, shots) for name, own in calls.items()}
    for kind, faults in (("bare", None), ("faults", logicals)):
        single, batch = (
            PPBF(h, None, p, faults_matrix=faults, variant="ppbf-hypergraph") for _ in range(2)
        )
        for decoder in (single, batch):
            decoder.decode_batch(shots_of(h, p, 4)[1])
        calls[f"single {kind}"] = lambda shots, own=single: each(own.decode, shots)
        calls[f"batch {kind}"] = batch.decode_batch
    spent, wrong, total, size = dict.fromkeys(calls, 0.0), dict.fromkeys(calls, 0), 0, 8
    while spent["osd"] < 1 and sum(spent.values()) < 7:
        errors, shots = shots_of(h, p, size)
        for name, call in calls.items():
            seconds, found = timed(call, shots)
            flips = found if name.endswith("faults") else (logicals @ found.T).T & 1
            spent[name] += seconds
            wrong[name] += count_wrong(flips, (logicals @ errors.T).T & 1)
        total, size = total + size, min(2 * size, 1024)
    return [
        report(
            case=case,
            columns=h.shape[1],
            p=p,
            given=kind,
            single=spent["osd"] / spent[f"single {kind}"],
            batch=spent["osd"] / spent[f"batch {kind}"],
            osd_us=1e6 * spent["osd"] / total,
            shots=total,
            our_errors=wrong[f"batch {kind}"],
            osd_errors=wrong["osd"],
            lsd_errors=wrong["lsd"],
        )
        for kind in ("bare", "faults")
    ]


def beside_ldpc(targets, _):
    """`ppbf-hypergraph` on check matrices, beside ldpc's BP-OSD and BP-LSD."""
    rows = []
    for case, (make, rates) in CODES.items():
        h, logicals = map(scipy.sparse.csr_matrix, ((code := make()).hz, code.logicals()))
        rows += [row for p in rates for row in cell(case, h, logicals, p)]
    save_table("matrices", rows)
    for way, least, mean in (("single", 0.04, 1.1), ("batch", 0.04, 3)):
        speeds = [row[way] for row in rows]
        targets.check(f"{way}, slowest cell", min(speeds), at_least=least)
        targets.check(f"{way}, geometric mean", statistics.geometric_mean(speeds), at_least=mean)
    best = (row | {"their_errors": min(row["osd_errors"], row["lsd_errors"])} for row in rows)
    targets.check("most excess errors, in standard errors", max(map(excess, best)), at_most=2)


def wrong_p(targets, _):
    """The errors and the time when p is not given, or is ten times too high or too low."""
    for case, (make, p) in MATRICES.items():
        h, logicals = map(scipy.sparse.csr_matrix, ((code := make()).hz, code.logicals()))
        (errors, shots), wrong, spent = shots_of(h, p, 200_000 // h.shape[1]), [], []
        for stated in (p, None, p / 10, min(10 * p, 0.49)):
            decoder = PPBF(h, None, stated, faults_matrix=logicals, variant="ppbf-hypergraph")
            seconds, found = timed(decoder.decode_batch, shots)
            wrong.append(count_wrong(found, (logicals @ errors.T).T & 1))
            spent.append(round(seconds, 2))
        report(case=case, errors=wrong, seconds=spent)
        targets.check(
            "  most excess errors",
            excess({"our_errors": max(wrong), "their_errors": wrong[0]}),
            at_most=2,
        )
