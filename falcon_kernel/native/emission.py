"""What the emitter is given, and what it gives back. Code that is recalled needs these, and not the emitter."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from ..ir import instructions as ir
from ..storage.variables import Variable
from ..values.types import Type
from .callbacks import Callback
from .exits import Exit
from .feedback import Feedback
from .forms import Form, Kind
from .report import MANY_FAILED_CHECKS


class TooLarge(Exception):  # noqa: N818
    pass


class EntryState(NamedTuple):
    """What a loop is entered with. Each gets code of its own."""

    own: tuple[tuple[Variable, Form], ...]
    statics: tuple[tuple[Variable, Form], ...]
    temps: tuple[tuple[ir.Temp, Kind], ...]
    under_try: bool
    may_be_on_trial: bool


def may_guess(code: ir.Code, pc: int) -> bool:
    """What one loop has learnt of a position holds for any other that takes it in."""
    return code.runnable is None or code.runnable.wrong_guesses[pc] < MANY_FAILED_CHECKS


class Choices(NamedTuple):
    """What the tier has settled for one compilation."""

    is_thorough: bool
    may_be_steady: list[Variable]
    steady: dict[Variable, Type]  # those of them that hold a number


@dataclass
class Lessons:
    """What earlier runs of a loop have shown."""

    expects_infinities: bool = False  # in the data: each operation is then checked by itself
    expects_negatives: bool = False  # among the integers in divisions
    speculates: bool = True  # a value of unknown kind is taken to be what is likeliest there
    feedback: Feedback = field(default_factory=dict)
    unsteady: set[Variable] = field(default_factory=set)


@dataclass
class Emitted:
    """A unit's assembly, and what it takes to run it."""

    assembly: str
    exits: list[Exit]
    callbacks: list[Callback]
    speculated: set[tuple[ir.Code, int]]  # the positions at which it guesses a kind
    sign_guesses: set[tuple[ir.Code, int]]  # and those at which it takes a dividend not to be negative
    reached: list[tuple[Variable, object]]  # declarations that it takes to have been carried out
    steady: dict[Variable, Type]
    record_words: int
    largest_frame: int
    is_thorough: bool
    goes_round: bool
    makes_calls: bool
    uses_heap: bool
    draws_numbers: bool
    relies_on_flags: bool
