"""Whether the accurate decoders are right on every kind of experiment, and at which stage."""

import dataclasses
import warnings
from unittest import mock

import numpy as np
from common import DECODERS, count_wrong, excess, report, save_table, timed
from models import (
    capacity,
    circuit_noise,
    heralded,
    in_folders,
    matrices_of,
    model_of,
    sampler_of,
    si1000,
)
from rivals import for_a_while, installed, on_shared_shots

from sinter_ppbf import PPBF
from sinter_ppbf import _table as table
from sinter_ppbf._decoders.correlated import constants
from sinter_ppbf._decoders.correlated.doubt_windows import Windows
from tests.catalogue import KINDS, experiment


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


def catalogue(targets, folders):
    """Each accurate decoder beside its peer, on every kind of experiment, worst first.

    Folders take the place of the catalogue. Where PyMatching cannot decode, the peer is Tesseract.
    """
    accurate = [name for name in table.names_that(table.Ability(0)) if table.DECODERS[name].peer]
    DECODERS.update(installed())
    cases = in_folders(folders) or {kind: experiment(kind, 7) for kind in KINDS}
    rows = [row for case in cases.items() for row in rows_of(*case, accurate, 3)]
    rows.sort(key=lambda row: (-excess(row), row["speedup"]))
    for row in rows:
        report(**row)
    if not folders:
        save_table("catalogue", rows)
    targets.check("most excess errors, in standard errors", excess(rows[0]), at_most=2)


NAMES = ["ppbf-correlated", "pymatching-correlated", "pymatching"]


def failures(circuit, in_pairs):
    model = model_of(circuit)
    checks, observables, _ = matrices_of(model)
    faults = [np.packbits(m.T.toarray(), axis=1, bitorder="little") for m in (checks, observables)]
    distinct = np.unique(np.hstack(faults), axis=0)
    decoders = {name: DECODERS[name].compile_decoder_for_dem(dem=model) for name in NAMES}
    counts = dict.fromkeys(["tried", *NAMES], 0)
    seconds = range(1, len(distinct)) if in_pairs else []
    for shots in (distinct[:i] ^ distinct[i] if i else distinct for i in [0, *seconds]):
        events, actual = np.ascontiguousarray(shots[:, :-1]), shots[:, -1:]
        counts["tried"] += len(shots)
        for name, decoder in decoders.items():
            predicted = decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events)
            counts[name] += count_wrong(predicted, actual)
    return counts


def distance(targets, _):
    """`ppbf-correlated` on every single fault at d = 3, and every pair at d = 5."""
    for make in (circuit_noise, si1000):
        for d in (3, 5):
            for p in (0.0001, 0.001, 0.003):
                row = report(noise=make.__name__, d=d, p=p, **failures(make(d, p), d == 5))
                targets.check("  failures", row["ppbf-correlated"], at_most=0)


STAGED = {
    "memory, d = 5, p = 0.7%": (circuit_noise, 5, 0.007),
    "memory, d = 9, p = 0.5%": (circuit_noise, 9, 0.005),
    "torus, L = 7, p = 3%": (capacity, "toric", 7, 0.03, "depolarizing"),
    "torus, L = 15, p = 11%": (capacity, "toric", 15, 0.11, "depolarizing"),
    "memory, d = 9, p = 0.3%, 10% erased": (heralded, 9, 0.003, 0.1),
}


def up_to_stage(model, shots, runs_ensemble=True, **changes):
    """Its predictions, its microseconds a shot, and the share that is left for the ensemble."""
    doubted, decide = [], Windows.decide

    def count(windows, doubts, *others):
        doubted.append(doubts.count[0])
        return decide(windows, doubts, *others) if runs_ensemble else None

    tuning = dataclasses.replace(constants.TUNING, **changes)
    with (
        mock.patch.object(constants, "TUNING", tuning),
        mock.patch.object(Windows, "decide", count),
    ):
        decode = PPBF(model, variant="ppbf-correlated").decode_batch
        decode(shots[:500], bit_packed_shots=True)
        doubted.clear()
        seconds, predicted = timed(decode, shots[500:], bit_packed_shots=True)
    return predicted, 1e6 * seconds / len(predicted), float(sum(doubted) / len(predicted))


def stages(_, folders):
    """For each stage of `ppbf-correlated`: its time, and the shots that it passes on or changes."""
    rows, cases = [], {case: make(*arguments) for case, (make, *arguments) in STAGED.items()}
    for case, circuit in (cases | in_folders(folders)).items():
        model, count = model_of(circuit), 500 + min(10**7 // circuit.num_detectors, 40_000)
        plain, first, _ = up_to_stage(model, shots := sampler_of(circuit)(count)[0], most_limit=0.0)
        _, second, doubted = up_to_stage(model, shots, runs_ensemble=False)
        final, third, _ = up_to_stage(model, shots)
        cells = {"match_us": first, "agreement_us": second - first, "ensemble_us": third - second}
        changed = float((final != plain).any(axis=1).mean())
        rows.append(report(case=case, **cells, in_doubt=doubted, changed=changed))
    save_table("stages", rows)
