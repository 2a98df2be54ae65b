"""Flips the path of a match, one edge in two cycles, while the core goes on to the next."""

from typing import Any

import numpy as np
from amaranth import Cat, Const, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from sinter_ppbf._core.lattice.geometry import NOWHERE
from sinter_ppbf._hardware.logic import look_up, one_of, register, wire
from sinter_ppbf._hardware.plan import LatticePlan


class Walker(wiring.Component):
    """It goes from `source` to `goal`, or else to the boundary. `flips` is part of `is_busy`."""

    def __init__(self, plan: LatticePlan) -> None:
        self._plan, check = plan, range(plan.piece.size)
        ports = {"start": In(1), "source": In(check), "goal": In(check), "has_goal": In(1)}
        super().__init__(ports | {"is_busy": Out(1), "flips": Out(plan.outputs.shape[1])})

    def elaborate(self, platform: Any) -> Module:
        m, plan, piece, steps = Module(), self._plan, self._plan.piece, self._plan.lattice.steps
        here, goal = (Signal.like(self.source, name=n, reset_less=True) for n in ("here", "there"))
        has_goal, is_looking, is_moving = Signal(reset_less=True), Signal(), Signal()

        # A check has five ways on: the lattice's steps, and its way to the boundary.
        edges, (numbers, effects) = np.zeros_like(steps), plan.effects
        edges[steps != NOWHERE] = piece.adjacency.edges
        onward = np.column_stack([steps.clip(min=0), piece.exits.next_check % piece.size])
        flipped = numbers[np.column_stack([edges, piece.exits.edge])]
        ways = [
            register(
                m, Cat(look_up(onward[:, k], here), Const(0, len(here)))[: len(here)], f"onward{k}"
            )
            for k in range(5)
        ]
        own = [register(m, look_up(flipped[:, k], here), f"effect{k}") for k in range(5)]
        is_ashore = register(m, look_up(piece.exits.distance == 1, here), "is_ashore")

        is_nearer = [*self._nearer(m, 1, here, goal), *self._nearer(m, 0, here, goal)]
        is_open = [
            register(m, look_up(steps[:, k] != NOWHERE, here), f"is_open{k}") for k in range(4)
        ]
        good = wire(m, Cat(a & b for a, b in zip(is_nearer, is_open, strict=True)), "good")
        chosen = [has_goal & good[k] & ~good[:k].any() for k in range(4)] + [~has_goal]
        effect = register(m, one_of(zip(chosen, own, strict=True)), "effect")
        has_moved = register(m, is_moving, "has_moved", resets=True)
        for bit, column in enumerate(effects.T.tocsr()):
            is_flipped = Cat(effect == int(number) for number in column.indices).any()
            m.d.comb += self.flips[bit].eq(has_moved & is_flipped)

        m.d.sync += is_moving.eq(is_looking & ~(has_goal & (here == goal)))
        m.d.sync += is_looking.eq(self.start | is_moving & (has_goal | ~is_ashore))
        with m.If(is_moving):
            m.d.sync += here.eq(one_of(zip(chosen, ways, strict=True)))
        with m.If(self.start):
            m.d.sync += [here.eq(self.source), goal.eq(self.goal), has_goal.eq(self.has_goal)]
        m.d.comb += self.is_busy.eq(is_looking | is_moving | has_moved)
        return m

    def _nearer(self, m: Module, axis: int, here: Value, goal: Value) -> tuple[Value, Value]:
        """Whether a step forwards along an axis leads towards the goal, and a step backwards."""
        lattice = self._plan.lattice
        places = lattice.points[:, axis] - lattice.points[:, axis].min()
        ours = register(m, look_up(places, here), f"here{axis}")
        theirs = register(m, look_up(places, goal), f"there{axis}")
        if lattice.periods is None:
            return ours < theirs, theirs < ours
        period, width = lattice.periods[2 * axis], len(ours) + 1
        ahead = ((np.arange(1 << width) ^ 1 << width - 1) - (1 << width - 1)) % period
        difference = wire(m, (theirs - ours)[:width], f"ahead{axis}")
        return (
            look_up((ahead > 0) & (2 * ahead <= period), difference),
            look_up(2 * ahead >= period, difference),
        )
