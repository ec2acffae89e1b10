"""A routine's call of itself in last place is a jump to its start.

The call stays open as far as the language can tell. What its frame would hand over is pushed on the stack, and if the
code stops, each of those is popped and leaves by the exit that a stopped call would have taken.
"""

from __future__ import annotations

from itertools import accumulate

from ...ir import instructions as ir
from ...lowlevel.memory import WORD
from ...values.types import LONG, Type
from ..exits import Cause, Keeping
from ..forms import Storage
from ..recursion import is_last_call, may_be_assigned_by
from ..support.frames import Deferred
from . import waiting
from .arguments import PendingCall
from .builder import Builder
from .registers import deferred_field

_TOP = "again"
_HEADING = 2 * WORD  # what was pushed before, and which call this is


def may_jump(f: Builder, call: PendingCall) -> bool:
    if f.section in f.unit.keep_their_calls or f.unit.logs or f.unit.survey.handlers or f.gosubs or call.made:
        return False
    # What is passed must outlive the frame, and keep its group: LLVM takes that to hold for the whole function.
    are_apart = all(
        form.storage in (Storage.VALUE, Storage.OMITTED)
        or (form.group is not None and form.group == f.bindings[variable].form.group)
        for variable, form in call.forms
    )
    live = [temp for temp in f.unit.item_temps(f.section) if f.section.is_live(temp, f.pc)]
    held = [temp for temp, kind in f.kinds.items() if isinstance(temp, ir.Temp) and not kind.in_registers]
    are_in_registers = not held and not any(f.lasts(temp) for temp in (*live, *f.kinds) if isinstance(temp, ir.Temp))
    return are_apart and are_in_registers and not call.copy_backs and is_last_call(f.section, f.pc)


def has_plain_frame(f: Builder) -> bool:
    """Whether all that it would hand over is in registers. That is known only once it has been written."""
    in_table = {f.home(each.variable) for each in f.entries if waiting.lies_in_frame(each)}
    numbers = {variable for variable, each in f.bindings.items() if each.may_lag and not each.deferred}
    are_plain = all(kept.offset in in_table or kept.holder in numbers for kept in f.variables)
    return are_plain and waiting.has_private_table(f) and not f.releases_early


def _pushed(f: Builder) -> str:
    return f.register("pushed", "ptr")


def _parameter(f: Builder, number: int) -> str:
    return f.register(("parameter", number), "i64")


def _state(f: Builder) -> list[tuple[Type, str]]:
    """The registers that the latest exit needs."""
    found = [
        (kept.type, kept.holder) for kept in (*f.unit.exits[-1].kept, *f.variables) if kept.keeping is Keeping.ITEM
    ]
    places = [(type, f.item_register(holder, type)) for type, holder in found if type and holder]
    for binding in f.entries:
        if binding.is_own and (binding.has_origin or may_be_assigned_by(f.section, binding.variable, f.pc)):
            fields = [Deferred.FIELDS[name] for name in ("assigned", "origin", "first_word", "second_word")]
            places += [(LONG, f.offset(binding.deferred, field.offset)) for field in fields]
    return places


def jump(f: Builder, words: list[str]) -> None:
    """The words are the room that is left, and the arguments."""
    for variable, binding in f.bindings.items():
        if not (binding.is_own or binding.is_common) and variable in f.section.written:
            waiting.settle(f, binding)
    stopped = f.exit(f.pc, Cause.FAILED_CHECK)
    places = _state(f)
    *offsets, size = accumulate([max(type.size, WORD) for type, _ in places], initial=_HEADING)
    record = f.let(f"alloca [{size} x i8], align 16")
    f.stack_size += size
    f.do(f"store ptr {f.let(f'load ptr, ptr {_pushed(f)}')}, ptr {record}")
    f.do(f"store i64 {len(f.last_calls)}, ptr {f.offset(record, WORD)}")
    for (type, place), offset in zip(places, offsets, strict=True):
        f.store(f.load(type, place), f.offset(record, offset))
    f.do(f"store ptr {record}, ptr {_pushed(f)}")
    for number, word in enumerate(words):
        f.do(f"store i64 {word}, ptr {_parameter(f, number)}")
    f.goto(_TOP)

    with f.aside() as pop:
        record = f.let(f"load ptr, ptr {_pushed(f)}")
        f.do(f"store ptr {f.let(f'load ptr, ptr {record}')}, ptr {_pushed(f)}")
        for binding in f.entries:
            f.do(f"store i64 0, {deferred_field(f, binding, 'assigned')}")
        for (type, place), offset in zip(_state(f), offsets, strict=True):
            f.store(f.load(type, f.offset(record, offset)), place)
        f.goto(stopped)
    f.last_calls.append(pop)


def stop_the_rest(f: Builder) -> None:
    """Once a frame has been saved."""
    record, none_left = f.let(f"load ptr, ptr {_pushed(f)}"), f.label()
    f.unless(f.let(f"icmp ne ptr {record}, null"), none_left, likely=False)
    cases = " ".join([f"i64 {number}, label %{pop}" for number, pop in enumerate(f.last_calls)])
    f.do(f"switch i64 {f.let(f'load i64, ptr {f.offset(record, WORD)}')}, label %{none_left} [{cases}]")
    f.start(none_left)


def start(f: Builder, names: list[str]) -> list[str]:
    """The lines that give the parameters these names. They come as the same with `.first` added."""
    pairs = [(name, _parameter(f, number)) for number, name in enumerate(names)]
    first = [f"store ptr null, ptr {_pushed(f)}", *[f"store i64 {name}.first, ptr {at}" for name, at in pairs]]
    return [*first, f"br label %{_TOP}", f"{_TOP}:", *[f"{name} = load i64, ptr {at}" for name, at in pairs]]
