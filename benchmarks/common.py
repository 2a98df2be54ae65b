"""What the benchmarks share: a fair race between decoders, and how results are reported."""

import csv
import platform
import time
from importlib.metadata import version
from pathlib import Path

import numpy as np
import sinter

import sinter_ppbf
from tests.catalogue import Experiment

DOCS = Path(__file__).resolve().parent.parent / "docs"
DECODERS = {**sinter.BUILT_IN_DECODERS, **sinter_ppbf.sinter_decoders()}
KEPT = (
    "decoder",
    "batch_us",
    "shots",
    "errors",
    "shared_shots",
    "ratio",
    "ratio_low",
    "ratio_high",
)


def race(source, decoders, seconds, **limits):
    """Rows of `compare_decoders`, with speeds over the last one's. One too slow to time has
    none.
    """
    if isinstance(source, Experiment):  # Its model is not its circuit's.
        sampler = source.circuit.compile_detector_sampler(seed=1)
        events, flips = sampler.sample(10**5, separate_observables=True, bit_packed=True)
        source, limits = source.model(), limits | {"dets": events, "obs_in": flips}
    options = {"max_seconds": seconds, "print_progress": False, **limits}
    rows = sinter_ppbf.compare_decoders(
        source, decoders, seed=None if "dets" in limits else 1, **options
    ).rows
    assert not any(row["problem"] for row in rows), rows
    rows = [row for row in rows if row["batch_us"]]
    speeds = [rows[-1]["batch_us"] / row["batch_us"] for row in rows]
    return [
        {key: row[key] for key in KEPT} | {"speed": x} for row, x in zip(rows, speeds, strict=True)
    ]


def count_wrong(predicted, actual):
    return int((predicted != actual).any(axis=1).sum())


def timed(call, *arguments, **keywords):
    """Its seconds, and its result."""
    start = time.perf_counter()
    result = call(*arguments, **keywords)
    return time.perf_counter() - start, result


def report(**row):
    """Prints a table's row, and returns it."""
    cells = (f"{k} {v:.3g}" if isinstance(v, float) else f"{k} {v}" for k, v in row.items())
    print(*cells, sep="; ", flush=True)
    return row


def save_table(name, rows):
    """Writes dicts as docs/data/NAME.csv, with our version. With no rows, it leaves the file."""
    if not (rows := [row | {"version": sinter_ppbf.__version__} for row in rows]):
        return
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
    lines = [f"{sinter.CSV_HEADER},version"]
    lines += [f"{stat.to_csv_line()},{sinter_ppbf.__version__}" for stat in stats]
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
