"""Flat, typed instructions: what the interpreter and the native tier both run.

An expression never calls a routine and never writes, so an instruction that fails before it stores can be run again.
"""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from enum import Enum, auto
from functools import cache
from typing import TYPE_CHECKING, Any

from ..diagnostics import Span
from ..predefined.rows import Elementwise, Function, Kernel, Known
from ..storage.variables import Variable
from ..values.types import MUTABLE, Type
from .passing import Passing
from .symbols import Routine, Scope

if TYPE_CHECKING:
    from .intrinsics import Intrinsic


@dataclass(eq=False)
class Expr:
    span: Span
    type: Type | None  # None: not known until it runs
    rank: int | None

    @property
    def simple(self) -> bool:
        """Whether it is computed as a bare Python value. Any other expression yields a Value."""
        return self.rank == 0 and self.type is not None and self.type.is_simple

    @property
    def known(self) -> Known:
        return Known() if self.type is MUTABLE else Known(self.type, self.rank)


@dataclass(eq=False)
class Const(Expr):
    item: Any
    digits: str | None = None  # for a real or imaginary constant that may yet take another precision
    written: bool = False  # stands in the source as a constant, and so gives other constants no context


@dataclass(eq=False)
class Temp(Expr):
    slot: int


@dataclass(eq=False)
class Interval:
    first: Expr | None
    last: Expr | None


Step = str | tuple[Expr | Interval, ...]


@dataclass(eq=False)
class Ref:
    """A variable or a part of one. `type` and `rank` are the part's; a descriptor is MUTABLE, of rank 0."""

    span: Span
    type: Type | None
    rank: int | None
    variable: Variable
    steps: tuple[Step, ...] = ()


@dataclass(eq=False)
class Load(Expr):
    ref: Ref


@dataclass(eq=False)
class Extract(Expr):
    """A part of a value that is not a variable."""

    whole: Expr
    step: Step


@dataclass(eq=False)
class Convert(Expr):
    """With rank 0 it also insists on a scalar. Without a type it does nothing else, and yields a copy."""

    operand: Expr
    explicit: bool = False
    role: str = "this value"  # what an error calls it
    hint: str | None = None  # for the error if it is an array
    is_condition: bool = False  # then it must be LOGICAL already


@dataclass(eq=False)
class Op(Expr):
    row: Elementwise
    operands: list[Expr]
    kernel: Kernel | None = None  # set when the operands are simple, and then already converted


@dataclass(eq=False)
class Invoke(Expr):
    row: Function
    operands: list[Expr]


@dataclass(eq=False)
class IntrinsicCall(Expr):
    intrinsic: Intrinsic
    operands: list[Any]  # as the intrinsic declares them


class Target:
    """A position in the instructions."""

    __slots__ = ("pc",)
    pc: int


class RegionKind(Enum):
    TRY = auto()
    HANDLER = auto()
    ARGUMENT = auto()  # for an EXPRESSION or SEQUENCE parameter
    TASK = auto()
    LOOP = auto()  # the body of a FOR

    @property
    def is_sealed(self) -> bool:
        """Whether branching out of it is an error."""
        return self in (RegionKind.ARGUMENT, RegionKind.TASK)


class Response(Enum):
    """What an UPON may ask for in place of a handler. The values are as the statement spells them."""

    DEFAULT = "0"
    ERROR = "!"
    IGNORE = "*"


@dataclass(eq=False)
class Region:
    """A run of instructions that is entered or left in a special way."""

    kind: RegionKind
    start: Target = field(default_factory=Target)
    end: Target = field(default_factory=Target)
    result: Temp | None = None  # where an EXPRESSION argument leaves its value

    def holds(self, pc: int) -> bool:
        return self.start.pc <= pc < self.end.pc


@dataclass(eq=False)
class Instruction:
    span: Span
    known_parts: list[Any] | None = field(default=None, init=False, repr=False)  # once it can no longer change


@dataclass(eq=False)
class Statement(Instruction):
    """Does nothing. A tracer or debugger stops here."""


@dataclass(eq=False)
class Land(Instruction):
    """Where a jump may have left a TRY or a handler, which then ends."""


@dataclass(eq=False)
class Store(Instruction):
    ref: Ref
    value: Expr


@dataclass(eq=False)
class SetTemp(Instruction):
    temp: Temp
    value: Expr
    keeps: bool = False  # the value must outlast a call, which may write to where it came from
    shares: bool = False  # and it is on its way to a MUTABLE, which is to share it


@dataclass(eq=False)
class Drop(Instruction):
    """Lets go of the values that this statement kept."""


@dataclass(eq=False)
class Do(Instruction):
    action: IntrinsicCall


@dataclass(eq=False)
class Goto(Instruction):
    target: Target


@dataclass(eq=False)
class Branch(Instruction):
    condition: Expr
    yes: Target
    no: Target


@dataclass(eq=False)
class Once(Instruction):
    """Skips a STATIC variable's declaration, once that has been reached."""

    variable: Variable
    declaration: object
    skip: Target


@dataclass(eq=False)
class StepCounter(Instruction):
    """Steps the integer variable of a FOR, and goes back to `body` while it is within the limit."""

    counter: Ref
    last: Expr
    step: Expr
    body: Target


@dataclass(eq=False)
class IndirectGoto(Instruction):
    """Goes to a position that is computed: for JUMP, RETSUB and FAIL."""

    position: IntrinsicCall


@dataclass(eq=False)
class Argument:
    passing: Passing
    operand: Ref | Expr | Region | None = None  # None if it is OMITTED or REPEATED
    private: bool = False  # the caller's variable is safe from the routine
    rounds: list[Argument] = field(default_factory=list)  # if it is REPEATED


@dataclass(eq=False)
class Call(Instruction):
    """Values and subscripts are in temporaries or constants, so binding the arguments again has the same outcome."""

    routine: Routine
    arguments: list[Argument]  # one for each parameter
    result: Temp  # a function's value, or a subroutine's return code
    direct: bool  # each argument is a REFERENCE or a simple TEMPORARY that needs no check and no new layout


@dataclass(eq=False)
class Leave(Instruction):
    """Ends a region that was entered as one. If it was jumped into, this does nothing."""

    region: Region


@dataclass(eq=False)
class Return(Instruction):
    code: Expr | None = None


@dataclass(eq=False)
class CountedLoop:
    """A FOR."""

    region: Region
    counter: Ref
    first: Expr
    last: Expr
    step: Expr


@dataclass(eq=False)
class Code:
    """The instructions of one cell or routine."""

    routine: Routine | None
    instructions: list[Instruction]
    slots: list[Any]  # what a new frame starts with
    entries: set[int]  # positions that something may jump to
    regions: list[Region]
    labels: dict[int, Target]
    counted: list[CountedLoop]
    scope: Scope
    runnable: Any = None  # the interpreter's own

    def jumps(self, instruction: Instruction) -> list[Target]:
        kind: type = instruction.__class__
        return [getattr(instruction, name) for name in _target_fields(kind)]

    def loops(self) -> dict[int, int]:
        """For each position that is jumped back to, the last position that does so."""
        return {
            target.pc: pc
            for pc, instruction in enumerate(self.instructions)
            for target in self.jumps(instruction)
            if target.pc <= pc
        }


# Fields are reached by name, since `vars` would give every object a dictionary to keep.


@cache
def _target_fields(kind: Any) -> tuple[str, ...]:
    return tuple([each.name for each in fields(kind) if each.type == "Target"])


_ROLES: dict[type, tuple[bool, tuple[str, ...]]] = {}
_LEAD_NOWHERE = ("Span", "Type | None", "int | None", "int", "bool", "str", "str | None", "Target", "list[Any] | None")


def _role(kind: Any) -> tuple[bool, tuple[str, ...]]:
    """Whether it is a part, and the fields that may lead to others."""
    is_searched = issubclass(kind, Expr | Ref | Interval | Argument | Instruction) and kind is not Const
    names = [each.name for each in fields(kind) if each.type not in _LEAD_NOWHERE] if is_searched else []
    _ROLES[kind] = issubclass(kind, Expr | Ref | Variable), tuple(names)
    return _ROLES[kind]


def parts(root: Any) -> list[Any]:
    """Every Expr, Ref and Variable that an instruction or expression mentions."""
    found, pending = [], [root]
    while pending:
        item = pending.pop()
        kind = item.__class__
        if kind is list or kind is tuple:
            pending += item
            continue
        is_part, names = _ROLES.get(kind) or _role(kind)
        if is_part:
            found.append(item)
        elif names and (known := getattr(item, "known_parts", None)) is not None:
            found += known
            continue
        for name in names:
            pending.append(getattr(item, name))
    return found
