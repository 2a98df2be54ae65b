"""Probabilities that change with the shot, beside rebuilding PyMatching. About two minutes."""

import numpy as np
import pymatching
import scipy.sparse
import scipy.special
import sinter
import stim
from common import Targets, count_wrong, excess, report, timed
from models import capacity, circuit_noise, matrices_of, model_of

from sinter_ppbf import PPBF, fit_threshold

RANDOM = np.random.default_rng()
SHOTS = 3000


def graph_of(circuit):
    """The matrices and probabilities of a circuit's edges."""
    matching = pymatching.Matching(model_of(circuit))
    lines = [
        f"error({data['error_probability']}) D{a}"
        + ("" if b is None else f" D{b}")
        + "".join(f" L{k}" for k in data["fault_ids"])
        for a, b, data in matching.edges()
    ]
    return matrices_of(stim.DetectorErrorModel("\n".join(lines)))


def erased(rate):
    def draw(p, shots):
        erasures = RANDOM.random((shots, len(p))) < rate
        return np.where(erasures, 0.5, p), {"erasures": scipy.sparse.csr_matrix(erasures)}

    return draw


def analogue(p, shots):
    """Each error is read as ±1 plus Gaussian noise, whose sign is wrong with probability p."""
    sigma = -1 / scipy.special.ndtri(p)
    readings = 1 + sigma * RANDOM.standard_normal((shots, len(p)))
    chances = scipy.special.expit(-2 * np.abs(readings) / sigma**2)
    return chances, {"error_probabilities": chances}


def shots_of(checks, observables, chances):
    errors = (RANDOM.random(chances.shape) < chances).T.astype(np.uint8)
    return (np.ascontiguousarray((matrix @ errors).T % 2) for matrix in (checks, observables))


def beside_rebuilding(case, circuit, draw):
    checks, observables, p = graph_of(circuit)
    decoder = PPBF(checks, error_probabilities=p, faults_matrix=observables, variant="ppbf-exact")
    decoder.decode_batch(np.zeros((1, checks.shape[0])), **draw(p, 1)[1])
    chances, keywords = draw(p, SHOTS)
    events, actual = shots_of(checks, observables, chances)

    def rebuild():
        options = {"faults_matrix": observables, "use_virtual_boundary_node": True}
        return [
            pymatching.Matching.from_check_matrix(checks, weights, **options).decode(shot)
            for weights, shot in zip(-scipy.special.logit(chances), events, strict=True)
        ]

    theirs, ours = timed(rebuild), timed(decoder.decode_batch, events, **keywords)
    return report(
        case=case,
        speedup=theirs[0] / ours[0],
        our_us=1e6 * ours[0] / SHOTS,
        our_errors=count_wrong(ours[1], actual),
        their_errors=count_wrong(np.array(theirs[1]), actual),
    )


def erasure_threshold():
    stats = []
    for side in (16, 24, 32):
        checks, observables, p = graph_of(capacity("toric", side, 0.1))
        decoder = PPBF(
            checks, error_probabilities=0, faults_matrix=observables, variant="ppbf-exact"
        )
        for rate in np.linspace(0.46, 0.54, 9):
            chances, keywords = erased(rate)(0 * p, SHOTS)
            events, actual = shots_of(checks, observables, chances)
            errors = count_wrong(decoder.decode_batch(events, **keywords), actual)
            names = {"strong_id": f"{side} {rate}", "json_metadata": {"d": side, "p": rate}}
            stats.append(
                sinter.TaskStats(decoder="ppbf-exact", shots=SHOTS, errors=errors, **names)
            )
    return fit_threshold(stats)


CASES = {
    "toric, L = 13, p = 3%, 20% erased": (capacity("toric", 13, 0.03), erased(0.2)),
    "toric, L = 25, p = 4%, 20% erased": (capacity("toric", 25, 0.04), erased(0.2)),
    "circuit noise, d = 7, p = 0.3%, 2% erased": (circuit_noise(7, 0.003), erased(0.02)),
    "toric, L = 13, p = 9%, analogue": (capacity("toric", 13, 0.09), analogue),
    "toric, L = 13, p = 13%, analogue": (capacity("toric", 13, 0.13), analogue),
    "toric, L = 25, p = 13%, analogue": (capacity("toric", 25, 0.13), analogue),
    "circuit noise, d = 7, p = 1.5%, analogue": (circuit_noise(7, 0.015), analogue),
}

if __name__ == "__main__":
    with Targets() as targets:
        rows = [beside_rebuilding(case, *CASES[case]) for case in CASES]
        targets.check("least speed", min(row["speedup"] for row in rows), at_least=10)
        targets.check("most excess errors, in standard errors", max(map(excess, rows)), at_most=2)
        fit = erasure_threshold()
        low, high = fit.interval
        print(f"erasure threshold: {fit.threshold:.2%}, from {low:.2%} to {high:.2%}")
        off = abs(fit.threshold - 0.5) / (high - fit.threshold)
        targets.check("its distance from 50%, in half-intervals", off, at_most=1)
