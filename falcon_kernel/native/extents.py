"""How much is compiled when a loop is hot. One compilation for a whole nest costs far less than one for each level."""

from __future__ import annotations

from itertools import takewhile

from ..ir import instructions as ir
from ..ir.symbols import Routine
from ..runtime.frames import Frame
from ..runtime.pygen.runnable import Loop

_LONGEST_NEST, _LONGEST_ROUTINE = 400, 120  # instructions


def loops_around(frame: Frame, inner: Loop) -> list[Loop]:
    """From the nearest outward."""
    around = [each for each in frame.runnable.loops.values() if each.start < inner.start <= each.end]
    return sorted(around, key=lambda each: -each.start)


def awaits_call(routine: Routine) -> bool:
    """Its first call gives its STATIC variables their addresses, which must not depend on the tier."""
    has_statics = any(each.slot is None and each.routine for each in routine.scope.variables.values())
    return routine.code is None or (routine.code.runnable is None and has_statics)


def has_first_calls(frame: Frame, start: int, end: int) -> bool:
    instructions = frame.runnable.code.instructions[start : min(end, start + _LONGEST_NEST) + 1]
    return any(isinstance(each, ir.Call) and awaits_call(each.routine) for each in instructions)


def parts_of_a_pass(frame: Frame, loop: Loop) -> int:
    """The operands and operations that come before any branch."""
    code = frame.runnable.code
    instructions = code.instructions[loop.start : min(loop.end, loop.start + _LONGEST_NEST)]
    return len(ir.parts(list(takewhile(lambda each: not code.jumps(each), instructions))))


def extent_around(frame: Frame, loop: Loop, around: list[Loop]) -> tuple[int, int]:
    """The first and last positions. It stops short of any loop that has been compiled for already."""
    code, extent = frame.runnable.code, (loop.start, loop.end)
    wider = [(each.start, each.end, _LONGEST_NEST) for each in around]
    if code.routine is not None and around == loops_around(frame, loop):
        wider.append((0, len(code.instructions) - 1, _LONGEST_ROUTINE))
    taken = [each.start for each in frame.runnable.loops.values() if each.native and each.native.compilations]
    regions = [each for each in code.regions if each.kind is not ir.RegionKind.LOOP and each.holds(loop.start)]
    for start, end, longest in wider:
        if end < extent[1] or end - start > longest or any(start <= other <= end for other in taken):
            break
        if not all(region.holds(start) and region.holds(end) for region in regions):
            break
        extent = start, end
    return extent
