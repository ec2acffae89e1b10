"""The trail: what each write replaced, so that FAIL can put it back.

Only the first write to a location within a choice matters, so entries are also chained by a hash of their location.
"""

from __future__ import annotations

from ...lowlevel.memory import WORD, clear_bytes, copy_bytes, out_of_line, peek, poke, wrapped
from ..layout import (
    CHOICE,
    FREED,
    NESTED,
    NEW_ITEM,
    NO_LIMIT,
    OLD_BYTES,
    OLD_DESCRIPTOR,
    OLD_LENGTH,
    OLD_TEXT_LENGTH,
    STATIC,
    STRING,
    UNCOUNTED,
    UNTRAILED,
    Heap,
    Trail,
    TrailEntry,
    Value,
)
from .allocator import free_buffer, new_buffer
from .pool import clear_slot, hold, keep, pin, release, unpin, with_data
from .shapes import copy_element, is_list, owner_of, size_of, slot_at, slot_count
from .tables import ITEM_SIZE, remove_item

_FIRST_CAPACITY = 64
_MIXER = -0x61C8864680B583EB


def _entry_at(trail: Trail, number: int) -> TrailEntry:
    return TrailEntry(trail.entries + number * TrailEntry.SIZE)


def _bucket(trail: Trail, owner: int, offset: int) -> int:
    return trail.buckets + (wrapped((owner + offset) * _MIXER) >> 32 & trail.capacity - 1) * WORD


def _chain(trail: Trail, number: int) -> None:
    entry = _entry_at(trail, number)
    if entry.kind != CHOICE:
        bucket = _bucket(trail, entry.owner, entry.offset)
        entry.next = peek(bucket)
        poke(bucket, number + 1)


def _pop(trail: Trail) -> TrailEntry:
    trail.length -= 1
    entry = _entry_at(trail, trail.length)
    if entry.kind != CHOICE:
        poke(_bucket(trail, entry.owner, entry.offset), entry.next)
    return entry


@out_of_line
def _grow(heap: Heap, trail: Trail, wanted: int) -> bool:
    capacity = max(trail.capacity, _FIRST_CAPACITY)
    while capacity < wanted:
        capacity *= 2
    entries = new_buffer(heap, capacity * (TrailEntry.SIZE + WORD))
    if not entries:
        return False
    copy_bytes(entries, trail.entries, trail.length * TrailEntry.SIZE)
    free_buffer(heap, trail.entries)
    trail.entries, trail.capacity, trail.buckets = entries, capacity, entries + capacity * TrailEntry.SIZE
    clear_bytes(trail.buckets, capacity * WORD)
    for number in range(trail.length):
        _chain(trail, number)
    return True


def _has_room(heap: Heap, trail: Trail, more: int) -> bool:
    return trail.length + more <= trail.capacity or _grow(heap, trail, trail.length + more)


def _is_logged(trail: Trail, kind: int, owner: Value, offset: int, size: int) -> bool:
    number = peek(_bucket(trail, owner, offset))
    while number > trail.mark:
        entry = _entry_at(trail, number - 1)
        if entry.owner == owner and entry.offset == offset and entry.kind == kind and entry.size >= size:
            return True
        number = entry.next
    return False


def _push(heap: Heap, kind: int, owner: Value, offset: int, size: int, old: int) -> None:
    trail = heap.trail
    entry = _entry_at(trail, trail.length)
    entry.kind, entry.owner, entry.offset, entry.size, entry.old = kind, owner, offset, size, old
    entry.subject = heap.subject
    _chain(trail, trail.length)
    trail.length += 1


def is_trailed(heap: Heap, owner: Value) -> bool:
    """Whether a FAIL would have to undo a write to a block or a pool value."""
    return heap.choice > 0 and owner.stamp < heap.choice and not owner.flags & UNTRAILED


def is_on_trail(heap: Heap, owner: Value) -> bool:
    """Whether a FAIL has any write to undo in a pool value. Each entry pins its owner."""
    trail = heap.trail
    while trail and owner.pins:
        number = trail.length
        while number:
            number -= 1
            if _entry_at(trail, number).owner == owner:
                return True
        trail = trail.heir
    return False


def log_bytes(heap: Heap, value: Value, address: int, size: int) -> bool:
    """Before plain bytes are overwritten in a block, a pool value, or what a view leads to."""
    return not heap.choice or _log_bytes(heap, owner_of(value), address, size)


@out_of_line
def _log_bytes(heap: Heap, owner: Value, address: int, size: int) -> bool:
    if not is_trailed(heap, owner) or _is_logged(heap.trail, OLD_BYTES, owner, address - owner.data, size):
        return True
    if not _has_room(heap, heap.trail, 1):
        return False
    copy = new_buffer(heap, size) if size > WORD else 0
    if size > WORD and not copy:
        return False
    _push(heap, OLD_BYTES, pin(owner), address - owner.data, size, copy)
    copy_element(_saved_bytes(_entry_at(heap.trail, heap.trail.length - 1)), address, size)
    return True


def _saved_bytes(entry: TrailEntry) -> int:
    return entry.old if entry.size > WORD else entry + 4 * WORD


def log_elements(heap: Heap, value: Value, addresses: int, count: int, size: int) -> bool:
    number = 0
    while number < count and log_bytes(heap, value, peek(addresses + number * WORD), size):
        number += 1
    return number == count


def overwrite_slot(heap: Heap, owner: Value, slot: int, held: Value) -> bool:
    """The one place where a descriptor or a STRING changes. It takes over the hold, also if it fails."""
    old = Value(peek(slot))
    if heap.choice and is_trailed(heap, owner):
        return _overwrite_trailed_slot(heap, owner, slot, held)
    poke(slot, held)
    release(heap, old)
    return True


@out_of_line
def _overwrite_trailed_slot(heap: Heap, owner: Value, slot: int, held: Value) -> bool:
    old = Value(peek(slot))
    if _is_logged(heap.trail, OLD_DESCRIPTOR, owner, slot - owner.data, WORD):
        poke(slot, held)
        release(heap, old)
        return True
    if not _has_room(heap, heap.trail, 1):
        release(heap, held)
        return False
    keep(old, 1)
    _push(heap, OLD_DESCRIPTOR, pin(owner), slot - owner.data, WORD, old)
    poke(slot, held)
    return True


def has_room_for_item(heap: Heap, items: Value) -> bool:
    return not is_trailed(heap, items) or _has_room(heap, heap.trail, 1)


def log_new_item(heap: Heap, items: Value) -> None:
    if is_trailed(heap, items):
        _push(heap, NEW_ITEM, pin(items), items.count, 0, 0)


def log_length(heap: Heap, value: Value) -> bool:
    """Before a trailed vector or text grows in place. It may not, if anything but this very entry pins it."""
    if value.pins:
        return value.pins == 1 and _is_logged(heap.trail, OLD_LENGTH, value, 0, 0)
    if not _has_room(heap, heap.trail, 1):
        return False
    _push(heap, OLD_LENGTH, pin(value), 0, 0, value.count)
    return True


def log_text_length(heap: Heap, owner: Value, slot: int) -> bool:
    """Before the text of a trailed STRING grows in place."""
    if _is_logged(heap.trail, OLD_TEXT_LENGTH, owner, slot - owner.data, 0):
        return True
    if not _has_room(heap, heap.trail, 1):
        return False
    _push(heap, OLD_TEXT_LENGTH, pin(owner), slot - owner.data, 0, Value(peek(slot)).count)
    return True


@out_of_line
def _shorten_text(heap: Heap, slot: int, length: int) -> None:
    """Another STRING may have come to share it."""
    text, limit = Value(peek(slot)), heap.limit
    if not text or text.count <= length:
        return
    if text.holders == 1 and not text.pins:
        text.count = length
        return
    heap.limit = NO_LIMIT
    start = with_data(heap, Value.SIZE, STRING, 0, length, 4 * length, UNCOUNTED)
    heap.limit = limit
    if start:
        copy_bytes(start.data, text.data, 4 * length)
        start.stamp = text.stamp
        poke(slot, hold(start))
        release(heap, text)


@out_of_line
def _shorten(heap: Heap, value: Value, count: int) -> None:
    end = slot_count(heap, value) if value.flags & NESTED else 0
    heap.live_bytes -= size_of(heap, value)
    value.count = min(count, value.count)
    heap.live_bytes += size_of(heap, value)
    for number in range(slot_count(heap, value) if end else 0, end):
        clear_slot(heap, slot_at(heap, value.data, value.type, number))


def use_trail(heap: Heap, own: Trail) -> None:
    """For the task whose turn it is."""
    heap.own_trail = own
    heap.trail = own.heir if own.heir and not own.stamp else own
    heap.choice = heap.trail.stamp


def begin_choice(heap: Heap) -> bool:
    trail = heap.own_trail
    if not _has_room(heap, trail, 1):
        return False
    heap.trail = trail
    _push(heap, CHOICE, Value(0), trail.mark, 0, trail.stamp)
    heap.clock += 2  # odd stamps mark older values that were written to
    if not trail.stamp:
        trail.first_stamp = trail.heir.first_stamp if trail.heir and trail.heir.stamp else heap.clock
    trail.mark = trail.length
    trail.stamp = heap.choice = heap.young.stamp = heap.clock
    return True


@out_of_line
def _end_choice(heap: Heap) -> None:
    trail = heap.trail
    choice = _pop(trail)
    trail.mark, trail.stamp = choice.offset, choice.old
    use_trail(heap, trail)


@out_of_line
def _forget(heap: Heap, entry: TrailEntry) -> None:
    if entry.kind == OLD_DESCRIPTOR:
        keep(Value(entry.old), -1)
        release(heap, Value(entry.old))
    elif entry.size > WORD:
        free_buffer(heap, entry.old)
    unpin(heap, entry.owner)


def _has_slot(heap: Heap, owner: Value, offset: int) -> bool:
    """A block may have ended since, and another task's FAIL may have shortened a LIST or a vector."""
    if owner.flags & (FREED | STATIC):
        return not owner.flags & FREED
    return offset < (owner.count * ITEM_SIZE if is_list(owner) else size_of(heap, owner))


def undo_choice(heap: Heap) -> None:
    trail = heap.trail
    while trail.length > trail.mark:
        entry = _pop(trail)
        address = entry.owner.data + entry.offset
        if entry.kind == OLD_BYTES:
            copy_element(address, _saved_bytes(entry), entry.size)
        elif entry.kind == NEW_ITEM:
            remove_item(heap, entry.owner, entry.offset)
        elif entry.kind == OLD_LENGTH:
            _shorten(heap, entry.owner, entry.old)
        elif not _has_slot(heap, entry.owner, entry.offset):
            pass
        elif entry.kind == OLD_TEXT_LENGTH:
            _shorten_text(heap, address, entry.old)
        else:
            newer = Value(peek(address))
            poke(address, entry.old)
            keep(Value(entry.old), -1)
            keep(newer, 1)
            entry.old = newer
        _forget(heap, entry)
    _end_choice(heap)


def commit_choice(heap: Heap) -> None:
    """The enclosing choice, which may be on another task's trail, keeps the entries that it lacks."""
    trail, first, end = heap.trail, heap.trail.mark, heap.trail.length
    while trail.length > first:
        _pop(trail)
    _end_choice(heap)
    heir, limit = heap.trail, heap.limit
    heap.limit = NO_LIMIT
    has_room = _has_room(heap, heir, end - first if heir != trail and heir.stamp else 0)
    heap.limit = limit
    for number in range(first, end):
        entry = _entry_at(trail, number)
        is_wanted = has_room and heir.stamp > 0 and entry.owner.stamp < heir.stamp
        if is_wanted and not _is_logged(heir, entry.kind, entry.owner, entry.offset, entry.size):
            copy_bytes(_entry_at(heir, heir.length), entry, TrailEntry.SIZE)
            _chain(heir, heir.length)
            heir.length += 1
        else:
            _forget(heap, entry)


def clear_trail(heap: Heap, trail: Trail) -> None:
    """Gives back the memory of a trail with no choice on it."""
    free_buffer(heap, trail.entries)
    trail.entries = trail.capacity = trail.buckets = 0
