"""`. S=S+term`, for several passes at once."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from functools import reduce
from typing import NamedTuple

from ...ir import instructions as ir
from ...predefined.native import Native
from ...storage.variables import Variable
from ...values.types import MUTABLE
from . import arithmetic, variables
from .batches import ALWAYS, Batch, batched, check_assignable, scalar, stored
from .builder import Builder
from .operands import Scalar, parts_of, unfit

SUMS = (Native.ADD, Native.SUBTRACT)


class Term(NamedTuple):
    sum: ir.Op
    x: Scalar  # in lanes
    mask: str

    @property
    def is_count(self) -> bool:
        return self.x.type.is_integer and self.sum.row.native in SUMS


def lane_of(f: Builder, x: Scalar, lanes: int, lane: int) -> Scalar:
    if x.type.is_complex:
        raise unfit()
    if x.item is not None:
        return f.constant(x.type, x.item)._replace(digits=x.digits)
    return Scalar(x.type, (f.let(f"extractelement <{lanes} x {parts_of(x.type)[0]}> {x.value}, i64 {lane}"),))


def total(f: Builder, variable: Variable, terms: list[Term], order: range) -> Scalar:
    """`order` has the lanes as the plain loop would come to them."""
    x = scalar(variables.read_variable(f, variable))
    if x.type.is_integer and all(term.is_count and term.x.type.size <= x.type.size for term in terms):
        x = _at_once(f, x, terms, len(order))
    else:
        x = _in_order(f, variable, x, terms, order)
    check_assignable(f, variable, x)
    return arithmetic.checked(f, x)


def _in_order(f: Builder, variable: Variable, x: Scalar, terms: list[Term], order: range) -> Scalar:
    """So it is rounded as in the plain loop."""
    if any(term.mask != ALWAYS for term in terms):
        raise unfit()
    for lane in order:
        for term in terms:
            operands = zip(term.sum.operands, (x, lane_of(f, term.x, len(order), lane)), strict=True)
            with batched(f, Batch(read=dict(operands).get)):
                x = stored(f, variable, term.sum)
    return x


def _at_once(f: Builder, x: Scalar, terms: list[Term], lanes: int) -> Scalar:
    """If the total and the terms each keep to a quarter of the range, no order of adding can overflow."""
    type, quarter = x.type, -x.type.low // 2

    def require_within(value: str, size: int) -> None:
        raised = f.let(f"add {f.llvm(type)} {value}, {f.constant(type, size).value}")
        f.require(f.let(f"icmp ule {f.llvm(type)} {raised}, {f.constant(type, 2 * size - 1).value}"))

    require_within(x.value, quarter)
    with f.in_lanes(lanes):
        llvm, zero = f.llvm(type), f.constant(type, 0)
        sums = zero.value
        for term in terms:
            added = arithmetic.convert(f, term.x, type)
            added = added if term.mask == ALWAYS else arithmetic.select(f, term.mask, added, zero)
            require_within(added.value, quarter >> (lanes * len(terms)).bit_length())
            sums = f.let(f"{'add' if term.sum.row.native is Native.ADD else 'sub'} {llvm} {sums}, {added.value}")
    whole = f.call(f"llvm.vector.reduce.add.v{lanes}{f.llvm(type)}", f.llvm(type), f"{llvm} {sums}")
    return Scalar(type, (f.let(f"add nsw {f.llvm(type)} {x.value}, {whole}"),))


@contextmanager
def if_assigned(f: Builder, variable: Variable, terms: list[Term], lanes: int) -> Iterator[None]:
    """A MUTABLE that no pass adds to goes on sharing its value."""
    masks = [term.mask for term in terms]
    if variable.type is not MUTABLE or not masks or ALWAYS in masks:
        yield
        return
    either = reduce(lambda a, b: f.let(f"or <{lanes} x i1> {a}, {b}"), masks)
    with f.when(f.let(f"icmp ne i{lanes} {f.let(f'bitcast <{lanes} x i1> {either} to i{lanes}')}, 0")):
        yield
