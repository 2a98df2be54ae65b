"""Lists the benchmarks, or runs one by name. Each rewrites its own files in docs/, and prints any
aims beside its figures. The exit status is 1 if an aim is missed.

`figures` remakes every figure for the speed and errors of a decoder. FOLDER holds public files: see
docs/performance.md. What it lacks is left out, and so are the peers that are not installed.
"""

import argparse
import pkgutil

# Each is a function of a `Targets` and the arguments. It has so many minutes, and these arguments.
FIGURES = {
    "matchers": ("races:matchers", 2, ""),
    "correlated": ("races:correlated", 2, "[FOLDER]"),
    "device": ("device:run", 6, "[FOLDER]"),
    "front": ("front:run", 25, "[FOLDER]"),
    "matrices": ("matrices:beside_ldpc", 8, "[FOLDER]"),
    "gaps": ("gaps:run", 6, "[FOLDER]"),
    "calls": ("calls:run", 1, ""),
    "startup": ("calls:startup", 2, ""),
    "floors": ("rare:floors", 20, "[FOLDER]"),
}
BENCHMARKS = {
    "figures": ("run:figures", sum(own[1] for own in FIGURES.values()), "FOLDER"),
    **FIGURES,
    "regressions": ("regressions:run", 8, "[FOLDER]"),
    "paper": ("paper:run", 15, "[SWEEP...]"),
    "low-noise": ("rare:curves", 10, ""),
    "hardware": ("hardware:run", 30, "[PART...]"),
    "rare-coverage": ("rare:coverage", 10, ""),
    "rare-floors": ("rare:planted", 30, ""),
    "rare-speed": ("rare:speed", 3, ""),
    "budget": ("budget:speed", 6, ""),
    "budget-coverage": ("budget:coverage", 5, ""),
    "codes": ("codes:run", 3, ""),
    "constants": ("constants:sweep", 15, "[NAME...]"),
    "assembly": ("calls:assembly", 1, ""),
}


def figures(targets, folders):
    """The next nine, in turn."""
    for place, *_ in FIGURES.values():
        pkgutil.resolve_name(place)(targets, folders)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("name", nargs="?", choices=BENCHMARKS, metavar="NAME")
    parser.add_argument("arguments", nargs="*")
    args = parser.parse_args()
    if args.name is None:
        for name, (place, minutes, usage) in BENCHMARKS.items():
            summary = pkgutil.resolve_name(place).__doc__.splitlines()[0]
            print(f"{name + ' ' + usage:28}{minutes:3} min  {summary}")
    else:
        with pkgutil.resolve_name("common:Targets")() as targets:
            pkgutil.resolve_name(BENCHMARKS[args.name][0])(targets, args.arguments)
