"""What the benchmarks share: a fair race between decoders, and how results are reported."""

import csv
import platform
import time
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

import numpy as np
import sinter
from models import circuit_noise, model_of, sampler_of

import sinter_ppbf

BATCH = 1024
DOCS = Path(__file__).resolve().parent.parent / "docs"
DECODERS = {**sinter.BUILT_IN_DECODERS, **sinter_ppbf.sinter_decoders()}


class Result(NamedTuple):
    microseconds: float  # Per shot.
    errors: int
    shots: int


def race(circuit, decoders, *, seconds=1.0, errors=0, limit=np.inf):
    """Decodes the same fresh shots with each decoder in turn, in batches, on one thread.

    It runs until the first decoder has spent `seconds`, and has made `errors` errors or spent
    `limit`. No shot is decoded twice, so no decoder gains from a warm branch predictor.
    """
    if not isinstance(decoders, dict):
        decoders = {name: DECODERS[name] for name in decoders}
    model, sample = model_of(circuit), sampler_of(circuit)
    compiled = {name: d.compile_decoder_for_dem(dem=model) for name, d in decoders.items()}
    for name, decoder in compiled.items():
        _load_kernels(decoders[name])
        decoder.decode_shots_bit_packed(bit_packed_detection_event_data=sample(64)[0])

    spent, wrong, shots = dict.fromkeys(compiled, 0.0), dict.fromkeys(compiled, 0), 0
    first = next(iter(compiled))
    size = int(np.clip(2**23 // model.num_detectors // 64 * 64, 64, 16 * BATCH))
    while spent[first] < seconds or (wrong[first] < errors and spent[first] < limit):
        events, actual = sample(size)
        batches = np.split(events, range(BATCH, size, BATCH))
        for name, decoder in compiled.items():
            start = time.perf_counter()
            predicted = [
                decoder.decode_shots_bit_packed(bit_packed_detection_event_data=batch)
                for batch in batches
            ]
            spent[name] += time.perf_counter() - start
            wrong[name] += count_wrong(np.concatenate(predicted), actual)
        shots += size
    return {name: Result(1e6 * spent[name] / shots, wrong[name], shots) for name in compiled}


def _load_kernels(decoder):
    """Some kernels are loaded only when a hard shot needs them."""
    circuit = circuit_noise(3, 0.02)
    compiled = decoder.compile_decoder_for_dem(dem=model_of(circuit))
    compiled.decode_shots_bit_packed(bit_packed_detection_event_data=sampler_of(circuit)(256)[0])


def count_wrong(predicted, actual):
    return int((predicted != actual).any(axis=1).sum())


def timed(call, *arguments, **keywords):
    """Its seconds, and its result."""
    start = time.perf_counter()
    result = call(*arguments, **keywords)
    return time.perf_counter() - start, result


def one_by_one(decode, shots):
    for shot in shots:
        decode(shot)


def peak_gigabytes():
    """On Linux. Unlike `getrusage`, it leaves out the process that started this one."""
    return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1e6


def report(**row):
    """Prints a table's row, and returns it."""
    cells = (f"{k} {v:.3g}" if isinstance(v, float) else f"{k} {v}" for k, v in row.items())
    print(*cells, sep="; ", flush=True)
    return row


def compared(case, theirs, ours):
    """The row for two results of a race."""
    return report(
        case=case,
        speedup=theirs.microseconds / ours.microseconds,
        our_us=ours.microseconds,
        shots=ours.shots,
        our_errors=ours.errors,
        their_errors=theirs.errors,
    )


def excess(row):
    """By how many standard errors ours exceed theirs."""
    ours, theirs = row["our_errors"], row["their_errors"]
    return (ours - theirs) / max(ours + theirs, 1) ** 0.5


def save_table(name, rows):
    """Writes dicts as docs/data/NAME.csv."""
    with open(DOCS / "data" / f"{name}.csv", "w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, rows[0], lineterminator="\n")
        writer.writeheader()
        for row in rows:
            writer.writerow({k: f"{v:.4g}" if isinstance(v, float) else v for k, v in row.items()})


def save_stats(name, stats):
    """Sorts sinter's statistics, toric codes first, and writes them as docs/data/NAME.csv."""

    def order(stat):
        data = stat.json_metadata
        return data["code"] != "toric", data["noise"], stat.decoder, data["d"], data["p"]

    stats.sort(key=order)
    lines = [sinter.CSV_HEADER, *(stat.to_csv_line() for stat in stats)]
    (DOCS / "data" / f"{name}.csv").write_text("\n".join(lines) + "\n")


def save_figure(name, figure):
    figure.savefig(DOCS / "figures" / f"{name}.png", dpi=110)


def describe_machine():
    cpu = platform.processor()
    if Path("/proc/cpuinfo").exists():
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        cpu = next((line.split(": ")[1] for line in lines if "model name" in line), cpu)
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numba", "pymatching", "stim"))
    return f"{cpu}; Python {platform.python_version()}; {libraries}"


class Targets:
    """Prints each figure beside its target, and exits with 1 at the end if any was missed."""

    def __enter__(self):
        print(describe_machine(), flush=True)
        self.missed = False
        return self

    def check(self, what, value, *, at_least=-np.inf, at_most=np.inf):
        met = at_least <= value <= at_most
        goal = f"at least {at_least:g}" if at_most == np.inf else f"at most {at_most:g}"
        print(f"{what}: {value:.3g} ({goal}: {'met' if met else 'MISSED'})", flush=True)
        self.missed |= not met

    def __exit__(self, error_type, *_):
        if error_type is None and self.missed:
            raise SystemExit(1)
