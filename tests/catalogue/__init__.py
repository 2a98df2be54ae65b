"""The kinds of experiment that users run, which the tests and the benchmarks share.

A decoder that was tuned on memories can fail in silence beside them. A new kind belongs here.
"""

import itertools
import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import stim

from sinter_ppbf._tools.circuits.code_capacity import code_capacity_circuit
from sinter_ppbf._tools.circuits.codes import layout_of
from sinter_ppbf._tools.circuits.memories import memory_circuit, uniform
from tests.catalogue import matrices
from tests.catalogue.measured import floquet, surgery


class Experiment(NamedTuple):
    circuit: stim.Circuit
    own_model: stim.DetectorErrorModel | None = None

    def model(self) -> stim.DetectorErrorModel:
        """As sinter makes it: decomposed if Stim can do that, and otherwise whole."""
        if self.own_model is not None:
            return self.own_model
        try:
            return self.circuit.detector_error_model(
                decompose_errors=True, approximate_disjoint_errors=True
            )
        except ValueError:
            return self.circuit.detector_error_model(approximate_disjoint_errors=True)


def memory(d: int, p: float, rounds: int | None = None, noise: str = "uniform") -> stim.Circuit:
    return memory_circuit("rotated", distance=d, p=p, noise=noise, rounds=rounds)


def with_heralds(circuit: stim.Circuit, after: Callable[[str, list[int]], str]) -> stim.Circuit:
    """Adds the lines that `after` gives for each gate and its targets. They may measure."""
    lines, records, total = [], list[int](), 0
    for line in circuit.flattened():
        assert isinstance(line, stim.CircuitInstruction)
        targets = [target.value for target in line.targets_copy()]
        if line.name in ("DETECTOR", "OBSERVABLE_INCLUDE"):
            moved = [stim.target_rec(records[back] - total) for back in targets]
            lines.append(str(stim.CircuitInstruction(line.name, moved, line.gate_args_copy())))
            continue
        records += range(total, total + line.num_measurements)
        lines += [str(line), added := after(line.name, targets)]
        total += line.num_measurements + added.count("DETECTOR")
    return stim.Circuit("\n".join(lines))


def erased(circuit: stim.Circuit, channel: str) -> stim.Circuit:
    """A heralded channel on the data wherever they are all depolarized at once."""
    size = max(
        len(line.targets_copy()) for line in circuit.flattened() if line.name == "DEPOLARIZE1"
    )  # type: ignore[union-attr]

    def after(gate: str, qubits: list[int]) -> str:
        is_due = gate == "DEPOLARIZE1" and len(qubits) == size
        return "\n".join(f"{channel} {qubit}\nDETECTOR rec[-1]" for qubit in qubits if is_due)

    return with_heralds(circuit, after)


def erasure_alone(d: int, rate: float, code: str = "rotated") -> stim.Circuit:
    circuit = code_capacity_circuit(code, distance=d, p=0, noise="depolarizing")
    return erased(circuit, f"HERALDED_ERASE({rate})")


def erased_gates(d: int, p: float, rate: float) -> stim.Circuit:
    """One herald for both qubits of a gate."""
    circuit = memory(d, p)

    def erase(a: int, b: int) -> str:
        lines, flag = [], circuit.num_qubits
        for i, paulis in enumerate(itertools.product("IXYZ", repeat=2)):
            hit = " ".join(f"{x}{q}" for x, q in zip(paulis, (a, b), strict=True) if x != "I")
            head = f"{'ELSE_' if i else ''}CORRELATED_ERROR({rate / (16 - i * rate)})"
            lines.append(f"{head} X{flag} {hit}")
        return "\n".join([*lines, f"MR {flag}", "DETECTOR rec[-1]"])

    return with_heralds(
        circuit, lambda gate, qs: "\n".join(map(erase, qs[::2], qs[1::2])) if gate == "CX" else ""
    )


def leakage(d: int, p: float, rate: float) -> Experiment:
    """Its model gives each error's probability *if* its herald fires."""
    circuit = erased(memory(d, p), f"HERALDED_ERASE({rate})")
    heralds = {f"D{k}" for k, xs in circuit.get_detector_coordinates().items() if not xs}
    lines = []
    for line in str(Experiment(circuit).model().flattened()).splitlines():
        head, *targets = line.split()
        if not heralds & set(targets) or not head.startswith("error"):
            lines.append(line)
        elif len(targets) > 1:
            lines.append(" ".join(["error(0.5)", *targets]))
    lines.append(f"detector D{circuit.num_detectors - 1}")
    return Experiment(circuit, stim.DetectorErrorModel("\n".join(lines)))


def injection(d: int, p: float) -> stim.Circuit:
    """A noisy unitary encoder, then a repetition code. A fault can flip the state unseen."""
    encoder = [f"CX {q} {q + 2}\nDEPOLARIZE2({p}) {q} {q + 2}" for q in range(0, 2 * d - 2, 2)]
    reset, *rest = str(uniform("repetition_code:memory", d, p, d)).splitlines()
    return stim.Circuit("\n".join([reset, *encoder, *rest]))


def stability(size: int, p: float, rounds: int) -> stim.Circuit:
    """A ring of checks whose product is known, and which only measurement errors can hide."""
    qubits = " ".join(map(str, range(size)))
    measure = f"MPP({p}) " + " ".join(f"Z{q}*Z{(q + 1) % size}" for q in range(size))
    compare = "\n".join(f"DETECTOR rec[{-1 - q}] rec[{-1 - q - size}]" for q in range(size))
    product = "OBSERVABLE_INCLUDE(0) " + " ".join(f"rec[{-1 - q}]" for q in range(size))
    body = f"REPEAT {rounds - 1} {{\nX_ERROR({p}) {qubits}\n{measure}\n{compare}\n}}"
    return stim.Circuit(f"RX {qubits}\n{measure}\n{product}\n{body}")


def transversal(d: int, p: float) -> stim.Circuit:
    """Two patches under phenomenological noise, with a CX from one to the other in each round."""
    layout = layout_of("rotated", d)
    number, n = {qubit: index for index, qubit in enumerate(layout.qubits)}, d * d
    checks = [(b, k, qs) for b in "ZX" for qs in layout.checks[b].values() for k in (0, 1)]
    products = " ".join("*".join(f"{b}{number[q] + k * n}" for q in qs) for b, k, qs in checks)
    size, qubits = len(checks), " ".join(map(str, range(2 * n)))
    compare = "\n".join(
        f"DETECTOR rec[{i - size}] rec[{i - 2 * size}]"
        + f" rec[{(i ^ 1) - 2 * size}]" * (k == (b == "Z"))
        for i, (b, k, _) in enumerate(checks)
    )
    gate = "CX " + " ".join(f"{q} {q + n}" for q in range(n)) + f"\nDEPOLARIZE1({p}) {qubits}"
    lines = [f"MPP {products}", *[f"{gate}\nMPP({p}) {products}\n{compare}"] * d]
    lines += [gate, f"MPP {products}", compare, f"M {qubits}"]
    for k in (0, 1):
        records = (f"rec[{number[q] + (k - 2) * n}]" for q in layout.logicals["Z"][0])
        lines.append(f"OBSERVABLE_INCLUDE({k}) {' '.join(records)}")
    return stim.Circuit("\n".join(lines))


def patches(patch: stim.Circuit, count: int, *, yoked: bool = False) -> stim.Circuit:
    """Copies with observables of their own. A yoke is one detector for the parity of them all."""
    lines, model = [], patch.detector_error_model(flatten_loops=True)
    size, width = model.num_detectors + model.num_observables, model.num_observables
    for copy, error in itertools.product(range(count), model):
        if isinstance(error, stim.DemInstruction) and error.type == "error":
            flips = [t.val + width * t.is_relative_detector_id() for t in error.targets_copy()]  # type: ignore[union-attr]
            lines.append(
                f"E({error.args_copy()[0]}) " + " ".join(f"X{copy * size + q}" for q in flips)
            )
    lines.append("M " + " ".join(map(str, range(count * size))))
    for copy, q in itertools.product(range(count), range(size)):
        head = f"OBSERVABLE_INCLUDE({copy * width + q})" if q < width else "DETECTOR"
        lines.append(f"{head} rec[{(copy - count) * size + q}]")
    yoke = "DETECTOR " + " ".join(f"rec[{-size * (copy + 1)}]" for copy in range(count))
    return stim.Circuit("\n".join(lines + [yoke] * yoked))


def uneven(circuit: stim.Circuit, seed: int = 0) -> stim.Circuit:
    """As hardware is: each channel's rate is off by up to a factor of 4, and a few are dead."""
    rng, varied = np.random.default_rng(seed), stim.Circuit()
    for line in circuit.flattened():
        assert isinstance(line, stim.CircuitInstruction)
        if line.name in ("DEPOLARIZE1", "DEPOLARIZE2", "X_ERROR"):
            for group in line.target_groups():
                p = line.gate_args_copy()[0] * 4 ** rng.uniform(-1, 1)
                varied.append(line.name, group, 0.5 if rng.random() < 0.002 else min(p, 0.5))
        else:
            varied.append(line)
    return varied


def biased(circuit: stim.Circuit, p: float) -> stim.Circuit:
    channel = f"PAULI_CHANNEL_1({p}, {p / 30}, {p / 30})"
    return stim.Circuit(re.sub(r"DEPOLARIZE1\(.*?\)", channel, str(circuit)))


def _capacity(code: str, d: int, p: float, noise: str = "depolarizing") -> stim.Circuit:
    return code_capacity_circuit(code, distance=d, p=p, noise=noise)


def _phenomenological(code: str, d: int, p: float, rounds: int | None = None) -> stim.Circuit:
    return memory_circuit(code, distance=d, p=p, noise="phenomenological", rounds=rounds)


_LEAKY = "HERALDED_PAULI_CHANNEL_1(0.01, 0.04, 0.02, 0)"
# Each is made from an odd distance: 3 or 5 in the tests, and 7 or more in the benchmark.
_MAKERS: dict[str, Callable[[int], stim.Circuit | Experiment]] = {
    "memory": lambda d: memory(d, 0.005),
    "memory, SI1000": lambda d: memory(d, 0.003, noise="si1000"),
    "memory, near threshold": lambda d: memory(2 * d - 1, 0.007),
    "hundreds of rounds": lambda d: memory(d, 0.003, 30 * d),
    "uneven and dead qubits": lambda d: uneven(memory(d, 0.003)),
    "biased noise": lambda d: biased(_phenomenological("rotated", d, 0.02), 0.02),
    "repetition code": lambda d: uniform("repetition_code:memory", d, 0.04, d),
    "stability": lambda d: stability(d + 1, 0.05, d),
    "injection": lambda d: injection(d, 0.02),
    "torus": lambda d: _capacity("toric", d + 2, 0.1),
    "torus, many rounds": lambda d: _phenomenological("toric", d, 0.02, 8 * d),
    "lattice surgery": lambda d: surgery(d, 0.012),
    "Floquet code": lambda d: floquet(d + 1, 0.004),
    "many patches": lambda d: patches(_capacity("rotated", d, 0.01, "bit-flip"), 10 * d),
    "yoked patches": lambda d: patches(_capacity("rotated", d, 0.05, "bit-flip"), d, yoked=True),
    "erasure alone": lambda d: erasure_alone(2 * d + 1, 0.4),
    "erasure and Pauli noise": lambda d: erased(memory(d, 0.003), "HERALDED_ERASE(0.08)"),
    "heralded Pauli channel": lambda d: erased(memory(d, 0.004), _LEAKY),
    "erased gates": lambda d: erased_gates(d, 0.001, 0.03),
    "leakage": lambda d: leakage(d, 0.003, 0.08),
    "colour code": lambda d: _capacity("color", d + 2, 0.08),
    "colour code, circuit noise": lambda d: memory_circuit(
        "color", distance=d, p=0.002, noise="uniform"
    ),
    "colour code, no bases": lambda d: uniform("color_code:memory_xyz", d, 0.002, d),
    "bicycle code": lambda d: _phenomenological("bicycle", 6 if d < 7 else 12, 0.02, d),
    "transversal gates": lambda d: transversal(d, 0.015),
}
KINDS = tuple(_MAKERS)
HYPERGRAPHS = KINDS[-5:]  # A decoder that matches may refuse these, or warn.
# Check matrices, each with a rate of bit flips at which a few shots in a hundred fail.
MATRICES: dict[str, tuple[Callable[[], matrices.Code], float]] = {
    "toric code": (lambda: matrices.toric(8, 2), 0.05),
    "Golay code": (matrices.golay, 0.05),
    "BCH code": (lambda: matrices.bch(6, 3), 0.02),
    "Reed-Muller code": (lambda: matrices.reed_muller(2, 6), 0.09),
    "bicycle code": (lambda: matrices.bicycle(12, 6, *matrices.GROSS), 0.05),
    "hypergraph product": (lambda: matrices.hypergraph_product(matrices.gallager(16)), 0.025),
    "lifted product": (lambda: matrices.tanner_product(31), 0.055),
    "balanced product": (lambda: matrices.balanced_product(50), 0.06),
    "toric code, three dimensions": (lambda: matrices.toric(5, 3), 0.14),
    "toric code, four dimensions": (lambda: matrices.toric(3, 4), 0.06),
}


def experiment(kind: str, distance: int) -> Experiment:
    made = _MAKERS[kind](distance)
    return made if isinstance(made, Experiment) else Experiment(made)
