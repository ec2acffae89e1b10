"""What a descriptor gets when a value is given to it: a share, the value itself if that is new, or a copy."""

from __future__ import annotations

from ...lowlevel.memory import WORD, free, malloc, out_of_line, peek, poke
from ..layout import DECLINED, DEEPEST, LINK, LOGICAL, MUTABLE, NESTED, TOO_DEEP, UNCOUNTED, VIEW, Heap, Value
from .pool import hold, new_scalar, new_value, release
from .shapes import (
    base_of,
    copy_element,
    copy_elements,
    is_list,
    is_string,
    read,
    row_of,
    size_of,
    slot_at,
    slot_count,
    take_shape,
)
from .tables import copy_table
from .text import text_from
from .trail import is_on_trail

_MOST_LEVELS = 200  # of views within views that one copy resolves. More may be a circle of links


@out_of_line
def copy_of(heap: Heap, value: Value) -> Value:
    """One level. The descriptors inside go on sharing what they point at, and keep their links and flags."""
    if not value.rank and value.type <= LOGICAL:
        return _copy_of_number(heap, value)
    if is_string(value):
        return text_from(heap, value.data, value.count, 0)
    copy = copy_table(heap, value) if is_list(value) else new_value(heap, value.type, value.rank, value.count)
    if not copy:
        return copy
    if not is_list(value):
        take_shape(heap, copy, value)
        copy_elements(heap, copy.data, value)
    if copy.flags & NESTED:
        hold_contents(heap, copy)
    return copy


def _copy_of_number(heap: Heap, number: Value) -> Value:
    size = row_of(heap, number.type).size
    copy = new_scalar(heap, number.type, size)
    if copy:
        copy_element(copy.data, number.data, size)
    return copy


def hold_contents(heap: Heap, nest: Value) -> None:
    """For a new value whose slots were copied as bytes."""
    hold_slots(heap, nest, nest.data, slot_count(heap, nest))


@out_of_line
def hold_slots(heap: Heap, nest: Value, data: int, count: int) -> None:
    """Some of them, from the start of an element."""
    is_record, depth = row_of(heap, nest.type).offsets != 0, nest.depth
    for number in range(count):
        inner = hold(Value(peek(slot_at(heap, data, nest.type, number) if is_record else data + number * WORD)))
        depth = max(depth, inner.depth + 1) if inner else depth
    nest.depth = depth


def deepen(nest: Value, inner: Value) -> None:
    if inner and inner.depth >= nest.depth:
        nest.depth = inner.depth + 1


def count_copy(heap: Heap, copy: Value) -> None:
    count_copy_of_size(heap, size_of(heap, copy))


def count_copy_of_size(heap: Heap, size: int) -> None:
    heap.copies += 1
    heap.bytes_copied += size


def is_pooled(descriptor: Value) -> bool:
    """Whether a descriptor that is given it can point at it as it is."""
    return descriptor != 0 and descriptor.holders >= 0 and not descriptor.flags & UNCOUNTED


def take(heap: Heap, descriptor: Value) -> Value:
    """Held."""
    if is_pooled(descriptor):
        descriptor.holders += 1
        return descriptor
    return _take_copy(heap, descriptor, 0)


@out_of_line
def _take_copy(heap: Heap, descriptor: Value, level: int) -> Value:
    """A copy of an array of descriptors gets their values, and none of their links or flags."""
    value = read(heap, descriptor)
    copy = hold(copy_of(heap, value)) if value else value
    if not copy or not (copy.rank or copy.flags & NESTED):
        return copy
    for number in range(copy.count if copy.type == MUTABLE else 0):
        inner = Value(peek(copy.data + number * WORD))
        if inner and inner.flags & VIEW:
            heap.status = DECLINED
            resolved = _take_copy(heap, inner, level + 1) if level < _MOST_LEVELS else Value(0)
            if not resolved:
                release(heap, copy)
                return resolved
            poke(copy.data + number * WORD, resolved)
            release(heap, inner)
    count_copy(heap, copy)
    return copy


def fill_slot(heap: Heap, nest: Value, slot: int, descriptor: Value) -> bool:
    """For an unset descriptor in a value that is being built."""
    heap.shares += int(is_pooled(descriptor) and descriptor.holders > 0)
    held = take(heap, descriptor)
    poke(slot, held)
    deepen(nest, held)
    return held != 0


def fill_slot_with_view(nest: Value, slot: int, view: Value) -> None:
    poke(slot, hold(view))
    deepen(nest, view)


@out_of_line
def _holds_trailed(heap: Heap, value: Value, level: int) -> bool:
    """Whether FAIL may change the pool value that a descriptor holds, or something in it."""
    if not value or value.flags & LINK or value.flags & (VIEW | UNCOUNTED) == UNCOUNTED:
        return False
    held = base_of(value) if value.flags & VIEW else value
    if not held or held.stamp != heap.trail.first_stamp - 1:
        return held != 0 and held.stamp >= heap.trail.first_stamp
    # It is older than the TRY and was written to, but an inner FAIL may have undone that.
    if level == _MOST_LEVELS or is_on_trail(heap, held):
        return True
    for number in range(slot_count(heap, held) if held.flags & NESTED else 0):
        if _holds_trailed(heap, Value(peek(slot_at(heap, held.data, held.type, number))), level + 1):
            return True
    return False


@out_of_line
def _private_copy(heap: Heap, held: Value) -> Value:
    """Takes over the hold if it succeeds."""
    value = read(heap, held)
    copy = hold(copy_of(heap, value)) if value else value
    if copy:
        copy.stamp = 0
        release(heap, held)
    return copy


@out_of_line
def insulated(heap: Heap, held: Value) -> Value:
    """A value that FAIL will not change, for a descriptor that FAIL must not change. It takes over the hold."""
    if not _holds_trailed(heap, held, 0):
        return held
    if held.holders == 1 and not held.flags & (NESTED | VIEW) and held.stamp >= heap.choice:
        held.stamp = 0
        return held
    whole = _private_copy(heap, held)
    if not whole:
        release(heap, held)
    nest = whole
    while nest:  # those that are yet to be gone through are chained by their stamps
        waiting, nest.stamp = Value(nest.stamp), 0
        for number in range(slot_count(heap, nest) if nest.flags & NESTED else 0):
            slot = slot_at(heap, nest.data, nest.type, number)
            if _holds_trailed(heap, Value(peek(slot)), 0):
                copy = _private_copy(heap, Value(peek(slot)))
                if not copy:
                    release(heap, whole)
                    return copy
                poke(slot, copy)
                copy.stamp, waiting = waiting, copy
        nest = waiting
    return whole


@out_of_line
def is_too_deep(heap: Heap, root: Value, above: int) -> bool:
    """A depth is too high once a deep element has been overwritten, so this follows whatever seems too deep."""
    path = malloc(2 * WORD * (DEEPEST + 2))
    nest, number, level = root, 0, 0
    while path and above + level < DEEPEST and level >= 0:
        if number < (slot_count(heap, nest) if nest.flags & (NESTED | VIEW) == NESTED else 0):
            inner = Value(peek(slot_at(heap, nest.data, nest.type, number)))
            number += 1
            if inner and above + level + 1 + inner.depth > DEEPEST:
                poke(path + 2 * WORD * level, nest)
                poke(path + 2 * WORD * level + WORD, number)
                nest, number, level = inner, 0, level + 1
            continue
        nest.depth = 1
        for each in range(number):
            deepen(nest, Value(peek(slot_at(heap, nest.data, nest.type, each))))
        level -= 1
        if level >= 0:
            nest, number = Value(peek(path + 2 * WORD * level)), peek(path + 2 * WORD * level + WORD)
    free(path)
    heap.status = TOO_DEEP
    return level >= 0
