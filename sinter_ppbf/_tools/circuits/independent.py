"""Rewrites a circuit's Pauli channels as independent errors, or says why that cannot be done."""

import functools
import re

import numpy as np
import scipy.linalg
import stim

_ROUNDING = 2e-5  # A file holds a probability to six digits.


def with_independent_errors(circuit: stim.Circuit) -> stim.Circuit:
    """One with the same distribution, whose model needs no approximation."""
    if found := re.search(r"(?m)^\s*(HERALDED_\w+|ELSE_CORRELATED_ERROR)", text := str(circuit)):
        raise _inexact(f"The cases of {found[1]} exclude each other")
    if "PAULI_CHANNEL" not in text:
        return circuit
    rewritten = stim.Circuit()
    for line in circuit:
        if isinstance(line, stim.CircuitRepeatBlock):
            rewritten += with_independent_errors(line.body_copy()) * line.repeat_count
        elif line.name.startswith("PAULI_CHANNEL"):
            tag = str(line).rpartition("(")[0][len(line.name) :]
            errors = _split(line.name, *line.gate_args_copy())
            for qubits in line.target_groups():
                for chance, paulis in errors:
                    pairs = zip(paulis, qubits, strict=True)
                    targets = " ".join(f"{x}{qubit.value}" for x, qubit in pairs if x != "I")
                    rewritten.append_from_stim_program_text(f"E{tag}({chance!r}) {targets}")
        else:
            rewritten.append(line)
    return rewritten


@functools.lru_cache(1024)
def _split(name: str, *arguments: float) -> list[tuple[float, str]]:
    """A channel's eigenvalues are products over its independent errors' 1 − 2p.

    Its likeliest Pauli is taken as certain. Paulis multiply as the exclusive or of their numbers.
    """
    width, given = int(name[-1]), np.array([1 - sum(arguments), *arguments])
    usual = int(given.argmax())
    rest = given[np.arange(len(given)) ^ usual][1:]
    anticommutes = (1 - scipy.linalg.hadamard(4)[[0, 2, 1, 3]]) // 2  # Among I, X, Y and Z.
    if width == 2:
        anticommutes = (anticommutes[:, None, :, None] ^ anticommutes[:, None]).reshape(16, 16)
    flips = 2 * anticommutes[1:, 1:] @ rest
    logs = np.linalg.solve(anticommutes[1:, 1:], np.log1p(-flips.clip(max=1 - 1e-16)))
    chances, rounding = -np.expm1(logs) / 2, 1e-13 * rest.sum() + 1e-16
    if flips.max() > 1 + _ROUNDING or (chances < -_ROUNDING * rest - rounding).any():
        listed = ", ".join(f"{x:g}" for x in arguments)
        raise _inexact(f"{name}({listed}) has Paulis that exclude each other")
    errors = [(1.0, usual)] * (usual > 0)
    errors += [(x, i) for i, x in enumerate(chances.tolist(), start=1) if x > 1e-13 * rest.sum()]
    return [(x, "".join("IXYZ"[k] for k in divmod(i, 4)[-width:])) for x, i in errors]


def _inexact(cause: str) -> ValueError:
    return ValueError(
        f"{cause}, so no independent errors have this circuit's distribution, and an estimate "
        "would be of other noise. Sample it with sinter, or pass a detector error model to "
        "estimate that model's rate."
    )
