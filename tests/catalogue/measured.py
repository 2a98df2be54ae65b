"""Experiments whose checks change in time: lattice surgery, and a Floquet code."""

import stim


class _Script:
    """A circuit whose results are known by name."""

    def __init__(self):
        self.lines, self.numbers, self.records = [], {}, {}

    def apply(self, gate, qubits):
        numbers = [self.numbers.setdefault(qubit, len(self.numbers)) for qubit in qubits]
        self.lines.append(" ".join([gate, *map(str, numbers)]))

    def measure(self, name, basis, qubits, p):
        self.lines.append(f"MPP({p}) " + "*".join(f"{basis}{self.numbers[q]}" for q in qubits))
        self.records[name] = len(self.records)

    def note(self, head, names):
        backs = (f"rec[{self.records[name] - len(self.records)}]" for name in names)
        self.lines.append(" ".join([head, *backs]))


def surgery(d, p, count=3):
    """Patches in a row are merged, which measures each pair's ZZ, and split.

    Each phase has d rounds of phenomenological noise. Each patch's Z and each ZZ is an observable.
    """
    pitch, rows, script = 2 * d + 2, range(1, 2 * d, 2), _Script()

    def checks(left, right):
        for x in range(left, right + 1, 2):
            for y in range(0, 2 * d + 1, 2):
                basis = "X" if (x + y) % 4 else "Z"
                if (0 < y < 2 * d) if basis == "X" else (left < x < right):
                    corners = [(a, b) for a in (x - 1, x + 1) for b in (y - 1, y + 1)]
                    yield (
                        (x, y),
                        (basis, [(a, b) for a, b in corners if left < a < right and b in rows]),
                    )

    apart = dict(own for k in range(count) for own in checks(k * pitch, k * pitch + 2 * d))
    merged = dict(checks(0, count * pitch - 2))
    seams = [(k * pitch - 1, y) for k in range(1, count) for y in rows]
    data = sorted({qubit for _, qubits in apart.values() for qubit in qubits})
    script.apply("R", data)
    phases = [apart] * (d + 1) + [merged] * d + [apart] * (d + 1)
    for t, phase in enumerate(phases):
        before, noise = phases[t - 1] if t else {}, p * (0 < t < len(phases) - 1)
        if phase is merged and before is apart:
            script.apply("RX", seams)
        for qubit in seams if phase is apart and before is merged else ():
            script.measure(qubit, "X", [qubit], p)
        script.apply(f"DEPOLARIZE1({noise})", data + seams * (phase is merged))
        for place, (basis, qubits) in phase.items():
            script.measure((t, place), basis, qubits, noise)
            if place in before:
                script.note(
                    "DETECTOR", [(t, place), (t - 1, place), *{*before[place][1]} - {*qubits}]
                )
    for k in range(count):
        script.measure(k, "Z", [(k * pitch + 1, y) for y in rows], 0)
        script.note(f"OBSERVABLE_INCLUDE({k})", [k])
    for k in range(1, count):
        new = [place for place in merged.keys() - apart if abs(place[0] + 1 - k * pitch) == 1]
        script.note(f"OBSERVABLE_INCLUDE({count + k - 1})", [(d + 1, place) for place in new])
    return stim.Circuit("\n".join(script.lines))


def floquet(side, p):
    """The CSS Floquet code of Kesselring et al. (arXiv:2212.00042), on a torus of bricks.

    Each step depolarizes the qubits, and flips each result. The first and last periods are perfect.
    """
    width, script, steps = 6 * (side // 2), _Script(), 6 * (side + 2)
    qubits = [(x, y) for x in range(width) for y in range(side)]
    colours = {((x, y), ((x + 1) % width, y)): (x + 1) % 3 for x, y in qubits}
    colours |= {((x, y), (x, (y + 1) % side)): (x + 2) % 3 for x, y in qubits if (x + y) % 2 == 0}
    corners = [(x, y) for x, y in qubits if (x + y) % 2 == 0]
    faces = {
        (x, y): {((x + i) % width, (y + j) % side) for i in range(3) for j in range(2)}
        for x, y in corners
    }
    script.apply("R", qubits)
    for t in range(steps):
        noise, edges = p * (6 <= t < steps - 6), [e for e in colours if colours[e] == t % 3]
        script.apply(f"DEPOLARIZE1({noise})", qubits)
        for edge in edges:
            script.measure((t, edge), "XZ"[t % 2], edge, noise)
        for (x, _), face in faces.items():
            if t >= 4 and x % 3 == (t + 1) % 3:
                sides = [(u, e) for u in (t, t - 4) for e in colours if (u, e) in script.records]
                script.note("DETECTOR", [(u, e) for u, e in sides if face.issuperset(e)])
        if t % 2:
            script.note("OBSERVABLE_INCLUDE(0)", [(t, e) for e in edges if e[0][1] == e[1][1] == 0])
    string = [q for e in colours if colours[e] == 0 and e[0][1] == e[1][1] == 0 for q in e]
    script.measure("string", "Z", string, 0)
    script.note("OBSERVABLE_INCLUDE(0)", ["string"])
    return stim.Circuit("\n".join(script.lines))
