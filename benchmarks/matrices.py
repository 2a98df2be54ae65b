"""`ppbf-hypergraph` on check matrices, beside the ldpc package: `pip install ldpc`."""

import json
import statistics

import numpy as np
import scipy.sparse
from common import count_wrong, report, save_table, timed
from models import find
from peers import BP_OSD

from sinter_ppbf import PPBF
from tests.catalogue import matrices

# Each has a function, and rates of bit flips from low to near its threshold.
CODES = {
    "Golay": (matrices.golay, (0.01, 0.08)),
    "BCH": (lambda: matrices.bch(6, 3), (0.005, 0.04)),
    "Reed-Muller": (lambda: matrices.reed_muller(2, 6), (0.02, 0.08)),
    "bicycle": (lambda: matrices.bicycle(12, 6, *matrices.GROSS), (0.01, 0.06)),
    "balanced product": (lambda: matrices.balanced_product(50), (0.01, 0.05)),
    "hypergraph product": (
        lambda: matrices.hypergraph_product(matrices.gallager(16)),
        (0.005, 0.05),
    ),
    "lifted product": (lambda: matrices.tanner_product(31), (0.01, 0.06)),
    "toric, three dimensions": (lambda: matrices.toric(6, 3), (0.03, 0.18)),
}
RATES = (0.003, 0.006, 0.01, 0.02, 0.03, 0.045, 0.06, 0.08)
RANDOM = np.random.default_rng(1)


def shots_of(h, p, count):
    errors = (RANDOM.random((count, h.shape[1])) < p).astype(np.uint8)
    return errors, np.ascontiguousarray((h @ errors.T).T & 1)


def each(decoder):
    return lambda shots: np.array([decoder.decode(shot) for shot in shots])


def bp_osd(h, logicals, p):
    import ldpc

    call = each(
        ldpc.BpOsdDecoder(h, error_rate=p, osd_method="osd_cs", osd_order=7, max_iter=50, **BP_OSD)
    )
    return lambda shots: (logicals @ call(shots).T).T & 1


def cell(group, case, h, logicals, p, seconds):
    """Decoders take turns on the same shots. Sinter has no matrices, so this has its own loop."""
    single, batch, fast = (
        PPBF(h, None, p, faults_matrix=logicals, variant=f"ppbf-hypergraph{tier}")
        for tier in ("", "", "-fast")
    )
    calls = {"osd": bp_osd(h, logicals, p), "batch": batch.decode_batch, "fast": fast.decode_batch}
    calls |= {"single": each(single)} if group == "ours" else {}
    spent, wrong, total, size = dict.fromkeys(calls, 0.0), dict.fromkeys(calls, 0), 0, 128
    for call in calls.values():
        call(shots_of(h, p, 2)[1])
    while sum(spent.values()) < seconds:
        errors, shots = shots_of(h, p, size)
        for name, call in calls.items():
            own, flips = timed(call, shots)
            spent[name] += own
            wrong[name] += count_wrong(flips, (logicals @ errors.T).T & 1)
        total, size = total + size, min(2 * size, 1024)
    speeds = {
        name: spent["osd"] / spent[name] if name in spent else None
        for name in ("single", "batch", "fast")
    }
    errors = {f"{name}_errors": wrong[name] for name in ("batch", "fast", "osd")}
    return report(group=group, case=case, columns=h.shape[1], p=p, **speeds, shots=total, **errors)


def published(path):
    """Every fourth code of up to 700 qubits, at the least p where BP-OSD fails 4% of shots."""
    codes = [json.loads(line) for line in path.read_text().splitlines()]
    for code in [code for code in codes if code["n"] <= 700][::4]:
        hx, hz = (
            np.array([np.isin(range(code["n"]), row) for row in code[key]], np.uint8)
            for key in ("x_checks", "z_checks")
        )
        h, logicals = map(scipy.sparse.csr_matrix, (hz, matrices.Code(hx, hz).logicals()))
        for p in RATES:
            errors, shots = shots_of(h, p, 100)
            if count_wrong(bp_osd(h, logicals, p)(shots), (logicals @ errors.T).T & 1) >= 4:
                break
        yield cell("published", code["name"], h, logicals, p, 0.2)


def beside_ldpc(targets, folders):
    """`ppbf-hypergraph` and its fast tier on check matrices, beside ldpc's BP-OSD."""
    rows = []
    for case, (make, rates) in CODES.items():
        h, logicals = map(scipy.sparse.csr_matrix, ((code := make()).hz, code.logicals()))
        rows += [cell("ours", case, h, logicals, p, 2) for p in rates]
    others = [row for path in find(folders, "codes.jsonl") for row in published(path)]
    save_table("matrices", rows + others)
    pairs = [(row["batch_errors"], row["osd_errors"]) for row in rows + others]
    excess = max((ours - theirs) / max(ours + theirs, 1) ** 0.5 for ours, theirs in pairs)
    targets.check("most excess errors, in standard errors", excess, at_most=2)
    if others:
        fast, theirs = (sum(x[f"{k}_errors"] / x["shots"] for x in others) for k in ("fast", "osd"))
        targets.check("fast tier's summed error rates ÷ BP-OSD's", fast / theirs, at_most=1)
        targets.check(
            "its speed", statistics.geometric_mean(x["fast"] for x in others), at_least=10
        )
