"""What a native call keeps outside registers: temporaries, assignments that wait, and itself when it stops."""

from __future__ import annotations

from ...heap.layout import DCX, NESTED, NO_LIMIT, VIEW, Heap, Value
from ...heap.rules.assign import assign, assign_scalar
from ...heap.rules.copying import copy_of, count_copy, is_pooled, take
from ...heap.rules.pool import hold, new_scalar, unpin
from ...heap.rules.shapes import element_size, is_string, read
from ...heap.rules.text import LONG_TEXT
from ...lowlevel.memory import WORD, Struct, copy_bytes, malloc, peek, poke


class Deferred(Struct):
    """A scalar that a MUTABLE has been assigned, and that its descriptor does not show yet."""

    assigned: int  # the type, or 0 if the descriptor is up to date
    origin: int  # unless it is 0, those with one origin share their value
    slot: int
    within: Value
    first_word: int
    second_word: int


class Saved(Struct):
    """Followed by the bytes of a native frame."""

    older: Saved  # that of the call that it had made
    exit: int


def new_number(heap: Heap, type: int, address: int) -> Value:
    """Held. The few bytes may pass the limit, since the statement that they belong to is long past."""
    limit, heap.limit = heap.limit, NO_LIMIT
    value = hold(new_scalar(heap, type, element_size(heap, type)))
    heap.limit = limit
    copy_bytes(value.data, address, 2 * WORD if type == DCX else WORD)
    return value


def settle(heap: Heap, entry: Deferred, table: int, count: int, common: int, common_count: int) -> None:
    """Brings one descriptor up to date, and those in two tables that share with it."""
    type, limit = entry.assigned, heap.limit
    heap.limit, entry.assigned = NO_LIMIT, 0
    if type == DCX:
        value = new_number(heap, type, entry + 4 * WORD)
        value.holders, value.pins = 0, 1
        assign(heap, entry.within, entry.slot, value)
        unpin(heap, value)
    else:
        assign_scalar(heap, entry.within, entry.slot, type, element_size(heap, type), entry.first_word)
    for number in range(count + common_count if entry.origin else 0):
        other = Deferred((table if number < count else common - count * Deferred.SIZE) + number * Deferred.SIZE)
        if other.assigned and other.origin == entry.origin:
            other.assigned = 0
            assign(heap, other.within, other.slot, Value(peek(entry.slot)))
    heap.limit = limit


def settle_all(heap: Heap, table: int, count: int, common: int, common_count: int) -> None:
    """Of the first table."""
    for number in range(count):
        entry = Deferred(table + number * Deferred.SIZE)
        if entry.assigned:
            settle(heap, entry, table, count, common, common_count)


def kept(heap: Heap, descriptor: Value) -> Value:
    """Held, for a temporary. One number or text is copied and not shared, as in the interpreter."""
    value = read(heap, descriptor)
    is_item = value != 0 and not value.rank and not value.flags & NESTED
    return hold(copy_of(heap, value)) if is_item and descriptor.holders else take(heap, descriptor)


def kept_first_term(heap: Heap, descriptor: Value) -> Value:
    """As `kept`, but a long text is shared."""
    is_long_text = is_string(descriptor) and not descriptor.flags & VIEW and descriptor.count >= LONG_TEXT
    return hold(descriptor) if is_long_text and descriptor.holders > 0 else kept(heap, descriptor)


def for_one_target(heap: Heap, temporary: Value) -> Value:
    """Held. Each of several targets gets a number of its own, unless some descriptor has it already."""
    return kept(heap, temporary) if temporary.holders == 1 else take(heap, temporary)


def count_argument(heap: Heap, part: Value) -> None:
    """For a part of a MUTABLE that a call only reads. It counts as what the language says it is: a share or a copy."""
    if is_pooled(part):
        heap.shares += int(part.holders > 0)
    elif part.rank:
        count_copy(heap, part)


def result_in(heap: Heap, slot: int) -> Value:
    """Takes a MUTABLE result out of its descriptor."""
    value = Value(peek(slot))
    if value and not value.flags & VIEW and (value.holders == 1 or value.rank or value.flags & NESTED):
        poke(slot, 0)
        return value
    return kept(heap, value if value else heap.unset)


def save_frame(older: Saved, exit: int, frame: int, size: int) -> Saved:
    saved = Saved(malloc(Saved.SIZE + size))
    saved.older, saved.exit = older, exit
    copy_bytes(saved + Saved.SIZE, frame, size)
    return saved
