"""The functions of whole arrays. Each rounds as the interpreter's does."""

from __future__ import annotations

from ...heap.layout import (
    CHARACTER,
    DOUBLE,
    INTEGER,
    LOGICAL,
    LONG,
    MUTABLE,
    NESTED,
    REAL,
    STRIDED,
    STRING,
    UNCOUNTED,
    VIEW,
    Heap,
    Value,
)
from ...heap.rules.assign import assign, is_sole
from ...heap.rules.copying import copy_of, fill_slot, hold_contents, hold_slots
from ...heap.rules.nests import append, growable
from ...heap.rules.pool import exchange_buffers, hold, is_spare_buffer, new_value, pending
from ...heap.rules.shapes import (
    axis_of,
    copy_element,
    copy_elements,
    element_size,
    extent_of,
    is_list,
    is_string,
    lay_out_densely,
    read,
    row_of,
    stride_of,
)
from ...heap.rules.text import text_from, text_length
from ...heap.rules.views import borrow
from ...lowlevel.memory import (
    WORD,
    copy_bytes,
    out_of_line,
    peek,
    peek_real,
    poke,
    poke_real,
    product_overflows,
    wrapped,
)
from .parts import item_at
from .scalars import ADD, DIVIDE, HEADER_ROOM, NOTHING, box, box_real, fits, integer_at, item_as, operate
from .texts import fit_text

SUM, MEAN, LARGEST, SMALLEST, ANY, ALL = range(6)
LARGEST_ARRAY = 1 << 25  # elements; a statement cannot be interrupted here, so a larger one is left to the interpreter
CAST_BUFFER = 8192  # NumPy converts and sums more elements than this in pieces
_MOST_MULTIPLICATIONS = 1 << 20
_BETTER_BY_NUMPY = 1 << 16  # elements; its wider registers then repay the call of Python
_RANK_LIMIT = 32
_LONG_RUN = 1 << 16  # bytes, which are copied at full speed and stay in the cache


def dense(heap: Heap, descriptor: Value) -> Value:
    value = read(heap, descriptor)
    return pending(heap, copy_of(heap, value)) if value and value.flags & STRIDED else value


@out_of_line
def simplified(heap: Heap, descriptor: Value) -> Value:
    """Dense; and a nest of single numbers, LOGICALs or texts becomes a vector of their common type, or of STRINGs."""
    nest, type = dense(heap, descriptor), 0
    if not nest or nest.type != MUTABLE:
        return nest
    for index in range(nest.count if nest.rank == 1 else 0):
        item = read(heap, Value(peek(nest.data + index * WORD)))
        own = 0 if not item or item.rank else STRING if item.type & CHARACTER else item.type
        type = _joined_type(type, own) if index and own else own
        if not 0 < type <= STRING:
            return NOTHING
    room = pending(heap, new_value(heap, LONG, 1, 2 * HEADER_ROOM // WORD)) if type else NOTHING
    vector = pending(heap, new_value(heap, type, 1, nest.count)) if room else NOTHING
    for index in range(nest.count if vector else 0):
        item, size = read(heap, Value(peek(nest.data + index * WORD))), element_size(heap, type)
        if item.type == type <= LOGICAL:
            copy_element(vector.data + index * size, item.data, size)
        elif not _put_part(heap, vector, index, item, Value(room.data)):
            return NOTHING
    return vector


def can_share_transposed(value: Value) -> bool:
    return value.holders > 0 and value.rank > 1 and not value.flags & (NESTED | UNCOUNTED)


def size_along(heap: Heap, descriptor: Value, axis: int) -> int:
    """`_SIZE`, with 0 for no axis. -1 if it fails."""
    value = read(heap, descriptor)
    if not value or axis > value.rank:
        return -1
    if axis:
        return extent_of(value, axis - 1)
    return value.count if value.rank or is_list(value) else 1


def shape_of(heap: Heap, descriptor: Value) -> Value:
    value = read(heap, descriptor)
    shape = pending(heap, new_value(heap, INTEGER, 1, value.rank)) if value else value
    for number in range(value.rank if shape else 0):
        if not fits(INTEGER, extent_of(value, number)):
            return NOTHING
        poke(shape.data + 4 * number, extent_of(value, number), 4)
    return shape


def _number_at(data: int, type: int, index: int) -> float:
    if REAL <= type <= DOUBLE:
        return peek_real(data + 8 * index) if type == DOUBLE else peek_real(data + 4 * index, 4)
    return float(whole_at(data, type, index))


def whole_at(data: int, type: int, index: int) -> int:
    return int(peek(data + index, 1) != 0) if type == LOGICAL else integer_at(data + (index << type), type)


@out_of_line
def pairwise(data: int, count: int) -> float:
    """In NumPy's order."""
    if count > 128:
        half = count // 2 & -8
        return pairwise(data, half) + pairwise(data + half * WORD, count - half)
    total, done = -0.0, 0
    if count >= 8:
        a, b, c, d = peek_real(data), peek_real(data + 8), peek_real(data + 16), peek_real(data + 24)
        e, f, g, h = peek_real(data + 32), peek_real(data + 40), peek_real(data + 48), peek_real(data + 56)
        done = count & -8
        for row in range(data + 64, data + done * WORD, 64):
            a, b, c, d = a + peek_real(row), b + peek_real(row + 8), c + peek_real(row + 16), d + peek_real(row + 24)
            e, f = e + peek_real(row + 32), f + peek_real(row + 40)
            g, h = g + peek_real(row + 48), h + peek_real(row + 56)
        total = ((a + b) + (c + d)) + ((e + f) + (g + h))
    for index in range(done, count):
        total += peek_real(data + index * WORD)
    return total


@out_of_line
def as_doubles(heap: Heap, value: Value) -> Value:
    if value.type == DOUBLE:
        return value
    doubles = pending(heap, new_value(heap, DOUBLE, 1, value.count)) if value.count <= CAST_BUFFER else NOTHING
    for index in range(value.count if doubles else 0):
        poke_real(doubles.data + index * WORD, _number_at(value.data, value.type, index))
    return doubles


def _real_sum(heap: Heap, value: Value, divisor: int, header: Value) -> Value:
    doubles = as_doubles(heap, value)
    if not doubles:
        return doubles
    total = (0.0 + pairwise(doubles.data, value.count)) / float(divisor)
    return box_real(header, DOUBLE if value.type == DOUBLE else REAL, total)


def _integer_sum(value: Value, header: Value) -> Value:
    data, type, total, signs = value.data, value.type, 0, 0
    if type == INTEGER:
        for index in range(value.count):
            total += peek(data + 4 * index, 4)
    else:
        for index in range(value.count):
            term = whole_at(data, type, index)
            following = wrapped(total + term)
            total, signs = following, signs | (total ^ following) & (term ^ following)
    type = INTEGER if type == LOGICAL else type
    return box(header, type, total) if signs >= 0 and fits(type, total) else NOTHING


def _extreme(value: Value, wants_largest: bool, header: Value) -> Value:
    data, type = value.data, value.type
    if type <= LONG:
        best = whole_at(data, type, 0)
        for index in range(value.count):
            best = max(best, whole_at(data, type, index)) if wants_largest else min(best, whole_at(data, type, index))
        return box(header, type, best)
    champion = _number_at(data, type, 0)
    for index in range(value.count):
        number = _number_at(data, type, index)
        if number != number:
            return NOTHING
        champion = number if (number > champion if wants_largest else number < champion) else champion
    # Which of +0 and -0 NumPy takes depends on the processor.
    return box_real(header, type, champion) if champion != 0.0 else NOTHING


@out_of_line
def _sum_of_nest(heap: Heap, nest: Value, header: Value) -> Value:
    """Of numbers, from the first to the last."""
    total = read(heap, Value(peek(nest.data)))
    for index in range(1, nest.count):
        is_number = total != 0 and total.type <= DOUBLE
        total = operate(heap, ADD, total, Value(peek(nest.data + index * WORD)), header) if is_number else NOTHING
    is_plain = total != 0 and total.type <= DOUBLE and total == peek(nest.data) and not total.flags & VIEW
    return total if nest.count > 1 or is_plain else NOTHING


def reduce(heap: Heap, operation: int, descriptor: Value, header: Value) -> Value:
    value = read(heap, descriptor)
    if value and value.count > _BETTER_BY_NUMPY and value.type != MUTABLE:
        return NOTHING
    value = dense(heap, descriptor)
    if value and value.type == MUTABLE and value.count <= LARGEST_ARRAY and operation <= MEAN:
        total = _sum_of_nest(heap, value, header) if value.count else box(header, INTEGER, 0)
        if not total or operation == SUM:
            return total
        count = box_real(Value(header + HEADER_ROOM), REAL, float(value.count))
        return operate(heap, DIVIDE, total, count, header)
    value = simplified(heap, value) if value else value
    if (
        value
        and value.rank
        and not value.count
        and (value.type == LOGICAL or (value.type <= DOUBLE and operation == SUM))
    ):
        if operation == SUM:
            return box(header, INTEGER if value.type == LOGICAL else value.type, 0)
        return box(header, LOGICAL, int(operation == ALL)) if operation >= ANY else NOTHING
    if not value or not 0 < value.count <= LARGEST_ARRAY:
        return NOTHING
    if operation >= ANY:
        if value.type != LOGICAL:
            return NOTHING
        index = 0
        while index < value.count and (peek(value.data + index, 1) != 0) == (operation == ALL):
            index += 1
        return box(header, LOGICAL, int((index == value.count) == (operation == ALL)))
    if value.type > DOUBLE and (value.type != LOGICAL or operation > MEAN):
        return NOTHING
    if operation > MEAN:
        return _extreme(value, operation == LARGEST, header)
    if operation == MEAN or REAL <= value.type <= DOUBLE:
        return _real_sum(heap, value, value.count if operation == MEAN else 1, header)
    return _integer_sum(value, header)


def _joined_type(a: int, b: int) -> int:
    if a == b or max(a, b) <= DOUBLE:
        return max(a, b)
    if a == MUTABLE or b == MUTABLE:  # noqa: SIM109
        return MUTABLE
    if a & b & CHARACTER:
        return max(a, b)
    return STRING if min(a, b) == STRING and max(a, b) & CHARACTER else 0


@out_of_line
def _put_part(heap: Heap, whole: Value, index: int, descriptor: Value, header: Value) -> bool:
    """One of _CAT's arguments, in unset elements. Any slots that it fills are held."""
    part, size = read(heap, descriptor), element_size(heap, whole.type)
    target = whole.data + index * size
    if not part.rank and whole.type == MUTABLE:
        return fill_slot(heap, whole, target, descriptor)
    if not part.rank and whole.type == STRING:
        poke(target, hold(text_from(heap, part.data, text_length(part), UNCOUNTED)))
        return peek(target) != 0
    if not part.rank and whole.type & CHARACTER:
        fit_text(target, size // 4, part.data, text_length(part))
        return True
    if part.type == whole.type and not is_list(part):
        copy_elements(heap, target, part)
        if whole.flags & NESTED:
            hold_slots(heap, whole, target, part.count * row_of(heap, part.type).slots)
        return True
    if not part.rank:
        converted = item_as(heap, part, whole.type, header) if whole.type <= DOUBLE else 0
        if converted:
            copy_element(target, converted, size)
        return converted != 0
    for number in range(part.count):
        item = item_at(heap, part.type, part.data + number * stride_of(heap, part, 0), Value(header + HEADER_ROOM))
        if not item or not _put_part(heap, whole, index + number, item, header):
            return False
    return True


def _joined(heap: Heap, type: int, parts: int, count: int, header: Value) -> Value:
    """`type` is the least that the result has, or 0."""
    length = 0
    for number in range(count):
        part = read(heap, Value(peek(parts + number * WORD)))
        if not part or part.rank > 1:
            return NOTHING
        type = _joined_type(type, part.type) if type else part.type
        length += part.count if part.rank else 1
        if not type or length > LARGEST_ARRAY:
            return NOTHING
    whole, length = pending(heap, new_value(heap, type, 1, length)), 0
    for number in range(count if whole else 0):
        descriptor = Value(peek(parts + number * WORD))
        if not _put_part(heap, whole, length, descriptor, header):
            return NOTHING
        length += read(heap, descriptor).count if read(heap, descriptor).rank else 1
    return whole


def catenate(heap: Heap, parts: int, count: int, header: Value) -> Value:
    """Of scalars and vectors."""
    return _joined(heap, 0, parts, count, header)


def extend_vector(heap: Heap, within: Value, slot: int, parts: int, count: int, header: Value) -> bool:
    """`. M=_CAT(M,parts)`, where that keeps M's type."""
    vector, first = Value(peek(slot)), Value(peek(parts))
    if not vector or vector.rank != 1:
        return False
    is_alike = count == 1 and first != 0 and not first.flags & (VIEW | STRIDED) and first.type == vector.type
    is_ready = is_alike and (first.rank == 1 or (not first.rank and first.type <= LOGICAL))
    added = first if is_ready else _joined(heap, vector.type, parts, count, header)
    vector = growable(heap, within, slot, False) if added and added.type == vector.type else NOTHING
    return vector != 0 and append(heap, vector, added.data, added.count)


def extend_at_front(heap: Heap, within: Value, slot: int, parts: int, count: int, header: Value) -> bool:
    """`. M=_CAT(parts,M)`, likewise."""
    vector = Value(peek(slot))
    added = _joined(heap, vector.type, parts, count, header) if vector and vector.rank == 1 else NOTHING
    vector = growable(heap, within, slot, True) if added and added.type == vector.type else NOTHING
    if not vector or not append(heap, vector, added.data, added.count):
        return False
    size = element_size(heap, vector.type)
    copy_bytes(vector.data + added.count * size, vector.data, (vector.count - added.count) * size)
    copy_bytes(vector.data, added.data, added.count * size)
    return True


def extend_string(heap: Heap, within: Value, slot: int, characters: int, length: int) -> bool:
    """`. M=M+text`, for a MUTABLE."""
    text = Value(peek(slot))
    text = growable(heap, within, slot, False) if text and is_string(text) else NOTHING
    return text != 0 and append(heap, text, characters, length)


def _fill_by_cycling(target: int, size: int, source: int, period: int) -> None:
    copy_bytes(target, source, period)
    filled = period
    while filled < size:
        copy_bytes(target + filled, target, min(period, size - filled))
        filled += period
        period = filled if period < _LONG_RUN else period


def reshape(heap: Heap, shape: Value, values: Value, header: Value, most_axes: int) -> Value:
    """A large array that keeps its elements is not copied, if it is spare or the header has room for the axes."""
    shape, given, count = dense(heap, shape), dense(heap, values), 1
    if not shape or not given or shape.type > LONG or shape.rank > 1 or not 0 < shape.count <= _RANK_LIMIT:
        return NOTHING
    for number in range(shape.count):
        extent = whole_at(shape.data, shape.type, number)
        if not 0 <= extent <= LARGEST_ARRAY or count * extent > LARGEST_ARRAY:
            return NOTHING
        count *= extent
    if not given.rank and given.type == STRING:
        poke(header + 2 * HEADER_ROOM, given)
        given = _joined(heap, 0, header + 2 * HEADER_ROOM, 1, header)
    if not given or is_list(given) or not given.count:
        return NOTHING
    size = element_size(heap, given.type)
    is_kept = count == given.count and count * size > _LONG_RUN and given.type <= LOGICAL
    is_moved = is_kept and is_spare_buffer(heap, given)
    if is_kept and not is_moved and given.holders and shape.count <= most_axes:
        result = borrow(heap, header, given.type, shape.count, given.data)
        result.count = count
    else:
        result = pending(heap, new_value(heap, given.type, shape.count, count))
    if not result:
        return result
    for number in range(shape.count if shape.count > 1 else 0):
        axis_of(result, number).extent = whole_at(shape.data, shape.type, number)
    if shape.count > 1:
        lay_out_densely(heap, result)
    if is_moved:
        exchange_buffers(given, result)
    elif result != header:
        _fill_by_cycling(result.data, count * size, given.data, min(count, given.count) * size)
    if result.flags & NESTED:
        hold_contents(heap, result)
    return result


def matrix_product(heap: Heap, left: Value, right: Value, header: Value) -> Value:
    """Of small integer operands of one type."""
    a, b = dense(heap, left), dense(heap, right)
    if not a or not b or a.type != b.type or a.type > LONG or not (0 < a.rank < 3 and 0 < b.rank < 3):
        return NOTHING
    type, inner, rank = a.type, extent_of(b, 0), a.rank + b.rank - 2
    if (
        not a.count
        or not b.count
        or extent_of(a, a.rank - 1) != inner
        or a.count * (b.count // inner) > _MOST_MULTIPLICATIONS
    ):
        return NOTHING
    rows, columns, size = a.count // inner, b.count // inner, element_size(heap, type)
    result = pending(heap, new_value(heap, type, rank, rows * columns))
    if result and rank == 2:
        axis_of(result, 0).extent, axis_of(result, 1).extent = rows, columns
        lay_out_densely(heap, result)
    for row in range(rows if result else 0):
        for column in range(columns):
            if not _dot(type, a.data + row * inner * size, b.data + column * size, inner, columns, header):
                return NOTHING
            copy_element(result.data + (row * columns + column) * size, header.data, size)
    return result


def _dot(type: int, a: int, b: int, count: int, step: int, header: Value) -> Value:
    total = 0
    for index in range(count):
        x, y = whole_at(a, type, index), whole_at(b, type, index * step)
        following = wrapped(total + x * y)
        if product_overflows(x, y) or (total ^ following) & (wrapped(x * y) ^ following) < 0:
            return NOTHING
        total = following
    return box(header, type, total) if fits(type, total) else NOTHING


def assign_vector(heap: Heap, within: Value, slot: int, vector: Value, type: int, count: int, data: int) -> bool:
    """`assign`, for new numbers or LOGICALs. There need be no `vector` of them yet."""
    old, size = Value(peek(slot)), count * element_size(heap, type)
    if not vector:
        if is_sole(old) and old.type == type and old.rank == 1 and old.count == count and not heap.choice:
            copy_bytes(old.data, data, size)
            heap.stores_in_place += 1
            return True
        vector = pending(heap, new_value(heap, type, 1, count))
        if not vector:
            return False
        copy_bytes(vector.data, data, size)
    return assign(heap, within, slot, vector)
