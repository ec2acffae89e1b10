"""After `. S=0`, a MUTABLE total is an INTEGER only until its loop has made one pass.

That pass is compiled apart, and so would be all that follows a loop which makes none. Neither deserves much code.
"""

from __future__ import annotations

from collections.abc import Iterable

from ..ir import instructions as ir
from ..ir.facts import Holder, holders_in
from ..predefined.native import Native
from ..values.types import COMPLEX, DCX, DOUBLE, HALFWORD, INTEGER, LONG, MUTABLE, REAL, Type
from .counting import Count
from .sections import Section

_WIDTHS: dict[Type | None, int] = {t: n for n, t in enumerate((HALFWORD, INTEGER, LONG, REAL, DOUBLE, COMPLEX, DCX))}
_AS_WIDE_AS_OPERANDS = (Native.ADD, Native.SUBTRACT, Native.MULTIPLY, Native.DIVIDE, Native.POWER, Native.NEGATE)


def widens(section: Section, loop: Count, positions: Iterable[int], types: dict[Holder, Type | None]) -> bool:
    """Whether a pass through these positions leaves some MUTABLE a wider number than it had at the start."""
    before = {holder: _WIDTHS[type] for holder, type in types.items() if type in _WIDTHS}
    after, assigned = dict(before), set[Holder]()
    for pc in sorted(positions):
        match section.code.instructions[pc]:
            case ir.SetTemp(temp=temp, value=value):
                after[temp] = _least_width(value, after)
            case ir.Store(ref=ir.Ref(steps=(), variable=variable), value=value) if variable.type is MUTABLE:
                after[variable] = _least_width(value, after)
                assigned.add(variable)
    return any(after[each] > before[each] and section.is_live(each, loop.start) for each in assigned & before.keys())


def _least_width(expr: ir.Expr, widths: dict[Holder, int]) -> int:
    match expr:
        case _ if expr.type in _WIDTHS:
            return _WIDTHS[expr.type]
        case ir.Temp():
            return widths.get(expr, 0)
        case ir.Load():
            return widths.get(expr.ref.variable, 0)
        case ir.Op() if expr.row.native in _AS_WIDE_AS_OPERANDS:
            return max(_least_width(each, widths) for each in expr.operands)
    return 0


def is_seldom_empty(section: Section, loop: Count) -> bool:
    """One whose limits follow another counter is often empty at one end, as in a triangle."""
    counters = {each.counter for each in section.counts.values()}
    setters = {each.temp: each.value for each in section.instructions if isinstance(each, ir.SetTemp)}
    limits = [setters.get(each, each) if isinstance(each, ir.Temp) else each for each in (loop.first, loop.last)]
    return not loop.is_by_hand and counters.isdisjoint(holders_in(limits))
