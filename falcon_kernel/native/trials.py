"""Runs *on trial*, whose real arithmetic has no tests of its own. The processor notes any overflow or invalid operation
in flags that stay set. If one is set when the run stops, all that it wrote is put back, and code with tests takes over.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Callable
from functools import cache

import numpy as np

from ..heap import layout
from ..heap.codes import TYPES
from ..ir import instructions as ir
from ..ir import intrinsics
from ..lowlevel.memory import C_LIBRARY, bytes_at, peek
from ..storage.blocks import Place
from ..values.types import Array
from .forms import NUMBERS
from .plans import is_numeric
from .sections import Survey

_FEWEST_BYTES, _MOST_BYTES = 1 << 20, 64 << 20  # the first take no longer to copy than native code does to enter
_PASSES_PER_BYTE = 30
_EVERY_FLAG = -1
_HARMLESS = (intrinsics.LAY_OUT, intrinsics.DECLARE, intrinsics.ZERO_STEP, intrinsics.STOP)


class Irreversible(Exception):  # noqa: N818
    """The code would change something that a Backup does not cover."""


def clear_flags() -> None:
    C_LIBRARY.feclearexcept(_EVERY_FLAG)


def flags_among(wanted: int) -> int:
    return C_LIBRARY.fetestexcept(wanted)


@cache
def fault_flags() -> int:
    """Each system numbers them in its own way. 0 if this one does not keep them."""

    def set_by(operation: Callable[[float], float], operand: float) -> int:
        clear_flags()
        operation(operand)
        return flags_among(_EVERY_FLAG)

    if not (hasattr(C_LIBRARY, "feclearexcept") and hasattr(C_LIBRARY, "fetestexcept")):
        return 0
    inexact = set_by(lambda x: x / 3, 1.0)
    overflow, invalid = set_by(lambda x: x * x, sys.float_info.max) & ~inexact, set_by(lambda x: x - x, math.inf)
    return overflow | invalid if overflow and invalid and not set_by(lambda x: x + x, 1.0) else 0


def suits(survey: Survey) -> bool:
    """Whether a loop does nothing but arithmetic and calls, and some of that may be on reals."""

    def is_plain(each: ir.Instruction) -> bool:
        if isinstance(each, ir.Do):
            return each.action.intrinsic in _HARMLESS
        return isinstance(each, ir.Call | ir.Return | ir.Once | ir.Land) or is_numeric(survey, each)

    if survey.handlers or survey.regions or any(each.draws_numbers for each in survey.sections) or not fault_flags():
        return False
    types = {part.type for section in survey.sections for part in section.parts if isinstance(part, ir.Op)}
    has_reals = any(type is None or type.is_real or type.is_complex for type in types)
    return has_reals and all(is_plain(each) for section in survey.sections for each in section.instructions)


def allowance(passes: float) -> float:
    """The bytes that are worth copying before a run of so many passes."""
    return min(max(passes / _PASSES_PER_BYTE, _FEWEST_BYTES), _MOST_BYTES)


def storage_in(places: list[Place]) -> list[Array]:
    """All that code can write there without a rule. A MUTABLE's other assignments wait until the trial is over."""
    found = [place.bytes() for place in places if not place.slot]
    for place in places:
        value = layout.Value(place.slot and peek(place.slot))
        if not value or value.flags & (layout.VIEW | layout.STRIDED):
            continue
        if (type := TYPES[value.type]) in NUMBERS or (value.rank and (type.is_record or not type.has_slots)):
            found.append(np.frombuffer(bytes_at(value.data, (value.count if value.rank else 1) * type.size), np.uint8))
    return found


class Backup:
    def __init__(self, places: list[Place]) -> None:
        self._copies = [(array, array.copy()) for array in storage_in(places)]

    def put_back(self) -> None:
        for array, copy in self._copies:
            array[...] = copy
