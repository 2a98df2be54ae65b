"""The superdense colour code circuit of Gidney and Jones (arXiv:2312.08813).

Each face has two ancillas in a Bell pair, and each of those serves three of its qubits. The pair
gathers the Z check and then the X check, and a Bell measurement reads both. Each flags the other's
faults. A Z result of 1 leaves an X on the second ancilla's qubits, which is tracked in software.
A round that runs backwards leaves a Z on the first ancilla's qubits, if its X result is 1.
"""

from collections.abc import Iterable

import stim

from sinter_ppbf._tools.circuits.codes import AROUND_A_FACE, Layout

_Support = list[tuple[int, int]]


class _Patch:
    """Data qubits come first, then each face's ancilla for X, and then each one's for Z.

    Args:
        sides: For each ancilla, its places around the face, in the order of the gates. No two
            faces may want a qubit in the same step.
    """

    def __init__(self, layout: Layout, sides: tuple[tuple[int, ...], ...]) -> None:
        self.number = {qubit: index for index, qubit in enumerate(layout.qubits)}
        self.faces, (self.logical,) = layout.checks["Z"], layout.logicals["Z"]
        size, count = len(self.number), len(self.faces)
        self.data, self.ancillas = range(size), range(size, size + 2 * count)
        self.pairs = [q for face in range(count) for q in self.ancillas[face::count]]
        served = [
            [self.number.get((x + AROUND_A_FACE[k][0], y + AROUND_A_FACE[k][1])) for k in side]
            for side in sides
            for x, y in self.faces
        ]
        self._servers: dict[int | None, list[int]] = {}
        for ancilla, qubits in enumerate(served):
            for qubit in qubits:
                self._servers.setdefault(qubit, []).append(ancilla)
        self.steps = [
            [(qubit, size + n) for n, own in enumerate(served) if (qubit := own[k]) is not None]
            for k in range(3)
        ]

    def coordinates(self) -> list[str]:
        places = [*self.number, *((x + dx, y) for dx in (-0.25, 0.25) for x, y in self.faces)]
        return [f"QUBIT_COORDS({x}, {y}) {qubit}" for qubit, (x, y) in enumerate(places)]

    def tracked(self, support: _Support, basis: str, first: int) -> list[int]:
        """The results in a basis that flip some qubits. The round's results begin at `first`."""
        servers = (n for qubit in support for n in self._servers[self.number[qubit]])
        return [first + n for n in servers if (n >= len(self.faces)) == (basis == "Z")]

    def comparisons(self, is_first: bool, basis: str, later: int = 0) -> list[str]:
        """A round's detectors, once `later` more results have followed its own."""
        count, lines = len(self.faces), [] if is_first else ["SHIFT_COORDS(0, 0, 1)"]
        for face, ((x, y), support) in enumerate(self.faces.items()):
            results = {"X": face - 2 * count - later, "Z": face - count - later}
            for check, result in results.items():
                backs = [result] if is_first else [result, result - 2 * count]
                if check == "Z" and not is_first:
                    backs = _odd(backs + self.tracked(support, "Z", -4 * count - later))
                if check == basis or not is_first:
                    lines.append(f"DETECTOR({x}, {y}, 0) {_records(backs)}")
        return lines

    def readout(self, basis: str, is_tracked: bool) -> list[str]:
        """The detectors and the observable, once the data's results have followed the last round's.

        `is_tracked` says whether that round's results in the basis have flipped the data.
        """
        size, count, lines = len(self.data), len(self.faces), []

        def parity(support: _Support, is_tracked: bool) -> list[int]:
            flips = self.tracked(support, basis, -size - 2 * count) if is_tracked else []
            return [self.number[qubit] - size for qubit in support] + flips

        for face, ((x, y), support) in enumerate(self.faces.items()):
            result = face - size - (count if basis == "Z" else 2 * count)
            lines.append(
                f"DETECTOR({x}, {y}, 1) {_records(_odd([result, *parity(support, is_tracked)]))}"
            )
        backs = parity(self.logical, is_tracked and basis == "X")  # Z has had its `frame_update`.
        return [*lines, f"OBSERVABLE_INCLUDE(0) {_records(_odd(backs))}"]

    def frame_update(self, basis: str) -> list[str]:
        """After a round that runs forwards."""
        backs = _odd(self.tracked(self.logical, "Z", -len(self.ancillas)))
        return [f"OBSERVABLE_INCLUDE(0) {_records(backs)}"] if basis == "Z" else []


def _odd(backs: list[int]) -> list[int]:
    return sorted(back for back in set(backs) if backs.count(back) % 2)


def _records(backs: list[int]) -> str:
    return " ".join(f"rec[{back}]" for back in backs)


def _gate(name: str, qubits: Iterable[int], p: float = 0, noise: str = "") -> list[str]:
    """`noise` names the channels before and after the gate, on either side of a comma."""
    targets = " ".join(map(str, qubits))
    before, after = (f"{c}({p!r}) {targets}" if p and c else "" for c in noise.partition(",")[::2])
    return [before, f"{name} {targets}", after, "TICK"]


def superdense_cx(layout: Layout, p: float, rounds: int, basis: str) -> stim.Circuit:
    """A memory in CX gates, with noise where Stim's generated circuits have it."""
    patch = _Patch(layout, ((4, 3, 2), (5, 0, 1)))
    data, ancillas = patch.data, patch.ancillas
    layers = [[q for pair in step for q in pair[::way]] for way in (1, -1) for step in patch.steps]
    turn = _gate("H", ancillas[: len(patch.faces)], p, ",DEPOLARIZE1")
    cycle = [f"DEPOLARIZE1({p!r}) {' '.join(map(str, data))}" if p else "", *turn]
    for layer in (patch.pairs, *layers, patch.pairs):
        cycle += _gate("CX", layer, p, ",DEPOLARIZE2")
    cycle += [*turn, *_gate("MR", ancillas, p, "X_ERROR,X_ERROR"), *patch.frame_update(basis)]

    start = patch.coordinates()
    if basis == "Z":
        start += _gate("R", [*data, *ancillas], p, ",X_ERROR")
        end = _gate("M", data, p, "X_ERROR,") + patch.readout(basis, True)
    else:
        start += _gate("RX", data, p, ",Z_ERROR") + _gate("R", ancillas, p, ",X_ERROR")
        end = _gate("MX", data, p, "Z_ERROR,") + patch.readout(basis, False)
    first, later = (cycle + patch.comparisons(is_first, basis) for is_first in (True, False))
    opening, repeated, closing = (stim.Circuit("\n".join(x)) for x in (start + first, later, end))
    return opening + repeated * (rounds - 1) + closing


def superdense_cz(layout: Layout, rounds: int, basis: str) -> stim.Circuit:
    """A noiseless memory in CZ gates, on the authors' schedule of 15 layers a round.

    The data is reset with the first round's ancillas, and measured with the last's. That round runs
    backwards.
    """
    patch = _Patch(layout, ((2, 3, 4), (1, 0, 5)))
    data, ancillas, count = [*patch.data], [*patch.ancillas], len(patch.faces)
    steps = [("CZ", [qubit for pair in step for qubit in pair]) for step in patch.steps]
    forwards = [
        ("H", ancillas),
        ("CZ", patch.pairs),
        ("H", ancillas[:count]),
        *steps,
        ("H", data + ancillas),
        *steps,
        ("H", data + ancillas[count:]),
        ("CZ", patch.pairs),
        ("H", ancillas),
    ]
    lines = patch.coordinates()
    for number in range(rounds):
        is_first, is_last = number == 0, number == rounds - 1
        layers = forwards[::-1] if is_last else forwards[:]
        if basis == "X" and is_first:
            layers[0] = "H", data + ancillas
        if basis == "X" and is_last:
            layers[-1] = "H", data + ancillas
        lines += _gate("R", data + ancillas if is_first else ancillas)
        lines += [line for layer in layers for line in _gate(*layer)]
        lines += _gate("M", ancillas + data if is_last else ancillas)
        lines += patch.comparisons(is_first, basis, len(data) if is_last else 0)
        lines += patch.readout(basis, basis == "X") if is_last else patch.frame_update(basis)
    return stim.Circuit("\n".join(lines))
