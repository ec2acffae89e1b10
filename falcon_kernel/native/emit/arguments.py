"""A call's arguments as the words that the callee takes, with what must be made for them."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from itertools import dropwhile
from math import prod

from ...heap import layout
from ...heap.rules import assign, copying, pool
from ...ir import instructions as ir
from ...ir.facts import draws_numbers, holders_in
from ...ir.passing import Passing
from ...ir.signatures import Parameter
from ...lowering.passing import Location, passing_for
from ...storage.variables import Variable
from ...values.types import MUTABLE, STRING, SUBPROGRAM
from ..exits import Field, Keeping, Kept
from ..forms import NUMBERS, POOL, UNKNOWN, Form, Kind, Storage, kind_for
from ..sections import Section
from ..support import frames
from . import arithmetic, declarations, formulas, stores, variables
from .builder import Binding, Builder
from .conversions import as_item, as_scalar, as_type, settled
from .expressions import evaluate, new_link, shared, static_part, value_at
from .operands import Array, Declined, Dynamic, Formula, Operand, Scalar, is_constant, parts_of
from .values import bits_of, narrowed, word_of


@dataclass
class PendingCall:
    """One call while it is being written."""

    section: Section
    changed: set[Hashable]  # the groups that it may write
    forms: list[tuple[Variable, Form]] = field(default_factory=list)
    words: list[str] = field(default_factory=list)
    made: list[Kept] = field(default_factory=list)  # for its parameters. Their homes are 0 outside the call
    descriptors: dict[Variable, Variable] = field(default_factory=dict)  # the parameter that each was passed for
    writes_through_links: bool = False  # or may do, into storage that it does not name
    copy_backs: list[Callable[[], None]] = field(default_factory=list)

    def may_run(self, f: Builder) -> list[Section]:
        """Code that was passed to the caller may have been passed on."""
        regions = f.unit.survey.regions.values() if self.section.runs_closures else ()
        return [each for first in (self.section, *regions) for each in (first, *first.reaches)]


def group_of(f: Builder, variable: Variable) -> Hashable:
    return f.bindings[variable].form.group if variable in f.bindings else None


def _is_changed(f: Builder, call: PendingCall, variable: Variable) -> bool:
    """A descriptor may be a link, and so change with anything else that one can lead to."""
    if call.writes_through_links and group_of(f, variable) == POOL:
        return True
    return group_of(f, variable) in call.changed or (may_be_link(f, variable) and POOL in call.changed)


def may_be_link(f: Builder, variable: Variable) -> bool:
    """Or have one in it."""
    kind = f.kinds.get(variable, UNKNOWN)
    return variable.type.has_descriptors and (not kind.plain or bool(kind.type and kind.type.has_descriptors))


def check_repeatable(f: Builder, instruction: ir.Call, call: PendingCall) -> None:
    original = f.section.code.instructions[f.pc]
    assert isinstance(original, ir.SetTemp) and isinstance(original.value, ir.IntrinsicCall)
    operands = [a.operand.steps if isinstance(a.operand, ir.Ref) else a.operand for a in instruction.arguments]
    read = holders_in([operands, original.value.operands[0]])
    if draws_numbers(operands) or any(isinstance(each, Variable) and _is_changed(f, call, each) for each in read):
        raise Declined("it calls through a variable, and the call may change its own arguments")


def closure_of(f: Builder, operand: object) -> tuple[Form, list[str]]:
    if isinstance(operand, ir.Ref):
        binding = variables.binding_of(f, operand.variable)
        return binding.form, variables.words_of(f, binding, binding.form)
    assert isinstance(operand, ir.Region)
    captured, words = [], []
    for variable in f.unit.survey.regions[operand].own_variables:
        binding = f.bindings[variable]
        if binding.shape_home is not None and any(variable is each for each in f.unit.survey.regions[operand].written):
            raise Declined("it passes code that changes an array whose shape is set in this routine")
        form = binding.form._replace(kind=UNKNOWN._replace(frozen=f.kinds.get(variable, UNKNOWN).frozen), constant=None)
        captured.append((variable, form))
        words += variables.words_of(f, binding, form)
    return Form(Storage.CLOSURE, region=operand, captured=tuple(captured)), words


def pass_argument(
    f: Builder, call: PendingCall, parameter: Parameter, variable: Variable, argument: ir.Argument
) -> tuple[Form, list[str]]:
    operand, passing = argument.operand, argument.passing
    if passing is Passing.REPEATED:
        return _repeated(f, call, parameter, variable, argument.rounds)
    if (
        isinstance(operand, ir.Ref)
        and f.bindings[operand.variable].form.storage is Storage.OMITTED
        and not operand.steps
    ):
        passing = Passing.OMITTED
    if passing is Passing.OMITTED:
        return Form(Storage.OMITTED), []
    if passing is Passing.CLOSURE:
        return closure_of(f, operand)
    is_written = variable in call.section.written
    is_changed = isinstance(operand, ir.Ref) and _is_changed(f, call, operand.variable)
    if isinstance(operand, ir.Ref) and any(operand.variable in each.allocated for each in call.may_run(f)):
        raise Declined(f"it passes {operand.variable.name} to a routine that may free it")
    if passing is Passing.REFERENCE and isinstance(operand, ir.Ref) and not (operand.steps or operand.rank):
        if not (is_written or is_changed) and (passed := _as_value(f, call, parameter, variable, operand)):
            return passed  # before its storage is asked for, which would write it back
    part = static_part(f, operand) if isinstance(operand, ir.Ref) else None
    if passing is Passing.AT_RUN_TIME:
        passing = _passing_now(f, parameter, argument, part, is_written or is_changed)
    if passing is Passing.REFERENCE:
        assert isinstance(operand, ir.Ref) and part is not None
        return _by_reference(f, call, parameter, variable, operand, part, is_written or is_changed)
    if isinstance(operand, ir.Ref) and is_changed and part is None:
        is_kept = passing is Passing.DESCRIPTOR_COPIED_BACK and parameter.type is MUTABLE
        if not (is_kept and operand.variable.type.has_descriptors) or f.pc in f.section.indirect:
            raise Declined(f"it passes a part of {operand.variable.name}, which the call may change")
    assert isinstance(operand, ir.Ref | ir.Expr)
    expr = ir.Load(operand.span, None, None, operand) if isinstance(operand, ir.Ref) else operand
    is_exposed = call.writes_through_links and isinstance(operand, ir.Ref) and may_be_link(f, operand.variable)
    if parameter.is_descriptor:
        return _own_descriptor(f, call, parameter, variable, passing, expr, part, is_changed, is_exposed)
    if passing is Passing.TEMPORARY_COPIED_BACK and is_written:
        raise Declined("it passes a record that lies in the pool, and the routine changes it")
    form, words = _temporary(f, call, parameter, variable, evaluate(f, expr), is_written or is_changed or is_exposed)
    if argument.private and part is not None and part.extents and part.type is parameter.type and is_written:
        f.rule(copying.count_copy, words[1])  # as when the interpreter ends the loan
    return form, words


def _repeated(
    f: Builder, call: PendingCall, parameter: Parameter, variable: Variable, rounds: list[ir.Argument]
) -> tuple[Form, list[str]]:
    """Its values side by side, where neither they nor the parameter can change during the call."""
    type, callee, operands = parameter.type, call.section, [each.operand for each in rounds]
    is_read = not any(variable in each for each in (callee.written, callee.linked, callee.lent))
    is_plain = (parts_of(type) or type in (STRING, MUTABLE)) and not parameter.rank and not any(callee.closures())
    are_steady = all(
        isinstance(each, ir.Expr) or (isinstance(each, ir.Ref) and not _is_changed(f, call, each.variable))
        for each in operands
    )
    if not (is_read and is_plain and are_steady) or call.writes_through_links or f.pc in f.section.indirect:
        raise Declined(f"the parameter {parameter.name} is repeated")
    room, owner = f.room(type.size * len(rounds) + 1), f.word_of_record(Field.UNTRAILED)
    for number, operand in enumerate(operands):
        x = evaluate(f, ir.Load(operand.span, None, None, operand) if isinstance(operand, ir.Ref) else operand)  # type: ignore[arg-type]
        place = f.offset(room, number * type.size)
        if parts_of(type):
            f.store(arithmetic.checked(f, as_scalar(f, x, type)), place)
        else:
            x = settled(f, x) if type is MUTABLE else as_item(f, x, type)
            f.do(f"store i64 {_hold(f, call, word_of(f, x))}, ptr {place}")
    form = Form(Storage.MEMORY, type, (None,), group=("made", variable), writable=False, repeated=True)
    return form, [f.integer(room), owner, str(len(rounds))]


def _passing_now(
    f: Builder, parameter: Parameter, argument: ir.Argument, part: Array | None, may_change: bool
) -> Passing:
    if part is not None and (part.dense or not may_change or _is_row(argument.operand)):
        return passing_for(parameter, argument.private, Location.STATIC, part.type, bool(part.extents))
    if part is not None:
        raise Declined("it passes scattered elements, which the call may change")
    return passing_for(parameter, argument.private, Location.POOLED, parameter.type, bool(parameter.rank))


def _is_row(ref: object) -> bool:
    """Whether it has no gaps but those of an interleaved array, which do not count."""
    if not isinstance(ref, ir.Ref) or len(ref.steps) != 1 or isinstance(step := ref.steps[0], str):
        return False
    axes = list(dropwhile(lambda each: not isinstance(each, ir.Interval), step))
    return all(isinstance(each, ir.Interval) and each.first is each.last is None for each in axes[1:])


def _by_value(f: Builder, x: Scalar, is_descriptor: bool = False) -> tuple[Form, list[str]]:
    kind, constant = kind_for(x.type, 0) if is_descriptor else UNKNOWN, x.item if x.type is SUBPROGRAM else None
    return Form(Storage.VALUE, x.type, kind=kind, constant=constant), bits_of(f, x)


def is_specialised(f: Builder, call: PendingCall) -> bool:
    """A routine that takes nests apart would be compiled for every mixture of leaves and branches."""
    return not call.section.has_nests and not f.unit.has_many_variants(call.section)


def _as_value(
    f: Builder, call: PendingCall, parameter: Parameter, variable: Variable, ref: ir.Ref
) -> tuple[Form, list[str]] | None:
    """For one item that the call does not change, if it need not know where that lies."""
    if variable in call.section.linked or variable in call.section.lent or f.bindings[ref.variable].form.contended:
        return None
    if not isinstance(x := value_at(f, ref), Scalar):
        return None
    is_plain = not parameter.is_descriptor or (is_specialised(f, call) and x.type in NUMBERS)
    return _by_value(f, x, parameter.is_descriptor) if is_plain else None


def _by_reference(
    f: Builder, call: PendingCall, parameter: Parameter, variable: Variable, ref: ir.Ref, part: Array, may_change: bool
) -> tuple[Form, list[str]]:
    binding = f.bindings[ref.variable]
    if not (may_change or part.extents) and (passed := _as_value(f, call, parameter, variable, ref)):
        return passed
    form = binding.form._replace(repeated=False, allocated=False)
    if parameter.is_descriptor:
        kind = UNKNOWN if ref.steps else f.kinds.get(ref.variable, UNKNOWN)
        kind = kind if is_specialised(f, call) else UNKNOWN._replace(frozen=kind.frozen)
        if not ref.steps:
            call.descriptors[ref.variable] = variable
        form = form._replace(storage=Storage.DESCRIPTOR, type=part.type, extents=(), dense=True, kind=kind)
        return form, variables.words_for(f, part, form)
    return _in_memory(f, parameter, part, form._replace(storage=Storage.MEMORY, constant=None))


def _in_memory(f: Builder, parameter: Parameter, array: Array, form: Form) -> tuple[Form, list[str]]:
    """With the shape that the header gives it."""
    extents = array.extents
    if bool(extents) != bool(parameter.rank):
        raise Declined("it would fail")
    if parameter.shape or len(extents) != parameter.rank:
        count = f.product(*extents)
        extents = [*map(str, parameter.shape)] if parameter.shape else [count, *["1"] * (parameter.rank - 1)]
        formulas.same_extents(f, [count], [str(prod(parameter.shape))] if parameter.shape else [count])
        if not array.dense and len(extents) + len(array.extents) > 2:
            raise Declined("it gives scattered elements another shape")
        array = replace(
            array,
            extents=extents,
            strides=array.strides if not array.dense else formulas.dense_strides(f, array.type, extents),
        )
    return _as_it_lies(f, array, form)


def _as_it_lies(f: Builder, array: Array, form: Form) -> tuple[Form, list[str]]:
    known = tuple([int(extent) if is_constant(extent) else None for extent in array.extents])
    form = form._replace(type=array.type, extents=known, dense=array.dense)
    return form, variables.words_for(f, array, form)


def _made(f: Builder, call: PendingCall, variable: Variable | None, keeping: Keeping) -> str:
    offset = f.home(("argument", len(call.made)), 8)
    call.made.append(Kept(variable, keeping, offset))
    return f.cleared(f.in_frame(offset))


def _hold(f: Builder, call: PendingCall, word: str) -> str:
    """For the length of the call, which would otherwise tidy it away."""
    home = _made(f, call, None, Keeping.WORD)
    f.do(f"store i64 {(held := f.sure(copying.take, word))}, ptr {home}")
    return held


def _block(f: Builder, call: PendingCall, variable: Variable, form: Form, extents: list[str]) -> Array:
    _made(f, call, variable, Keeping.BLOCK)
    binding = Binding(variable, form, block_home=call.made[-1].offset)
    f.require(f.is_set(block := declarations.new_block(f, binding, extents)))
    declarations.shape_block(f, binding, block, extents)
    data = f.pointer(f.field(layout.Value, block, "data"))
    return Array(
        form.type, data, extents, formulas.dense_strides(f, form.type, extents), group=form.group, within=block
    )


def _temporary(
    f: Builder, call: PendingCall, parameter: Parameter, variable: Variable, x: Operand, may_change: bool
) -> tuple[Form, list[str]]:
    type, callee = parameter.type, call.section
    if variable in callee.linked or (variable.trailed and callee.opens_tries):
        raise Declined(f"{parameter.name} is a copy that something is linked to, or that a FAIL restores")
    if not parameter.rank and parts_of(type):
        return _by_value(f, as_scalar(f, x, type))
    f.has_pending, had_pending = False, f.has_pending
    if isinstance(x, Dynamic) and parameter.rank:
        if not f.speculates():
            raise Declined(f"the argument for {parameter.name} has a rank that is not known beforehand")
        x = narrowed(f, x, Kind(type, parameter.rank))
    x = as_type(f, x, type) if parameter.rank else as_item(f, x, type)
    x = formulas.worked_out(f, x) if isinstance(x, Formula) else x
    form = Form(Storage.MEMORY, type, group=("made", variable))
    if (
        isinstance(x, Array)
        and not may_change
        and not (had_pending and not x.is_new)
        and not ((had_pending or f.has_pending) and not x.word)
    ):
        if x.word and (had_pending or f.has_pending):
            _hold(f, call, x.word)
        array, form = replace(x, within=f.word_of_record(Field.UNTRAILED)), form._replace(group=x.group)
    elif type is STRING and not parameter.rank:
        array = Array(STRING, _made(f, call, variable, Keeping.WORD), [], [], within=f.word_of_record(Field.UNTRAILED))
        stores.write(f, array, x)
    else:
        array = _block(f, call, variable, form, x.extents if isinstance(x, Array) else [])
        stores.write(f, array, x)
    f.has_pending |= had_pending
    return _in_memory(f, parameter, array, form)


def _own_descriptor(
    f: Builder,
    call: PendingCall,
    parameter: Parameter,
    variable: Variable,
    passing: Passing,
    expr: ir.Expr,
    part: Array | None,
    is_changed: bool,
    is_exposed: bool,
) -> tuple[Form, list[str]]:
    """`is_exposed` says that the value may lie at the end of a link, where the call may write through another."""
    callee, is_link = call.section, passing is Passing.LINK
    is_written, was_pending, f.has_pending = variable in callee.written, f.has_pending, False
    x = settled(f, evaluate(f, expr))
    x = x if parameter.type is MUTABLE else as_item(f, x, parameter.type)
    x = shared(f, expr, x) if variable in callee.lent else x
    form = Form(Storage.DESCRIPTOR, parameter.type, group=("made", variable), trailed=variable.trailed)
    owner = f.word_of_record(Field.YOUNG if variable.trailed else Field.UNTRAILED)
    kind = variables.kind_of_copy(x) if is_specialised(f, call) else UNKNOWN
    if isinstance(x, Array) and (is_link or not is_written):
        kind = kind_for(kind.type, kind.rank, x.dense, plain=False)
    needs_link = is_link and (is_written or is_changed)
    may_be_gone = is_changed and part is None
    is_seen_as_link = is_link and variable in callee.lent  # whose copies share nothing
    fits_registers = kind.deferring and not (callee.opens_tries or is_seen_as_link)
    if isinstance(x, Scalar) and fits_registers and not (is_written or needs_link) and (may_be_gone or not is_changed):
        if may_be_gone:
            call.made.append(kept := Kept(variable, Keeping.ITEM, f.home(("passed", len(call.made))), x.type))
            f.store(arithmetic.checked(f, x), f.in_frame(kept.offset))
        f.has_pending |= was_pending
        return _by_value(f, x, is_descriptor=True)
    if not is_written and not needs_link and not is_changed:
        is_at_hand = variable in callee.only_consulted and kind.type is not None and not (f.has_pending or is_exposed)
        if isinstance(x, Array) and is_at_hand and x.extents and x.type in NUMBERS and not (x.word or x.is_new):
            f.has_pending = was_pending
            return _as_elements(f, x, counts_as_copy=passing is Passing.DESCRIPTOR_COPIED_BACK)
        word = word_of(f, x)
        if isinstance(x, Array) and x.binding and f.kinds.get(x.binding.variable, UNKNOWN).frozen:
            kind = UNKNOWN
        word = _hold(f, call, word) if f.has_pending or is_exposed else word
        if passing is Passing.DESCRIPTOR_COPIED_BACK:
            f.rule(frames.count_argument, word)
        f.do(f"store i64 {word}, ptr {(slot := f.allocate('i64'))}")
        f.has_pending |= was_pending
        return form._replace(kind=kind, writable=False), [f.integer(slot), owner]
    f.has_pending = True
    if callee.opens_tries:
        own = _block(f, call, variable, form, [])
    else:
        own = Array(parameter.type, _made(f, call, variable, Keeping.WORD), [], [], within=owner)
    if needs_link:
        assert part is not None and isinstance(expr, ir.Load)
        if expr.ref.variable not in f.section.linked:
            raise Declined(f"it passes {expr.ref.variable.name} for a MUTABLE, and the call also changes it by name")
        f.sure(assign.assign_view, own.within, f.integer(own.pointer), new_link(f, part))
        kind = kind_for(kind.type, kind.rank, part.dense, plain=False)
    else:
        if isinstance(x, Scalar) and x.type in NUMBERS:
            variables.assign_number(f, own.within, own.pointer, x)
        else:
            f.sure(assign.assign, own.within, f.integer(own.pointer), word_of(f, x))
        kind = variables.kind_of_copy(x) if kind.type else kind
    is_copied_back = is_written and passing in (Passing.LINK, Passing.DESCRIPTOR_COPIED_BACK)
    if is_copied_back or may_be_gone:
        start = f.rule(pool.hold, f.let(f"load i64, ptr {own.pointer}"))
        home = _made(f, call, variable, Keeping.PASSED) if may_be_gone else _made(f, call, None, Keeping.WORD)
        f.do(f"store i64 {start}, ptr {home}")
    if is_copied_back:
        assert isinstance(expr, ir.Load)
        call.copy_backs.append(lambda: _copy_back(f, own, start, expr.ref, part if is_link else None))
    return form._replace(kind=kind), [f.integer(own.pointer), own.within]


def _as_elements(f: Builder, x: Array, counts_as_copy: bool) -> tuple[Form, list[str]]:
    """For a MUTABLE parameter that needs no descriptor."""
    if counts_as_copy:
        f.rule(copying.count_copy_of_size, f.product(x.type.size, *x.extents))
    is_contended = x.binding is not None and x.binding.form.contended
    form = Form(Storage.MEMORY, group=x.group, writable=False, contended=is_contended)
    return _as_it_lies(f, replace(x, within=f.word_of_record(Field.UNTRAILED)), form)


def _copy_back(f: Builder, own: Array, start: str, ref: ir.Ref, linked: Array | None) -> None:
    binding = f.bindings[ref.variable]
    variables.check_writable(f, binding)
    if not ref.steps and binding.form.storage is Storage.DESCRIPTOR:
        raise Declined("it passes a descriptor of another type")
    with f.when(f.let(f"icmp ne i64 {(now := f.let(f'load i64, ptr {own.pointer}'))}, {start}")):
        x: Operand = Dynamic(now)
        if linked is not None and linked.extents:
            x = narrowed(f, Dynamic(now), Kind(linked.type, len(linked.extents)))
        stores.store_in(f, ref, x, may_alias=False)
