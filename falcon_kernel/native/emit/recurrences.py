"""An element that one pass writes and the next reads, as in `. V(J)=V(J-1)+...`, stays in a register between them."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from ...ir import instructions as ir
from ...predefined.native import Native
from ...values.types import Type
from .operands import Array, Operand, Scalar

if TYPE_CHECKING:
    from .builder import Builder


class Carried(NamedTuple):
    loads: list[ir.Ref]
    type: Type
    item: str  # the registers of what they read, of what this pass has stored, and of whether it has
    stored: str
    is_stored: str


def read(f: Builder, ref: ir.Ref) -> Scalar | None:
    for each in f.strip.carried.values() if f.strip else ():
        if ref in each.loads:
            return f.load(each.type, each.item)
    return None


def soonest_first(f: Builder, op: ir.Op, operands: list[Operand]) -> list[Operand]:
    """The least or greatest of some integers is the same in any order. What the pass before has left is taken last."""
    if not (f.strip and f.strip.carried) or op.row.native not in (Native.LARGER, Native.SMALLER):
        return operands
    if not all(isinstance(x, Scalar) and x.type.is_integer and x.type is operands[0].type for x in operands):
        return operands
    late = {ref for each in f.strip.carried.values() for ref in each.loads}
    pairs = sorted(zip(op.operands, operands, strict=True), key=lambda pair: not late.isdisjoint(ir.parts(pair[0])))
    return [x for _, x in pairs]


def note_store(f: Builder, place: Array, x: Scalar) -> None:
    each = f.strip.carried.get(place.binding.variable) if f.strip and place.binding else None
    if each and x.type is each.type:
        f.store(x, each.stored)
        f.do(f"store i1 true, ptr {each.is_stored}")


def pass_on(f: Builder, otherwise: str) -> None:
    """LLVM drops the test, unless some way through the pass has stored by a rule."""
    for each in f.strip.carried.values() if f.strip else ():
        f.unless(f.let(f"load i1, ptr {each.is_stored}"), otherwise)
        f.store(f.load(each.type, each.stored), each.item)
        f.do(f"store i1 false, ptr {each.is_stored}")
