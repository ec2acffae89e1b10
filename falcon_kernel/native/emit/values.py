"""Between what the compiler knows the type of and the values that the rules take; and asking Python for one."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from ...heap import layout
from ...heap.codes import CODES
from ...heap.rules import copying, pool, shapes, views
from ...lowlevel.assembly import real
from ...lowlevel.memory import WORD
from ...values.convert import constant_in
from ...values.types import COMPLEX, DCX, DOUBLE, REAL, STRING, Type
from ...values.value import Value
from ..callbacks import Callback, call_python
from ..forms import Kind
from ..steady import Unsteady
from ..support import parts, scalars
from ..support.editing import CELL
from . import arithmetic, formulas
from .builder import Binding, Builder
from .operands import Array, Declined, Dynamic, Formula, Operand, Scalar, Text, parts_of, rank_of


def bits_of(f: Builder, x: Scalar) -> list[str]:
    """The one or two words that an item takes in memory."""
    x = arithmetic.checked(f, x)
    words = []
    for part, llvm in zip(x.parts, parts_of(x.type), strict=True):
        if llvm in ("float", "double"):
            llvm, part = (whole := "i32" if llvm == "float" else "i64"), f.let(f"bitcast {llvm} {part} to {whole}")
        words.append(part if llvm == "i64" else f.let(f"zext {llvm} {part} to i64"))
    return [f.let(f"or i64 {words[0]}, {f.let(f'shl i64 {words[1]}, 32')}")] if x.type is COMPLEX else words


def from_bits(f: Builder, type: Type, words: list[str]) -> Scalar:
    room = f.allocate("[2 x i64]")
    for number, word in enumerate(words):
        f.do(f"store i64 {word}, ptr {f.offset(room, WORD * number)}")
    return f.load(type, room)


def note_shared(f: Builder, binding: Binding | None) -> None:
    """Its value may have another holder from now on."""
    if binding is not None and binding.deferred:
        f.do(f"store i1 false, ptr {f.writable_flag(binding.variable)}")


def word_of(f: Builder, x: Operand, may_be_shared: bool = True) -> str:
    if isinstance(x, Formula):
        x = formulas.worked_out(f, x, on_heap=True)
    if isinstance(x, Scalar):
        if x.digits and x.type is REAL:
            return f.rule(scalars.box_constant, f.header(), bits_of(f, x)[0], real(constant_in(DOUBLE, x.digits)))
        first, *rest = bits_of(f, x)
        word = f.rule(scalars.box, f.header(), CODES[x.type], first)
        if x.type is DCX:
            f.do(f"store i64 {rest[0]}, ptr {f.offset(f.pointer(word), layout.Value.SIZE + WORD)}")
        return word
    if x.word:
        if may_be_shared and not isinstance(x, Text):
            if x.binding and x.binding.is_steady:
                raise Unsteady(x.binding.variable)
            note_shared(f, x.binding)
        return x.word
    assert not isinstance(x, Dynamic)
    if x.type is STRING and isinstance(x, Text):
        return f.rule(parts.borrow_text, f.header(), f.integer(x.pointer), x.length)
    rank = 0 if isinstance(x, Text) else len(x.extents)
    word = f.rule(views.borrow, f.header(rank), CODES[x.type], rank, f.integer(x.pointer))
    if isinstance(x, Array) and rank:
        formulas.set_axes(f, word, x.extents, x.strides)
        f.rule(views.settle_view, word)
        if x.is_new and may_be_shared:
            return made(f, f.rule(copying.copy_of, word))
    return word


def made(f: Builder, word: str) -> str:
    """A value that a rule may have failed to make, kept until the instruction ends."""
    f.has_pending = True
    return f.sure(pool.pending, word)


def typed(f: Builder, word: str, type: Type, rank: int, dense: bool = True) -> Operand:
    """A value that is known to have this type and rank."""
    if type.is_list and not rank:
        return Dynamic(word, type)
    data = f.pointer(f.field(layout.Value, word, "data"))
    if not rank and parts_of(type):
        return f.load(type, data)
    if not rank and type.is_text:
        return Text(type, data, f.field(layout.Value, word, "count") if type is STRING else str(type.length), word)
    axes = [layout.Value.SIZE + number * layout.Axis.SIZE for number in range(rank)]
    extents = [f.field(layout.Axis, word, "extent", at) for at in axes if rank > 1] or [
        f.field(layout.Value, word, "count") for _ in axes
    ]
    strides = (
        formulas.dense_strides(f, type, extents) if dense else [f.rule(shapes.stride_of, word, n) for n in range(rank)]
    )
    return Array(type, data, extents, strides, dense, word=word, within=word)


def has_kind(f: Builder, word: str, type: Type, rank: int) -> None:
    for name, wanted in (("type", CODES[type]), ("rank", rank)):
        f.require(f.let(f"icmp eq i64 {f.field(layout.Value, word, name)}, {wanted}"))


def narrowed(f: Builder, x: Dynamic, kind: Kind) -> Operand:
    """A guess at what it is, checked. The result is good only for reading."""
    assert kind.type is not None
    word = f.sure(shapes.read, x.word)
    has_kind(f, word, kind.type, kind.rank)
    if kind.rank and kind.dense:
        f.require(
            f.let(f"icmp eq i64 {f.let('and i64 ' + f.field(layout.Value, word, 'flags') + f', {layout.STRIDED}')}, 0")
        )
    result = typed(f, word, kind.type, kind.rank, kind.dense)
    if isinstance(result, Array):
        result.word, result.binding = x.word, x.binding
    return result


def as_text(f: Builder, x: Operand) -> Text:
    if isinstance(x, Dynamic):
        word = f.sure(parts.text_value, x.word, f.header())
        return Text(STRING, f.pointer(f.field(layout.Value, word, "data")), f.field(layout.Value, word, "count"))
    if not isinstance(x, Text):
        raise Declined("it would fail")
    return x


def passed_to_python(f: Builder, operands: Sequence[Operand], more: int = 0) -> tuple[str, list[Type | None]]:
    """Room with a cell for each operand and `more`, and the type of each that is not passed as a value."""
    room, types = f.room(CELL * max(len(operands) + more, 1)), list[Type | None]()
    for number, x in enumerate(operands):
        cell = f.offset(room, CELL * number)
        if isinstance(x, Scalar):
            f.store(arithmetic.checked(f, x), cell)
        elif isinstance(x, Text):
            f.do(f"store ptr {x.pointer}, ptr {cell}")
            f.do(f"store i64 {x.length}, ptr {f.offset(cell, WORD)}")
        else:
            f.do(f"store i64 {word_of(f, x, x.type is None or x.type.has_slots or not rank_of(x))}, ptr {cell}")
        types.append(x.type if isinstance(x, Scalar | Text) else None)
    return room, types


def call_back(f: Builder, callback: Callback, room: str) -> str:
    f.unit.uses_heap = True
    f.unit.callbacks.append(callback)
    return f.sure(call_python, len(f.unit.callbacks) - 1, f.integer(room))


def ask_python(
    f: Builder, work: Callable[..., Value], operands: Sequence[Operand], what: str, site: Any = None
) -> Dynamic:
    """A value that Python works out. At any condition or error, the interpreter does the instruction again."""
    room, types = passed_to_python(f, operands)
    digits = [x.digits if isinstance(x, Scalar) else None for x in operands]
    f.has_pending = True
    span = f.section.code.instructions[f.pc].span
    return Dynamic(call_back(f, Callback.for_value(work, types, digits, what, span, site), room))


def first_of(f: Builder, attempt: str, otherwise: Callable[[], Dynamic]) -> Dynamic:
    """What a rule gave, unless that is 0."""
    result = f.allocate("i64")
    f.do(f"store i64 {attempt}, ptr {result}")
    with f.when(f.let(f"icmp eq i64 {attempt}, 0"), rare=True):
        f.do(f"store i64 {otherwise().word}, ptr {result}")
    f.has_pending = True
    return Dynamic(f.let(f"load i64, ptr {result}"))


def words_in_memory(f: Builder, words: Sequence[str]) -> str:
    room = f.room(WORD * max(len(words), 1))
    for number, word in enumerate(words):
        f.do(f"store i64 {word}, ptr {f.offset(room, WORD * number)}")
    return f.integer(room)
