"""`ppbf` off the lattice: its speed, and how its depth there was chosen. About two minutes."""

from common import DECODERS, Targets, race
from models import circuit_noise

from sinter_ppbf import PPBFDecoder

if __name__ == "__main__":
    with Targets() as targets:
        for distance in (5, 7, 9, 11, 13):
            circuit = circuit_noise(distance, 0.001)
            theirs, ours = race(circuit, ["pymatching", "ppbf"], seconds=4).values()
            print(f"d = {distance}, p = 0.1%: ppbf {ours}, PyMatching {theirs}")
            targets.check("  speed", theirs.microseconds / ours.microseconds, at_least=2)
        depths = {f"depth {depth}": PPBFDecoder(depth=depth) for depth in (1, 2, 3, 5)}
        for distance in (5, 9):
            decoders = {"pymatching": DECODERS["pymatching"], **depths}
            results = race(circuit_noise(distance, 0.003), decoders, errors=500)
            theirs = results.pop("pymatching")
            for name, ours in results.items():
                print(
                    f"d = {distance}, p = 0.3%, {name}: {ours.errors / theirs.errors:.2f} times "
                    f"PyMatching's errors at {theirs.microseconds / ours.microseconds:.2f} times "
                    "its speed"
                )
