"""Lists the benchmarks, or runs one by name. Each prints its figures beside their targets, and
rewrites its own files in docs/. The exit status is 1 if a target is missed.
"""

import argparse
import pkgutil

# Each is a function of a `Targets` and the arguments. It has so many minutes, and these arguments.
BENCHMARKS = {
    "lattices": ("races:lattices", 3, ""),
    "graphs": ("races:graphs", 2, ""),
    "greedy": ("races:greedy", 2, ""),
    "exact": ("races:exact", 5, ""),
    "correlated": ("races:correlated", 8, "[FOLDER...]"),
    "peers": ("races:peers", 10, ""),
    "catalogue": ("accuracy:catalogue", 10, "[FOLDER...]"),
    "distance": ("accuracy:distance", 3, ""),
    "stages": ("accuracy:stages", 1, "[FOLDER...]"),
    "sycamore": ("gaps:sycamore", 2, "FOLDER..."),
    "gaps": ("gaps:of_matchers", 5, "[FOLDER...]"),
    "hypergraph-gaps": ("gaps:of_hypergraph", 8, "[FOLDER...]"),
    "hypergraph": ("hypergraph:run", 60, "FOLDER [PART...]"),
    "matrices": ("matrices:beside_ldpc", 4, ""),
    "wrong-p": ("matrices:wrong_p", 2, ""),
    "single": ("calls:single", 1, ""),
    "matching": ("calls:matching", 1, ""),
    "threads": ("calls:threads", 2, ""),
    "per-shot": ("calls:per_shot", 2, ""),
    "startup": ("scaling:startup", 6, "[CLONE]"),
    "large": ("scaling:large", 2, ""),
    "tenfold": ("scaling:tenfold", 3, ""),
    "locality": ("scaling:locality", 1, ""),
    "assembly": ("scaling:assembly", 1, ""),
    "rare-coverage": ("rare:coverage", 15, ""),
    "rare-speed": ("rare:speed", 3, ""),
    "low-noise": ("rare:curves", 15, ""),
    "floors": ("rare:floors", 35, "[FOLDER...]"),
    "paper": ("sweeps:paper", 15, "[SWEEP...]"),
    "thresholds": ("sweeps:thresholds", 15, "[SWEEP...]"),
    "end-to-end": ("sweeps:end_to_end", 6, ""),
    "cluster": ("sweeps:cluster", 2, ""),
    "fit": ("sweeps:fit", 2, ""),
    "hardware": ("hardware:run", 30, "[PART...]"),
    "constants": ("constants:sweep", 15, "[NAME...]"),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("name", nargs="?", choices=BENCHMARKS, metavar="NAME")
    parser.add_argument("arguments", nargs="*", help="a FOLDER holds .stim files to add")
    args = parser.parse_args()
    if args.name is None:
        for name, (place, minutes, usage) in BENCHMARKS.items():
            summary = pkgutil.resolve_name(place).__doc__.splitlines()[0]
            print(f"{name + ' ' + usage:28}{minutes:3} min  {summary}")
    else:
        with pkgutil.resolve_name("common:Targets")() as targets:
            pkgutil.resolve_name(BENCHMARKS[args.name][0])(targets, args.arguments)
