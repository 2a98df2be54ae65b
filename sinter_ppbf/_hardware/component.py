"""The whole decoder, behind AXI4-Stream ports."""

import functools
import operator
from typing import Any

import stim
from amaranth import Cat, Const, Module, Mux, ResetSignal, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from sinter_ppbf._core.options import Options
from sinter_ppbf._core.read.model import as_stim, errors_of_model, model_of_circuit
from sinter_ppbf._hardware.core import LatticeCore, TableCore
from sinter_ppbf._hardware.plan import LatticePlan, Plan


class PPBFHardware(wiring.Component):
    """`PPBF(model, depth=depth, precision=precision)` as an Amaranth component, bit for bit.

    One transfer is one shot. Bit i of `s_axis_tdata` is detector i, and bit k of `m_axis_tdata` is
    observable k. Both are padded to whole bytes. If no error explains the shot, `m_axis_tuser` is 1
    and the data are 0.

    Args:
        model: A Stim circuit or model, of planar codes or plain tori with perfect measurements.
        depth: The influence depth D. None is the paper's: the code's longer side.
        precision: The influence table sums to 2^precision.
        corrections: Give the edges to flip in place of the observables.

    Attributes:
        edges: With `corrections`, the two detectors of each output bit. −1 is the boundary.
        most_cycles: No shot takes longer, from its own transfer until its result is offered.
    """

    def __init__(
        self,
        model: stim.Circuit | stim.DetectorErrorModel,
        *,
        depth: int | None = 4,
        precision: int = 8,
        corrections: bool = False,
    ) -> None:
        self._MustUse__silence = True  # Amaranth would warn of one that is refused, or never built.
        options, model = Options("ppbf", depth, precision), as_stim(model)
        model = model_of_circuit(model) if isinstance(model, stim.Circuit) else model
        self._plan = plan = Plan(errors_of_model(model), options, corrections)
        self.edges, self.most_cycles = plan.edges, plan.most_cycles
        super().__init__(
            {
                "s_axis_tdata": In(-(-model.num_detectors // 8) * 8),
                "s_axis_tvalid": In(1),
                "s_axis_tready": Out(1),
                "m_axis_tdata": Out(-(-plan.num_outputs // 8) * 8),
                "m_axis_tvalid": Out(1),
                "m_axis_tready": In(1),
                "m_axis_tuser": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, plan, shot = Module(), self._plan, self.s_axis_tdata
        is_busy, has_stray, cores = Signal(), Signal(), []
        m.d.comb += self.s_axis_tready.eq(~is_busy & ~ResetSignal())
        start = self.s_axis_tvalid & ~is_busy
        for number, own in enumerate(plan.cores):
            core = LatticeCore(own) if isinstance(own, LatticePlan) else TableCore(own)
            m.submodules[f"core{number}"] = core
            m.d.comb += core.shot.eq(Cat(shot[d] for d in own.piece.detectors.tolist()))
            m.d.comb += core.start.eq(start)
            cores.append(core)

        with m.If(start):
            m.d.sync += [
                is_busy.eq(1),
                has_stray.eq(Cat(shot[d] for d in plan.idle.tolist()).any()),
            ]
        with m.If(self.m_axis_tready):
            m.d.sync += self.m_axis_tvalid.eq(0)
        has_room = ~self.m_axis_tvalid | self.m_axis_tready
        with m.If(is_busy & Cat(core.is_done for core in cores).all() & has_room):
            has_failed = Cat(has_stray, *(core.has_failed for core in cores)).any()
            result = functools.reduce(operator.xor, (core.result for core in cores), Const(0))
            m.d.sync += [is_busy.eq(0), self.m_axis_tvalid.eq(1), self.m_axis_tuser.eq(has_failed)]
            m.d.sync += self.m_axis_tdata.eq(Mux(has_failed, 0, result))
        return m
