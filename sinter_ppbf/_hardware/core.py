"""Decodes one piece, by the paper's two stages.

Bit flipping takes the pair of least ν, again and again. Once no defect is in two pairs, the order
cannot matter, and all the pairs are *flushed* at once, with the defects beside the boundary.

Matching is nearest first. No defect has a target within less than the *radius*. A *scan* tells the
field of each defect in turn, which builds γ and marks those that have a target at the radius. If
none has, the radius grows.
"""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from sinter_ppbf._hardware import field as cells
from sinter_ppbf._hardware.logic import look_up, register
from sinter_ppbf._hardware.plan import LatticePlan, TablePlan
from sinter_ppbf._hardware.walker import Walker

_TO_FIRST_SCANNED = 3


def _ports(checks: int, outputs: int) -> dict[str, Any]:
    """From the cycle after `start`, `is_done` says that `result` and `has_failed` hold."""
    ports = {"start": In(1), "shot": In(checks)}
    return ports | {"is_done": Out(1), "result": Out(outputs), "has_failed": Out(1)}


class TableCore(wiring.Component):
    def __init__(self, plan: TablePlan) -> None:
        self._plan = plan
        super().__init__(_ports(plan.piece.size, plan.answers.shape[1]))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.d.comb += self.is_done.eq(1)
        with m.If(self.start):
            m.d.sync += self.result.eq(Cat(look_up(bit, self.shot) for bit in self._plan.answers.T))
        return m


class LatticeCore(wiring.Component):
    def __init__(self, plan: LatticePlan) -> None:
        self._plan = plan
        super().__init__(_ports(plan.piece.size, plan.outputs.shape[1]))

    def elaborate(self, platform: Any) -> Module:
        m, plan, stages = Module(), self._plan, self._plan.stages
        m.submodules.field = field = cells.Field(plan)
        m.submodules.walker = walker = Walker(plan)
        message, rescan = field.message, Signal()
        is_scanning, scanned = _scan(m, field.defects, rescan)
        pivot = Signal.like(field.least, name="pivot", reset_less=True)
        steps = plan.lattice.steps.clip(min=0)
        up, right = (look_up(steps[:, k], field.least) for k in (cells.UP, cells.RIGHT))
        partner = register(m, Mux(field.is_right, right, up), "partner")
        timer, is_second = Signal(cells.TO_KEY + stages), Signal()

        def after(cycles: int, state: str) -> None:
            """A state that waits for the timer goes on when its last bit is set."""
            m.d.sync += timer.eq(1 << cycles - 1)
            m.next = state

        m.d.comb += [field.load.eq(self.start), field.shot.eq(self.shot)]
        m.d.comb += field.check.eq(Mux(is_scanning, scanned, Mux(is_second, partner, field.least)))
        m.d.comb += [message.add.eq(is_scanning), message.clear.eq(rescan)]
        m.d.comb += walker.source.eq(Mux(is_second, partner, Mux(field.found, field.least, pivot)))
        m.d.comb += [walker.goal.eq(pivot), walker.has_goal.eq(is_second | field.found)]
        m.d.sync += [timer.eq(timer >> 1), is_second.eq(0), field.flush.eq(0)]
        m.d.sync += self.result.eq(Mux(self.start, 0, self.result ^ field.flushed ^ walker.flips))

        with m.FSM():
            with m.State("idle"):
                m.d.comb += self.is_done.eq(~walker.is_busy)
                with m.If(self.start):
                    m.d.sync += [field.is_pairing.eq(1), field.radius.eq(2), self.has_failed.eq(0)]
                    after(cells.TO_SUMMARY - cells.TO_DEFECTS + 1, "look for contests")

            with m.State("look for contests"), m.If(timer[0]):
                with m.If(field.is_contested):
                    after(1, "rescan")
                with m.Else():
                    m.d.sync += field.flush.eq(1)
                    after(2, "flush")

            with m.State("rescan"), m.If(timer[0]):
                m.d.comb += rescan.eq(1)
                after(_TO_FIRST_SCANNED, "begin scan")

            with m.State("begin scan"), m.If(timer[0]):
                with m.If(is_scanning):
                    m.next = "scan"
                with m.Else():
                    m.next = "idle"

            with m.State("scan"), m.If(~is_scanning):
                with m.If(field.is_pairing):
                    after(cells.TO_KEY + stages - 1, "flip")
                with m.Else():
                    after(cells.TO_KEY + stages - 1, "pivot")

            with m.State("flip"), m.If(timer[0]):
                m.d.comb += [message.subtract.eq(1), message.remove.eq(1)]
                m.d.sync += [pivot.eq(field.least), is_second.eq(1)]
                m.next = "flip partner"

            with m.State("flip partner"):
                m.d.comb += [message.subtract.eq(1), message.remove.eq(1), walker.start.eq(1)]
                after(cells.TO_SUMMARY, "look again")

            with m.State("look again"), m.If(timer[0]):
                with m.If(field.is_contested):
                    after(cells.TO_KEY + stages - cells.TO_SUMMARY, "flip")
                with m.Else():
                    m.d.sync += field.flush.eq(1)
                    after(2, "flush")

            with m.State("flush"), m.If(timer[0]):
                m.d.sync += field.is_pairing.eq(0)
                m.d.comb += rescan.eq(field.is_left)
                with m.If(field.is_left):
                    after(_TO_FIRST_SCANNED, "begin scan")
                with m.Else():
                    m.next = "idle"

            with m.State("pivot"), m.If(timer[0]):
                m.d.sync += pivot.eq(field.least)
                with m.If(field.found):
                    m.d.comb += [message.aim.eq(1), message.remove.eq(1)]
                    after(cells.TO_KEY_BY_MARKS + stages, "target")
                with m.Elif(field.radius == plan.radius):
                    m.d.sync += self.has_failed.eq(1)
                    m.next = "idle"
                with m.Else():
                    m.d.sync += field.radius.eq(field.radius + 1)
                    m.d.comb += rescan.eq(1)
                    after(_TO_FIRST_SCANNED, "begin scan")

            with m.State("target"), m.If(timer[0]):
                with m.If(walker.is_busy):
                    after(1, "target")
                with m.Elif(field.found):
                    m.d.comb += [walker.start.eq(1), message.remove.eq(1)]
                    after(cells.TO_DEFECTS, "rescan")
                with m.Else():
                    m.d.comb += walker.start.eq(1)
                    after(1, "rescan")
        return m


def _scan(m: Module, defects: Value, rescan: Value) -> tuple[Value, Value]:
    """Gives the defects one after another: whether there is one, and its label."""
    waiting, size = Signal(len(defects)), len(defects)
    others = waiting & (waiting - 1)[:size]
    first = register(m, waiting & ~others, "first", resets=True)
    m.d.sync += waiting.eq(Mux(rescan, defects, others))
    bits = range((size - 1).bit_length())
    label = Cat(Cat(first[c] for c in range(size) if c >> bit & 1).any() for bit in bits)
    return register(m, first.any(), "is_scanning", resets=True), register(m, label, "scanned")
