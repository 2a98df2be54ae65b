"""Memory experiments in the Z basis, with noisy measurements."""

import stim

from sinter_ppbf._circuits.code_capacity import require_rate
from sinter_ppbf._circuits.codes import Layout, layout_of
from sinter_ppbf._circuits.superdense import superdense_cx, superdense_cz
from sinter_ppbf._read.numbers import require_integer

NOISES = ("phenomenological", "uniform", "si1000")
STIMS_TASKS = {
    "rotated": "surface_code:rotated_memory_z",
    "unrotated": "surface_code:unrotated_memory_z",
}
MAX_ROUNDS = 100_000


def memory_circuit(
    code: str, *, distance: int, p: float, noise: str, rounds: int | None = None
) -> stim.Circuit:
    """By default there are as many rounds as the distance."""
    layout, p = layout_of(code, distance), require_rate(p, 0.1 if noise == "si1000" else 0.5, noise)
    rounds = require_integer("rounds", distance if rounds is None else rounds, 1, MAX_ROUNDS)
    if noise == "phenomenological":
        return phenomenological(layout, p, rounds)
    if code not in (*STIMS_TASKS, "color"):
        raise ValueError(
            f"We have no syndrome circuit for the {code} code, so it cannot have {noise} noise. "
            f"Choose a code from {(*STIMS_TASKS, 'color')}, or phenomenological noise."
        )
    if code == "color" and noise == "uniform":
        return superdense_cx(layout, p, rounds, "Z")
    if code == "color":
        return si1000(superdense_cz(layout, rounds, "Z"), p)
    if noise == "uniform":
        return uniform(STIMS_TASKS[code], distance, p, rounds)
    return si1000(uniform(STIMS_TASKS[code], distance, 0, rounds), p)


def uniform(task: str, distance: int, p: float, rounds: int) -> stim.Circuit:
    return stim.Circuit.generated(
        task,
        distance=distance,
        rounds=rounds,
        after_clifford_depolarization=p,
        before_round_data_depolarization=p,
        before_measure_flip_probability=p,
        after_reset_flip_probability=p,
    )


def phenomenological(layout: Layout, p: float, rounds: int) -> stim.Circuit:
    """Each round depolarizes the data, and flips each result. The first and last are perfect."""
    number = {qubit: index for index, qubit in enumerate(layout.qubits)}
    checks = [(basis, *check) for basis in "ZX" for check in layout.checks[basis].items()]
    products = " ".join("*".join(f"{b}{number[q]}" for q in support) for b, _, support in checks)
    qubits, size = " ".join(map(str, number.values())), len(checks)
    compared = "SHIFT_COORDS(0, 0, 1)\n" + "\n".join(
        f"DETECTOR({x}, {y}, 0) rec[{i - size}] rec[{i - 2 * size}]"
        for i, (_, (x, y), _) in enumerate(checks)
    )
    lines = [f"MPP {products}", f"REPEAT {rounds} {{", f"DEPOLARIZE1({p!r}) {qubits}"]
    lines += [f"MPP({p!r}) {products}", compared, "}", f"MPP {products}", compared, f"M {qubits}"]
    for index, support in enumerate(layout.logicals["Z"]):
        records = " ".join(f"rec[{number[qubit] - len(number)}]" for qubit in support)
        lines.append(f"OBSERVABLE_INCLUDE({index}) {records}")
    return stim.Circuit("\n".join(lines))


def si1000(ideal: stim.Circuit, p: float) -> stim.Circuit:
    """A memory in CZ gates, under the noise of Gidney et al. (arXiv:2108.10457).

    | CZ: p | other gates, and idling: p / 10 | reset: a flip of 2p | measurement: a flip of 5p |

    Qubits that wait for a reset or a measurement are depolarized by 2p more. As in Gidney's later
    circuits, a measurement flips its result, and depolarizes its qubit by p.
    """
    qubits, lines = set(ideal.get_final_qubit_coordinates()), []
    owed: set[int] = set()  # The qubits that are owed a Hadamard.
    after = {"CZ": f"DEPOLARIZE2({p})", "M": f"DEPOLARIZE1({p})", "R": f"X_ERROR({2 * p})"}

    def layer(gate: str, targets: list[int]) -> None:
        busy, idle = (" ".join(map(str, x)) for x in (targets, sorted(qubits - set(targets))))
        lines.append(f"M({5 * p}) {busy}" if gate == "M" else f"{gate} {busy}")
        lines.append(f"{after.get(gate, f'DEPOLARIZE1({p / 10})')} {busy}")
        waits = [p / 10, 2 * p] if gate in ("M", "R") else [p / 10]
        lines.extend([*(f"DEPOLARIZE1({wait}) {idle}" for wait in waits if idle), "TICK"])

    gates = {"CX": ["CZ"], "MR": ["M", "R"], "H": []}
    for line in ideal.flattened():
        if line.name in ("DETECTOR", "OBSERVABLE_INCLUDE", "QUBIT_COORDS"):
            lines.append(str(line))
        elif line.name != "TICK":
            targets = [target.value for target in line.targets_copy()]  # type: ignore[union-attr]
            owed ^= set({"H": targets, "CX": targets[1::2]}.get(line.name, ()))
            for gate in gates.get(line.name, [line.name]):
                if owed:
                    layer("H", sorted(owed))
                layer(gate, targets)
                owed = set(targets[1::2] if line.name == "CX" else ())
    return stim.Circuit("\n".join(lines))
