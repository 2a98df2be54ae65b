"""Errors, speed and calibration on shots from hardware: `sycamore.py FOLDER...`.

A folder is laid out as in Google Quantum AI's Sycamore data (Zenodo record 6804040). The speed of
belief matching is measured if `beliefmatching` is installed.
"""

import argparse
from pathlib import Path

import numpy as np
import stim
from common import DECODERS, Targets, count_wrong, report, timed
from gaps import check_calibration
from rivals import installed

from sinter_ppbf import PPBF

MODELS = ["pij_from_odd_for_even.dem", "pij_from_even_for_odd.dem"]
PUBLISHED = "obs_flips_predicted_by_"
SLOW_SHOTS = 1000


def read_flips(path):
    return stim.read_shot_data_file(path=path, format="01", num_observables=1).view(np.uint8)


def decode_halves(decoder, models, events, actual):
    """Errors, and microseconds a shot. Each half is decoded with the model of the other."""
    errors = seconds = 0
    for half, model in enumerate(models):
        decode = decoder.compile_decoder_for_dem(dem=model).decode_shots_bit_packed
        shots = np.ascontiguousarray(events[half::2])
        first = decode(bit_packed_detection_event_data=shots[:100])
        spent, rest = timed(decode, bit_packed_detection_event_data=shots[100:])
        errors += count_wrong(np.concatenate([first, rest]), actual[half::2])
        seconds += spent
    return errors, 1e6 * seconds / (len(events) - 200)


def measure(folder, targets):
    models = [stim.DetectorErrorModel.from_file(folder / name) for name in MODELS]
    events = np.fromfile(folder / "detection_events.b8", np.uint8)
    actual = read_flips(folder / "obs_flips_actual.01")
    events = events.reshape(len(actual), -1)
    published = {
        path.stem.removeprefix(PUBLISHED): count_wrong(read_flips(path), actual)
        for path in sorted(folder.glob(f"{PUBLISHED}*.01"))
    }
    report(folder=folder.name, shots=len(actual), **published)
    for name in ("pymatching", "pymatching-correlated", "ppbf-exact", "ppbf-correlated"):
        errors, microseconds = decode_halves(DECODERS[name], models, events, actual)
        report(decoder=name, errors=errors, microseconds=microseconds)
    targets.check("errors ÷ belief matching's", errors / published["belief_matching"], at_most=1.01)
    if peer := installed().get("beliefmatching"):
        theirs = decode_halves(peer, models, events[:SLOW_SHOTS], actual[:SLOW_SHOTS])[1]
        targets.check("speed ÷ beliefmatching's", theirs / microseconds, at_least=10)

    for variant in ("ppbf-exact", "ppbf-correlated"):
        gaps, is_wrong = np.empty(actual.shape), np.empty(actual.shape, bool)
        for half, model in enumerate(models):
            predicted, gaps[half::2] = PPBF(model, variant=variant).decode_batch(
                events[half::2], bit_packed_shots=True, return_gaps=True
            )
            is_wrong[half::2] = predicted != actual[half::2]
        check_calibration(targets, variant, gaps, is_wrong)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path)
    folders = parser.parse_args().folders
    with Targets() as targets:
        for folder in folders:
            measure(folder, targets)
