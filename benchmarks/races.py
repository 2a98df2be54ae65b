"""Our decoders beside their peers, by `compare_decoders`. A case is a function and its
arguments.
"""

from common import race, report, save_table
from models import capacity, circuit_noise, heralded, in_folders, noisy_torus, si1000

from tests.catalogue import leakage
from tests.catalogue.measured import floquet, surgery

LATTICES = {
    f"{code}, L = {side}, p = {p:.0%}": (capacity, code, side, p)
    for code in ("toric", "rotated")
    for side in (5, 13, 41)
    for p in (0.01, 0.08)
}
MEMORIES = {
    f"memory, d = {d}, p = {p:.1%}": (circuit_noise, d, p)
    for d in (5, 13)
    for p in (0.001, 0.003, 0.007)
} | {
    "memory, d = 7, p = 0.3%, 250 rounds": (circuit_noise, 7, 0.003, 250),
    "memory, SI1000, d = 7, p = 0.2%": (si1000, 7, 0.002),
}
OTHERS = {
    "torus, L = 11, depolarizing, p = 9%": (capacity, "toric", 11, 0.09, "depolarizing"),
    "torus, L = 5, noisy measurements, p = 2%": (noisy_torus, 5, 0.02),
    "surgery, three patches, d = 5, p = 0.7%": (surgery, 5, 0.007),
    "CSS Floquet code, L = 4, p = 0.2%": (floquet, 4, 0.002),
    "memory, d = 9, p = 0.3%, 10% erased": (heralded, 9, 0.003, 0.1),
    "memory, d = 7, p = 0.3%, 8% leaked": (leakage, 7, 0.003, 0.08),
}
MATCHABLE = ("surgery_cnot_d3", "honeycomb_si1000")  # Public circuits.


def race_groups(table, groups, names, seconds):
    rows = [
        report(group=group, case=case, **row)
        for group, cases in groups.items()
        for case, (make, *arguments) in cases.items()
        for row in race(make(*arguments), names, seconds)
    ]
    save_table(table, rows)
    return rows


def require_no_more_errors(targets, rows, name):
    lows = [row["ratio_low"] for row in rows if row["decoder"] == name]
    targets.check(
        f"{name}: the most that its errors surely are, ÷ its peer's", max(lows), at_most=1
    )


def matchers(targets, _):
    """`ppbf`, `ppbf-soft` and `ppbf-exact` beside PyMatching."""
    names = ["ppbf", "ppbf-soft", "ppbf-exact", "pymatching"]
    rows = race_groups("matchers", {"lattices": LATTICES, "memories": MEMORIES}, names, 4)
    require_no_more_errors(targets, rows, "ppbf-exact")


def correlated(targets, folders):
    """`ppbf-correlated` beside correlated PyMatching."""
    files = {name: (circuit.copy,) for name, circuit in in_folders(folders, MATCHABLE).items()}
    groups, names = (
        {"memories": MEMORIES, "others": OTHERS | files},
        ["ppbf-correlated", "pymatching-correlated"],
    )
    require_no_more_errors(targets, race_groups("correlated", groups, names, 5), names[0])
