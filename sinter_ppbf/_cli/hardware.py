"""Write the paper's decoder for a .stim or .dem file as Verilog, with a test bench."""

import argparse
import pathlib

from sinter_ppbf._cli.flags import depth
from sinter_ppbf._tools.experiment.own import model_in
from sinter_ppbf._tools.output.files import write_files

_VECTORS = 400


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", type=pathlib.Path, metavar="FILE", help="planar codes or tori, measured perfectly")
    add("--out_dir", type=pathlib.Path, required=True, metavar="DIR", help="where the files go")
    add("--depth", type=depth, default=4, help="of the influence, or 'paper' for L (default: 4)")
    add("--precision", type=int, default=8, help="the bits of the influence (default: 8)")
    add("--corrections", action="store_true", help="give the edges to flip, not the observables")
    add("--report", action="store_true", help="also print size, clock and latency; takes minutes")


def run(args: argparse.Namespace) -> None:
    from sinter_ppbf._hardware import component, files, report

    if args.report:
        report.require_tools()
    options = {"depth": args.depth, "precision": args.precision, "corrections": args.corrections}
    hardware = component.PPBFHardware(model_in(args.file).model, **options)
    texts = files.files_of(hardware, files.varied_shots(hardware._plan, _VECTORS))
    write_files(args.out_dir, texts)
    print(f"{', '.join(texts)} are in {args.out_dir}", flush=True)
    if args.report:
        report.print_report(hardware, texts["ppbf.v"])
