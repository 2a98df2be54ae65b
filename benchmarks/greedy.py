"""`ppbf` and `ppbf-soft` beside PyMatching, where their errors differ. About two minutes."""

from common import Targets, compared, race, save_table
from models import capacity, circuit_noise, yoked

from sinter_ppbf._circuits.catalogue import uneven

CASES = {
    "toric, L = 13, p = 5%": capacity("toric", 13, 0.05),
    "rotated, L = 13, p = 5%": capacity("rotated", 13, 0.05),
    "toric, L = 13, uneven p near 6%": uneven(capacity("toric", 13, 0.045)),
    "toric, L = 25, p = 8%": capacity("toric", 25, 0.08),
    "circuit noise, d = 5, p = 0.3%": circuit_noise(5, 0.003),
    "circuit noise, d = 9, p = 0.3%": circuit_noise(9, 0.003),
    "30 patches on a hub, L = 7, p = 3%": yoked(30, 7, 0.03),
}

if __name__ == "__main__":
    with Targets() as targets:
        rows = []
        for case, circuit in CASES.items():
            results = race(circuit, ["pymatching", "ppbf", "ppbf-soft"], errors=1000, limit=10)
            theirs = results.pop("pymatching")
            rows += [compared(f"{name}, {case}", theirs, ours) for name, ours in results.items()]
            targets.check(
                "  ppbf-soft's errors", results["ppbf-soft"].errors / theirs.errors, at_most=8
            )
        save_table("greedy", rows)
