"""How descriptors, values, the trail and events lie in memory.

A descriptor is one word: the address of a Value, or 0 until it is first assigned. Ordinarily that Value is in the pool,
and *shared* is its count of holders. A linked, frozen, transposed or hand-made descriptor points at a *view*: a Value
with a type and shape of its own, over the data of its base. A STRING is such a word too.
"""

from __future__ import annotations

from ..limits import NESTING_DEPTH
from ..lowlevel.memory import I32, U8, U16, Struct


class Value(Struct):
    """Followed by its Axes if it has two or more or is STRIDED, then by its data if that is small."""

    holders: int  # descriptors, plus KEPT for each trail entry that may bring it back; or BORROWED
    type: I32
    pins: I32  # what needs the memory to stay, but does not share the value
    data: int
    count: int  # of elements; of one STRING's characters; of one LIST's items
    stamp: int  # when it was made, by the trail's clock. A view has its base here, and a LIST's name its hash
    flags: U16
    rank: U8
    words: U8  # the size of its own allocation
    depth: I32  # at least the levels of descriptors inside it


class Axis(Struct):
    extent: int
    stride: int  # in bytes


class Chain(Struct):
    """After the axes of a static block and of each link to it: the ring of those links."""

    next: Chain
    previous: Chain
    link: Value


BORROWED = -1  # its data belongs to something else, so keeping it takes a copy
KEPT = 1 << 32

VIEW = 1
NESTED = 1 << 1  # its data has descriptors or STRINGs in it
STATIC = 1 << 2  # a static block: not a value, but what links and the trail refer to
FREED = 1 << 3  # such a block has ended, and stays for the links that still read its last value
UNTRAILED = 1 << 4  # of a block; and of a pool value, as of the latest path that led to it
GUARDED = 1 << 5  # CONSTANT, or on loan to a VALUE parameter: the interpreter must see a write first
WATCHED = 1 << 6  # Python keeps something for it, such as a virtual address, and is told of its end
EXTERNAL = 1 << 7  # its data is a buffer of Python's
SEPARATE = 1 << 8  # its data is an allocation of its own, which can grow
UNCOUNTED = 1 << 9  # no MUTABLE may hold it: a view, a block, the text of a STRING, or a LIST's name
FROZEN = 1 << 10
LINK = 1 << 11
INDIRECT = 1 << 12  # a view that is read as its base, or as the STRING that it is linked to
BY_HAND = 1 << 13  # only the interpreter can check it. Without a base, its `data` is a virtual address
STRIDED = 1 << 14  # its elements do not follow one another
TRANSPOSED = 1 << 15

# The codes of types. The first five are in the order of their priorities.
HALFWORD, INTEGER, LONG, REAL, DOUBLE, COMPLEX, DCX, LOGICAL, STRING, MUTABLE, TVAL = range(1, 12)
LIST = 1 << 29  # added to the number of a LIST's row
CHARACTER = 1 << 30  # added to a length
TYPE_ROWS = 1 << 16


class TypeRow(Struct):
    size: int
    slots: int  # the descriptors and STRINGs in one element
    offsets: int  # for a record, where they lie
    element: int  # of a LIST
    longest_name: int  # of a LIST; 0 for any
    members: int  # of a record: a MemberRow for each that is no array, and then one of zeros


class MemberRow(Struct):
    name: int
    offset: int
    type: int


class TrailEntry(Struct):
    kind: int
    owner: Value  # pinned. Offsets are from its data, which may move
    offset: int
    size: int
    old: int
    next: int  # the entry before it in its bucket, counted from 1
    subject: int


CHOICE, OLD_BYTES, OLD_DESCRIPTOR, NEW_ITEM, OLD_LENGTH, OLD_TEXT_LENGTH = range(6)


class Trail(Struct):
    entries: int
    length: int
    capacity: int
    buckets: int  # as many as `capacity`
    mark: int  # its length just after the newest choice began
    stamp: int  # of that choice, or 0. What has this stamp or a later one was made inside it, and needs no undoing
    first_stamp: int  # of the oldest choice
    heir: Trail  # of the TRY that its task was started in, if any. That logs the task's writes outside its own TRYs


class Event(Struct):
    kind: int
    size: int
    block: Value  # that a link leads to


STORED, ALLOCATED, UNSHARED, SHARED, COPIED, COPIED_ON_WRITE, LINKED, UNLINKED, THROUGH_LINK, RELEASED = range(10)
MOST_EVENTS = 64

NO_ROOM, IS_FROZEN, TOO_DEEP, DECLINED, OTHER_TYPE = range(1, 6)

LARGEST_SMALL = 1024  # bytes; up to here each size has a free list
MOST_PENDING = 4096
NO_LIMIT = 1 << 62  # bytes: the limit while a rule must not run short
DEEPEST = NESTING_DEPTH


class Region(Struct):
    """The start of what malloc gave."""

    next: Region
    previous: Region


class Cursor(Struct):
    """How far the interpreter has followed a variable's subscripts."""

    address: int
    type: int
    position: int  # of the next step
    items: Value  # the LIST that the last step looked in


class Heap(Struct):
    """Followed by its free lists."""

    choice: int  # the stamp of the running task's newest choice, or 0
    trail: Trail  # that has it
    own_trail: Trail  # the running task's
    clock: int
    status: int
    wanted: int  # the bytes that there was no room for
    used: int  # with the static storage that Python has charged
    limit: int
    largest_small: int
    spare: int  # what is left of the newest chunk
    spare_end: int
    regions: Region
    types: int
    pending: int  # what an unfinished statement has made
    pending_count: int
    departed: Value  # WATCHED values that have ended, chained through `holders`
    unset: Value  # what a descriptor holds before its first assignment
    empty_text: Value
    young: Value  # owns the descriptors that no open choice is older than
    untrailed: Value
    observed: int
    subject: int  # the code of the name of the variable that is being written
    events: int
    event_count: int
    live_values: int
    live_bytes: int
    allocations: int
    stores_in_place: int
    shares: int
    copies: int
    bytes_copied: int
    nested_links: int  # ever made to storage that has slots. Without one there can be no circle
    views_made: int  # ever. Without one, no nest has a link or a frozen descriptor in it
    cursor: Cursor
    item: Value  # a spare header, and then room for a number
