"""The array operations that NumPy's inner loops do, called straight from native code."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial, reduce

import numpy as np

from ...predefined.native import LARGE_MATRIX
from ...predefined.rows import Kernel
from ...values.types import COMPLEX, DCX, DOUBLE, REAL, Type
from ..trials import Irreversible
from ..ufuncs import named_ufunc, symbol_for
from . import arithmetic, formulas
from .builder import Builder
from .operands import Array, Formula, NoNativeForm, Operand, Scalar
from .values import words_in_memory

_WIDE = {REAL: DOUBLE, DOUBLE: DOUBLE, COMPLEX: DCX, DCX: DCX}
_MOST_MULTIPLICATIONS = 1 << 30  # the interpreter does more than that in pieces, between which it can be interrupted


def _call(f: Builder, symbol: str, arrays: Sequence[Array], counts: Sequence[str], steps: Sequence[str]) -> None:
    if f.lanes > 1:
        raise NoNativeForm
    if f.unit.is_on_trial:  # NumPy may clear the flags
        raise Irreversible
    f.module.declarations[f"{symbol}.data"] = f"@{symbol}.data = external global ptr"
    lists = [f.integer(array.pointer) for array in arrays], counts, steps
    arguments = [f"i64 {words_in_memory(f, words)}" for words in lists]
    f.call(symbol, "void", *arguments, f"ptr {f.let(f'load ptr, ptr @{symbol}.data')}")
    f.may_take_long()


def _in_memory(f: Builder, x: Array | Formula | Scalar, type: Type) -> Array:
    """Dense, and in a type that holds it exactly."""
    if isinstance(x, Scalar):
        f.store(arithmetic.convert(f, arithmetic.checked(f, x), type), room := f.room(type.size))
        return Array(type, room, [], [])
    x = formulas.converted(f, x, type)
    return formulas.worked_out(f, x if isinstance(x, Formula) or x.dense else formulas.as_formula(f, x))


def _unchecked(f: Builder, array: Array, type: Type) -> Formula:
    return formulas.as_formula(f, formulas.converted(f, formulas.unchecked(f, array), type))


def elementwise(f: Builder, kernel: Kernel, operands: Sequence[Array | Formula | Scalar]) -> Operand:
    """In double precision, and then rounded."""
    type = _WIDE.get(kernel.result)
    symbol = kernel.ufunc and type and symbol_for(kernel.ufunc, type)
    if not symbol or type is None or set(kernel.operands) != {kernel.result} or f.unit.expects_infinities:
        raise NoNativeForm
    narrow = [x if isinstance(x, Scalar) else formulas.converted(f, x, kernel.result) for x in operands]
    arrays, extents = [_in_memory(f, x, type) for x in narrow], list[str]()
    for array in arrays:
        extents = formulas.same_extents(f, extents, array.extents)
    arrays.append(formulas.new_array(f, type, extents))
    _call(f, symbol, arrays, [f.product(*extents)], [str(type.size * bool(array.extents)) for array in arrays])
    if not extents:
        return arithmetic.convert(f, f.load(type, arrays[-1].pointer)._replace(unchecked=True), kernel.result)
    return _unchecked(f, arrays[-1], kernel.result)


def _for_blas(f: Builder, x: Array | Formula) -> Array:
    if isinstance(x, Formula) or x.dense or len(x.extents) == 1:
        return _in_memory(f, x, x.type)
    size, is_ready = x.type.size, "false"
    for along, across in ((0, 1), (1, 0)):
        tests = [
            f"sge i64 {f.product(*x.extents)}, {LARGE_MATRIX}",
            f"eq i64 {x.strides[along]}, {size}",
            f"sge i64 {x.strides[across]}, {f.product(x.extents[along], size)}",
            f"eq i64 {f.let(f'and i64 {x.strides[across]}, {size - 1}')}, 0",
        ]
        holds = reduce(partial(arithmetic.logical, f, "and"), [f.let(f"icmp {test}") for test in tests])
        is_ready = arithmetic.logical(f, "or", is_ready, holds)
    registers = [f.allocate("i64") for _ in range(3)]

    def choose(array: Array) -> None:
        for word, register in zip([f.integer(array.pointer), *array.strides], registers, strict=True):
            f.do(f"store i64 {word}, ptr {register}")

    choose(x)
    with f.when(arithmetic.negation(f, is_ready)):
        choose(_in_memory(f, x, x.type))
    address, *strides = [f.let(f"load i64, ptr {register}") for register in registers]
    return replace(x, pointer=f.pointer(address), strides=strides)


def matrix_product(f: Builder, left: Array | Formula, right: Array | Formula, type: Type) -> Operand:
    symbol = symbol_for(np.matmul, type) if type in _WIDE else None
    if not symbol or not all(len(x.extents) in (1, 2) for x in (left, right)) or f.unit.expects_infinities:
        raise NoNativeForm
    a, b = (_for_blas(f, x) if x.type is type else _in_memory(f, x, type) for x in (left, right))
    (inner,) = formulas.same_extents(f, a.extents[-1:], b.extents[:1])
    rows, columns = a.extents[:-1], b.extents[1:]
    result = formulas.new_array(f, type, [*rows, *columns])
    work = f.product(f.product(*result.extents), inner)
    f.require(f.let(f"icmp ult i64 {f.sum(work, -1)}, {_MOST_MULTIPLICATIONS}"))
    # An axis that a vector lacks has one element, and no stride.
    steps = [*["0"] * (not rows), *a.strides, *b.strides, *["0"] * (not columns)]
    steps += [result.strides[0] if rows else "0", result.strides[-1] if columns else "0"]
    _call(f, symbol, [a, b, result], ["1", *(rows or ["1"]), inner, *(columns or ["1"])], ["0", "0", "0", *steps])
    return _unchecked(f, result, type) if result.extents else f.load(type, result.pointer)._replace(unchecked=True)


def solve(f: Builder, matrix: Array | Formula, sides: Array | Formula, type: Type) -> Operand:
    """A singular matrix gives NaNs, which fail their check."""
    ufunc = named_ufunc("solve1" if len(sides.extents) == 1 else "solve")
    symbol = symbol_for(ufunc, _WIDE[type]) if ufunc and type in _WIDE else None
    if not symbol or len(matrix.extents) != 2 or len(sides.extents) not in (1, 2) or f.unit.expects_infinities:
        raise NoNativeForm
    a, b = (_in_memory(f, formulas.converted(f, x, type), _WIDE[type]) for x in (matrix, sides))
    formulas.same_extents(f, a.extents, b.extents[:1] * 2)
    f.require(f.is_set(f.product(*b.extents)))
    result = formulas.new_array(f, b.type, b.extents)
    _call(f, symbol, [a, b, result], ["1", *b.extents], ["0", "0", "0", *a.strides, *b.strides, *result.strides])
    return _unchecked(f, result, type)
