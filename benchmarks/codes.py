"""The time and memory to make the circuit of a large code."""

import concurrent.futures
import multiprocessing
import resource

import numpy as np
import scipy.sparse
from common import report, save_table, timed

from sinter_ppbf import code_capacity_circuit
from sinter_ppbf._tools.circuits.codes import MOST_QUBITS
from tests.catalogue.matrices import gallager

FACTORS = {
    "planar": lambda qubits: np.diff(np.eye(int((qubits / 2) ** 0.5), dtype=int), axis=0) ** 2,
    "hypergraph product": lambda qubits: gallager(int(qubits**0.5 / 5) * 4),
}


def measure(kind, qubits):
    h = scipy.sparse.csr_matrix(FACTORS[kind](qubits))
    (checks, bits), kron = map(scipy.sparse.identity, h.shape), scipy.sparse.kron
    hx = scipy.sparse.hstack([kron(h, bits, "csr"), kron(checks, h.T, "csr")])
    hz = scipy.sparse.hstack([kron(bits, h, "csr"), kron(h.T, checks, "csr")])
    seconds, circuit = timed(code_capacity_circuit, (hx, hz), p=0.01)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10
    return {"qubits": hx.shape[1], "k": circuit.num_observables, "seconds": seconds, "mb": peak}


def run(targets, _):
    """Logical operators at the stated limit on qubits, at a third of it, and at a tenth."""
    rows, context = [], multiprocessing.get_context("spawn")
    for kind in FACTORS:
        for qubits in (MOST_QUBITS // 10, MOST_QUBITS // 3, MOST_QUBITS):
            with concurrent.futures.ProcessPoolExecutor(1, context) as pool:
                rows.append(report(code=kind, **pool.submit(measure, kind, qubits).result()))
        targets.check(
            "  memory at the limit ÷ a tenth's", rows[-1]["mb"] / rows[-3]["mb"], at_most=10
        )
    save_table("codes", rows)
