"""Into native code and out again. Nothing is copied but a few temporaries, so this costs the same whatever the data."""

from __future__ import annotations

import ctypes
import struct
from collections import Counter
from math import inf
from time import perf_counter
from typing import Any

from .. import limits
from ..heap.codes import encoded
from ..ir import instructions as ir
from ..lowlevel.memory import WORD
from ..runtime.frames import Frame
from ..runtime.task import CALM
from ..storage.variables import Variable
from ..values.types import SUBPROGRAM, TVAL, Type
from ..values.value import Value
from . import steady, trials
from .callbacks import Run, item_bytes, running
from .emission import Emitted, EntryState
from .emit.operands import is_item
from .exits import Field
from .forms import SOME_NUMBER, UNKNOWN, Form, Kind, Storage, kind_for, number_kind
from .machine_code import Entry
from .places import Places, with_kind, with_shape
from .resuming import Stopped, stopped_frames
from .sections import Survey
from .space import Territory

_STACK = 40 << 20  # bytes that native calls may take, of the 64 MiB that a program's thread has at least
_FRAME_OVERHEAD = 512  # for what LLVM spills
_MARGIN = 8  # calls and GOSUBs that native code may make without counting them
_LONGEST_TRIAL, _TRIAL_PER_COPY = 0.25, 50  # seconds, or so many times what its backup took
_HEADING = struct.Struct(f"{Field.SAVED}q{WORD * (len(Field) - Field.SAVED)}x")  # the rest start at 0


class Entrance:
    """The record for one frame and one set of places, which serves for as long as those stay as they are."""

    def __init__(self, frame: Frame, survey: Survey, exact: bool, plain_uses: steady.Uses) -> None:
        self.frame, self.survey, self.exact = frame, survey, exact
        self.under_try = frame.task.writer.trail.is_open
        self.plain_uses = {} if self.under_try else plain_uses
        self.gathered = gathered = Places(frame, survey, exact, self.under_try or survey.opens_tries)
        self.places = gathered.gather()
        self.own, self.statics, self.words = gathered.forms(self.places)
        self.found = [place for _, place in gathered.found]
        self.state = self._state()
        root = survey.root
        self.temps = [each for each in root.mentioned if isinstance(each, ir.Temp) and root.is_live(each, root.entry)]
        self.record = (ctypes.c_int64 * (len(Field) + len(self.words) + 2 * len(self.temps)))(
            *[0] * len(Field), *self.words
        )
        self.alarm = ctypes.c_int64.from_buffer(self.record)
        self._groups = Counter(each.group for _, form in (*self.own, *self.statics) for each in form.all_forms())
        self.written = [place for variable, place in gathered.found if variable in root.written]
        self.kinds_matter = any(place.slot for place in self.found)

    def _state(self) -> list[Any]:
        machine, has_links = self.frame.task.machine, self.frame.task.pool.rules.has_links
        state: list[Any] = [len(machine.running), len(machine.viewed), self.frame.task.writer.trail.is_open]
        for place in self.found:
            block = place.block
            state += [
                id(place.array),
                block.whole.addressed,
                block.guarded and (block.constant, block.trailed, block.lender, bool(block.borrowers)),
            ]
            if block.headers:
                state += map(has_links, block.headers)
        self._arrays = [place.array for place in self.found]  # so that no other can have the same id
        return state

    def still_serves(self, frame: Frame, survey: Survey, exact: bool) -> bool:
        if (
            frame is not self.frame
            or survey is not self.survey
            or exact != self.exact
            or len(frame.task.machine.running) > 1
        ):
            return False
        arrays, now = self._arrays, Places(frame, survey, exact, False)
        is_same = now.gather() == self.places and self._state() == self.state
        del arrays
        return is_same and now.allocated.keys() == self.gathered.allocated.keys()

    def entry_state(self, backup_allowance: float) -> EntryState:
        """With the kinds that the descriptors and temporaries have now."""
        own, statics = self.own, self.statics
        if self.kinds_matter:
            places = iter(self.found)

            def now(variable: Variable, form: Form) -> Form:
                if form.storage is Storage.CLOSURE:
                    for _ in [
                        each for each in form.all_forms() if each.storage in (Storage.MEMORY, Storage.DESCRIPTOR)
                    ]:
                        next(places)
                    return _without_kinds(form)
                has_place = form.storage in (Storage.MEMORY, Storage.DESCRIPTOR) and not form.allocated
                place = next(places) if has_place else None
                if not (place and place.slot):
                    return form
                is_alone = self.exact and self._groups[form.group] == 1
                is_steady = is_alone and variable not in self.survey.replaced
                return with_shape(with_kind(form, place), place) if is_steady else with_kind(form, place)

            own, statics = (
                tuple((variable, _as_needed(self.survey, variable, now(variable, form))) for variable, form in each)
                for each in (own, statics)
            )
        temps = tuple((temp, kind) for temp in self.temps if (kind := _kind_of(temp, self.frame.slots[temp.slot])))
        return EntryState(own, statics, temps, self.under_try, bool(backup_allowance) and self._fits(backup_allowance))

    def steady_numbers(self) -> dict[Variable, Type]:
        return steady.numbers_among(self.gathered.found, self.plain_uses)

    def _fits(self, backup_allowance: float) -> bool:
        is_watched = any(form.contended for _, form in (*self.own, *self.statics))
        if self.under_try or is_watched or len(self.frame.task.machine.running) > 1:
            return False
        heap = self.frame.task.pool.heap.fields
        return sum(array.nbytes for array in trials.storage_in(self.written)) <= min(
            backup_allowance, heap.limit - heap.used
        )

    def run_on_trial(self, run: Run, code: Emitted, entry: Entry, state: EntryState) -> tuple[list[Stopped], float]:
        """No frames have stopped if it failed, and all is as it was."""
        task, began = self.frame.task, perf_counter()
        backup = trials.Backup(self.written)
        run.copying = perf_counter() - began
        # After an overflow it might never stop by itself.
        task.machine.pulse_due = began + max(_LONGEST_TRIAL, _TRIAL_PER_COPY * run.copying)
        try:
            stopped, seconds = self.run(run, code, entry, state)
        finally:
            task.machine.pulse_due = inf
        if not run.has_faults:
            return stopped, seconds
        for each in stopped:
            each.abandon(task.pool)
        backup.put_back()
        return [], seconds

    def run(self, run: Run, code: Emitted, entry: Entry, state: EntryState) -> tuple[list[Stopped], float]:
        """Gives the frames that stopped, innermost first, and the seconds that native code ran for."""
        frame, task, record = self.frame, self.frame.task, self.record
        pool, heap = task.pool, task.pool.heap
        heap.settle()
        for number, (temp, kind) in enumerate(state.temps):
            _pass_temp(frame, temp, kind, ctypes.addressof(record) + WORD * (code.record_words + 2 * number))
        room = min(
            limits.CALL_DEPTH - task.depth - len(frame.gosubs) - _MARGIN,
            _STACK // (code.largest_frame + _FRAME_OVERHEAD),
        )
        fault_flags = trials.fault_flags() if code.relies_on_flags else 0
        _HEADING.pack_into(record, 0, CALM, heap.state, heap.young, heap.untrailed, room, fault_flags)
        if code.draws_numbers:
            generator = task.random.bit_generator.ctypes
            record[Field.RANDOM_STATE] = generator.state_address
            record[Field.RANDOM_FUNCTION] = ctypes.cast(generator.next_double, ctypes.c_void_p).value or 0
        running.run = run
        if self.gathered.allocated or self.survey.uses_addresses:
            run.territory = Territory(frame, self.found, self.gathered.private, self.gathered.allocated)
            record[Field.SPACE] = run.territory.space
        task.alarm = self.alarm
        if task.attention:
            task.alert()
        began = perf_counter()
        if fault_flags:
            trials.clear_flags()
            entry.call(ctypes.addressof(record))
            run.has_faults = bool(trials.flags_among(fault_flags))
        elif code.uses_heap or code.draws_numbers or len(task.machine.running) == 1:
            entry.call(ctypes.addressof(record))
        else:
            with task.machine.turns.away(task):
                entry.call(ctypes.addressof(record))
        seconds, running.run = perf_counter() - began, None
        stopped = stopped_frames(pool, code.exits, record[Field.SAVED])
        if code.uses_heap:
            pool.rules.tidy()
            task.writer.refresh()
        if run.territory:
            run.territory.settle(code.callbacks)
        exit = stopped[0].exit
        if exit and exit.draws and record[Field.DRAWS]:
            task.random.bit_generator.advance(-record[Field.DRAWS])
        if run.spool:
            run.spool.settle_all(task.machine)
        return stopped, seconds


def _as_needed(survey: Survey, variable: Any, form: Form) -> Form:
    """What a descriptor holds does not matter if it will be assigned before it is read."""
    kind = form.kind
    if (
        form.storage is not Storage.DESCRIPTOR
        or kind.frozen
        or form.watched
        or survey.root.is_live(variable, survey.root.entry)
    ):
        return form
    return form._replace(kind=SOME_NUMBER if kind.deferring else UNKNOWN, shape=(), sole=False)


def _without_kinds(form: Form) -> Form:
    captured = tuple((variable, _without_kinds(inner)) for variable, inner in form.captured)
    return form._replace(kind=UNKNOWN._replace(frozen=form.kind.frozen), captured=captured)


def _kind_of(temp: ir.Temp, held: object) -> Kind | None:
    """None for what native code cannot take."""
    if temp.type is not None and is_item(temp):
        return number_kind(temp.type)
    if temp.simple and held is not None:
        return kind_for(temp.type, 0)
    return kind_for(held.type, len(held.shape)) if isinstance(held, Value) else None


def _pass_temp(frame: Frame, temp: ir.Temp, kind: Kind, address: int) -> None:
    held, type, pool = frame.slots[temp.slot], kind.type, frame.task.pool
    if type is not None and kind.deferring:
        item = held.data if isinstance(held, Value) else type.zero if held is None else held
        data = item_bytes(type, encoded(type, item) if type in (TVAL, SUBPROGRAM) else item)
    else:
        value = held if isinstance(held, Value) else Value(temp.type, (), held)  # type: ignore[arg-type]
        data = struct.pack("q", pool.hold(value).word)
    ctypes.memmove(address, data, len(data))
