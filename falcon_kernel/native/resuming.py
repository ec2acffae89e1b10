"""From native frames that have stopped to the interpreter's.

The outermost is restored at once. If it was in a call, the interpreter makes that call again, and the new frame takes
over the next one's variables and position; and so on inward.
"""

from __future__ import annotations

from dataclasses import dataclass, field

from ..heap import layout
from ..heap.api import Pin, array_at, axes_of
from ..heap.codes import stored_dtype
from ..ir import instructions as ir
from ..ir.facts import is_first_term
from ..lowlevel.memory import WORD, free, peek, poke
from ..runtime.conditions import upon
from ..runtime.frames import RETURNED, Frame
from ..runtime.intrinsics.parameters import get, lay_out
from ..runtime.task import OpenTry
from ..storage.blocks import Block, Missing, Place
from ..storage.handles import entry_for, from_stored, read
from ..storage.pool import Pool
from ..storage.variables import Variable
from ..values.types import LONG
from ..values.value import Value, copy_of
from .callbacks import item_at
from .exits import Exit, Keeping, Kept
from .support.frames import Saved

Content = tuple[Kept, object]  # an item, a word, or extents


@dataclass
class Stopped:
    """It holds the values and blocks among its contents."""

    exit: Exit | None  # None for a call that has returned
    contents: list[Content]
    arguments: list[Content] = field(default_factory=list)  # what its caller made for its parameters

    @property
    def open_tries(self) -> int:
        return len(self.exit.tries) if self.exit else 0

    def passed_for(self, parameter: Variable, pool: Pool) -> Value | None:
        for kept, content in self.arguments:
            if kept.holder is parameter and kept.keeping is Keeping.PASSED:
                return read(entry_for(pool, content))  # type: ignore[arg-type]
            if kept.holder is parameter and kept.keeping is Keeping.ITEM and kept.type:
                return Value(kept.type, (), content)
        return None

    def abandon(self, pool: Pool) -> None:
        _let_go(pool, [*self.contents, *self.arguments])


def _let_go(pool: Pool, contents: list[Content]) -> None:
    for kept, word in contents:
        if kept.keeping in (Keeping.WORD, Keeping.PASSED):
            pool.rules.release(word)
        elif kept.keeping is Keeping.BLOCK:
            pool.rules.end_block(word)


def _content(pool: Pool, kept: Kept, frame: int) -> Content:
    address = frame + kept.offset
    if kept.keeping is Keeping.ITEM:
        assert kept.type is not None
        return kept, item_at(pool, kept.type, address)
    if kept.keeping is Keeping.EXTENTS:
        assert kept.holder is not None and kept.holder.rank is not None
        return kept, tuple([peek(address + WORD * number) for number in range(kept.holder.rank)])
    return kept, peek(address)


def stopped_frames(pool: Pool, exits: list[Exit], outermost: int) -> list[Stopped]:
    """Innermost first."""
    found, arguments, saved = [], list[Content](), Saved(outermost)
    while saved:
        exit, frame = exits[saved.exit], saved + Saved.SIZE
        found.append(Stopped(exit, [_content(pool, kept, frame) for kept in (*exit.kept, *exit.variables)], arguments))
        arguments = [_content(pool, kept, frame) for kept in exit.arguments]
        if exit.returned is not None:
            found.append(Stopped(None, [_content(pool, exit.returned, frame)], arguments))
            arguments = []
        saved, done = saved.older, saved
        free(done)
    _let_go(pool, arguments)
    return found[::-1]


def restore(frame: Frame) -> int:
    """Gives the position to go on from."""
    task = frame.task
    stopped: Stopped = task.unfinished.pop()
    for kept, word in stopped.arguments:
        _restore_argument(frame, kept, word)
    if stopped.exit is None:
        _restore_result(frame, *stopped.contents[0])
        return RETURNED
    for kept, word in stopped.contents:
        if isinstance(kept.stands_for, Variable) and word:
            _share_argument(frame, kept.stands_for, word, [stopped, *task.unfinished])  # type: ignore[arg-type]
    earlier_gosubs = len(frame.gosubs)
    if stopped.exit.gosubs:
        frame.gosubs = [*frame.gosubs, *stopped.exit.gosubs]
    for region, otherwise, gosubs in stopped.exit.tries:
        task.choices.append(OpenTry(frame, frame.activation, region, earlier_gosubs + gosubs, otherwise))
    for kept, content in stopped.contents:
        if isinstance(kept.holder, ir.Temp):
            _restore_temp(frame, kept.holder, kept, content)
        elif kept.keeping is Keeping.UPON:
            if content:
                upon(frame, *stopped.exit.code.instructions[content - 1].action.operands)  # type: ignore[operator, attr-defined]
        else:
            _restore_variable(frame, kept, content)
    return stopped.exit.pc


def _share_argument(frame: Frame, parameter: Variable, stand_in: int, calls: list[Stopped]) -> None:
    """What has copied a number that came by value must share the parameter's, as _SHARED may look at that."""
    rules, place = frame.task.pool.rules, frame.place_of(parameter)
    if not (place.slot and rules.is_pooled(value := peek(place.slot))) or _exchange_if_new(frame, place, stand_in):
        return
    for call in calls:
        for number, (kept, word) in enumerate(call.contents):
            if kept.keeping is Keeping.WORD and isinstance(kept.holder, Variable) and word == stand_in:
                rules.hold(value)
                rules.release(word)
                call.contents[number] = kept, value


def _exchange_if_new(frame: Frame, parameter: Place, stand_in: int) -> bool:
    """A value that was made for the call gives way to the stand-in, which anything at all may hold by now."""
    pool, extras = frame.task.pool, frame.extras
    if extras is None or parameter not in extras.owned:
        return False
    watching = [number for number, (place, _, _) in enumerate(extras.returns) if place is parameter]
    if layout.Value(peek(parameter.slot)).holders > 1 + len(watching):
        return False
    pool.rules.hold(stand_in)
    _move_word(pool, parameter, stand_in)
    for number in watching:
        _, start, reference = extras.returns[number]
        extras.returns[number] = parameter, pool.hold(parameter.entry()), reference
        pool.release(start)
    return True


def _restore_temp(frame: Frame, temp: ir.Temp, kept: Kept, content: object) -> None:
    if kept.keeping is Keeping.ITEM:
        assert kept.type is not None
        frame.slots[temp.slot] = content if temp.simple else Value(kept.type, (), content)
        return
    pool = frame.task.pool
    value = read(entry_for(pool, content))  # type: ignore[arg-type]
    if value.type.is_simple and not value.shape and (temp.simple or layout.Value(content).holders == 1):  # type: ignore[call-overload]
        frame.slots[temp.slot] = value.data if temp.simple else copy_of(value)
        pool.rules.release(content)
    elif _is_only_passed_on(frame, temp):  # which must not count as sharing it
        frame.slots[temp.slot] = value
        pool.rules.release(content)
    else:
        frame.slots[temp.slot], frame.kept = value, (*frame.kept, value)


def _is_only_passed_on(frame: Frame, temp: ir.Temp) -> bool:
    setters = [each for each in frame.runnable.code.instructions if isinstance(each, ir.SetTemp) and each.temp is temp]
    return any(not (each.keeps or is_first_term(each)) for each in setters)


def _restore_result(frame: Frame, kept: Kept, content: object) -> None:
    result, task = frame.runnable.code.scope.result, frame.task
    if result is None:
        frame.code = content  # type: ignore[assignment]
        return
    is_item = kept.keeping is Keeping.ITEM
    value = Value(kept.type, (), content) if is_item else entry_for(task.pool, content)  # type: ignore[arg-type]
    task.writer.store(frame.place_of(result), (), value, result.name)
    _let_go(task.pool, [(kept, content)])


def _restore_variable(frame: Frame, kept: Kept, content: object) -> None:
    variable, pool = kept.holder, frame.task.pool
    if not isinstance(variable, Variable):
        _let_go(pool, [(kept, content)])
    elif kept.keeping is Keeping.ITEM:
        frame.place_of(variable).cells[0] = content
    elif kept.keeping is Keeping.TAKEN:
        for _ in range(content):  # type: ignore[call-overload]
            get(frame, variable)
    elif kept.keeping is Keeping.EXTENTS:
        assert isinstance(content, tuple)
        if frame.place_of(variable).shape != content:
            lay_out(frame, variable, *[Value(LONG, (), extent) for extent in content])
    elif kept.keeping is Keeping.SEALED:
        if content:
            frame.task.writer.make_constant(frame.place_of(variable))
    elif kept.keeping is Keeping.WORD:
        _move_word(pool, frame.place_of(variable), content)  # type: ignore[arg-type]
    elif content:
        _adopt(frame, variable, content)  # type: ignore[arg-type]


def _restore_argument(frame: Frame, kept: Kept, word: object) -> None:
    variable = kept.holder
    if kept.keeping in (Keeping.PASSED, Keeping.ITEM):
        _let_go(frame.task.pool, [(kept, word)])
    elif kept.keeping is Keeping.BLOCK and isinstance(variable, Variable) and not frame.place_of(variable).slot:
        place, task = frame.place_of(variable), frame.task
        raw = array_at(Pin(task.pool.heap, word), layout.Value(word).data, stored_dtype(place.type), place.shape)  # type: ignore[arg-type, call-overload]
        if not place.block.constant:
            task.writer.store(place, (), from_stored(task.pool, place.type, raw), variable.name)
        _let_go(task.pool, [(kept, word)])
    else:
        _restore_variable(frame, kept, word)


def _move_word(pool: Pool, place: Place, word: int) -> None:
    slot = place.slot or place.bytes().ctypes.data
    pool.rules.clear_slot(slot)
    poke(slot, word)


def _adopt(frame: Frame, variable: Variable, header: int) -> None:
    """The variable goes on in the block that native code made, to which links and the trail may refer."""
    pool, place, known = frame.task.pool, frame.place_of(variable), layout.Value(header)
    shape = axes_of(header, known.rank)[0]
    if isinstance(place, Missing):
        place = frame.slots[variable.slot] = Place(variable.type, shape, None)  # type: ignore[index]
    else:
        pool.free(place)
    array = array_at(Pin(pool.heap, header), known.data, stored_dtype(variable.type), shape)
    block = place.block = Block(
        variable.name, variable.type, array.nbytes, not known.flags & layout.UNTRAILED, known.stamp, pool
    )
    block.buffer, block.headers = array, [header]
    pool.adopted[header] = block
    place.aim(array[...])
