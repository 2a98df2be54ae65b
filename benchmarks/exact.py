"""`ppbf-exact` beside PyMatching, from small codes to very large ones. About five minutes."""

import statistics

from common import Targets, compared, excess, race, save_table
from models import capacity, circuit_noise, yoked

CASES = {
    **{
        f"{code}, L = {side}, p = {p:.0%}": (capacity, code, side, p)
        for code in ("toric", "rotated")
        for side in (11, 25, 51, 101)
        for p in (0.01, 0.05, 0.09)
    },
    **{
        f"circuit noise, d = {d}, p = {p:.1%}": (circuit_noise, d, p)
        for d in (7, 13, 25)
        for p in (0.001, 0.003, 0.006)
    },
    "circuit noise, d = 9, p = 0.3%, 2,000 rounds": (circuit_noise, 9, 0.003, 2000),
    "30 patches on a hub, L = 7, p = 3%": (yoked, 30, 7, 0.03),
    "1,000 patches on a hub, L = 5, p = 1%": (yoked, 1000, 5, 0.01),
    "300 patches on a hub, L = 9, p = 1.5%": (yoked, 300, 9, 0.015),
}
TENFOLD = {
    "toric, L = 32 to 101, p = 5%": [(capacity, "toric", side, 0.05) for side in (32, 101)],
    "d = 11 to 24, p = 0.3%": [(circuit_noise, d, 0.003) for d in (11, 24)],
    "d = 9, 200 to 2,000 rounds": [(circuit_noise, 9, 0.003, rounds) for rounds in (200, 2000)],
}

if __name__ == "__main__":
    with Targets() as targets:
        rows = []
        for case, (make, *arguments) in CASES.items():
            results = race(make(*arguments), ["pymatching", "ppbf-exact"], errors=400, limit=3)
            rows.append(compared(case, *results.values()))
        save_table("exact", rows)
        speedups = [row["speedup"] for row in rows]
        targets.check("speed, geometric mean", statistics.geometric_mean(speedups), at_least=3.5)
        targets.check("speed, slowest cell", min(speedups), at_least=1.3)
        targets.check("most excess errors, in standard errors", max(map(excess, rows)), at_most=2)
        for case, sizes in TENFOLD.items():
            small, large = (race(make(*a), ["ppbf-exact"])["ppbf-exact"] for make, *a in sizes)
            ratio = large.microseconds / small.microseconds
            targets.check(f"time for ten times the detectors, {case}", ratio, at_most=15)
