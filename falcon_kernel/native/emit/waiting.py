"""A number assigned to a MUTABLE waits in a table until something looks at the descriptor, or the code stops.

Each function has a table. The loop's is *common*: a callee uses its entries for the static variables, so that their
numbers go on waiting across calls.
"""

from __future__ import annotations

from ...heap.rules import assign
from ...storage.variables import Variable
from ...values.types import Type
from ..exits import Field
from ..forms import NUMBERS, UNKNOWN, Storage, number_kind
from ..support import frames
from ..support.frames import Deferred
from . import arithmetic, registers
from .builder import Binding, Builder
from .operands import Scalar
from .registers import deferred_field
from .values import note_shared


def make_table(f: Builder) -> None:
    descriptors = [
        each
        for each in f.bindings.values()
        if each.is_cached and each.form.storage is Storage.DESCRIPTOR and not each.is_steady
    ]
    if f.is_root:
        f.unit.common = _common_among(f, descriptors)
        f.unit.common_length = len(descriptors)
    for binding in descriptors:
        variable = binding.variable
        binding.is_common = variable in f.unit.common
        sections = f.unit.survey.sections if binding.is_common else [f.section]
        binding.has_origin = any(variable in each.copying for each in sections)
        if binding.is_common and not f.is_root:
            binding.deferred = f.offset(f.pointer(_common_table(f)), f.unit.common[variable])
        else:
            f.entries[binding] = Deferred.SIZE * len(f.entries)
    if not f.entries:
        return
    f.table_pointer = f.room(Deferred.SIZE * len(f.entries))
    f.table = f.integer(f.table_pointer)
    if f.is_root and f.unit.common:
        f.do(f"store i64 {f.table}, {f.record_field(Field.TABLE)}{f.tag('table')}")
    for number, binding in enumerate(f.entries):
        binding.deferred, binding.is_exposed = f"%entry{number}", f.is_root
        _set_fields(f, binding, assigned="0", origin="0")
        if not lies_in_frame(binding):
            _set_fields(f, binding, slot=f.integer(binding.pointer), within=binding.within)


def _set_fields(f: Builder, binding: Binding, **words: str) -> None:
    for name, word in words.items():
        f.do(f"store i64 {word}, {deferred_field(f, binding, name)}")


def lies_in_frame(binding: Binding) -> bool:
    return binding.is_own and binding.block_home is None


def _start_unset(f: Builder, binding: Binding) -> None:
    owner = f.record_field(Field.YOUNG if binding.variable.trailed else Field.UNTRAILED)
    f.do(f"store i64 0, ptr {binding.pointer}")
    _set_fields(f, binding, slot=f.integer(binding.pointer), within=f.let(f"load i64, {owner}"))


def _common_among(f: Builder, descriptors: list[Binding]) -> dict[Variable, int]:
    """With the offset of each one's entry."""
    survey = f.unit.survey
    if f.unit.logs or survey.handlers or survey.regions:
        return {}
    return {
        each.variable: Deferred.SIZE * number
        for number, each in enumerate(descriptors)
        if any(each.variable in callee.statics for callee in survey.callees.values())
        and not (each.form.watched or each.form.contended)
    }


def _common_table(f: Builder) -> str:
    return f.once("table", lambda: f.let(f"load i64, {f.record_field(Field.TABLE)}{f.tag('table')}"))


def may_wait(f: Builder, binding: Binding) -> bool:
    """A caller settles any other before the call."""
    return f.is_root or binding.is_own or binding.is_common or binding.variable in f.section.written


def tied(f: Builder) -> list[Binding]:
    """The entries of a callee's own table that may wait together with common ones."""
    copying = [each for each in f.bindings.values() if each.variable in f.section.copying]
    if f.is_root or not any(each.is_common for each in copying):
        return []
    return [each for each in copying if each in f.entries and may_wait(f, each)]


def _tables(f: Builder, is_common: bool) -> tuple[str | int, ...]:
    """Where those may lie that share an entry's origin: two tables, each with its length."""
    own, has_tied = (f.table or 0, len(f.entries)), bool(tied(f))
    if f.is_root or not (is_common or has_tied):
        return *own, 0, 0
    return *(own if has_tied else (0, 0)), _common_table(f), f.unit.common_length


def is_waiting(f: Builder, binding: Binding) -> str:
    return f.is_set(f.let(f"load i64, {deferred_field(f, binding, 'assigned')}"))


def settle(f: Builder, binding: Binding) -> None:
    """Brings a descriptor up to date."""
    if f.kinds.get(binding.variable, UNKNOWN).deferring and may_wait(f, binding):
        for each in (binding, *(tied(f) if binding.is_common else ())):
            each.is_exposed = True
        registers.write_back(f, [binding])
        with f.when(is_waiting(f, binding)):
            f.rule(frames.settle, f.integer(binding.deferred), *_tables(f, binding.is_common))


def settle_table(f: Builder) -> None:
    f.rule(frames.settle_all, *_tables(f, is_common=False))


def settle_all(f: Builder) -> None:
    """And forgets which values are safe to write in, as a TRY begins or ends."""
    if any(kind.deferring for holder, kind in f.kinds.items() if isinstance(holder, Variable)):
        settle_table(f)
    for binding in f.bindings.values():
        binding.is_exposed = True
        note_shared(f, binding)


def defer(f: Builder, binding: Binding, x: Scalar, origin: str = "0", only_if: str = "") -> None:
    registers.set_item(f, binding, arithmetic.checked(f, x), only_if)
    if binding.has_origin:
        registers.set_word(f, deferred_field(f, binding, "origin"), origin, only_if)
    f.kinds[binding.variable] = number_kind(x.type)


def can_defer(f: Builder, binding: Binding, type: Type) -> bool:
    kind = f.kinds.get(binding.variable, UNKNOWN)
    return kind.deferring and type in NUMBERS and (kind.type is type or not binding.form.watched)


def can_wait_together(f: Builder, target: Binding, source: Binding, type: Type) -> bool:
    is_watched = target.form.watched or source.form.watched
    return can_defer(f, target, type) and f.kinds[source.variable].deferring and may_wait(f, source) and not is_watched


def share_number(f: Builder, target: Binding, source: Binding, x: Scalar) -> None:
    """`. A=B`. If B's assignment is still waiting, A's waits with it, and the two are given one value in the end."""
    waits, real, after = f.label(), f.label(), f.label()
    target.sharers.append(source)
    source.sharers.append(target)
    target.is_exposed |= not (source.is_own or target.is_common)
    f.branch(is_waiting(f, source), waits, real)
    f.start(real)
    f.sure(assign.assign, target.within, f.integer(target.pointer), f.let(f"load i64, ptr {source.pointer}"))
    f.do(f"store i64 0, {deferred_field(f, target, 'assigned')}")
    f.goto(after)
    f.start(waits)
    counter = _origin_counter(f)
    f.do(f"store i64 {(newest := f.sum(f.let(f'load i64, {counter}'), 1))}, {counter}")
    known = f.let(f"load i64, {deferred_field(f, source, 'origin')}")
    origin = f.let(f"select i1 {f.is_set(known)}, i64 {known}, i64 {newest}")
    f.do(f"store i64 {origin}, {deferred_field(f, source, 'origin')}")
    defer(f, target, x, origin)
    f.goto(after)
    f.start(after)
    f.store(x, f.item_register(target.variable, x.type))


def _origin_counter(f: Builder) -> str:
    if any(each.is_common and each.has_origin for each in f.bindings.values()):
        return f.record_field(Field.ORIGINS) + f.tag("origins")
    return f"ptr {f.cleared(f.register('origins', 'i64'))}"


def is_exposed(binding: Binding) -> bool:
    found = [binding]
    for each in found:
        found += [other for other in each.sharers if other not in found]
    return any(each.is_exposed for each in found)


def has_private_table(f: Builder) -> bool:
    return not any(map(is_exposed, f.entries))


def place_entries(f: Builder) -> None:
    """At the stop. An entry that only this will settle is kept out of the table until then, and so in registers."""
    is_searched = any(map(is_exposed, [*[each for each in f.entries if each.sharers], *tied(f)]))
    for binding, offset in f.entries.items():
        is_private = not (is_searched or is_exposed(binding))
        room = f.room(Deferred.SIZE) if is_private else f.table_pointer
        f.prologue.append(f"{binding.deferred} = getelementptr i8, ptr {room}, i64 {0 if is_private else offset}")
        is_saved = is_private and f.has_exits and not f.can_restart
        if lies_in_frame(binding) and (f.releases_early or not is_private):
            with f.in_prologue():
                _start_unset(f, binding)
        elif lies_in_frame(binding) and is_saved:
            _start_unset(f, binding)
        if is_saved:
            f.copy(f.offset(f.table_pointer, offset), room, Deferred.SIZE)
