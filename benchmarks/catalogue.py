"""Each accurate decoder beside its peer, on every kind of experiment, worst first. Ten minutes.

Give folders of .stim files to run those in place of the catalogue. Where PyMatching cannot decode,
the peer is Tesseract, if it is installed.
"""

import argparse
import warnings
from pathlib import Path

from common import DECODERS, Targets, excess, report, save_table
from models import in_folders, model_of
from rivals import for_a_while, installed, on_shared_shots

from sinter_ppbf._circuits.catalogue import KINDS, experiment
from sinter_ppbf._decoders import table


def takes(name, model):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        try:
            DECODERS[name].compile_decoder_for_dem(dem=model)
        except (ValueError, UserWarning):
            return False
    return True


def rows_of(case, source, names, seconds):
    model = model_of(source)
    peers = {name: table.DECODERS[name].peer for name in names if takes(name, model)}
    if takes("ppbf-exact", model) and takes("ppbf-correlated", model):
        peers = {name: peer if takes(peer, model) else "pymatching" for name, peer in peers.items()}
    else:
        peers = dict.fromkeys(peers, "tesseract")
    known = [name for name in dict.fromkeys([*peers, *peers.values()]) if name in DECODERS]
    runs = for_a_while(source, {name: DECODERS[name] for name in known}, seconds)
    return [
        {"case": case, "decoder": name, "peer": peer, **on_shared_shots(runs[peer], runs[name])}
        for name, peer in peers.items()
        if peer in runs
    ]


if __name__ == "__main__":
    accurate = [name for name in table.names_that(table.Ability(0)) if table.DECODERS[name].peer]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="*", type=Path)
    parser.add_argument("--decoders", nargs="+", default=accurate, choices=accurate)
    parser.add_argument("--distance", type=int, default=7, help="of the catalogue's experiments")
    parser.add_argument("--seconds", type=float, default=3, help="for each decoder on each")
    args = parser.parse_args()
    DECODERS.update(installed())
    cases = in_folders(args.folders) or {kind: experiment(kind, args.distance) for kind in KINDS}
    with Targets() as targets:
        rows = [
            row for case in cases.items() for row in rows_of(*case, args.decoders, args.seconds)
        ]
        rows.sort(key=lambda row: (-excess(row), row["speedup"]))
        for row in rows:
            report(**row)
        if not args.folders and args.distance == 7 and args.decoders == accurate:
            save_table("catalogue", rows)
        targets.check("most excess errors, in standard errors", excess(rows[0]), at_most=2)
