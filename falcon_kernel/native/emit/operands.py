"""What an expression comes to while it is being compiled."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from ...ir import instructions as ir
from ...values.types import (
    COMPLEX,
    DCX,
    DOUBLE,
    HALFWORD,
    INTEGER,
    LOGICAL,
    LONG,
    REAL,
    SUBPROGRAM,
    TVAL,
    Type,
)
from ..forms import POOL

if TYPE_CHECKING:
    from .builder import Binding

_PARTS = {
    HALFWORD: ("i16",), INTEGER: ("i32",), LONG: ("i64",), REAL: ("float",), DOUBLE: ("double",), LOGICAL: ("i1",),
    COMPLEX: ("float", "float"), DCX: ("double", "double"), TVAL: ("i64",), SUBPROGRAM: ("i64",),
}  # fmt: skip


class Declined(Exception):  # noqa: N818
    """Native code leaves this instruction to the interpreter. The reason is for the user."""

    def __init__(self, reason: str, for_now: bool = False) -> None:
        self.reason, self.for_now = reason, for_now


class NoNativeForm(Exception):  # noqa: N818
    """Python is to work out this one operation, from within the loop."""


def parts_of(type: Type | None) -> tuple[str, ...]:
    """The registers that hold one item. None, for a type that stays in memory."""
    return ("i64",) if type is not None and type.is_address else _PARTS.get(type, ())  # type: ignore[arg-type]


def is_item(temp: ir.Temp) -> bool:
    """Whether it is always in registers. Any other temporary has a Kind for as long as it holds something."""
    return temp.simple and bool(parts_of(temp.type))


def pair_of(type: Type) -> str:
    return f"<2 x {_PARTS[type][0]}>"


class Scalar(NamedTuple):
    """`unchecked` marks a real that may have overflowed. Infinities survive +, - and *, so one test serves many."""

    type: Type
    parts: tuple[str, ...]
    unchecked: bool = False
    item: Any = None  # if it is a constant
    digits: str | None = None  # if that may yet take another precision

    @property
    def value(self) -> str:
        return self.parts[0]


class Text(NamedTuple):
    type: Type
    pointer: str
    length: str
    word: str = ""  # of a value whose text it is


@dataclass
class Array:
    """Elements in memory. With no extents it is one element: a record, a QUAD, or what is about to be read or set."""

    type: Type
    pointer: str
    extents: list[str]
    strides: list[str]
    dense: bool = True
    group: Hashable = POOL
    word: str = ""  # of the value, if it is the whole of one
    within: str = ""  # what the rules take for its owner, if it is to be written
    binding: Binding | None = None  # the variable that it is a part of
    is_new: bool = False  # nothing else can see it


@dataclass
class Formula:
    """Elements yet to be worked out. `element` gets one item for each leaf, and the index on the last axis."""

    type: Type
    extents: list[str]
    leaves: list[Array]
    element: Callable[[list[Scalar], str], Scalar]
    counts: bool = False  # it uses the index
    in_lanes: bool = True  # several elements can be worked out at once
    room: Array | None = None  # a new array that already has its elements, unchecked


@dataclass
class Dynamic:
    """A descriptor, or a borrowed value, whose type is known only at run time unless it is a LIST."""

    word: str
    type: Type | None = None
    binding: Binding | None = field(default=None, repr=False)


Operand = Scalar | Text | Array | Formula | Dynamic


def rank_of(operand: Operand) -> int | None:
    if isinstance(operand, Dynamic):
        return 0 if operand.type else None
    return len(operand.extents) if isinstance(operand, Array | Formula) else 0


def is_constant(text: str) -> bool:
    return text[0] != "%"


def unfit() -> Declined:
    return Declined("it cannot be done as a batch")
