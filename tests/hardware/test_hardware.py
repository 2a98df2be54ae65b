"""The circuit gives the software's bits, in Amaranth's simulator. `.ci/check-verilog` goes on."""

import itertools
import re

import numpy as np
import pytest
import stim
from amaranth import ClockDomain, Module
from amaranth.sim import Simulator

from sinter_ppbf import PPBF, PPBFHardware, code_capacity_circuit
from sinter_ppbf._cli import main
from sinter_ppbf._hardware import report
from tests import models


def simulate(hardware, shots, *, stalls=0.0, resets=()):
    """Each shot's output bits and tuser. Those in `resets` are cut short, and sent again."""
    top, rng, results = Module(), np.random.default_rng(0), []
    top.domains.sync, top.submodules.decoder = (clock := ClockDomain("sync")), hardware
    numbers = [int.from_bytes(row.tobytes(), "little") for row in np.packbits(shots, 1, "little")]

    async def work(context):
        sent, offered, waited, to_cut = 0, None, 0, set(resets)
        while len(results) < len(shots):
            if sent < len(shots) and rng.random() >= stalls:
                context.set(hardware.s_axis_tdata, numbers[sent])
                context.set(hardware.s_axis_tvalid, 1)
            context.set(hardware.m_axis_tready, is_ready := rng.random() >= stalls)
            is_reset = sent - 1 in to_cut and len(results) < sent and rng.random() < 0.1
            context.set(clock.rst, is_reset)
            is_taken = context.get(hardware.s_axis_tvalid & hardware.s_axis_tready)
            outputs = hardware.m_axis_tdata, hardware.m_axis_tuser
            now = tuple(map(context.get, outputs)) if context.get(hardware.m_axis_tvalid) else None
            assert offered in (None, now), "A result changed before it was taken."
            await context.tick()
            offered, waited = None if is_ready or is_reset else now, 0 if now else waited + 1
            assert waited <= hardware.most_cycles + 100
            if is_taken or is_reset:
                context.set(hardware.s_axis_tvalid, 0)
            if is_reset:
                to_cut.remove(sent - 1)
                sent = len(results)
            elif now and is_ready:
                results.append(now)
            sent += is_taken

    simulator = Simulator(top)
    simulator.add_clock(1e-8)
    simulator.add_testbench(work)
    simulator.run()
    return results


def expected(model, hardware, shot, **options):
    software = PPBF(model, **{"depth": 4, "precision": 8, **options})
    for row in shot:
        try:
            if hardware.edges is None:
                bits = software.decode(row)
            else:
                flipped = set(map(frozenset, software.decode_to_edges_array(row).tolist()))
                bits = [frozenset(ends) in flipped for ends in hardware.edges.tolist()]
        except ValueError:
            yield 0, 1
        else:
            yield sum(int(bit) << k for k, bit in enumerate(bits)), 0


def compare(model, shots, *, corrections=True, stalls=0.0, resets=(), **options):
    hardware = PPBFHardware(model, corrections=corrections, **options)
    results = simulate(hardware, shots, stalls=stalls, resets=resets)
    assert results == list(expected(model, hardware, shots, **options))


def of_every_density(model, count):
    rates = np.linspace(0.03, 1, count)[:, None] ** 2
    return np.random.default_rng(1).random((count, model.num_detectors)) < rates


@pytest.mark.parametrize(
    ("code", "distance"), [("rotated", 3), ("rotated", 4), ("unrotated", 3), ("toric", 3)]
)
@pytest.mark.long
def test_every_syndrome_of_the_smallest_codes(code, distance):
    model = models.capacity_model(code, distance)
    compare(model, np.array(list(itertools.product((0, 1), repeat=model.num_detectors))))


@pytest.mark.parametrize(
    ("edges", "options"),
    [
        (models.rotated_edges(7, 7), {}),
        (models.rotated_edges(5, 8, 1), {"depth": None, "precision": 29}),
        (models.unrotated_edges(6, 4), {"depth": 2, "precision": 5}),
        (models.torus_edges(6, 5), {"depth": None, "precision": 10}),
    ],
)
def test_shuffled_rectangles_with_stalls_and_resets(edges, options):
    model = models.renumbered(models.model_from_edges(edges), 0)
    compare(model, of_every_density(model, 24), stalls=0.4, resets=range(3, 24, 3), **options)


def test_the_observables_of_two_bases_and_an_idle_detector():
    model = models.capacity_model("rotated", 5, 0.1, "depolarizing")
    model += stim.DetectorErrorModel("detector D24")
    shots = np.hstack([models.sample(model, 40)[0][:, :-1], np.arange(40)[:, None] % 7 == 3])
    compare(model, shots, corrections=False, stalls=0.2)


@pytest.mark.parametrize(("code", "distance"), [("rotated", 7), ("toric", 5)])
def test_cycles_stay_within_the_formula(code, distance):
    model = models.capacity_model(code, distance)
    hardware, size = PPBFHardware(model), model.num_detectors
    shots = np.vstack([np.zeros((1, size)), np.eye(size)[::4], of_every_density(model, 12)])
    cycles = report.cycles_of(hardware, shots.astype(np.uint8))
    ((n, r, s),) = ((core.piece.size, core.radius, core.stages) for core in hardware._plan.cores)
    formula = n * (n + 1) // 2 + (r + 1) * n + (n + r + 2) * (2 * r + 2 * s + 20)
    assert cycles[0] == 7 and 100 < cycles.max() <= formula == hardware.most_cycles


@pytest.mark.parametrize(("depth", "precision"), [(1, 1), (4, 8), (None, 8), (None, 29)])
@pytest.mark.parametrize("code", models.CODES)
def test_gamma_cannot_overflow(code, depth, precision):
    """A cell adds each defect's influence at most once, and none is negative."""
    hardware = PPBFHardware(models.capacity_model(code, 9), depth=depth, precision=precision)
    (core,) = hardware._plan.cores
    beyond = len(core.table) - 1
    apart = (core.apart(k, core.lines[:, k, None], core.lines[:, k]) for k in (0, 1))
    added = core.table[tuple(distances.clip(max=beyond) for distances in apart)]
    assert added.min() >= 0 and added.sum(axis=1).max() < 1 << core.gamma_bits


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (models.circuit_noise(3, 0.01), "cannot be built"),
        (models.model_from_edges(models.torus_edges(7, 6, 2)), "twisted"),
        (code_capacity_circuit("color", distance=5, p=0.1), "ppbf-hypergraph"),
        (code_capacity_circuit("toric", distance=33, p=0.1), "1,024 detectors"),
        (code_capacity_circuit("toric", distance=5, p=0.9), "p > 0.5"),
    ],
)
def test_refusals(model, cause):
    with pytest.raises(ValueError, match=re.escape(cause)):
        PPBFHardware(model)


@pytest.mark.long
def test_the_command_writes_the_same_plain_files_and_overwrites_nothing(tmp_path, capsys):
    code_capacity_circuit("rotated", distance=5, p=0.05).to_file(tmp_path / "c.stim")
    command = ["hardware", str(tmp_path / "c.stim"), "--out_dir", str(tmp_path / "rtl")]
    assert main(command) == main(command) == 0
    texts = {path.name: path.read_text() for path in (tmp_path / "rtl").iterdir()}
    assert texts.keys() == {"ppbf.v", "ppbf_tb.v", "vectors.hex", "ppbf.md"}
    assert "module ppbf(" in texts["ppbf.v"] and ".py" not in texts["ppbf.v"]
    assert main([*command, "--corrections"]) == 1
    assert "holds something else" in capsys.readouterr().err
