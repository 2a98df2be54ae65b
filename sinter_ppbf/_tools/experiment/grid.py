"""A grid of our own circuits, on our codes or on the user's."""

import dataclasses
import itertools
import pathlib
from collections.abc import Iterator, Sequence

import numpy as np

from sinter_ppbf._tools.circuits import code_capacity, memories
from sinter_ppbf._tools.circuits.codes import CODES, layout_of
from sinter_ppbf._tools.experiment.experiment import Code, Experiment
from sinter_ppbf._tools.experiment.metadata import rounds_by
from sinter_ppbf._tools.experiment.own import own_codes

# A circuit that changes gets a new name here, so that its stored rows stay a family of their own.
_COLOR_CIRCUITS = {"uniform": "superdense", "si1000": "superdense-cz"}
# The first and last error rates, in percent, and how many there are: for surface codes, for our
# others, and for the user's. They straddle the threshold of every decoder that takes our codes.
_RATES = {
    "bit-flip": ((5.5, 11.5, 13), (5, 13, 9), (2, 12, 11)),
    "depolarizing": ((8.25, 17.25, 13), (10, 22, 9), (4, 22, 10)),
    "phenomenological": ((1.5, 5.1, 13), (3, 7, 9), (1, 7, 13)),
    "uniform": ((0.15, 1.15, 11), (0.2, 1.0, 9)),
    "si1000": ((0.05, 0.65, 13), (0.1, 0.5, 9)),
}
_LOW_RATES = (0.03, 0.01, 0.003, 0.001, 0.0003, 0.0001)  # With --rare, the next four are added.


@dataclasses.dataclass(frozen=True, kw_only=True)
class Grid:
    """As the flags. What is left empty is chosen to suit the rest."""

    codes: Sequence[str | pathlib.Path] = ()
    noise: str = "bit-flip"
    distances: Sequence[int] = ()
    error_rates: Sequence[float] = ()
    rounds: str | None = None
    basis: Sequence[str] = "Z"
    rare: bool = False
    usual_distances: Sequence[int]  # For surface codes with perfect measurements.

    def experiments(self) -> list[Experiment]:
        """A value given twice counts once."""
        if self.rounds is not None and self.noise not in memories.NOISES:
            raise ValueError(
                f"{self.noise} noise has no rounds. Leave out --rounds, or choose --noise from "
                f"{', '.join(memories.NOISES)}."
            )
        return [
            self._experiment(code, basis, p)
            for code in self._codes()
            for rates in [self.error_rates or self._error_rates(code)]
            for basis, p in itertools.product(dict.fromkeys(self.basis), dict.fromkeys(rates))
        ]

    def _experiment(self, code: Code, basis: str, p: float) -> Experiment:
        """The Z basis has no key in the metadata."""
        name, d, noise = code.keys["code"], code.keys["d"], self.noise
        keys = {"code": name, "noise": noise, "d": d, "p": p} | code.keys
        if name == "color" and noise in _COLOR_CIRCUITS:
            keys["circuit"] = _COLOR_CIRCUITS[noise]
        if noise in code_capacity.NOISES:
            circuit = code_capacity.capacity_circuit(code.layout, p, noise, basis)
        else:
            keys["r"] = rounds = rounds_by(self.rounds or "d", d)
            if rounds is None:
                raise ValueError(f"--rounds must be like 10, 3d or 2d+1, but is {self.rounds!r}.")
            own = code.layout if "matrices" in keys else name
            options = {"distance": d, "p": p, "noise": noise, "rounds": rounds, "basis": basis}
            circuit = memories.memory_circuit(own, **options)
        return Experiment(circuit, keys | {"basis": basis} if basis == "X" else keys, code=code)

    def _codes(self) -> Iterator[Code]:
        codes = self.codes or (["rotated"] if self.noise in ("uniform", "si1000") else CODES[:2])
        paths = [code for code in codes if isinstance(code, pathlib.Path)]
        if self.distances and len(paths) == len(codes):
            raise ValueError("A code's file has its own distance. Leave out --distances.")
        for code in dict.fromkeys(code for code in codes if isinstance(code, str)):
            for d in dict.fromkeys(self.distances or self._distances(code)):
                yield Code({"code": code, "d": d}, layout_of(code, d))
        bases = "ZX" if self.noise == "depolarizing" else "".join(dict.fromkeys(self.basis))
        yield from own_codes(paths, bases)

    def _distances(self, code: str) -> Sequence[int]:
        if code == "bicycle":
            return [6, 10, 12]
        if self.noise in memories.NOISES:
            return [3, 5, 7] if code == "color" else [5, 7, 9]
        return [5, 9, 13] if code == "color" or self.rare else self.usual_distances

    def _error_rates(self, code: Code) -> list[float]:
        kind = -1 if "matrices" in code.keys else 0 if code.is_surface_code else 1
        rates = [round(x / 100, 6) for x in np.linspace(*_RATES[self.noise][kind]).tolist()]
        return [p for p in _LOW_RATES if self.rare and p < 0.7 * rates[0]][:4][::-1] + rates
