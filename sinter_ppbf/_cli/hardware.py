"""Write the paper's decoder for a .stim or .dem file as Verilog, with a test bench."""

import argparse
import pathlib
import sys

import numpy as np

from sinter_ppbf import __version__
from sinter_ppbf._cli.decoders import depth
from sinter_ppbf._cli.output import write_files
from sinter_ppbf._core.read.files import read_model_file

_VECTORS, _TIMED_SHOTS = 400, 100


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", type=pathlib.Path, metavar="FILE", help="planar codes or tori, measured perfectly")
    add("--out_dir", type=pathlib.Path, required=True, metavar="DIR", help="where the files go")
    add("--depth", type=depth, default=4, help="of the influence, or 'paper' for L (default: 4)")
    add("--precision", type=int, default=8, help="the bits of the influence (default: 8)")
    add("--corrections", action="store_true", help="give the edges to flip, not the observables")
    add("--report", action="store_true", help="also print size, clock and latency; takes minutes")


def _say(progress: str) -> None:
    print(f"sinter-ppbf {__version__}: {progress}", file=sys.stderr, flush=True)


def run(args: argparse.Namespace) -> None:
    from sinter_ppbf._hardware import component, files, report

    if args.report:
        report.require_tools()
    options = {"depth": args.depth, "precision": args.precision, "corrections": args.corrections}
    hardware = component.PPBFHardware(read_model_file(args.file), **options)
    texts = files.files_of(hardware, files.varied_shots(hardware._plan, _VECTORS))
    write_files(args.out_dir, texts)
    print(f"{', '.join(texts)} are in {args.out_dir}", flush=True)
    if args.report:
        _say("step 1 of 3: synthesising, to count LUTs. The steps can take minutes each.")
        size = report.size_of(texts["ppbf.v"])
        print(
            f"{size.luts:,} LUTs and {size.flip_flops:,} flip-flops (Xilinx 7-series)", flush=True
        )
        _say("step 2 of 3: placing and routing, to find the clock.")
        clock = report.megahertz_of(texts["ppbf.v"], hardware)
        print(f"clock: {clock:.0f} MHz (ECP5 {report.ECP5})", flush=True)
        _say(f"step 3 of 3: simulating {_TIMED_SHOTS} shots, to find the latency.")
        cycles = report.cycles_of(hardware, files.sampled_shots(hardware._plan, _TIMED_SHOTS))
        print(
            f"latency over {len(cycles)} of the model's shots: mean {np.mean(cycles):.1f} cycles "
            f"({1000 * np.mean(cycles) / clock:.0f} ns), longest {cycles.max()}; "
            f"never over {hardware.most_cycles:,}"
        )
