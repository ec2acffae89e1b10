"""Calls between native functions. A routine is compiled once for each way in which it is called.

If a call stops, the interpreter makes it again from its start and only then takes over its variables. So nothing that
the call changes may bear on finding its arguments, but for those whose values are kept.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from ...heap.codes import CODES
from ...heap.rules import pool, views
from ...ir import instructions as ir
from ...ir.facts import parameters_of
from ...ir.passing import Passing
from ...storage.variables import Variable
from ...values.types import INTEGER, MUTABLE, Type
from ..exits import Cause, Field, Keeping, Kept, Status
from ..forms import NUMBERS, POOL, SOME_NUMBER, UNKNOWN, Form, Kind, Storage, kind_for
from ..sections import WRITE_BY_ADDRESS, Section
from ..support import frames
from . import last_calls, registers, variables, waiting
from .arguments import PendingCall, check_repeatable, closure_of, group_of, is_specialised, may_be_link, pass_argument
from .builder import Builder
from .operands import Declined, is_item, parts_of
from .values import from_bits, note_shared

if TYPE_CHECKING:
    from ..unit import Unit

RETURNED = "{i64, i64, i64}"  # the status, and two words of a result


class Ways(NamedTuple):
    """Of ending the block after a call."""

    go_on: Callable[[], None]
    abandon: Callable[..., None]  # it has FAILed, or a handler has branched out of it to the position that is given


class Variant(NamedTuple):
    section: Section
    forms: tuple[tuple[Variable, Form], ...]  # of its parameters, or of what it has captured
    kinds: tuple[tuple[Variable, Kind], ...]  # of the static descriptors
    wanted: Type | None = None  # the type that an EXPRESSION's number is read as


class Summary(NamedTuple):
    """What is known when a call returns."""

    results: tuple[Kind, ...]  # several only if each is a number. The status then says which
    kinds: tuple[tuple[Variable, Kind], ...]  # of the descriptors that it may have written


def returned_as(summary: Summary, kind: Kind) -> int:
    return Status.RETURNED if len(summary.results) == 1 else len(Status) + summary.results.index(kind)


def status_and_words(f: Builder, returned: str) -> list[str]:
    return [f.let(f"extractvalue {RETURNED} {returned}, {number}") for number in range(3)]


def groups_used(
    unit: Unit, section: Section, forms: Iterable[tuple[Variable, Form]]
) -> tuple[set[Hashable], set[Hashable]]:
    """Those that a call may touch, and those that it may write."""
    touched, written = set[Hashable](), set[Hashable]()
    for variable, form in (*forms, *[(each, unit.forms[each]) for each in section.statics]):
        if form.region is not None:
            inner = groups_used(unit, unit.survey.regions[form.region], form.captured)
            touched, written = touched | inner[0], written | inner[1]
        else:
            touched.add(form.group)
            written.update([form.group] * (variable in section.written))
    touched.update([POOL] * bool(section.addressing))
    written.update([POOL] * bool(section.addressing.intersection(WRITE_BY_ADDRESS)))
    return touched - {None}, written - {None}


def kind_on_entry(section: Section, variable: Variable, form: Form, kind: Kind) -> Kind:
    """What a descriptor holds does not matter if it will be assigned before it is read."""
    is_needed = section.is_live(variable, section.entry) or kind.frozen or form.watched
    return kind if is_needed else SOME_NUMBER if kind.deferring else UNKNOWN


def stays_apart(section: Section) -> bool:
    """A routine that loops or recurses gains little from being inlined, and one copy can then serve many calls."""
    return bool(section.headers) or section.is_recursive


def call_routine(f: Builder, instruction: ir.Call, ways: Ways) -> bool:
    """Says whether control falls through it."""
    routine = instruction.routine
    callee = f.unit.callee(routine)
    triples = list(zip(routine.scope.parameters.values(), parameters_of(routine), instruction.arguments, strict=True))
    closures = [(v, closure_of(f, a.operand)[0]) for _, v, a in triples if a.passing is Passing.CLOSURE]
    call = PendingCall(callee, groups_used(f.unit, callee, closures)[1])
    for _, variable, argument in triples:
        if isinstance(argument.operand, ir.Ref) and variable in callee.written and not argument.private:
            is_pooled = argument.operand.variable.type.is_descriptor and bool(argument.operand.steps)
            if not is_pooled and argument.passing is not Passing.TEMPORARY:
                call.changed.add(group_of(f, argument.operand.variable))
    passed = [a.operand.variable for _, v, a in triples if isinstance(a.operand, ir.Ref) and v in callee.written]
    call.writes_through_links = bool(callee.linked) or any(
        may_be_link(f, each)
        for each in (*passed, *callee.statics, *f.bindings)
        if each in passed or group_of(f, each) in call.changed or (each in callee.statics and each in callee.written)
    )
    if f.pc in f.section.indirect:
        check_repeatable(f, instruction, call)
    f.failure = f.exit(f.pc, Cause.FAILED_CHECK, arguments=call.made)
    for parameter, variable, argument in triples:
        form, words = pass_argument(f, call, parameter, variable, argument)
        call.forms.append((variable, form._replace(writable=form.writable and "CONSTANT" not in parameter.attributes)))
        call.words += words
    result = routine.scope.result
    type, rank = (INTEGER, 0) if result is None else (result.type, result.rank)
    return _finish(f, call, None, instruction.result, None if type is MUTABLE and not rank else type, rank, ways)


def run_closure(f: Builder, parameter: ir.Ref, wanted: Type | None, result: ir.Temp | None, ways: Ways) -> bool:
    binding = variables.binding_of(f, parameter.variable)
    form = binding.form
    if form.region is None:
        raise Declined("it would fail")
    call = PendingCall(
        f.unit.survey.regions[form.region], set(), list(form.captured), variables.words_of(f, binding, form)
    )
    f.failure = f.exit(f.pc, Cause.FAILED_CHECK)
    return _finish(f, call, wanted, result, None, 0, ways)


def _anonymous(f: Builder, call: PendingCall) -> tuple[tuple[Variable, Form], ...]:
    """Renames the arguments' groups by position, so that calls with different arrays share one compiled routine.
    That is sound only for a routine which is never inlined."""
    if call.section.region or any(form.region for _, form in call.forms):
        return tuple(call.forms)
    if not groups_used(f.unit, call.section, call.forms)[1] and not call.section.opens_tries:
        call = replace(call, forms=[(variable, _only_read(variable, form)) for variable, form in call.forms])
    if not stays_apart(call.section):
        return tuple(call.forms)
    named, groups = (
        {POOL, None, *[f.unit.forms[each].group for each in call.section.statics]},
        [form.group for _, form in call.forms],
    )
    return tuple(
        (variable, form if form.group in named else form._replace(group=("argument", groups.index(form.group))))
        for variable, form in call.forms
    )


def _only_read(variable: Variable, form: Form) -> Form:
    """Where a descriptor lies is nothing to a call that changes nothing."""
    if form.storage is not Storage.DESCRIPTOR or form.contended:
        return form
    return form._replace(group=("read", variable), writable=False, trailed=False)


def _release_made(f: Builder, call: PendingCall) -> None:
    for kept in [each for each in reversed(call.made) if each.keeping is not Keeping.ITEM]:
        home = f.in_frame(kept.offset)
        f.rule(views.end_block if kept.keeping is Keeping.BLOCK else pool.release, f.let(f"load i64, ptr {home}"))
        f.do(f"store i64 0, ptr {home}")


def _kinds_of_statics(f: Builder, call: PendingCall) -> tuple[tuple[Variable, Kind], ...]:
    callee, forms = call.section, f.unit.forms
    kinds = [(v, f.kinds.get(v, UNKNOWN)) for v in callee.statics if forms[v].storage is Storage.DESCRIPTOR]
    if is_specialised(f, call):
        return tuple([(variable, kind_on_entry(callee, variable, forms[variable], kind)) for variable, kind in kinds])
    return tuple([(variable, UNKNOWN._replace(frozen=kind.frozen)) for variable, kind in kinds])


def _bring_up_to_date(f: Builder, call: PendingCall, touched: set[Hashable], kinds: dict[Variable, Kind]) -> None:
    """All that the call may look at."""
    passed = {form.group for _, form in call.forms}
    if any(variable in f.unit.common for variable in kinds):
        for binding in waiting.tied(f):
            waiting.settle(f, binding)
    for variable, binding in f.bindings.items():
        if (group := binding.form.group) not in touched:
            continue
        note_shared(f, binding)
        may_go_on_waiting = binding.is_common and kinds.get(variable, UNKNOWN).deferring and group not in passed
        if binding.deferred and not may_go_on_waiting:
            waiting.settle(f, binding)
        elif not binding.is_own:  # an own one is written back as it is passed
            registers.write_back(f, [binding])


def _finish(
    f: Builder,
    call: PendingCall,
    wanted: Type | None,
    temp: ir.Temp | None,
    type: Type | None,
    rank: int,
    ways: Ways,
) -> bool:
    """`type` and `rank` are the result's, if it is declared."""
    callee, unit = call.section, f.unit
    touched, written = groups_used(unit, callee, call.forms)
    regions = [unit.survey.regions[form.region] for _, form in call.forms if form.region]
    if any(each.opens_tries or each.runs_closures and unit.survey.opens_tries for each in (callee, *regions)):
        waiting.settle_all(f)
    kinds = _kinds_of_statics(f, call)
    _bring_up_to_date(f, call, touched, dict(kinds))
    if f.has_pending:
        f.rule(pool.tidy)
    variant = Variant(callee, _anonymous(f, call), kinds, wanted)
    is_plain = isinstance(f.section.code.instructions[f.pc], ir.Call)  # and so is made just once
    if (callee.calls or callee.runs_closures) and not (f.has_room and is_plain):
        f.has_room |= is_plain
        alarm = f.let(f"load volatile i64, {f.record_field(Field.ALARM)}")
        f.unless(f.let(f"icmp sgt i64 %room, {alarm}"), f.exit(f.pc, Cause.ALARM, arguments=call.made))
    if variant == f.variant and is_plain and last_calls.may_jump(f, call):
        last_calls.jump(f, [f.sum("%room", -1), *call.words])
        return False
    name, summary = unit.function_for(variant, is_dynamic=type is None)
    arguments = ["ptr %record", f"i64 {f.sum('%room', -1)}", *[f"i64 {word}" for word in call.words]]
    returned = f.call_own(f"@{name}", f"fastcc {RETURNED}", *arguments)
    status, *words = status_and_words(f, returned)
    for binding in f.bindings.values():
        if binding.form.group in written and not binding.deferred:
            variables.reload(f, binding)  # before any exit, which may write it back
    f.require(f.let(f"icmp ne i64 {status}, {Status.STOPPED:d}"))
    unit.makes_calls = True
    f.lines_in_line += unit.lengths_in_line.get(name, 0)
    f.may_take_long()

    def abandon_on(ending: Status, *target: str) -> None:
        before = dict(f.kinds), f.choices, f.gosubs
        with f.aside() as abandoned:
            _release_made(f, call)
            _reload(f, call, written, {})
            ways.abandon(*target)
        f.kinds, f.choices, f.gosubs = before
        f.unless(f.let(f"icmp ne i64 {status}, {ending:d}"), abandoned, likely=False)

    if any(each.fails or (each.runs_closures and unit.survey.opens_tries) for each in (callee, *regions)):
        abandon_on(Status.FAILED)
    if unit.survey.escapes and not unit.survey.regions:
        abandon_on(Status.ESCAPED, words[0])
    if summary is None:
        f.do("unreachable")
        return False
    _reload(f, call, written, dict(summary.kinds))
    for binding in f.bindings.values():
        if binding.form.group in touched - written and binding.variable in f.section.written:
            variables.note_if_sole(f, binding)
    declared = type and Kind(type, rank, deferring=not rank and bool(parts_of(type)))
    *others, last = [declared] if declared else summary.results
    for kind in others:
        before, other = (dict(f.kinds), f.failure), f.label()
        f.unless(f.let(f"icmp eq i64 {status}, {returned_as(summary, kind)}"), other, likely=False)
        _take_result(f, call, temp, kind, words)
        ways.go_on()
        f.start(other)
        f.kinds, f.failure = before
    _take_result(f, call, temp, last, words)
    return True


def _take_result(f: Builder, call: PendingCall, temp: ir.Temp | None, kind: Kind, words: list[str]) -> None:
    if call.copy_backs:
        assert temp is not None
        home = f.home("returned")
        for number, word in enumerate(words):
            f.do(f"store i64 {word}, ptr {f.in_frame(home + 8 * number)}")
        result = Kept(temp, Keeping.ITEM if kind.deferring else Keeping.WORD, home, kind.type)
        f.failure = f.exit(f.pc, Cause.FAILED_CHECK, arguments=call.made, returned=result)
        for copy_back in call.copy_backs:
            copy_back()
    _release_made(f, call)
    if temp is not None and kind.type is not None and kind.deferring:
        item = from_bits(f, kind.type, words)
        if is_item(temp) or kind.type in NUMBERS:
            variables.set_temp_item(f, temp, item)
        else:
            f.store(item, room := variables.temp_home(f, temp))
            variables.set_temp_word(f, temp, f.rule(frames.new_number, CODES[kind.type], f.integer(room)), UNKNOWN)
    elif temp is not None:
        variables.set_temp_word(f, temp, words[0], kind_for(kind.type, kind.rank))


def _reload(f: Builder, call: PendingCall, written: set[Hashable], kinds: dict[Variable, Kind]) -> None:
    for variable, binding in f.bindings.items():
        if binding.form.group in written and binding.deferred:
            known = (
                kinds.get(call.descriptors.get(variable, variable))
                if variable in call.descriptors or variable.slot is None
                else None
            )
            variables.reload(f, binding, known or UNKNOWN._replace(frozen=f.kinds.get(variable, UNKNOWN).frozen))
