"""Python's own numbers and texts, into and out of the heap."""

from __future__ import annotations

from typing import Any

from ...lowlevel.memory import (
    WORD,
    imaginary_part_of,
    integer_of,
    list_item,
    out_of_line,
    peek,
    peek_real,
    poke,
    poke_real,
    python_complex,
    python_integer,
    python_real,
    python_text,
    python_truth,
    real_of,
    set_list_item,
    text_length,
    truth_of,
    tuple_item,
    tuple_length,
    write_text,
)
from ..layout import (
    COMPLEX,
    DCX,
    DOUBLE,
    HALFWORD,
    INTEGER,
    LINK,
    LOGICAL,
    LONG,
    NO_LIMIT,
    REAL,
    UNCOUNTED,
    Heap,
    Value,
)
from .nests import find_item, find_or_add_item
from .pool import hold, new_scalar, pending, release, tidy
from .shapes import axis_of, element_size, text_in
from .text import append_text, new_text, set_text, share_text
from .views import borrow, new_view, settle_view


@out_of_line
def number_at(address: int, type: int) -> Any:
    """Of any type up to LOGICAL."""
    if type <= LONG:
        return python_integer(
            peek(address) if type == LONG else peek(address, 4) if type == INTEGER else peek(address, 2)
        )
    if type <= DOUBLE:
        return python_real(peek_real(address) if type == DOUBLE else peek_real(address, 4))
    if type == COMPLEX:
        return python_complex(peek_real(address, 4), peek_real(address + 4, 4))
    return (
        python_complex(peek_real(address), peek_real(address + WORD)) if type == DCX else python_truth(peek(address, 1))
    )


@out_of_line
def put_number(address: int, type: int, number: Any) -> None:
    if type == HALFWORD:
        poke(address, integer_of(number), 2)
    elif type == INTEGER:
        poke(address, integer_of(number), 4)
    elif type == LONG:
        poke(address, integer_of(number))
    elif type == LOGICAL:
        poke(address, truth_of(number), 1)
    elif type == REAL or type == COMPLEX:  # noqa: SIM109 (the subset has no tuples)
        poke_real(address, real_of(number), 4)
    else:
        poke_real(address, real_of(number))
    if type == COMPLEX:
        poke_real(address + 4, imaginary_part_of(number), 4)
    elif type == DCX:
        poke_real(address + WORD, imaginary_part_of(number))


def new_number(heap: Heap, type: int, number: Any) -> Value:
    value = new_scalar(heap, type, element_size(heap, type))
    if value:
        put_number(value.data, type, number)
    return value


@out_of_line
def new_string(heap: Heap, text: Any, flags: int) -> Value:
    value = new_text(heap, text_length(text), flags)
    if value:
        write_text(text, value.data, value.count)
    return value


def new_link(heap: Heap, block: Value, type: int, data: int, shape: Any, strides: Any, flags: int) -> Value:
    link = new_view(heap, block, type, tuple_length(shape), data, LINK | flags)
    return _with_axes(heap, link, shape, strides) if link else link


def borrow_array(heap: Heap, header: Value, type: int, data: int, shape: Any, strides: Any) -> Value:
    return _with_axes(heap, borrow(heap, header, type, tuple_length(shape), data), shape, strides)


@out_of_line
def _with_axes(heap: Heap, view: Value, shape: Any, strides: Any) -> Value:
    for number in range(view.rank):
        axis = axis_of(view, number)
        axis.extent, axis.stride = integer_of(tuple_item(shape, number)), integer_of(tuple_item(strides, number))
    return settle_view(heap, view)


def are_characters(address: int, length: int) -> bool:
    """Numbers that are overlaid on a CHARACTER can leave codes that are none. A NUL may stand for a blank."""
    for position in range(length):
        code = peek(address + 4 * position, 4)
        if not 0 < code <= 0x10FFFF or code >> 11 == 0x1B:
            return False
    return True


def characters_at(address: int, length: int) -> Any:
    return python_text(address, length)


def string_in(heap: Heap, slot: int) -> Any:
    return python_text(text_in(heap, slot).data, text_in(heap, slot).count)


def store_string(heap: Heap, within: Value, slot: int, text: Any, appending: bool) -> bool:
    new = pending(heap, new_string(heap, text, UNCOUNTED))
    if appending:
        is_done = new != 0 and append_text(heap, within, slot, new.data, new.count)
    else:
        is_done = new != 0 and set_text(heap, within, slot, new.data, new.count)
    tidy(heap)
    return is_done


def export_strings(heap: Heap, slots: int, count: int, texts: Any) -> None:
    for number in range(count):
        set_list_item(texts, number, string_in(heap, slots + number * WORD))


def import_strings(heap: Heap, slots: int, stride: int, count: int, texts: Any) -> bool:
    """Into unset STRINGs."""
    for number in range(count):
        if text_length(list_item(texts, number)):
            text = hold(new_string(heap, list_item(texts, number), UNCOUNTED))
            if not text:
                return False
            poke(slots + number * stride, text)
    return True


def share_strings(slots: int, stride: int, count: int, texts: int) -> None:
    """Gives unset STRINGs the texts that some others have."""
    for number in range(count):
        poke(slots + number * stride, hold(Value(peek(texts + number * WORD))))


def copy_strings(heap: Heap, within: Value, slots: int, texts: int, count: int) -> bool:
    """`slots` has the addresses of some STRINGs, and `texts` the words to give them."""
    for number in range(count):
        if not share_text(heap, within, peek(slots + number * WORD), text_in(heap, texts + number * WORD)):
            return False
    return True


@out_of_line
def item_named(heap: Heap, items: Value, name: Any, adding: bool) -> int:
    limit, heap.limit = heap.limit, NO_LIMIT  # an item must be found even when there is no room left
    key, slot = hold(new_string(heap, name, UNCOUNTED)), 0
    heap.limit = limit
    if key:
        slot = find_or_add_item(heap, items, key.data, key.count) if adding else find_item(items, key.data, key.count)
    release(heap, key)
    return slot
