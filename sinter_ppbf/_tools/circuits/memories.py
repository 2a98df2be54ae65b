"""Memory experiments, with noisy measurements."""

import re

import stim

from sinter_ppbf._core.read.numbers import require_integer
from sinter_ppbf._tools.circuits.code_capacity import require_rate
from sinter_ppbf._tools.circuits.codes import Layout, layout_of
from sinter_ppbf._tools.circuits.superdense import superdense_cx, superdense_cz

NOISES = ("phenomenological", "uniform", "si1000")
_STIMS_CODES = ("rotated", "unrotated")
MAX_ROUNDS = 100_000


def memory_circuit(
    code: str | Layout,
    *,
    distance: int,
    p: float,
    noise: str,
    rounds: int | None = None,
    basis: str = "Z",
) -> stim.Circuit:
    """By default there are as many rounds as the distance."""
    layout = layout_of(code, distance) if isinstance(code, str) else code
    p = require_rate(p, 0.1 if noise == "si1000" else 0.5, noise)
    rounds = require_integer("rounds", distance if rounds is None else rounds, 1, MAX_ROUNDS)
    if noise == "phenomenological":
        return phenomenological(layout, p, rounds, basis)
    if code not in (*_STIMS_CODES, "color"):
        raise ValueError(
            f"We have no syndrome circuit for {f'the {code}' if isinstance(code, str) else 'your'} "
            f"code, so it cannot have {noise} noise. Choose one of {(*_STIMS_CODES, 'color')}, "
            "or phenomenological noise, or bring --circuits. docs/your-code.md has a recipe that "
            "makes them from hx and hz."
        )
    if code == "color" and noise == "uniform":
        return superdense_cx(layout, p, rounds, basis)
    if code == "color":
        return si1000(superdense_cz(layout, rounds, basis), p)
    task = f"surface_code:{code}_memory_{basis.lower()}"
    if noise == "uniform":
        return uniform(task, distance, p, rounds)
    ideal = re.sub(r"RX (.*)\nR (.*)", r"R \1 \2\nH \1", str(uniform(task, distance, 0, rounds)))
    return si1000(stim.Circuit(re.sub(r"MX (.*)", r"H \1\nM \1", ideal)), p)


def bare_rate(noise: str, p: float) -> float | None:
    """How often a lone qubit fails in a round of our noise, to six digits. None, if it has gates.

    A memory in one basis sees two of the three Paulis.
    """
    share = {"bit-flip": 1, "depolarizing": 1, "phenomenological": 2 / 3}.get(noise)
    return share and float(f"{share * p:.6g}")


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


def phenomenological(layout: Layout, p: float, rounds: int, basis: str) -> stim.Circuit:
    """Each round depolarizes the data, and flips each result. The first and last are perfect."""
    number = {qubit: index for index, qubit in enumerate(layout.qubits)}
    checks = [(b, *check) for b in "ZX" for check in layout.checks[b].items()]
    products = " ".join("*".join(f"{b}{number[q]}" for q in support) for b, _, support in checks)
    qubits, size = " ".join(map(str, number.values())), len(checks)
    compared = "SHIFT_COORDS(0, 0, 1)\n" + "\n".join(
        f"DETECTOR({x}, {y}, 0) rec[{i - size}] rec[{i - 2 * size}]"
        for i, (_, (x, y), _) in enumerate(checks)
    )
    lines = [f"RX {qubits}"] if basis == "X" else []
    lines += [f"MPP {products}", f"REPEAT {rounds} {{", f"DEPOLARIZE1({p!r}) {qubits}"]
    lines += [f"MPP({p!r}) {products}", compared, "}", f"MPP {products}", compared]
    lines.append(f"MX {qubits}" if basis == "X" else f"M {qubits}")
    for index, support in enumerate(layout.logicals[basis]):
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
