"""What Python does for native code that goes on running: one operation, or one PRINT or READ.

None runs a handler or raises an error. At any sign of one it gives 0, and the interpreter does the instruction again.
"""

from __future__ import annotations

import ctypes
import struct
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from time import perf_counter
from typing import TYPE_CHECKING, Any

import numpy as np

from ..diagnostics import Span
from ..heap import layout
from ..heap.api import HEADER, axes_of
from ..heap.codes import TYPES, decoded, stored_dtype
from ..lowlevel.memory import bytes_at, unpack
from ..storage.admission import word_for
from ..storage.handles import entry_for, from_stored, read
from ..storage.pool import Pool
from ..values.context import Context, current
from ..values.types import COMPLEX, DCX, DOUBLE, HALFWORD, INTEGER, LOGICAL, REAL, STRING, SUBPROGRAM, TVAL, Type
from ..values.value import BORROWED, Value, literal
from .feedback import Feedback, Samples
from .support.editing import CELL

if TYPE_CHECKING:
    from ..runtime.task import Task
    from .space import Territory
    from .transfers.spool import Spool

_CODES = {HALFWORD: "h", INTEGER: "i", REAL: "f", DOUBLE: "d", LOGICAL: "?", COMPLEX: "ff", DCX: "dd"}
CALLS_BEFORE_REVIEW = 300  # the tier then sees whether the interpreter would do better


def _code(type: Type | None) -> str:
    return "qq" if type is not None and type.is_text else _CODES.get(type, "q")  # type: ignore[arg-type]


def cell_format(type: Type | None) -> str:
    return f"{_code(type)}{CELL - struct.calcsize('=' + _code(type))}x"


def item_at(pool: Pool, type: Type, address: int) -> Any:
    return _reader(type)(pool, iter(unpack(struct.Struct("=" + _code(type)), address)))


def item_bytes(type: Type, item: Any) -> bytes:
    return struct.pack("=" + cell_format(type), *((item.real, item.imag) if type.is_complex else (item,)))


def _reader(type: Type | None) -> Callable[[Pool, Any], Any]:
    if type is None:
        return lambda pool, numbers: _value(pool, next(numbers))
    if type.is_text:
        return lambda pool, numbers: pool.rules.characters_at(next(numbers), next(numbers))
    if type.is_complex:
        return lambda _, numbers: complex(next(numbers), next(numbers))
    if type in (TVAL, SUBPROGRAM):
        return lambda _, numbers: decoded(type, next(numbers))
    return lambda _, numbers: next(numbers)


def _value(pool: Pool, word: int) -> Value:
    """What native code has borrowed lies on its stack, and cannot be pinned."""
    holders, code, _, data, count, _, flags, rank = unpack(HEADER, word)
    type = TYPES[code]
    if flags & (layout.INDIRECT | layout.BY_HAND) or (holders >= 0 and (not rank or type.has_slots)):
        if not flags & layout.UNCOUNTED or flags & layout.VIEW:
            return read(entry_for(pool, word))
    if type is STRING and not rank:
        return Value(STRING, (), pool.rules.characters_at(data, count))
    shape, strides = axes_of(word, rank) if rank > 1 or flags & layout.STRIDED else ((count,) * rank, None)
    raw = np.ndarray(shape, stored_dtype(type), bytes_at(1, 1 << 56), data - 1, strides)
    return Value(type, shape, raw, BORROWED) if rank and not type.dtype.hasobject else from_stored(pool, type, raw)


class _Unwatched(Context):
    """Every condition is an error."""

    def __init__(self, task: Task) -> None:
        self.pool, self.checkpoint, self.reserve = task.pool, task.checkpoint, task.reserve  # type: ignore[method-assign]


@dataclass
class Run:
    """One run of native code."""

    task: Task
    callbacks: list[Callback]
    feedback: Feedback
    has_learnt: bool = False
    has_faults: bool = False  # if it is on trial
    copying: float = 0.0  # the seconds that its backup took
    territory: Territory | None = None  # if it uses addresses or obtains storage
    spool: Spool | None = None  # once it has printed or read
    seconds: dict[Callback, float] = field(default_factory=dict)
    calls: int = 0  # for a value
    wasted: float = 0.0  # the seconds of those that the interpreter would not have spent
    context: Context = field(init=False)

    def __post_init__(self) -> None:
        self.context = _Unwatched(self.task)


running = threading.local()


class Callback:
    def __init__(self, work: Callable[..., int], types: list[Type | None], what: str, span: Span) -> None:
        """`work` takes the Run, the address of the cells, and their contents."""
        self.work, self.what, self.span = work, what, span
        self.is_for_value = False
        self.samples: Samples | None = None
        self.form = struct.Struct("=" + "".join(map(cell_format, types)))
        is_plain = all(type is not None and len(_code(type)) == 1 and type not in (TVAL, SUBPROGRAM) for type in types)
        self.readers = None if is_plain else [_reader(type) for type in types]

    @staticmethod
    def for_value(
        work: Callable[..., Value], types: list[Type | None], digits: list[str | None], what: str, span: Span, site: Any
    ) -> Callback:
        samples = Samples(site) if site is not None and None in types else None

        def value(run: Run, _: int, *items: Any) -> int:
            pool = run.task.pool
            values = [
                item if type is None else literal(type, item, text) if text else Value(type, (), item)
                for type, text, item in zip(types, digits, items, strict=True)
            ]
            if samples and samples.take(values):
                _learn_all(run)
            began = perf_counter()
            result = work(*values)
            run.wasted -= perf_counter() - began
            pool.heap.settle()
            word = word_for(pool, result)
            word = pool.rules.pending(word if pool.rules.is_pooled(word) else _copy(pool, word))
            if result.shape:  # without Python's pin, its buffer can be taken over
                del result
                pool.heap.settle()
            return word

        callback = Callback(value, types, what, span)
        callback.is_for_value, callback.samples = True, samples
        return callback


def _copy(pool: Pool, word: int) -> int:
    return pool.rules.copy_of(pool.rules.read(word) or pool.heap.fail())


def _learn_all(run: Run) -> None:
    """At once, so that the loop is compiled again only once, and before it is given up for calling Python."""
    if any([each.samples.teach(run.feedback) for each in run.callbacks if each.samples]):  # noqa: C419
        run.has_learnt = True
        run.task.alert()


def call_python(number: int, cells: int) -> int:
    run: Run = running.run
    callback, began = run.callbacks[number], perf_counter()
    current.context = run.context
    try:
        items: Any = unpack(callback.form, cells)
        if callback.readers is not None:
            pool, numbers = run.task.pool, iter(items)
            items = [reader(pool, numbers) for reader in callback.readers]
        return callback.work(run, cells, *items)
    except BaseException:
        return 0
    finally:
        current.context, items = run.task, None
        if callback.is_for_value:  # a value that Python still pinned would be copied where it could change in place
            run.task.pool.heap.settle()
        run.seconds[callback] = run.seconds.get(callback, 0.0) + (seconds := perf_counter() - began)
        if callback.is_for_value:
            run.calls, run.wasted = run.calls + 1, run.wasted + seconds
            if run.calls == CALLS_BEFORE_REVIEW:
                _learn_all(run)
                run.task.alert(gently=True)


ENTRY = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64, ctypes.c_int64)(call_python)
