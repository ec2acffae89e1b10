"""The loops that count: every FOR, and those that step a variable by hand and compare it with a limit."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

from ..ir import instructions as ir
from ..predefined.native import Native
from ..storage.variables import Variable
from ..values.types import LONG

_SIGNS = {Native.ADD: 1, Native.SUBTRACT: -1}
# If one holds between a counter and its limit: the way that leads to the limit, and whether it must stay short of that.
_ONWARD = {Native.AT_MOST: (1, False), Native.LESS: (1, True), Native.AT_LEAST: (-1, False), Native.GREATER: (-1, True)}


@dataclass(eq=False)
class Count:
    counter: Variable
    first: ir.Expr | None  # None if it is stepped by hand. Each pass then works out its limit and its step
    last: ir.Expr
    step: ir.Expr
    header: int  # where it jumps back to
    start: int  # of the body
    latch: int  # where the stepping begins
    end: int  # its last position
    after: int  # where it goes on when it is over
    short_by: int = 0  # to be taken off `last`

    @property
    def is_by_hand(self) -> bool:
        return self.first is None


def offset_in(expr: object) -> tuple[Variable, int] | None:
    """Takes apart an integer variable with perhaps a constant added."""
    match expr:
        case ir.Load(ref=ir.Ref(steps=(), variable=variable)):
            return variable, 0
        case ir.Convert() if expr.type in (None, LONG):
            return offset_in(expr.operand)
        case ir.Op(operands=[ir.Load() as a, ir.Const(item=int(more))]) if expr.row.native in _SIGNS and (
            found := offset_in(a)
        ):
            return found[0], found[1] + _SIGNS[expr.row.native] * more
    return None


def counts_in(code: ir.Code, headers: set[int]) -> list[Count]:
    """Those that jump back to one of some positions, and every FOR."""
    found = list(_fors(code))
    others = headers.difference([each.header for each in found])
    ends = {header: end for header, end in code.loops().items() if header in others} if others else {}
    return found + [count for header, end in ends.items() if (count := _by_hand(code.instructions, header, end))]


def _fors(code: ir.Code) -> Iterator[Count]:
    for loop in code.counted:
        start, after = loop.region.start.pc, loop.region.end.pc
        latch = next(
            (pc for pc in range(after - 1, start, -1) if isinstance(code.instructions[pc], ir.Statement)), start
        )
        if any(isinstance(each, ir.StepCounter | ir.Store) for each in code.instructions[latch:after]):
            yield Count(loop.counter.variable, loop.first, loop.last, loop.step, start, start, latch, after - 1, after)


def _by_hand(instructions: list[ir.Instruction], header: int, end: int) -> Count | None:
    doing = [pc for pc in range(header, end + 1) if not isinstance(instructions[pc], ir.Statement | ir.Drop)]
    match [instructions[pc] for pc in (doing[0], *doing[-3:])]:
        case [_, ir.Store(), ir.Branch() as test, ir.Goto()] if end in (test.yes.pc, test.no.pc):
            start, onward, stepping = header, end, doing[-3]
        case [_, *_, ir.Store(), ir.Branch() as test]:
            start, onward, stepping = header, header, doing[-2]
        case [ir.Branch() as test, *_, ir.Store(), ir.Goto()]:
            start, onward, stepping = doing[0] + 1, doing[0] + 1, doing[-2]
        case _:
            return None
    comparison = test.condition.operand if isinstance(test.condition, ir.Convert) else test.condition
    counter, step = _stepped(instructions[stepping])
    if not (step and isinstance(comparison, ir.Op) and comparison.row.native in _ONWARD):
        return None
    (way, is_strict), (left, last) = _ONWARD[comparison.row.native], comparison.operands
    if offset_in(left) != (counter, 0):
        way, left, last = -way, last, left
    if test.yes.pc != onward:
        way, is_strict = -way, not is_strict
    after = test.no.pc if test.yes.pc == onward else test.yes.pc
    is_towards = way * getattr(step, "item", 1) > 0 and onward in (test.yes.pc, test.no.pc)
    if not is_towards or offset_in(left) != (counter, 0) or header <= after <= end:
        return None
    if not (isinstance(last, ir.Const) or offset_in(last)) or not isinstance(instructions[stepping - 1], ir.Statement):
        return None
    return Count(counter, None, last, step, header, start, stepping - 1, end, after, way * is_strict)  # type: ignore[arg-type]


def _stepped(store: ir.Instruction) -> tuple[Variable | None, ir.Expr | None]:
    """The variable to which it adds a constant or another variable, and that."""
    match store:
        case ir.Store(ref=ir.Ref(steps=(), variable=counter), value=ir.Op(operands=[ir.Load() as old, step], row=row)):
            if offset_in(old) != (counter, 0) or row.native not in _SIGNS:
                return None, None
            if isinstance(step, ir.Const) and step.type and step.type.is_integer:
                return counter, replace(step, item=_SIGNS[row.native] * step.item)
            if row.native is Native.ADD and (found := offset_in(step)) and not found[1] and found[0] is not counter:
                return counter, step
    return None, None
