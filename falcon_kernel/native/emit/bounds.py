"""Checks that are made once for many passes of a counted loop, or proved away, by the bounds of its integers."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from ...ir import instructions as ir
from ...ir.facts import Holder
from ...values.types import LONG
from ..forms import Kind
from ..plans import Counted
from .operands import Scalar, is_constant

if TYPE_CHECKING:
    from .builder import Builder
    from .recurrences import Carried


class Bounds(NamedTuple):
    """Each is a constant, or an i64 that is known before the loop."""

    low: str
    high: str


@dataclass(eq=False)
class Strip:
    """The passes of a counted loop that run between two looks at the alarm."""

    plan: Counted
    kinds: dict[Holder, Kind]  # that each pass starts with
    step: Scalar
    counter: Bounds
    top: str  # the label of a pass
    limit: str = ""  # the register with the counter of its last pass
    before: list[str] = field(default_factory=list)  # the code that runs first
    conditions: list[str] = field(default_factory=list)  # that must hold at its end
    orderings: dict[tuple[str, str], int] = field(default_factory=dict)  # likewise, each with the position to blame
    both_arms: int | None = None  # the position of an IF that is being written without a branch
    values: dict[Hashable, str] = field(default_factory=dict)
    carried: dict[Holder, Carried] = field(default_factory=dict)  # by array
    hoisted: dict[ir.Expr, Scalar] = field(default_factory=dict)  # of the plan's invariants
    is_slow: bool = False  # a pass may take long, so each must look at the alarm


def ahead(f: Builder, key: Hashable, write: Callable[[], str]) -> str:
    """Something that is worked out before the strip, without a branch."""
    strip = f.strip
    assert strip is not None
    if key not in strip.values:
        with _before(f, strip):
            strip.values[key] = write()
    return strip.values[key]


@contextmanager
def _before(f: Builder, strip: Strip) -> Iterator[None]:
    outer, f.lines, f.lanes = (f.lines, f.lanes), strip.before, 1
    try:
        yield
    finally:
        f.lines, f.lanes = outer


def _let(f: Builder, text: str) -> str:
    return ahead(f, text, lambda: f.let(text))


def fixed(f: Builder, holder: Holder, llvm: str, register: str, is_item: bool = False) -> str:
    """Loads an integer that is part of a holder, or its item. If the loop leaves it alone, it has bounds."""
    strip, text = f.strip, f"load {llvm}, ptr {register}"
    if strip is None or holder in strip.plan.replaced or f.kinds.get(holder) != strip.kinds.get(holder):
        value = f.let(text, is_item)
    elif holder is strip.plan.counter:
        f.bounds[value := f.let(text, is_item)] = strip.counter
    else:
        value = _let(f, text)
        wide = value if llvm == "i64" else _let(f, f"sext {llvm} {value} to i64")
        f.bounds[value] = Bounds(wide, wide)
    return value


def of(f: Builder, x: Scalar | str) -> Bounds | None:
    if isinstance(x, Scalar):
        if not x.type.is_integer:
            return None
        x = x.value if x.item is None else str(x.item)
    if f.strip is None:
        return None
    return Bounds(x, x) if x.removeprefix("-").isdigit() else f.bounds.get(x)


def pass_on(f: Builder, source: Scalar, copy: Scalar) -> Scalar:
    if (bounds := of(f, source)) is not None and not is_constant(copy.value):
        f.bounds[copy.value] = bounds
    return copy


def is_within(f: Builder, x: Scalar | str | Bounds | None, low: int, high: str) -> bool:
    """Whether that is sure, or will have been checked before the strip. A pass that may skip this position is no
    ground for failing there."""
    bounds, limit = x if x is None or isinstance(x, Bounds) else of(f, x), of(f, high)
    if f.strip is None or bounds is None or limit is None:
        return False
    pairs = [(str(low), bounds.low), (bounds.high, limit.low)]
    unknown = [pair for pair in pairs if not all(map(is_constant, pair))]
    if any(int(a) > int(b) for a, b in pairs if (a, b) not in unknown):
        return False
    plan, choice = f.strip.plan, f.strip.both_arms
    blamed = plan.start if f.pc in plan.every_pass else choice if choice in plan.every_pass else None
    if blamed is None:
        return not unknown
    for a, b in unknown:
        f.strip.orderings.setdefault((a, b), blamed)
    return True


def tightest(orderings: list[tuple[str, str]]) -> list[tuple[str, str]]:
    """Without those that follow from another, by having a looser constant."""

    def follows(pair: tuple[str, str], other: tuple[str, str]) -> bool:
        ends = (pair[0], other[0]), (other[1], pair[1])
        return pair != other and all(a == b or (is_constant(a) and is_constant(b) and int(a) < int(b)) for a, b in ends)

    return [pair for pair in orderings if not any(follows(pair, other) for other in orderings)]


def unchecked(f: Builder, operation: str, a: Scalar, b: Scalar) -> Scalar | None:
    """A sum, difference or product that cannot overflow."""
    x, y, type = of(f, a), of(f, b), a.type
    if x is None or y is None or (type is LONG and operation == "mul"):
        return None
    bounds = _interval(f, operation, x, y, saturates=type is LONG)
    if not is_within(f, bounds, type.low + (type is LONG), str(type.high - (type is LONG))):
        return None
    f.bounds[value := f.let(f"{operation} nsw {f.llvm(type)} {a.value}, {b.value}")] = bounds
    wide = [str(x.item) if x.item is not None else f.widened.get(x.value) for x in (a, b)]
    if f.lanes == 1 and (a.value in f.widened or b.value in f.widened):
        first, second = (
            known or f.let(f"sext {f.llvm(type)} {x.value} to i64") for known, x in zip(wide, (a, b), strict=True)
        )
        f.widened[value] = f.let(f"{operation} nsw i64 {first}, {second}")
    return Scalar(type, (value,))


def note_quotient(f: Builder, quotient: Scalar, a: Scalar, divisor: int) -> None:
    if divisor > 0 and (x := of(f, a)) is not None:
        ends = [_let(f, f"sdiv i64 {end}, {divisor}") for end in x]
        f.bounds[quotient.value] = Bounds(*ends)


_FOLDS: dict[str, Callable[[int, int], int]] = {
    "add": int.__add__, "sub": int.__sub__, "mul": int.__mul__, "smin": min, "smax": max,
}  # fmt: skip


def _interval(f: Builder, operation: str, x: Bounds, y: Bounds, saturates: bool) -> Bounds:
    def do(name: str, a: str, b: str) -> str:
        if is_constant(a) and is_constant(b):
            return str(max(LONG.low, min(_FOLDS[name](int(a), int(b)), LONG.high)))
        if name in ("smin", "smax"):
            return ahead(f, (name, a, b), lambda: f.extreme(name == "smax", a, b))
        if saturates:
            return ahead(f, (name, a, b), lambda: f.call(f"llvm.s{name}.sat.i64", "i64", f"i64 {a}", f"i64 {b}"))
        return _let(f, f"{name} i64 {a}, {b}")

    if operation != "mul":
        low, high = y if operation == "add" else y[::-1]
        return Bounds(do(operation, x.low, low), do(operation, x.high, high))
    for factor, other in ((x, y), (y, x)):
        if factor.low == factor.high and is_constant(factor.low):
            return Bounds(*[do("mul", end, factor.low) for end in (other if int(factor.low) >= 0 else other[::-1])])
    first, *corners = dict.fromkeys([do("mul", a, b) for a in x for b in y])
    low = high = first
    for corner in corners:
        low, high = do("smin", low, corner), do("smax", high, corner)
    return Bounds(low, high)
