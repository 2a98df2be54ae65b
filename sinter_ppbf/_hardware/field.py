"""A cell for each check, with its defect and its proximity γ. Cells hear one check a cycle."""

from typing import Any

import numpy as np
from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from sinter_ppbf._core.lattice.geometry import NOWHERE, ROTATED
from sinter_ppbf._hardware.logic import look_up, one_of, register, wire
from sinter_ppbf._hardware.plan import LatticePlan
from sinter_ppbf._hardware.tree import Entry, least

# The cycles from a message until each of these has changed. The least comes `stages` after the key.
TO_DEFECTS, TO_SUMMARY, TO_KEY_BY_MARKS, TO_KEY = 3, 5, 4, 5
UP, RIGHT = 0, 2  # Among a lattice's steps.


Message = data.StructLayout(
    {
        "clear": 1,  # Zeroes γ, and marks just the cells within the radius of the boundary.
        "add": 1,  # Adds the check's influence, and marks the other cells within the radius of it.
        "subtract": 1,
        "aim": 1,  # Marks just the cells within the radius of the check.
        "remove": 1,  # It is a defect no more.
    }
)


class Field(wiring.Component):
    """Ports:
    load, shot: Sets the defects.
    message, check: What the cells hear.
    is_pairing: Whether the least is of ν among pairs of defects, or of γ among marked defects.
    flush: Removes all the pairs of defects, and the lone defects beside the boundary.
    flushed: What that flipped, a cycle later.
    is_contested, is_left: Whether a defect is in two pairs, and whether a flush would leave one.
    found, least, is_right: The least, if any, and whether its pair lies rightwards or upwards.
    """

    def __init__(self, plan: LatticePlan) -> None:
        self._plan, size = plan, plan.piece.size
        inputs = {
            "shot": size,
            "message": Message,
            "check": range(size),
            "radius": range(plan.radius + 1),
        }
        outputs = {"defects": size, "flushed": plan.outputs.shape[1], "least": range(size)}
        ports = {name: In(1) for name in ("load", "is_pairing", "flush")}
        ports |= {name: Out(1) for name in ("is_contested", "is_left", "found", "is_right")}
        ports |= {name: In(shape) for name, shape in inputs.items()}
        super().__init__(ports | {name: Out(shape) for name, shape in outputs.items()})

    def elaborate(self, platform: Any) -> Module:
        m, plan, cells = Module(), self._plan, range(self._plan.piece.size)
        defects = [Signal(name=f"defect{c}", reset_less=True) for c in cells]
        marks = [Signal(name=f"mark{c}", reset_less=True) for c in cells]
        gammas = [Signal(plan.gamma_bits, name=f"gamma{c}", reset_less=True) for c in cells]
        heard = register(m, self.message.as_value(), "heard", resets=True)
        message = Message(register(m, heard, "message", resets=True))
        late = Message(register(m, message.as_value(), "late", resets=True))
        rows, columns = (self._lines(m, axis, Message(heard)) for axis in (0, 1))
        exits = plan.piece.exits.distance.tolist()
        is_near_exit = {
            d: register(m, self.radius >= d, f"near_exit{d}")
            for d in set(exits)
            if d <= plan.radius
        }
        stays = self._flush(m, defects)

        table = np.zeros((1 << len(rows[0][0]),) * 2, np.int64)
        table[: len(plan.table), : len(plan.table)] = plan.table
        for c, (row, column) in enumerate(plan.lines):
            (across, is_row, row_reach), (along, is_column, column_reach) = (
                rows[row],
                columns[column],
            )
            is_rotated = plan.lattice.kind == ROTATED
            is_within = row_reach & column_reach if is_rotated else row_reach < column_reach
            influence = register(m, look_up(table.ravel(), Cat(along, across)), f"influence{c}")
            signed = Cat(influence, Const(0, plan.gamma_bits))[: plan.gamma_bits]
            signed ^= late.subtract.replicate(plan.gamma_bits)
            total = (Cat(Const(1), gammas[c]) + Cat(late.subtract, signed))[1:]
            m.d.sync += gammas[c].eq(Mux(late.clear, 0, total))
            with m.If(message.clear):
                m.d.sync += marks[c].eq(is_near_exit.get(exits[c], 0))
            with m.Elif(message.add | message.aim):
                m.d.sync += marks[c].eq(marks[c] & message.add | is_within & ~(is_row & is_column))
            with m.If(self.load):
                m.d.sync += defects[c].eq(self.shot[c])
            with m.Elif(self.flush & ~stays[c] | message.remove & is_row & is_column):
                m.d.sync += defects[c].eq(0)

        result = least(m, [self._entry(m, c, defects, marks, gammas) for c in cells], plan.stages)
        m.d.comb += [self.found.eq(result.is_valid), Cat(self.is_right, self.least).eq(result.tag)]
        m.d.comb += self.defects.eq(Cat(defects))
        return m

    def _lines(self, m: Module, axis: int, heard: Any) -> list[tuple[Value, Value, Value]]:
        """By row or column: its distance for the table, whether it is the check's, its reach."""
        plan, name, found = self._plan, ("row", "column")[axis], []
        source = register(m, look_up(plan.lines[:, axis], self.check), f"{name}_heard")
        lines, beyond = np.arange(plan.lines[:, axis].max() + 1), len(plan.table) - 1
        for line in lines:
            apart = plan.apart(axis, lines, line)
            distance = wire(m, look_up(apart, source), f"{name}{line}_apart")
            if plan.lattice.kind == ROTATED:  # Its distance is the greater of the two,
                reach = distance <= self.radius
            else:  # and elsewhere it is their sum.
                reach = (self.radius + 1 - distance).as_signed() if axis else distance
            clipped = Signal(range(beyond + 1), name=f"{name}{line}_distance", reset_less=True)
            is_felt = heard.add | heard.subtract
            m.d.sync += clipped.eq(Mux(is_felt, look_up(apart.clip(max=beyond), source), beyond))
            is_own = register(m, source == int(line), f"{name}{line}_is_own")
            found.append((clipped, is_own, register(m, reach, f"{name}{line}_reach")))
        return found

    def _flush(self, m: Module, defects: list[Signal]) -> list[Value]:
        """Drives `flushed` and the two summaries. Returns whether each defect would stay."""
        plan, piece = self._plan, self._plan.piece
        stays, contested, is_alone = [], [], []
        for c, steps in enumerate(plan.lattice.steps):
            around = Cat(defects[other] for other in steps if other != NOWHERE)
            several = look_up([bin(k).count("1") > 1 for k in range(1 << len(around))], around)
            contested.append(register(m, defects[c] & several, f"contested{c}"))
            is_alone.append(register(m, defects[c] & ~around.any(), f"alone{c}"))
            stays.append(is_alone[c] if piece.exits.distance[c] > 1 else Const(0))
        m.d.sync += [self.is_contested.eq(Cat(contested).any()), self.is_left.eq(Cat(stays).any())]
        flips = [is_alone[a] if b == piece.size else defects[a] & defects[b] for a, b in piece.ends]
        parities = Cat(
            Cat(flips[edge] for edge in bit.indices).xor() for bit in plan.outputs.T.tocsr()
        )
        m.d.sync += self.flushed.eq(Mux(self.flush, parities, 0))
        return stays

    def _entry(
        self, m: Module, c: int, defects: list[Signal], marks: list[Signal], gammas: list[Signal]
    ) -> Entry:
        """A cell stands for the better of its two pairs, which differ only in the other's γ."""
        plan, none = self._plan, (Const(0), Const(0, self._plan.gamma_bits))
        neighbours = plan.lattice.steps[c, [UP, RIGHT]]
        (has_up, up), (has_right, right) = (
            none if other == NOWHERE else (defects[other], gammas[other]) for other in neighbours
        )
        is_less = Const(0) if NOWHERE in neighbours else right < up
        is_right = wire(m, has_right & (~has_up | is_less), f"is_right{c}")
        other = one_of([(self.is_pairing & is_right, right), (self.is_pairing & ~is_right, up)])
        is_valid = defects[c] & Mux(self.is_pairing, has_up | has_right, marks[c])
        return Entry(
            register(m, is_valid, f"is_valid{c}"),
            register(m, gammas[c] + other, f"key{c}"),
            Cat(register(m, is_right, f"was_right{c}"), Const(c, range(plan.piece.size))),
        )
