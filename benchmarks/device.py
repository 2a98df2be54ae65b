"""Noise that is learned from shots: on Google's, and on simulated devices."""

import pathlib
import subprocess
import sys
import tempfile

import numpy as np
import stim
from common import report, save_table, timed
from models import circuit_noise, find

from sinter_ppbf import compare_decoders, learn_noise
from sinter_ppbf._tools.circuits.memories import memory_circuit
from tests.devices import device, save

PROTOTYPE = {"d3_r09": 10_864, "d5_r05": 5242}  # An earlier program's errors, from the same start.
PEAK = """
import resource, sys
from sinter_ppbf._cli import main
main(sys.argv[1:])
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10)
"""


def errors(model, name, events, flips):
    options = {"dets": events, "obs_in": flips, "print_progress": False}
    return compare_decoders(model, [name], **options).rows[0]["errors"]


def recorded(targets, folder):
    """Each half of the shots is decoded with a model of the other."""
    flips = {path.stem: np.loadtxt(path, np.uint8)[:, None] for path in folder.glob("obs_*.01")}
    actual = flips.pop("obs_flips_actual")
    events = np.fromfile(folder / "detection_events.b8", np.uint8).reshape(len(actual), -1)
    noisy, ideal = (
        stim.Circuit.from_file(folder / f"circuit_{x}.stim") for x in ("noisy", "ideal")
    )
    theirs = [folder / f"pij_from_{name}.dem" for name in ("even_for_odd", "odd_for_even")]
    models = {
        "calibrated": lambda _: noisy,
        "p_ij": lambda half: stim.DetectorErrorModel.from_file(theirs[half]),
        "learned": lambda half: learn_noise(noisy, events[half::2]),
        "learned from no noise": lambda half: learn_noise(ideal, events[half::2]),
        "learned from 1,000 shots": lambda half: learn_noise(noisy, events[half::2][:1000]),
    }
    counts = {
        name: sum(errors(of(1 - n), "ppbf-correlated", events[n::2], actual[n::2]) for n in (0, 1))
        for name, of in models.items()
    }
    counts |= {
        f"published {x.split('_by_')[1]}": int((flips[x] != actual).sum()) for x in sorted(flips)
    }
    targets.check("  errors ÷ p_ij's", counts["learned"] / counts["p_ij"], at_most=1)
    if folder.name in PROTOTYPE:
        targets.check(
            "  ÷ the prototype's", counts["learned"] / PROTOTYPE[folder.name], at_most=1.01
        )
    return [report(case=folder.name, model=name, errors=n) for name, n in counts.items()]


def simulated(targets, case, circuit, name, shots):
    sampler = (truth := device(circuit)).compile_detector_sampler(seed=1)
    taught, tried = (
        sampler.sample(50_000, bit_packed=True),
        sampler.sample(shots, bit_packed=True, separate_observables=True),
    )
    models = {"calibrated": circuit, "the truth": truth, "learned": learn_noise(circuit, taught)}
    models["learned from 2,000 shots"] = learn_noise(circuit, taught[:2000])
    counts = {key: errors(model, name, *tried) for key, model in models.items()}
    gained, gap = (counts["calibrated"] - counts[key] for key in ("learned", "the truth"))
    targets.check("  share of the gap won back", gained / gap, at_least=0.9)
    return [report(case=case, model=key, errors=n) for key, n in counts.items()]


def peak_megabytes(count):
    """Of the command on so many runs of 250 rounds."""
    circuit = circuit_noise(5, 0.001, 250)
    with tempfile.TemporaryDirectory() as folder:
        for number in range(count):
            path = pathlib.Path(folder, f"data/d5_at_q{number}_0/Z/r250")
            save(path, circuit, circuit, 20_000, "willow", number)
        flags = "compare --recorded data --out_dir out --decoders ppbf-exact --processes 1 --quiet"
        command = [sys.executable, "-c", PEAK, *flags.split()]
        return int(subprocess.check_output(command, cwd=folder).split()[-1])


def run(targets, folders):
    """Learned noise, on Google's folders with p_ij models and on simulated devices."""
    rows = [
        x for path in find(folders, "pij_from_odd*.dem") for x in recorded(targets, path.parent)
    ]
    colour = memory_circuit("color", distance=7, p=0.001, noise="si1000")
    rows += simulated(targets, "rotated, d = 7", circuit_noise(7, 0.003), "ppbf-correlated", 10**6)
    rows += simulated(targets, "colour, d = 7", colour, "ppbf-hypergraph-fast", 200_000)
    save_table("device", rows)
    times = {}
    for rounds in (25, 100):
        circuit = circuit_noise(5, 0.005, rounds)
        events = device(circuit).compile_detector_sampler(seed=1).sample(50_000, bit_packed=True)
        times[rounds] = timed(learn_noise, circuit, events)[0]
    targets.check("seconds to learn, at d = 5 and 25 rounds", times[25], at_most=10)
    targets.check("at four times the rounds ÷ that", times[100] / times[25], at_most=6)
    small, large = report(mb=peak_megabytes(2))["mb"], report(mb=peak_megabytes(20))["mb"]
    targets.check("memory on ten times the folders ÷ that", large / small, at_most=1.25)
