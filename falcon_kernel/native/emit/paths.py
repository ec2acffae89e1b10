"""Following a reference to the place that is to be written, with all on the way made safe to write in."""

from __future__ import annotations

from ...heap.codes import name_code
from ...heap.rules import assign, copying, shapes
from ...values.types import MUTABLE
from ..forms import UNKNOWN
from ..support import parts
from . import selection, variables, waiting
from .builder import Binding, Builder
from .operands import Array, Declined, Dynamic
from .selection import Range, Step
from .values import has_kind, typed, word_of


def has_typed_contents(f: Builder, binding: Binding) -> bool:
    type = f.kinds.get(binding.variable, UNKNOWN).type
    return type is not None and not type.has_descriptors


def deepen(f: Builder, above: list[str]) -> None:
    for outer, inner in zip(above[-2::-1], above[::-1], strict=False):
        f.rule(copying.deepen, f.rule(shapes.owner_of, outer), inner)


def is_descriptor(place: Array | Dynamic) -> bool:
    return isinstance(place, Array) and place.type.is_descriptor and not place.extents


def opened_for_writing(
    f: Builder, binding: Binding, descriptor: Array, is_variable: bool, above: list[str]
) -> Array | Dynamic:
    kind = f.kinds.get(binding.variable, UNKNOWN)
    if is_variable and kind.type is not None and (kind.rank or kind.type.is_record):
        contents = variables.writable_contents(f, binding, variables.undo_copy_on_failure)
        above += [contents.within] * kind.type.has_descriptors
        return contents
    if is_variable:
        waiting.settle(f, binding)
    f.require(f.is_set(f.let(f"load i64, ptr {descriptor.pointer}")))
    variables.undo_copy_on_failure(f)(descriptor.within, f.integer(descriptor.pointer))
    above.append(f.sure(assign.make_writable, descriptor.within, f.integer(descriptor.pointer)))
    return Dynamic(above[-1])


def descend(
    f: Builder, binding: Binding, steps: list[Step], above: list[str], then: Step | None = None
) -> Array | Dynamic:
    """The place at the end of a path, with all on the way made safe to write in. `then` is the step after it."""
    place: Array | Dynamic = variables.storage_of(f, binding)
    for number, step in enumerate(steps):
        if isinstance(place, Array) and is_descriptor(place):
            place = opened_for_writing(f, binding, place, not number, above)
        if isinstance(place, Dynamic) and isinstance(step, str):
            if is_looked_up(f, step):
                slot = f.pointer(f.sure(parts.member_slot, place.word, name_code(step)))
                place = Array(MUTABLE, slot, [], [], within=place.word)
                continue
            place = as_record(f, place, step)
        if isinstance(place, Dynamic) and len(step) > 1 and f.speculates():  # a matrix on the way is of descriptors
            has_kind(f, place.word, MUTABLE, len(step))
            place = typed(f, place.word, MUTABLE, len(step), dense=False)  # type: ignore[assignment]
        if isinstance(place, Array) and (isinstance(step, str) or selection.is_plain(f, step)):
            place = selection.part_of(f, place, step)
        elif isinstance(place, Array) or len(step) > 1 or isinstance(key := step[0], Range | str):
            raise Declined("it writes in a value by a path of an unusual kind")
        elif isinstance([*steps, then][number + 1], str):
            place = Dynamic(f.sure(parts.record_in, place.word, word_of(f, key), f.header()))
        else:
            slot = f.pointer(f.sure(parts.slot_in, place.word, word_of(f, key), False))
            place = Array(MUTABLE, slot, [], [], within=place.word)
    return place


def is_looked_up(f: Builder, member: str) -> bool:
    return selection.likely_record(f, member) is None and selection.is_plain_member(member)


def as_record(f: Builder, opened: Dynamic, member: str) -> Array:
    type = selection.likely_record(f, member)
    if type is None:
        raise Declined(f"it sets the member {member} of values of several types")
    has_kind(f, opened.word, type, 0)
    record = typed(f, opened.word, type, 0)
    assert isinstance(record, Array)
    return record
