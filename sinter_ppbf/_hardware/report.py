"""Sizes Verilog with Yosys, times it with nextpnr, and counts its cycles."""

import importlib.util
import json
import pathlib
import re
import subprocess
import sys
import tempfile
from typing import Any, NamedTuple

import numpy as np
from amaranth.sim import Simulator

from sinter_ppbf import __version__
from sinter_ppbf._hardware.component import PPBFHardware
from sinter_ppbf._hardware.files import sampled_shots

_TIMED_SHOTS = 100

# The decoder is timed between registers. Shifting its ports in and out spares the chip's pins.
_HARNESS = """\
module harness (input clk, input in, output reg out);
  reg [{inputs} + 3:0] held;
  reg [{outputs} + 2:0] seen;
  wire [{outputs} + 2:0] given;
  always @(posedge clk) begin
    held <= {{held, in}};
    seen <= held[3] ? given : seen << 1;
    out <= seen[{outputs} + 2];
  end
  ppbf decoder (.clk(clk), .rst(held[0]), .s_axis_tvalid(held[1]), .m_axis_tready(held[2]),
    .s_axis_tdata(held[{inputs} + 3:4]), .s_axis_tready(given[0]), .m_axis_tvalid(given[1]),
    .m_axis_tuser(given[2]), .m_axis_tdata(given[{outputs} + 2:3]));
endmodule
"""
ECP5 = "LFE5U-85F, speed grade 8"


class Size(NamedTuple):
    luts: int
    flip_flops: int


def size_of(verilog: str) -> Size:
    """For a Xilinx 7-series part, with no memories or shift registers to hide logic in."""
    plain = "-nobram -nolutram -nosrl -nodsp -nowidelut -noiopad"
    script = f"read_verilog ppbf.v; synth_xilinx -flatten -abc9 {plain} -top ppbf"
    with tempfile.TemporaryDirectory() as folder:
        pathlib.Path(folder, "ppbf.v").write_text(verilog, "utf-8")
        _run("yosys", folder, "-q", "-p", f"{script}; tee -q -o size.json stat -json")
        cells = json.loads(pathlib.Path(folder, "size.json").read_bytes())["design"][
            "num_cells_by_type"
        ]
    return Size(
        *(sum(n for k, n in cells.items() if re.match(kind, k)) for kind in ("LUT|INV", "FD"))
    )


def megahertz_of(verilog: str, hardware: PPBFHardware) -> float:
    """After placing and routing it on an ECP5."""
    widths = {"inputs": len(hardware.s_axis_tdata), "outputs": len(hardware.m_axis_tdata)}
    with tempfile.TemporaryDirectory() as folder:
        pathlib.Path(folder, "ppbf.v").write_text(verilog + _HARNESS.format(**widths), "utf-8")
        _run(
            "yosys",
            folder,
            "-q",
            "-p",
            "read_verilog ppbf.v; synth_ecp5 -nobram -nowidelut -top harness -json n.json",
        )
        flags = "--85k --speed 8 --json n.json --freq 100 --timing-allow-fail --report r.json -q"
        _run("nextpnr_ecp5", folder, *flags.split())
        (clock,) = json.loads(pathlib.Path(folder, "r.json").read_bytes())["fmax"].values()
    return float(clock["achieved"])


def require_tools() -> None:
    if not all(importlib.util.find_spec(f"yowasp_{tool}") for tool in ("yosys", "nextpnr_ecp5")):
        raise ImportError("--report needs Yosys and nextpnr: pip install '.[hardware]' in a clone.")


def _run(tool: str, folder: str, *arguments: str) -> None:
    program = f"import sys, yowasp_{tool} as tool; sys.exit(tool.run_{tool}(sys.argv[1:]))"
    command = [sys.executable, "-c", program, *arguments]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    if done.returncode:
        last = (done.stdout + done.stderr).strip().splitlines()[-3:]
        raise ValueError(
            f"{tool} failed: {' '.join(last)} If the design is too large, use a smaller code."
        )


def cycles_of(hardware: PPBFHardware, shots: np.ndarray) -> np.ndarray:
    """From each shot's transfer until its result is offered, in Amaranth's simulator."""
    cycles: list[int] = []

    async def send(context: Any) -> None:
        context.set(hardware.m_axis_tready, 1)
        for shot in np.packbits(shots, axis=1, bitorder="little"):
            context.set(hardware.s_axis_tdata, int.from_bytes(shot.tobytes(), "little"))
            context.set(hardware.s_axis_tvalid, 1)
            cycles.append(0)
            while cycles[-1] == 0 or not context.get(hardware.m_axis_tvalid):
                await context.tick()
                cycles[-1] += 1

    simulator = Simulator(hardware)
    simulator.add_clock(1e-8)
    simulator.add_testbench(send)
    simulator.run()
    return np.array(cycles)


def print_report(hardware: PPBFHardware, verilog: str) -> None:
    def begin(step: str) -> None:
        print(f"sinter-ppbf {__version__}: {step}", file=sys.stderr, flush=True)

    begin("step 1 of 3: synthesising, to count LUTs. The steps can take minutes each.")
    size = size_of(verilog)
    print(f"{size.luts:,} LUTs and {size.flip_flops:,} flip-flops (Xilinx 7-series)", flush=True)
    begin("step 2 of 3: placing and routing, to find the clock.")
    clock = megahertz_of(verilog, hardware)
    print(f"clock: {clock:.0f} MHz (ECP5 {ECP5})", flush=True)
    begin(f"step 3 of 3: simulating {_TIMED_SHOTS} shots, to find the latency.")
    cycles = cycles_of(hardware, sampled_shots(hardware._plan, _TIMED_SHOTS))
    print(
        f"latency over {len(cycles)} of the model's shots: mean {np.mean(cycles):.1f} cycles "
        f"({1000 * np.mean(cycles) / clock:.0f} ns), longest {cycles.max()}; "
        f"never over {hardware.most_cycles:,}"
    )
