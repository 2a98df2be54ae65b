"""The superdense colour code circuit of Gidney and Jones (arXiv:2312.08813).

Each face has two ancillas in a Bell pair, and each of those serves three of its qubits. The pair
gathers the Z check and then the X check, and a Bell measurement reads both. Each flags the other's
faults. A Z result of 1 leaves an X on the second ancilla's qubits, which is tracked in software.
"""

import stim

from sinter_ppbf._circuits.codes import AROUND_A_FACE, Layout

# Each ancilla's qubits, in the order of the gates. No two faces want a qubit in the same step.
_SIDES = [[AROUND_A_FACE[k] for k in side] for side in ((4, 3, 2), (5, 0, 1))]


def superdense(layout: Layout, p: float, rounds: int) -> stim.Circuit:
    """A memory in the Z basis, with noise where Stim's generated circuits have it."""
    number, faces = {qubit: i for i, qubit in enumerate(layout.qubits)}, layout.checks["Z"]
    size, count = len(number), len(faces)
    data, ancillas = range(size), range(size, size + 2 * count)  # For X, and then for Z.
    served = [[[number.get((x + a, y + b)) for a, b in side] for x, y in faces] for side in _SIDES]
    tracked = {qubit: list[int]() for qubit in data}  # The faces whose Z results flip it.
    for face, qubits in enumerate(served[1]):
        for qubit in qubits:
            tracked.get(qubit, []).append(face)  # type: ignore[arg-type]

    def gate(name: str, qubits: object, before: str = "", after: str = "") -> list[str]:
        targets = " ".join(map(str, qubits))  # type: ignore[call-overload]
        noise = [f"{channel}({p!r}) {targets}" * bool(p and channel) for channel in (before, after)]
        return [noise[0], f"{name} {targets}", noise[1], "TICK"]

    def records(support: list[tuple[int, int]], first: int, *others: int) -> str:
        """With the Z results, from `first` on, that have flipped the parity of some qubits."""
        backs = set(others)
        for qubit in support:
            backs ^= {first + face for face in tracked[number[qubit]]}
        return " ".join(f"rec[{back}]" for back in sorted(backs))

    pairs = [q for face in range(count) for q in (size + face, size + count + face)]
    steps = [
        [
            (own[k], ancilla)
            for own, ancilla in zip(served[0] + served[1], ancillas, strict=True)
            if own[k] is not None
        ]
        for k in range(3)
    ]
    layers = [[q for pair in step for q in pair[::way]] for way in (1, -1) for step in steps]
    turn = gate("H", ancillas[:count], after="DEPOLARIZE1")
    cycle = [f"DEPOLARIZE1({p!r}) {' '.join(map(str, data))}" * bool(p), *turn]
    for layer in (pairs, *layers, pairs):
        cycle += gate("CX", layer, after="DEPOLARIZE2")
    cycle += [*turn, *gate("MR", ancillas, "X_ERROR", "X_ERROR")]
    (logical,) = layout.logicals["Z"]
    cycle.append(f"OBSERVABLE_INCLUDE(0) {records(logical, -count)}")

    first, later, last = [], ["SHIFT_COORDS(0, 0, 1)"], []
    for face, ((x, y), support) in enumerate(faces.items()):
        z, head = face - count, f"DETECTOR({x}, {y}, 0)"
        first.append(f"{head} rec[{z}]")
        later.append(f"{head} rec[{z - count}] rec[{z - 3 * count}]")
        later.append(f"{head} {records(support, -3 * count, z, z - 2 * count)}")
        results = (number[qubit] - size for qubit in support)
        last.append(f"DETECTOR({x}, {y}, 1) {records(support, -size - count, z - size, *results)}")
    last.append(f"OBSERVABLE_INCLUDE(0) {records([], 0, *(number[q] - size for q in logical))}")

    places = [*number, *((x + shift, y) for shift in (-0.25, 0.25) for x, y in faces)]
    start = [f"QUBIT_COORDS({x}, {y}) {qubit}" for qubit, (x, y) in enumerate(places)]
    start += gate("R", range(len(places)), after="X_ERROR")
    blocks = start + cycle + first, cycle + later, gate("M", data, "X_ERROR") + last
    opening, repeated, closing = (stim.Circuit("\n".join(lines)) for lines in blocks)
    return opening + repeated * (rounds - 1) + closing
