"""A circuit's noise, channel by channel, named as a physicist would name it."""

import dataclasses
import itertools
import re
from collections.abc import Callable, Iterator
from typing import Any

import stim

TWO_QUBIT, ONE_QUBIT, IDLING = "two-qubit gates", "one-qubit gates", "idling"
MEASUREMENT, RESET = "measurement", "reset"
GROUPINGS = ("kind", "tag", "qubit")
_FLIPS = ("X_ERROR", "Y_ERROR", "Z_ERROR")


@dataclasses.dataclass
class Channel:
    """On one qubit, pair or product. A measurement with a probability is one too."""

    name: str
    arguments: tuple[float, ...]
    targets: str
    qubits: tuple[int, ...]
    tag: str
    kind: str = IDLING

    def source(self, by: str) -> str:
        if by == "qubit":
            return "-".join(f"q{qubit}" for qubit in sorted(self.qubits)) or "no qubit"
        return self.kind if by == "kind" else self.tag or "untagged"


class NoisyCircuit:
    """Unrolled: each line is some text, or some channels. docs/budget.md has the rule for kinds."""

    def __init__(self, circuit: stim.Circuit) -> None:
        self._lines: list[str | list[Channel]] = []
        self._owners: dict[int, tuple[str, int]] = {}  # What a qubit has just had, and its tick.
        self._flips: dict[int, Channel] = {}  # The last thing on a qubit, if that is a flip.
        self._tick, self._layer, has_gates = 0, 0, False
        for line in circuit.flattened():
            has_gates |= self._read(line)
        for channel in (
            () if has_gates else self.channels()
        ):  # Then its checks are measured directly.
            if channel.kind != TWO_QUBIT and not _is_measurement(channel.name):
                channel.kind = IDLING

    def channels(self) -> Iterator[Channel]:
        return (own for line in self._lines if not isinstance(line, str) for own in line)

    def rewritten(
        self, factor: Callable[[Channel], float], tag: Callable[[Channel], Any] | None = None
    ) -> stim.Circuit:
        """With each channel's probabilities times a factor, and perhaps a number for its tag."""

        def head(channel: Channel) -> str:
            scaled = ",".join(repr(factor(channel) * x) for x in channel.arguments)
            own = _escaped(channel.tag) if tag is None else tag(channel)
            return f"{channel.name}[{own}]({scaled})"

        texts = []
        for line in self._lines:
            if isinstance(line, str):
                texts.append(line)
            else:
                runs = itertools.groupby(line, head)
                texts += [" ".join([start, *(x.targets for x in own)]) for start, own in runs]
        return stim.Circuit("\n".join(texts))

    def _read(self, line: Any) -> bool:
        """Returns whether it is a two-qubit gate."""
        gate, arguments = stim.gate_data(name := line.name), tuple(line.gate_args_copy())
        is_noise = gate.is_noisy_gate and not _is_measurement(name)
        self._tick += name == "TICK"
        if not (is_noise or gate.is_unitary or gate.is_reset or gate.produces_measurements):
            self._lines.append(str(line))
            return False
        words = str(line).rpartition(")" if arguments else "]" if line.tag else name)[2].split()
        size = len(words) if name.startswith("E") else 2 if gate.is_two_qubit_gate else 1
        groups = [" ".join(words[i : i + size]) for i in range(0, len(words), size or 1)]
        channels = [Channel(name, arguments, own, _qubits(name, own), line.tag) for own in groups]
        for channel in channels:
            if is_noise:
                self._name(channel)
            else:
                self._note(channel, gate)
        self._lines.append(channels if any(arguments) else str(line))
        return gate.is_unitary and any(len(channel.qubits) > 1 for channel in channels)

    def _note(self, operation: Channel, gate: stim.GateData) -> None:
        kind = TWO_QUBIT if len(operation.qubits) > 1 else ONE_QUBIT
        kind = RESET if gate.is_reset else MEASUREMENT if gate.produces_measurements else kind
        operation.kind, self._layer = MEASUREMENT, self._tick
        for qubit in operation.qubits:
            self._owners[qubit] = IDLING if gate.name in ("I", "II") else kind, self._tick
            if (flip := self._flips.pop(qubit, None)) and gate.produces_measurements:
                flip.kind = MEASUREMENT

    def _name(self, channel: Channel) -> None:
        is_flip = channel.name in _FLIPS
        for qubit in channel.qubits:
            kind, tick = self._owners.pop(qubit, (IDLING, 0))
            is_late = tick < self._layer or (kind == RESET and tick < self._tick and not is_flip)
            channel.kind = TWO_QUBIT if len(channel.qubits) > 1 else IDLING if is_late else kind
            self._flips.pop(qubit, None)
            if is_flip and channel.kind != RESET:
                self._flips[qubit] = channel


def _is_measurement(name: str) -> bool:
    return name.startswith("M")


def _qubits(name: str, targets: str) -> tuple[int, ...]:
    return () if name == "MPAD" else tuple(map(int, re.findall(r"(?<![\d\[-])\d+", targets)))


def _escaped(tag: str) -> str:
    return tag.translate({ord("\\"): r"\B", ord("]"): r"\C", ord("\r"): r"\r", ord("\n"): r"\n"})


def with_uniform_noise(ideal: stim.Circuit, p: float) -> stim.Circuit:
    """Every gate depolarizes, every reset and result flips, and all qubits idle as any are read."""
    lines, is_reading = [], False
    everyone = {q for line in ideal.flattened() if line.name != "MPAD" for q in _touched(line)}
    for line in ideal.flattened():
        gate, text, qubits = stim.gate_data(line.name), str(line), _touched(line)
        if gate.produces_measurements and line.name != "MPAD":
            lines += [] if is_reading else [f"DEPOLARIZE1({p}) {' '.join(map(str, everyone))}"]
            text = f"{line.name}({p}) {re.sub(r'^[A-Z]+(.*[])])?', '', text)}"
        is_reading = gate.produces_measurements or (is_reading and not qubits)
        lines.append(text)
        is_paired = gate.is_two_qubit_gate and len(qubits) == len(line.targets_copy())  # type: ignore[union-attr]
        if gate.is_reset or gate.is_unitary:
            flip = "Z_ERROR" if line.name.endswith("X") else "X_ERROR"
            noise = flip if gate.is_reset else f"DEPOLARIZE{1 + is_paired}"
            lines.append(f"{noise}({p}) {' '.join(map(str, qubits))}")
    return stim.Circuit("\n".join(lines))


def _touched(line: Any) -> list[int]:
    targets = () if line.name == "QUBIT_COORDS" else line.targets_copy()
    return [target.qubit_value for target in targets if target.qubit_value is not None]
