"""Numbers whose memory may lag behind their registers: a call's own, and those that a loop carries from pass to pass.

They are written back when the loop is left, when their storage is needed, and when the frame stops.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from ...heap.codes import CODES
from ...values.types import Type
from ..forms import UNKNOWN
from ..support.frames import Deferred
from .operands import Scalar

if TYPE_CHECKING:
    from .builder import Binding, Builder

Lagging = tuple[tuple["Binding", Type], ...]


def lags(f: Builder, binding: Binding) -> bool:
    if not binding.may_lag:
        return False
    return (binding.is_own and not binding.deferred) or binding.variable in f.carried.get(f.pc, ())


def leave_loops(f: Builder, pc: int) -> None:
    """Before a jump, writes back what will no longer lag."""
    if ending := f.carried.get(f.pc, set()).difference(f.carried.get(pc, ())):
        write_back(f, [b for v, b in f.bindings.items() if v in ending and (b.deferred or not b.is_own)])


def lagging(f: Builder, bindings: Iterable[Binding]) -> Lagging:
    """Each with the type that it has here."""
    found = []
    for binding in bindings:
        if binding.may_lag and lags(f, binding):
            kind = f.kinds.get(binding.variable, UNKNOWN)
            if not binding.deferred:
                found.append((binding, binding.form.type))
            elif kind.deferring and kind.type is not None:
                found.append((binding, kind.type))
    return tuple(found)


def unsaid_type(f: Builder, binding: Binding) -> str:
    """The register for the type that a MUTABLE has been assigned since it was last written back, or 0."""
    return f.cleared(f.register((binding.variable, "assigned"), "i64"))


def deferred_field(f: Builder, binding: Binding, name: str) -> str:
    return f"ptr {f.offset(binding.deferred, Deferred.FIELDS[name].offset)}{f.tag((binding.variable, name))}"


def deferred_item(f: Builder, binding: Binding) -> str:
    return f.offset(binding.deferred, Deferred.FIELDS["first_word"].offset)


def set_word(f: Builder, place: str, word: str | int, only_if: str = "") -> None:
    if only_if:
        word = f.let(f"select i1 {only_if}, i64 {word}, i64 {f.let(f'load i64, {place}')}")
    f.do(f"store i64 {word}, {place}")


def set_item(f: Builder, binding: Binding, x: Scalar, only_if: str = "") -> None:
    """Of a variable that is cached."""
    f.store(x, f.item_register(binding.variable, x.type))
    is_lagging = lags(f, binding)
    if binding.deferred:
        where = f"ptr {unsaid_type(f, binding)}" if is_lagging else deferred_field(f, binding, "assigned")
        set_word(f, where, CODES[x.type], only_if)
    if not is_lagging:
        _store(f, binding, x)


def _store(f: Builder, binding: Binding, x: Scalar) -> None:
    if binding.deferred:
        f.store(x, deferred_item(f, binding), f.tag((binding.variable, "item")))
    else:
        f.store(x, binding.pointer, f.tag(binding.form.group))


def write_back(f: Builder, bindings: Iterable[Binding]) -> None:
    write_items(f, lagging(f, bindings))


def write_items(f: Builder, items: Lagging) -> None:
    for binding, type in items:
        _store(f, binding, f.load(type, f.item_register(binding.variable, type)))
        if binding.deferred:
            register, field = unsaid_type(f, binding), deferred_field(f, binding, "assigned")
            set_word(f, field, new := f.let(f"load i64, ptr {register}"), f.is_set(new))
            f.do(f"store i64 0, ptr {register}")
