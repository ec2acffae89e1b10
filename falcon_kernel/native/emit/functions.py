"""The predefined functions that take whole values."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial, reduce
from typing import Any

from ... import limits
from ...heap import layout
from ...heap.codes import CODES
from ...heap.rules import copying, pool
from ...ir import instructions as ir
from ...lowlevel.memory import WORD
from ...predefined.apply import in_context
from ...predefined.checked import floating_type
from ...predefined.native import Native
from ...predefined.rows import Known
from ...predefined.table import predefined
from ...values.types import DOUBLE, INTEGER, LOGICAL, LONG, MUTABLE, REAL, STRING, common_type, promoted
from ..exits import Field
from ..support import arrays, axes, ordering, parts, removal, scalars
from ..support import words as word_rules
from . import arithmetic, formulas, kernels, text_arrays, texts
from .builder import Builder
from .conversions import as_scalar, as_type, folded, result_of, sample_of
from .guesses import as_seen
from .operands import (
    Array,
    Declined,
    Dynamic,
    Formula,
    NoNativeForm,
    Operand,
    Scalar,
    Text,
    is_constant,
    parts_of,
    rank_of,
)
from .selection import header_field
from .values import ask_python, first_of, made, word_of, words_in_memory

_ADDED_IN_PAIRS = 8  # terms. NumPy adds up fewer from first to last
_REDUCTIONS = {
    Native.SUM: arrays.SUM, Native.MEAN: arrays.MEAN, Native.LARGEST: arrays.LARGEST,
    Native.SMALLEST: arrays.SMALLEST, Native.ANY: arrays.ANY, Native.ALL: arrays.ALL,
}  # fmt: skip
_FOLDS = {
    Native.SUM: arrays.SUM, Native.MEAN: arrays.MEAN, Native.ANY: arrays.ANY, Native.ALL: arrays.ALL,
    Native.PRODUCT: axes.PRODUCT, Native.RUNNING_SUM: axes.RUNNING_SUM,
}  # fmt: skip
# The rules that take just the arguments, and how many. One that is left out is 0.
_PLAIN_RULES: dict[Native | None, tuple[Callable[..., Any], int]] = {
    Native.SHAPE: (arrays.shape_of, 1),
    Native.ROTATE: (axes.rotate, 3),
    Native.SORT: (ordering.sort, 1),
    Native.GRADE: (ordering.grade, 1),
    Native.NAMES: (ordering.names_in, 1),
    Native.WITHOUT: (removal.without, 2),
    Native.SPLIT: (word_rules.split, 2),
}


def function_value(f: Builder, call: ir.Invoke, operands: list[Operand]) -> Operand:
    return as_seen(f, call, operands, partial(_value, f, call))


def _value(f: Builder, call: ir.Invoke, operands: list[Operand]) -> Operand:
    row = call.row
    if row.mixes and all(x.type for x in operands):
        samples = folded(lambda: in_context([sample_of(x) for x in operands]))
        operands = [as_type(f, x, sample.type) for x, sample in zip(operands, samples, strict=True)]
    with suppress(NoNativeForm):
        return _in_line(f, row.native, operands)
    operands = [formulas.worked_out(f, x) if isinstance(x, Formula) else x for x in operands]

    def by_python() -> Dynamic:
        return ask_python(f, row.run, operands, row.name.removeprefix("prefix "), call)

    known = folded(lambda: row.infer(*[Known() if x.type is MUTABLE else Known(x.type, rank_of(x)) for x in operands]))
    attempt = _by_rule(f, row.native, operands)
    result = by_python() if attempt is None else first_of(f, attempt, by_python)
    return result_of(f, result, known.type, _rank(row.native, operands) if known.rank is None else known.rank)


def _rank(native: Native | None, operands: list[Operand]) -> int | None:
    """Where the row alone cannot tell."""
    ranks, shape = [rank_of(x) for x in operands], operands[0] if operands else None
    if native is Native.CATENATE and None not in ranks:
        return max(1, *filter(None, ranks), 1)
    if native is Native.RESHAPE and isinstance(shape, Array) and shape.extents and is_constant(shape.extents[0]):
        return int(shape.extents[0])
    return None


def _by_rule(f: Builder, native: Native | None, operands: list[Operand]) -> str | None:
    def words(count: int = 0) -> list[str]:
        return [word_of(f, x, may_be_shared=False) for x in operands] + ["0"] * (count - len(operands))

    if native in _REDUCTIONS and len(operands) == 1:
        return f.rule(arrays.reduce, _REDUCTIONS[native], *words(), f.header())
    if native in _FOLDS:
        return f.rule(axes.fold, _FOLDS[native], *words(2), f.header())
    if native in _PLAIN_RULES:
        rule, count = _PLAIN_RULES[native]
        return f.rule(rule, *words(count))
    match native:
        case Native.CATENATE if not any(isinstance(x, Scalar) and x.digits for x in operands):
            pieces = [word_of(f, x, may_be_shared=not rank_of(x)) for x in operands]  # a nest shares a single one
            if any((rank_of(x) or 0) > 1 for x in operands):
                return f.rule(axes.side_by_side, words_in_memory(f, pieces), len(operands))
            return f.rule(arrays.catenate, words_in_memory(f, pieces), len(operands), f.header())
        case Native.RESHAPE:
            rank = min(_rank(native, operands) or 1, limits.RANK)
            return f.rule(arrays.reshape, *words(), f.header(rank), rank)
        case Native.MATRIX_PRODUCT:
            return f.rule(arrays.matrix_product, *words(), f.header())
        case Native.SAME:
            return f.rule(scalars.same, *words(), f.header())
        case Native.LOCATION_OF_LARGEST | Native.LOCATION_OF_SMALLEST:
            return f.rule(ordering.location, *words(), native is Native.LOCATION_OF_LARGEST, f.header())
        case Native.JOIN:
            return f.rule(word_rules.join, *words(), f.header())
        case Native.TEXT_OF if isinstance(operands[0], Dynamic | Array):
            return f.rule(word_rules.text_of, *words(), f.header())
    return None


def _count(f: Builder, number: str) -> Scalar:
    return arithmetic.convert(f, Scalar(LONG, (number,), item=int(number) if is_constant(number) else None), INTEGER)


def _in_line(f: Builder, native: Native | None, operands: list[Operand]) -> Operand:
    match native, operands:
        case Native.RANK, [Dynamic() as x]:
            return _count(f, header_field(f, x, "rank"))
        case Native.RANK, [x]:
            return f.constant(INTEGER, rank_of(evaluated(f, x)))
        case Native.SIZE, [x, *axis]:
            return size_of(f, evaluated(f, x), axis)
        case Native.SHAPE, [Array(extents=[_, *_]) as x]:
            return _stacked(f, [_count(f, extent) for extent in x.extents])
        case Native.SUM, [Array() | Formula() as x] if _is_short_sum(f, x):
            return _short_sum(f, formulas.worked_out(f, x))
        case Native.STACK, [_, *_] if all(x.type and parts_of(x.type) for x in operands):
            return _stacked(f, operands)
        case Native.STACK, []:
            return formulas.new_array(f, INTEGER, ["0"])
        case Native.STACK, _ if all(isinstance(x, Text) for x in operands):
            return text_arrays.stacked(f, reduce(common_type, [x.type for x in operands if x.type]), operands)
        case Native.REVERSE, [Text() as x]:
            backwards = texts.new_text(f, x.type, x.length)
            f.rule(word_rules.reverse_text, f.integer(backwards.pointer), f.integer(x.pointer), x.length)
            return backwards
        case Native.ROTATE, [Text() as x, Scalar() as places] if places.type.is_integer:
            turned, count = texts.new_text(f, x.type, x.length), as_scalar(f, places, LONG).value
            f.rule(word_rules.rotate_text, f.integer(turned.pointer), f.integer(x.pointer), x.length, count)
            return turned
        case Native.TEXT_OF, [Scalar() as x] if x.type is LOGICAL:
            yes, no = (texts.literal(f, STRING, text).pointer for text in ("_T", "_F"))
            return Text(STRING, f.let(f"select i1 {x.value}, ptr {yes}, ptr {no}"), "2")
        case Native.IOTA, [Scalar() | Dynamic() as count]:
            return _iota(f, _extent(f, count))
        case Native.RESHAPE, [Scalar() as count, Scalar() as x]:
            return formulas.as_formula(f, x, [_extent(f, count)])
        case Native.TRANSPOSE, [Array(extents=[_, *_]) | Formula() as x]:
            x = formulas.worked_out(f, x)
            return replace(
                x, extents=x.extents[::-1], strides=x.strides[::-1], dense=x.dense and len(x.extents) < 2, word=""
            )
        case Native.REVERSE, [Array(extents=[_, *_]) | Formula() as x]:
            x = formulas.worked_out(f, x)
            last = f.offset(x.pointer, f.product(f.sum(x.extents[-1], -1), x.strides[-1]))
            return replace(
                x, pointer=last, strides=[*x.strides[:-1], f.product(x.strides[-1], -1)], dense=False, word=""
            )
        case Native.OUTER, [Array() | Formula() as a, Array() | Formula() as b] if a.extents and b.extents:
            return _outer(f, formulas.worked_out(f, a), formulas.worked_out(f, b))
        case Native.MATRIX_PRODUCT, [Array() | Formula() as a, Array() | Formula() as b] if (
            a.type.is_number and b.type.is_number
        ):
            return kernels.matrix_product(f, a, b, promoted(a.type, b.type))
        case Native.SOLVE, [Array() | Formula() as a, Array() | Formula() as b] if (
            a.type.is_number and b.type.is_number
        ):
            return kernels.solve(f, a, b, floating_type(promoted(a.type, b.type)))
        case Native.TEXT_OF, [Scalar() as x] if x.type.is_integer or (x.type in (REAL, DOUBLE) and not x.digits):
            return as_type(f, x, STRING, explicit=True)
        case Native.TEXT_OF, [Text() as x]:
            return Text(STRING, x.pointer, x.length)
        case Native.HAS, [Dynamic() as items, Text() as name]:
            answer = f.sure(parts.has_item, items.word, f.integer(name.pointer), name.length)
            return Scalar(LOGICAL, (f.let(f"icmp eq i64 {answer}, 2"),))
        case Native.RANDOM, []:
            return _draw(f)
        case Native.RANDOM, [shape]:
            return _draws(f, shape)
    raise NoNativeForm


def _is_short_sum(f: Builder, x: Array | Formula) -> bool:
    is_short = len(x.extents) == 1 and is_constant(x.extents[0]) and 0 < int(x.extents[0]) < _ADDED_IN_PAIRS
    return is_short and x.type in (REAL, DOUBLE) and not (f.batch or f.unit.expects_infinities)


def _short_sum(f: Builder, x: Array) -> Scalar:
    total = f.constant(DOUBLE, 0.0)
    for index in range(int(x.extents[0])):
        term = f.load(x.type, f.offset(x.pointer, f.product(index, x.strides[0])), f.tag(x.group))
        total = arithmetic.operate(f, Native.ADD, [total, arithmetic.convert(f, term, DOUBLE)], DOUBLE)
    return arithmetic.convert(f, total, x.type)


def evaluated(f: Builder, x: Operand) -> Operand:
    """For its checks."""
    if isinstance(x, Formula):
        return formulas.worked_out(f, x)
    return arithmetic.checked(f, x) if isinstance(x, Scalar) else x


def _extent(f: Builder, x: Operand) -> str:
    extent = as_scalar(f, x, LONG).value
    f.require(f.let(f"icmp ule i64 {extent}, {arrays.LARGEST_ARRAY}"))
    return extent


def size_of(f: Builder, x: Operand, axis: list[Operand]) -> Scalar:
    number = as_scalar(f, axis[0], LONG) if axis else None
    if not isinstance(x, Dynamic):
        extents = x.extents if isinstance(x, Array) else []
        if number is None:
            return _count(f, f.product(*extents))
        if number.item in range(1, len(extents) + 1):
            return _count(f, extents[number.item - 1])
    if number is not None:
        f.require(f.let(f"icmp sgt i64 {number.value}, 0"))
    size = f.rule(arrays.size_along, word_of(f, x, may_be_shared=False), number.value if number else 0)
    f.require(f.let(f"icmp sge i64 {size}, 0"))
    return _count(f, size)


def _iota(f: Builder, count: str) -> Formula:
    def element(_: list[Scalar], index: str) -> Scalar:
        return formulas.counted_from(f, Scalar(INTEGER, (f.let(f"trunc i64 {f.sum(index, 1)} to i32"),)))

    return Formula(INTEGER, [count], [], element, counts=True)


def _stacked(f: Builder, operands: list[Operand] | list[Scalar]) -> Array:
    type = folded(lambda: reduce(common_type, [x.type for x in operands if x.type]))
    if len({rank_of(x) for x in operands}) > 1 or not parts_of(type):
        raise NoNativeForm
    rows = [formulas.as_formula(f, as_type(f, x, type)) for x in operands]  # type: ignore[arg-type]
    extents = reduce(lambda a, b: formulas.same_extents(f, a, b), [row.extents for row in rows])
    whole = formulas.new_array(f, type, [str(len(rows)), *extents])
    for number, row in enumerate(rows):
        pointer = f.offset(whole.pointer, f.product(number, whole.strides[0]))
        if extents:
            formulas.fill(f, replace(whole, pointer=pointer, extents=extents, strides=whole.strides[1:]), row)
        else:
            f.store(row.element([], "0"), pointer, f.tag(whole.group))
    return whole


def _outer(f: Builder, a: Array, b: Array) -> Formula:
    if not (a.type.is_number and b.type.is_number):
        raise NoNativeForm
    extents, row = [*a.extents, *b.extents], predefined("*")
    left = replace(a, extents=extents, strides=[*a.strides, *["0"] * len(b.extents)], dense=False)
    right = replace(b, extents=extents, strides=[*["0"] * len(a.extents), *b.strides], dense=False)
    return formulas.elementwise(f, row.native, folded(lambda: row.kernel((a.type, b.type))), [left, right])  # type: ignore[attr-defined]


def _draw(f: Builder) -> Scalar:
    function, state = (f.pointer(f.word_of_record(at)) for at in (Field.RANDOM_FUNCTION, Field.RANDOM_STATE))
    draws = f.record_field(Field.DRAWS) + f.tag("draws")
    f.do(f"store i64 {f.sum(f.let(f'load i64, {draws}'), 1)}, {draws}")
    return Scalar(DOUBLE, (f.let(f"call double {function}(ptr {state}) nounwind memory(inaccessiblemem: readwrite)"),))


def _draws(f: Builder, shape: Operand) -> Array:
    if isinstance(shape, Scalar):
        extents = [_extent(f, shape)]
    elif (
        isinstance(shape, Array)
        and len(shape.extents) == 1
        and shape.extents[0] in ("1", "2", "3")
        and parts_of(shape.type)
    ):
        places = [f.offset(shape.pointer, f.product(n, shape.strides[0])) for n in range(int(shape.extents[0]))]
        extents = [_extent(f, f.load(shape.type, place)) for place in places]
    else:
        raise Declined("it draws random numbers in a shape that is not known beforehand")
    numbers = formulas.new_array(f, DOUBLE, extents)
    with f.counting("0", f.product(*extents)) as index:
        f.store(_draw(f), f.offset(numbers.pointer, f.product(index, WORD)), f.tag(numbers.group))
    return numbers


def new_nest(f: Builder, entries: list[tuple[str, bool]]) -> Array:
    """Each entry is a value, and whether it is a link that was just made."""
    word = made(f, f.rule(pool.new_value, CODES[MUTABLE], 1, len(entries)))
    data = f.field(layout.Value, word, "data")
    for number, (entry, is_link) in enumerate(entries):
        fill_slot(f, word, f.sum(data, WORD * number), entry, is_link)
    return Array(MUTABLE, f.pointer(data), [str(len(entries))], [str(WORD)], word=word, is_new=True)


def fill_slot(f: Builder, nest: str, slot: str, entry: str, is_link: bool) -> None:
    if is_link:
        f.rule(copying.fill_slot_with_view, nest, slot, entry)
    else:
        f.sure(copying.fill_slot, nest, slot, entry)
