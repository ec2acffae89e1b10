"""What Python and native code tell each other: the record that goes in, and the ways of coming out."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import Enum, IntEnum, auto
from typing import NamedTuple

from ..ir import instructions as ir
from ..ir.facts import Holder
from ..values.types import Type


class Field(IntEnum):
    """The first words of the record. Each variable's follow, and then each temporary's."""

    ALARM = 0  # CALM, or else the task must attend to something
    HEAP = auto()
    YOUNG = auto()
    UNTRAILED = auto()
    ROOM = auto()  # for how many more calls
    FAULT_FLAGS = auto()  # 0 unless the run is on trial
    SAVED = auto()  # the outermost frame that has stopped
    OPEN_TRIES = auto()
    RANDOM_STATE = auto()
    RANDOM_FUNCTION = auto()
    DRAWS = auto()  # by the instruction in hand
    TRANSFER = auto()  # 0 until Python has opened a channel
    PASSES = auto()  # of the loop that was entered
    SPACE = auto()
    TABLE = auto()  # the common one, of assignments that wait
    ORIGINS = auto()  # how many its entries have been given


class Status(IntEnum):
    """How a native call ends."""

    RETURNED = 0
    STOPPED = auto()  # it has saved its frame, or has done nothing at all
    FAILED = auto()
    ESCAPED = auto()  # a handler of the loop's own frame has branched out, to the position that is the result


class Cause(Enum):
    LEFT = auto()  # the loop is over, or a call that it made has stopped
    ALARM = auto()
    FAILED_CHECK = auto()
    WRONG_GUESS = auto()  # a check that was made ahead of time, and might never have been reached
    DECLINED = auto()
    DECLINED_FOR_NOW = auto()  # compiling again may help


class Keeping(Enum):
    """How something lies in a saved frame."""

    ITEM = auto()  # a scalar of its type
    WORD = auto()  # a held value, or 0
    PASSED = auto()  # the same: what a parameter was given, which the interpreter must not look for again
    BLOCK = auto()  # a static block, or 0
    SEALED = auto()  # whether a CONSTANT has been given its value
    EXTENTS = auto()
    UPON = auto()  # 1 + the position of the latest for a condition, or 0
    TAKEN = auto()  # how many values of a repeated parameter


class Kept(NamedTuple):
    holder: Holder | None  # None for a value that is only held
    keeping: Keeping
    offset: int
    type: Type | None = None
    stands_for: Holder | None = None  # the parameter whose number came by value


class NativeTry(NamedTuple):
    region: ir.Region
    otherwise: int
    gosubs: int


@dataclass
class Exit:
    """One way for a native frame to stop."""

    code: ir.Code
    pc: int
    cause: Cause
    reason: str
    kept: list[Kept]  # its live temporaries
    variables: list[Kept]  # the frame's own. All of a function's exits share the list
    tries: tuple[NativeTry, ...]
    gosubs: tuple[int, ...]
    draws: bool = False  # the instruction takes random numbers, which must be put back
    arguments: list[Kept] = field(default_factory=list)  # what it made for a callee's parameters
    guess: int | None = None  # the position whose guess was wrong, if that is another
    returned: Kept | None = None  # the call has ended with this result, and only copying back is left

    @property
    def place(self) -> str:
        routine = f" of {self.code.routine.name}" if self.code.routine else ""
        return f"line {self.code.instructions[self.pc].span.line}{routine}"
