"""Whole-array formulas, worked out a cache-sized piece at a time, so that no operator makes a full-size temporary."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from math import prod
from typing import NamedTuple

import numpy as np

from ..diagnostics import FalconError
from ..heap.api import address_of
from ..values.context import Context, current
from ..values.convert import convert, magnitude
from ..values.types import DOUBLE, LOGICAL, LONG, REAL, Array, Shape, Type
from ..values.value import BORROWED, Value, as_array, from_array
from .apply import apply, in_context
from .native import Native
from .rows import Elementwise, Kernel

Formula = int | tuple[Elementwise, tuple["Formula", ...]]  # a number stands for that operand
PIECE = 1 << 16  # elements of eight bytes, or more that are smaller
# Whenever one of these has a condition, the processor raises a flag, so their results need not be looked at.
_FLAGGED = (np.add, np.subtract, np.multiply, np.square, np.sqrt)
_SQUARES = ((REAL, LONG), (DOUBLE, LONG))  # the operands of a power that may be one product
_PIECES_PER_THREAD = 8
_MOST_THREADS = 4  # more would only wait for memory


class _Doubtful(Exception):  # noqa: N818
    """A piece may have a condition in it."""


class _Stage(NamedTuple):
    """A part of a formula. `compute` takes a piece's rows, and perhaps an array to put the result in."""

    type: Type
    compute: Callable[[slice, Array | None], Array]
    bound: Callable[[Array], int] = magnitude  # on the size of the integers that it has just given
    is_spare: bool = False  # its result may be overwritten


def _piece_of(operand: Value, rows: slice) -> Value:
    return Value(operand.type, (part := operand.data[rows]).shape, part, BORROWED) if operand.shape else operand


def _evaluate(formula: Formula, operands: Sequence[Value]) -> Value:
    if isinstance(formula, int):
        return operands[formula]
    return apply(formula[0], [_evaluate(inner, operands) for inner in formula[1]])


def _converted(part: _Stage | Value, type: Type) -> _Stage:
    if isinstance(part, Value):
        scalar = as_array(convert(part, type))
        size = magnitude(scalar) if type.is_integer else 0
        return _Stage(type, lambda *_: scalar, lambda _: size)
    if part.type is type:
        return part
    if part.type.is_integer and type.is_integer and type.size > part.type.size:
        return _Stage(type, lambda rows, _: part.compute(rows, None).astype(type.dtype), lambda _: -part.type.low, True)
    return _Stage(type, lambda rows, _: convert(from_array(part.type, part.compute(rows, None)), type).data)


def _operand_stage(operand: Value) -> _Stage:
    """An array that stands twice in a formula is measured once."""
    rows_now, piece, size = None, operand.data, -1

    def compute(rows: slice, _: Array | None) -> Array:
        nonlocal rows_now, piece, size
        if rows is not rows_now:
            rows_now, piece, size = rows, operand.data[rows], -1
        return piece

    def bound(_: Array) -> int:
        nonlocal size
        size = magnitude(piece) if size < 0 else size
        return size

    return _Stage(operand.type, compute, bound)


def _operation_stage(kernel: Kernel, stages: list[_Stage]) -> _Stage:
    function, type, size = kernel.array, kernel.result, -1
    if function is None or not (type.is_number or type is LOGICAL):
        raise _Doubtful
    is_flagged = function in _FLAGGED and (type in (REAL, DOUBLE) or (type.is_complex and function is not np.sqrt))
    doubtful = None if is_flagged else kernel.doubtful
    is_direct = isinstance(function, np.ufunc)
    # NumPy may round a complex product in another way when it works in place.
    spare = next(
        (n for n, each in enumerate(stages) if each.is_spare and each.type is type and not type.is_complex), -1
    )
    buffers: dict[int, Array] = {}

    def compute(rows: slice, target: Array | None) -> Array:
        nonlocal size
        arrays, check = [stage.compute(rows, None) for stage in stages], doubtful
        if kernel.bound is not None:
            size = kernel.bound(*[stage.bound(array) for stage, array in zip(stages, arrays, strict=True)])
            check, size = (None, size) if size <= type.high else (doubtful, -1)
        if not is_direct:
            result = function(*arrays, out=target) if kernel.takes_out else function(*arrays)
        elif target is not None:
            result = function(*arrays, out=target)
        elif spare >= 0 and not (check and type.is_integer):  # a check of integers needs the operands
            result = function(*arrays, out=arrays[spare])
        else:
            result = buffers[rows.stop - rows.start] = function(*arrays, out=buffers.get(rows.stop - rows.start))
        if check is not None and (marks := check(result, *arrays)) is not None and marks.any():
            raise _Doubtful
        return result

    return _Stage(type, compute, lambda result: magnitude(result) if size < 0 else size, is_direct)


def _plan(formula: Formula, operands: Sequence[_Stage | Value]) -> _Stage | Value:
    """Settles the types and works out the scalars, once for all pieces."""
    if isinstance(formula, int):
        return operands[formula]
    row, inner = formula
    parts = [_plan(each, operands) for each in inner]
    samples = in_context([part if isinstance(part, Value) else Value(part.type, (), None) for part in parts])
    if all(isinstance(part, Value) for part in parts):
        return apply(row, samples)
    kernel = row.kernel(tuple([sample.type for sample in samples]))
    parts = [sample if isinstance(part, Value) else part for part, sample in zip(parts, samples, strict=True)]
    stages = [_converted(part, type) for part, type in zip(parts, kernel.operands, strict=True)]
    if row.native is Native.POWER and kernel.operands in _SQUARES and samples[1].data == 2:
        return _operation_stage(replace(kernel, array=np.square), stages[:1])
    return _operation_stage(kernel, stages)


def _planned(formula: Formula, operands: Sequence[Value]) -> _Stage:
    """For one thread."""
    keys = [each.shape and (each.type, address_of(each.data), each.data.strides) for each in operands]
    arrays = {key: _operand_stage(each) for key, each in zip(keys, operands, strict=True) if key}
    plan = _plan(formula, [arrays.get(key, each) for key, each in zip(keys, operands, strict=True)])
    assert isinstance(plan, _Stage)
    return plan


def _fill(result: Array, formula: Formula, operands: Sequence[Value], pieces: list[slice], asker: Context) -> None:
    plan = _planned(formula, operands)
    with np.errstate(all="raise", under="ignore"):
        for rows in pieces:
            asker.checkpoint()
            target = result[rows]
            try:
                piece = plan.compute(rows, target)
            except (_Doubtful, FloatingPointError):
                with np.errstate(all="ignore"):
                    piece = _evaluate(formula, [_piece_of(operand, rows) for operand in operands]).data
            if piece is not target:
                target[...] = piece


def _threads_for(pieces: int) -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, min(cores, _MOST_THREADS, pieces // _PIECES_PER_THREAD))


def _shares(layout: Shape, *sizes: int) -> list[list[slice]]:
    """The pieces for each thread, given the sizes of the elements."""
    rows = max(1, PIECE * DOUBLE.size // min(max(sizes), DOUBLE.size) // prod(layout[1:]))
    pieces = [slice(start, min(start + rows, layout[0])) for start in range(0, layout[0], rows)]
    share = -(-len(pieces) // _threads_for(len(pieces)))
    return [pieces[start : start + share] for start in range(0, len(pieces), share)]


def fused_or_applied(row: Elementwise, operands: Sequence[Value]) -> Value:
    """One operation."""
    whole = fused((row, tuple(range(len(operands)))), operands) if _is_large(operands) else None
    return apply(row, operands) if whole is None else whole


def _is_large(operands: Sequence[Value]) -> bool:
    for operand in operands:  # noqa: SIM110 (this is three times as quick)
        if operand.shape and prod(operand.shape) > PIECE:
            return True
    return False


def fused(formula: Formula, operands: Sequence[Value]) -> Value | None:
    """The formula's value. If the arrays are small or anything is amiss this gives None, and the caller goes one
    operator at a time, which raises each error at its own place and runs handlers in the defined order."""
    if not _is_large(operands):
        return None
    shapes, asker = {operand.shape for operand in operands} - {()}, current.context
    if len(shapes) != 1 or asker.watches_underflow or not all(operand.type.is_simple for operand in operands):
        return None
    (shape,) = shapes
    contiguous = all(operand.data.flags.c_contiguous for operand in operands if operand.shape)
    layout = (prod(shape),) if contiguous else shape
    operands = [
        Value(each.type, layout, each.data.reshape(layout), BORROWED) if each.shape else each for each in operands
    ]
    try:
        current.context = Context()  # as on the other threads, a condition is now an error
        type = _planned(formula, operands).type
        own, *others = _shares(layout, max(each.type.size for each in operands if each.shape), type.size)
        asker.reserve(prod(shape) * type.size, "this result")
        result = np.empty(shape, type.dtype)
        with ThreadPoolExecutor(_MOST_THREADS) as threads:
            jobs = [threads.submit(_fill, result.reshape(layout), formula, operands, part, asker) for part in others]
            _fill(result.reshape(layout), formula, operands, own, asker)
        for job in jobs:
            job.result()
    except (FalconError, _Doubtful, RuntimeError):  # the last: no thread could be started
        asker.checkpoint()
        return None
    finally:
        current.context = asker
    return from_array(type, result)
