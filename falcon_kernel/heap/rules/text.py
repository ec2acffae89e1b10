"""STRINGs, as UTF-32. One that a MUTABLE holds is a pool value; a STRING variable's own text is UNCOUNTED."""

from __future__ import annotations

from ...lowlevel.memory import copy_bytes, out_of_line, peek
from ..layout import BORROWED, CHARACTER, EXTERNAL, SEPARATE, STRING, UNCOUNTED, UNTRAILED, Heap, Value
from .allocator import buffer_size, free_buffer, new_buffer
from .pool import count_in, hold, with_data
from .shapes import is_string, owner_of, text_in
from .trail import is_trailed, log_text_length, overwrite_slot

BLANK = 32

LONG_TEXT = 64  # characters. It is shared, where a shorter one is copied


@out_of_line
def new_text(heap: Heap, length: int, flags: int) -> Value:
    text = with_data(heap, Value.SIZE, STRING, 0, length, 4 * length + 15 & ~15, flags)
    if text and not flags & UNCOUNTED:
        count_in(heap, 4 * length)
    return text


@out_of_line
def text_from(heap: Heap, characters: int, length: int, flags: int) -> Value:
    text = new_text(heap, length, flags)
    if text:
        copy_bytes(text.data, characters, 4 * length)
    return text


def text_length(value: Value) -> int:
    """Of one STRING or CHARACTER; -1 for anything else."""
    if is_string(value):
        return value.count
    return value.type - CHARACTER if value.type & CHARACTER and not value.rank else -1


def trimmed_length(characters: int, length: int) -> int:
    while length and peek(characters + 4 * length - 4, 4) == BLANK:
        length -= 1
    return length


def room_in(value: Value) -> int:
    """The bytes that its data may take without moving."""
    if value.flags & SEPARATE:
        return buffer_size(value.data)
    return 0 if value.flags & EXTERNAL else value + 8 * value.words - value.data


@out_of_line
def extend(heap: Heap, value: Value, kept: int, source: int, size: int) -> bool:
    """Puts bytes after the first `kept` of a value's data, and at least doubles the room if there is none."""
    if kept + size <= room_in(value):
        copy_bytes(value.data + kept, source, size)
        return True
    buffer = new_buffer(heap, max(2 * kept, kept + size))
    if not buffer:
        buffer = new_buffer(heap, kept + size + kept // 16)
    if not buffer:
        return False
    copy_bytes(buffer, value.data, kept)
    copy_bytes(buffer + kept, source, size)
    if value.flags & SEPARATE:
        free_buffer(heap, value.data)
    value.data = buffer
    value.flags |= SEPARATE
    return True


@out_of_line
def rewrite(heap: Heap, text: Value, kept: int, characters: int, length: int) -> bool:
    """In place: the first `kept` characters stay, and these follow."""
    if not extend(heap, text, 4 * kept, characters, 4 * length):
        return False
    if not text.flags & UNCOUNTED:
        heap.live_bytes += 4 * (kept + length - text.count)
    text.count = kept + length
    return True


def _is_own(heap: Heap, owner: Value, text: Value) -> bool:
    """Whether a STRING's text may change in place. What FAIL may bring back can only grow."""
    return text.holders == 1 and not text.pins and (text.stamp >= heap.choice or not is_trailed(heap, owner))


@out_of_line
def _give(heap: Heap, owner: Value, slot: int, text: Value) -> bool:
    if owner.flags & UNTRAILED:
        text.stamp = 0  # no entry stands for this write, so a later one that is trailed must not take it for new
    return overwrite_slot(heap, owner, slot, hold(text))


@out_of_line
def set_text(heap: Heap, within: Value, slot: int, characters: int, length: int) -> bool:
    """`. S=text`, for a STRING that lies within a block, a pool value or a view."""
    owner, old = owner_of(within), text_in(heap, slot)
    if _is_own(heap, owner, old) and 4 * length <= room_in(old) <= 16 * length + 256:
        return rewrite(heap, old, 0, characters, length)
    text = text_from(heap, characters, length, UNCOUNTED)
    return text != 0 and _give(heap, owner, slot, text)


@out_of_line
def share_text(heap: Heap, within: Value, slot: int, text: Value) -> bool:
    """`. S=T`, for two STRINGs. Nothing can tell that they share, and a long text is not copied."""
    if text.count < LONG_TEXT or text.holders == BORROWED or not text.flags & UNCOUNTED:
        return set_text(heap, within, slot, text.data, text.count)
    return _give(heap, owner_of(within), slot, text)


@out_of_line
def append_text(heap: Heap, within: Value, slot: int, characters: int, length: int) -> bool:
    """`. S=S+text`."""
    owner, old = owner_of(within), text_in(heap, slot)
    if _is_own(heap, owner, old):
        return rewrite(heap, old, old.count, characters, length)
    if old.holders == 1 and not old.pins and old.count >= LONG_TEXT:  # FAIL need only cut off its end
        return log_text_length(heap, owner, slot) and rewrite(heap, old, old.count, characters, length)
    text = new_text(heap, old.count + length, UNCOUNTED)
    if not text:
        return False
    copy_bytes(text.data, old.data, 4 * old.count)
    copy_bytes(text.data + 4 * old.count, characters, 4 * length)
    return _give(heap, owner, slot, text)


def own_text(heap: Heap, within: Value, slot: int) -> Value:
    """A STRING's text, made safe to write characters in."""
    owner, old = owner_of(within), text_in(heap, slot)
    if _is_own(heap, owner, old):
        return old
    text = text_from(heap, old.data, old.count, UNCOUNTED)
    return text if text and _give(heap, owner, slot, text) else Value(0)
