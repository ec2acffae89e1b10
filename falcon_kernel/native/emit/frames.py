"""The start and the end of a native function: giving its variables their places, and letting go of them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import reduce

from ...heap import layout
from ...heap.codes import CODES
from ...heap.rules import copying, pool, tables, views
from ...ir import instructions as ir
from ...ir import intrinsics
from ...ir.facts import Holder, holders_in, is_action
from ...lowlevel.memory import WORD
from ...storage.variables import Variable
from ...values.types import INTEGER, MUTABLE, STRING
from ..exits import Field, Keeping, Kept, Status
from ..forms import NUMBERS, POOL, UNKNOWN, Form, Kind, Storage, common_kind, number_kind
from ..plans import formula_of
from ..support import frames
from . import declarations, formulas, last_calls, registers, stores, variables, waiting
from .builder import Binding, Builder
from .calls import RETURNED, Summary, Variant, kind_on_entry, returned_as, status_and_words
from .conversions import as_item
from .operands import Declined, Scalar, parts_of
from .values import bits_of, from_bits, word_of

_PLAIN_ATTRIBUTES = {"AUTO", "TRAILED", "UNTRAILED", "VALUE", "MATHEMATICAL"}
_MOST_RESULT_TYPES = 3  # that come back in registers; what follows the call is compiled for each


def word_count(form: Form) -> int:
    return -(-form.type.size // WORD) if form.storage is Storage.VALUE else form.word_count()


def can_be_own(variable: Variable) -> bool:
    """Whether a native call can have it for a variable of its own."""
    others = variable.attributes - _PLAIN_ATTRIBUTES
    return not others or (others == {"CONSTANT"} and not variable.type.has_descriptors)


def bind_variables(f: Builder, variant: Variant, words: Iterator[str]) -> None:
    """The words are those of the variant's forms."""
    section, unit, kinds = f.section, f.unit, dict(variant.kinds)
    values: dict[Variable, Scalar] = {}
    for variable, form in variant.forms:
        if form.storage is Storage.VALUE:
            values[variable] = from_bits(f, form.type, [next(words) for _ in range(word_count(form))])
        else:
            f.bindings[variable], kinds[variable] = variables.bound(f, variable, form, words), form.kind
    in_formulas = holders_in([formula_of(unit.survey, call) for call in section.calls])
    for variable in section.statics:
        form = unit.forms[variable]
        if variable in section.mentioned or form.storage is Storage.DESCRIPTOR or variable in in_formulas:
            own_words = (f.word_of_record(unit.offsets[variable] + number) for number in range(form.word_count()))
            f.bindings[variable] = variables.bound(f, variable, form, own_words)
    given = [each for _, form in variant.forms for each in form.all_forms() if each is form]
    groups = Counter(form.group for form in (*given, *[unit.forms[variable] for variable in section.statics]))
    for binding in f.bindings.values():
        form = binding.form
        is_item = form.storage is Storage.MEMORY and not (form.extents or form.allocated) and bool(parts_of(form.type))
        is_alone = groups[form.group] == 1 and form.group != POOL
        binding.is_cached = is_alone and (form.storage is Storage.DESCRIPTOR or (is_item and not form.contended))
        if f.is_root and binding.variable in unit.may_be_steady:
            _bind_if_steady(f, binding)
    if not f.is_root and section.region is None:
        _bind_own(f, variant, values)
    waiting.make_table(f)
    only_written_here = section.written.difference(*[each.statics for each in unit.survey.sections[1:]])
    for variable, binding in f.bindings.items():
        binding.may_lag = _may_lag(f, binding)
        if f.is_root and binding.may_lag and not binding.deferred and variable in only_written_here:
            _move_to_frame(f, binding)
        if binding.is_own and binding.form.storage is Storage.DESCRIPTOR and binding.is_cached:
            _start_descriptor(f, binding, values.get(variable))
        elif binding.is_own and binding.is_cached:
            type = binding.form.type
            variables.write_variable(f, binding, values.get(variable) or f.constant(type, type.zero))
        elif binding.is_cached:
            variables.reload(f, binding, kind_on_entry(section, variable, binding.form, kinds.get(variable, UNKNOWN)))
            if binding.is_common and f.kinds[variable].deferring:
                f.came_waiting.add(variable)


def _bind_if_steady(f: Builder, binding: Binding) -> None:
    if not binding.is_cached or binding.form.contended:
        f.unit.steady.pop(binding.variable, None)
        return
    type = f.unit.steady.get(binding.variable)
    binding.is_steady = binding.form.sole or type is not None
    if type is not None:
        binding.pointer = f.pointer(f.field(layout.Value, f.let(f"load i64, ptr {binding.pointer}"), "data"))
        binding.form = binding.form._replace(storage=Storage.MEMORY, type=type)


def _move_to_frame(f: Builder, binding: Binding) -> None:
    """Until the stop. It is then written without a register for its address."""
    type, tag, stand_in = binding.form.type, f.tag(binding.form.group), f.in_frame(f.home(binding.variable))
    f.store(f.load(type, binding.pointer, tag), stand_in, tag)
    f.moved.append((binding, binding.pointer))
    binding.pointer = stand_in


def _may_lag(f: Builder, binding: Binding) -> bool:
    form = binding.form
    if binding.deferred:
        return not (form.watched or form.contended or binding.has_origin)
    is_logged = f.unit.logs and form.trailed
    return (
        binding.is_cached
        and form.type in NUMBERS
        and (binding.is_own or form.writable)
        and not (form.overlaid or is_logged)
    )


def _bind_own(f: Builder, variant: Variant, values: dict[Variable, Scalar]) -> None:
    section, scope, forms = f.section, f.section.code.scope, dict(variant.forms)
    for instruction in section.instructions:
        if isinstance(instruction, ir.Do) and is_action(instruction, intrinsics.LAY_OUT):
            binding = f.bindings.get(variable := instruction.action.operands[0])
            if binding and binding.form.storage is Storage.MEMORY and binding.form.dense and binding.shape_home is None:
                binding.shape_home = f.home((variable, "shape"), WORD * variable.rank)
                binding.form = binding.form._replace(extents=(None,) * variable.rank)
                f.variables.append(Kept(variable, Keeping.EXTENTS, binding.shape_home))
                declarations.set_shape(f, binding, binding.extents)
    own = [
        each
        for each in dict.fromkeys([*section.own_variables, *filter(None, [scope.result])])
        if each not in f.bindings
    ]
    blocks = []
    for variable in own:
        declared = scope.declarations.names.get(variable.name)
        shape = () if declared is None or variable in values else declared.shape
        is_constant = "CONSTANT" in variable.attributes and variable not in values
        is_plain = can_be_own(variable) and not (is_constant and variable in section.linked)
        if variable not in values and not (is_plain and scope.variables.get(variable.name) is variable):
            f.bindings[variable] = Binding(variable, Form(Storage.OUT_OF_REACH))
            continue
        type, is_linked = variable.type, variable in section.linked
        storage = Storage.DESCRIPTOR if type.is_descriptor and not variable.rank else Storage.MEMORY
        form = Form(
            storage,
            type,
            shape or (None,) * variable.rank,
            group=POOL if is_linked and not type.is_descriptor else ("own", variable),
        )
        form = form._replace(trailed=variable.trailed, writable=variable not in forms or forms[variable].writable)
        form = form._replace(
            constant=forms[variable].constant if variable in forms and variable not in section.written else None
        )
        form = form._replace(writable=form.writable and not is_constant)
        binding = f.bindings[variable] = Binding(variable, form, is_own=True)
        is_trailed = variable.trailed and (section.opens_tries or (section.runs_closures and f.unit.survey.opens_tries))
        is_word = type.has_slots and not type.is_record
        if variable not in values and (
            variable.rank or form.group == POOL or is_trailed or not (is_word or parts_of(type))
        ):
            binding.block_home = f.home((variable, "block"), WORD)
            f.do(f"store i64 0, ptr {f.in_frame(binding.block_home)}")
            f.variables.append(Kept(variable, Keeping.BLOCK, binding.block_home))
            if shape is None:
                binding.shape_home = f.home((variable, "shape"), WORD * variable.rank)
            else:
                blocks.append(binding)
            binding.is_cached = storage is Storage.DESCRIPTOR
            continue
        binding.pointer = f.in_frame(home := f.home(variable))
        binding.within = f.word_of_record(Field.YOUNG if variable.trailed else Field.UNTRAILED)
        binding.is_cached = type is not STRING
        binding.form = form._replace(trailed=False)
        if is_word and storage is not Storage.DESCRIPTOR:  # which has an entry in the table to see to that
            f.do(f"store i64 0, ptr {binding.pointer}")
        if variable not in values or variable in section.written:
            f.variables.append(Kept(variable, Keeping.WORD if is_word else Keeping.ITEM, home, type))
        elif is_word:
            f.variables.append(Kept(None, Keeping.WORD, home, stands_for=variable))
    own_descriptors = [each for each in f.bindings.values() if each.is_own and each.form.storage is Storage.DESCRIPTOR]
    lists = [each for each in own_descriptors if each.form.type.is_list]
    if blocks or lists:
        with f.aside() as f.failure:  # nothing has happened yet, so the interpreter can make the call
            _release_variables(f)
            _return(f, Status.STOPPED)
    for binding in blocks:
        binding.extents = [str(extent) for extent in binding.form.extents]
        f.require(f.is_set(block := declarations.new_block(f, binding, binding.extents)))
        declarations.shape_block(f, binding, block, binding.extents)
        binding.strides = formulas.dense_strides(f, binding.form.type, binding.extents)
        binding.pointer, binding.within = f.pointer(f.field(layout.Value, block, "data")), block
    for binding in lists:
        items = f.rule(pool.hold, f.sure(tables.new_list, CODES[binding.form.type]))
        f.do(f"store i64 {items}, ptr {binding.pointer}")


def _start_descriptor(f: Builder, binding: Binding, value: Scalar | None) -> None:
    variable, section = binding.variable, f.section
    may_lend_unset = variable in section.lent and section.is_live(variable, section.entry)  # a 0 that nothing shares
    if variable.type is not MUTABLE:
        variables.reload(f, binding)
    elif value is not None or (variable in section.copying and not may_lend_unset):
        waiting.defer(f, binding, value or f.constant(INTEGER, 0))
    else:
        binding.is_exposed |= variable in section.copying
        f.kinds[variable] = number_kind(INTEGER)
        f.store(f.constant(INTEGER, 0), f.item_register(variable, INTEGER))


def _release_variables(f: Builder, is_written: bool = False) -> None:
    """Once all the function's code `is_written`, it is known which descriptors never get a value."""
    empty = [
        f.home(each.variable)
        for each in f.entries
        if is_written and waiting.lies_in_frame(each) and not waiting.is_exposed(each)
    ]
    f.releases_early |= not is_written
    for kept in f.variables:
        if kept.keeping in (Keeping.WORD, Keeping.BLOCK) and kept.offset not in empty:
            with f.when(f.is_set(word := f.let(f"load i64, ptr {f.in_frame(kept.offset)}"))):
                f.rule(pool.release if kept.keeping is Keeping.WORD else views.end_block, word)


def leave(f: Builder, status: int, words: Sequence[str] = (), kinds: Iterable[tuple[Variable, Kind]] = ()) -> None:
    """`kinds` is what the caller will know."""
    may_go_on_waiting = {variable for variable, kind in kinds if kind.deferring} & f.came_waiting
    for variable, binding in f.bindings.items():
        if not binding.is_own:
            registers.write_back(f, [binding])
            if variable in f.section.written and variable not in may_go_on_waiting:
                waiting.settle(f, binding)
    for holder in list(f.kinds):
        if isinstance(holder, ir.Temp):
            variables.drop_temp(f, holder)
    _release_variables(f, is_written=status not in (Status.FAILED, Status.ESCAPED))
    _return(f, status, *words)


def _returned(f: Builder) -> list[str]:
    return [f.register(("returned", number), "i64") for number in range(RETURNED.count("i64"))]


def _return(f: Builder, status: int | str, *words: str) -> None:
    """By one way out, so that a caller which has this in line can go straight on from each status."""
    for word, register in zip((status if isinstance(status, str) else int(status), *words), _returned(f), strict=False):
        f.do(f"store i64 {word}, ptr {register}")
    f.goto("return")


def convert_result(f: Builder) -> None:
    """An EXPRESSION's number takes its parameter's type."""
    region, wanted = f.section.region, f.variant and f.variant.wanted
    if region is not None and region.result is not None and wanted is not None and wanted.is_number:
        x = variables.read_temp(f, region.result)
        if x.type is None and not f.speculates() or x.type and x.type.is_number and not isinstance(x, Scalar):
            raise Declined("it gives an EXPRESSION a value of an unusual kind")
        if x.type is None or (x.type.is_number and not x.type.is_complex):
            stores.set_temp(f, region.result, as_item(f, x, wanted))


def _result_holder(f: Builder) -> Variable | ir.Temp | None:
    return f.section.region.result if f.section.region else f.section.code.scope.result


def summary_of(f: Builder, assumed: Summary | None) -> Summary | None:
    """What holds at every return, and no more than was assumed of a recursive call."""
    return _summary(f, [dict(state.kinds) for _, state, _ in f.returns], assumed)


def likely_summary(f: Builder, is_dynamic: bool) -> Summary | None:
    """Of a routine that has got as far as calling itself. If it proves right, that need not be written twice."""
    return summary_of(f, None) if f.returns or is_dynamic else _summary(f, [dict(f.kinds)], None)


def _summary(f: Builder, states: list[dict[Holder, Kind]], assumed: Summary | None) -> Summary | None:
    if not states:
        return assumed
    holder = _result_holder(f)
    written = [v for v, each in f.bindings.items() if each.deferred and not each.is_own and v in f.section.written]
    results = [kinds.get(holder, UNKNOWN) for kinds in states]  # type: ignore[arg-type]
    results = [
        kind if kind.in_registers or (kind.dense and kind.plain and not kind.frozen and not kind.deferring) else UNKNOWN
        for kind in results
    ]
    if assumed is not None:
        results += assumed.results
        states.append(dict(assumed.kinds))
    result = reduce(common_kind, results)
    kinds = tuple((each, reduce(common_kind, [state.get(each, UNKNOWN) for state in states])) for each in written)
    numbers = [kind for kind in map(number_kind, NUMBERS) if kind in results]
    if all(kind.in_registers for kind in results) and len(numbers) <= _MOST_RESULT_TYPES:
        return Summary(tuple(numbers), kinds)
    return Summary((UNKNOWN if result.type is None else result,), kinds)


def write_returns(f: Builder, summary: Summary | None) -> None:
    for arrival in f.returns:
        assert summary is not None
        f.resume(*arrival)
        kind = f.kinds[_result_holder(f)] if len(summary.results) > 1 else summary.results[0]  # type: ignore[index]
        leave(f, returned_as(summary, kind), _result(f, kind), summary.kinds)


def _result(f: Builder, kind: Kind) -> list[str]:
    """An item's words, or a held value."""
    holder = _result_holder(f)
    if holder is None:
        return [] if f.section.region else [f.let(f"load i64, ptr {f.register('return code', 'i64')}")]
    is_dynamic = isinstance(holder, ir.Temp) or (holder.type is MUTABLE and not holder.rank)
    if is_dynamic and not kind.deferring and isinstance(holder, Variable):
        waiting.settle(f, binding := f.bindings[holder])
        return [f.sure(frames.result_in, f.integer(binding.pointer))]
    if isinstance(holder, ir.Temp) and not kind.deferring:
        variables.weaken(f, holder, UNKNOWN)
        del f.kinds[holder]
        return [f.let(f"load i64, ptr {variables.temp_home(f, holder)}")]
    x = variables.read_temp(f, holder) if isinstance(holder, ir.Temp) else variables.read_variable(f, holder)
    return bits_of(f, x) if isinstance(x, Scalar) else [f.sure(copying.take, word_of(f, x))]


def _settle_at_the_stop(f: Builder) -> None:
    """The assignments of a failed trial are dropped."""
    faults = "0"
    if f.unit.is_on_trial:
        wanted = f.let(f"load i32, {f.record_field(Field.FAULT_FLAGS)}")
        faults = f.call("fetestexcept", "i32", f"i32 {wanted}")
    with f.when(f.let(f"icmp eq i32 {faults}, 0")):
        f.has_passed_trial = True
        waiting.settle_table(f)


def write_stop(f: Builder, otherwise: str = "") -> None:
    """Where every exit ends up. A function that has done nothing may make another call instead."""
    for items, label in f.write_backs.items():
        f.start(label)
        registers.write_items(f, items)
        f.goto(f.stop_label)
    f.start(f.stop_label)
    waiting.place_entries(f)
    for binding, pointer in f.moved:
        tag = f.tag(binding.form.group)
        f.store(f.load(binding.form.type, binding.pointer, tag), pointer, tag)
    if f.is_root:
        f.do(f"store i64 {f.let(f'load i64, ptr {f.passes}')}, {f.record_field(Field.PASSES)}")
    if f.can_restart:
        _release_variables(f, is_written=True)
    elif f.has_exits:
        if f.table:
            _settle_at_the_stop(f)
        saved, number = f.record_field(Field.SAVED), f.let(f"load volatile i64, ptr {f.exit_number}")
        newest = f.rule(frames.save_frame, f.let(f"load i64, {saved}"), number, f.integer("%frame"), f.frame_size)
        f.do(f"store i64 {newest}, {saved}")
    if f.is_root:
        f.do("ret void")
        return
    if f.last_calls:
        last_calls.stop_the_rest(f)
    if otherwise:
        _return(f, *status_and_words(f, f.let(f"call fastcc {RETURNED} {otherwise}")))
    else:
        _return(f, Status.STOPPED)
    f.start("return")
    returned = "undef"
    for place, register in enumerate(_returned(f)):
        returned = f.let(f"insertvalue {RETURNED} {returned}, i64 {f.let(f'load i64, ptr {register}')}, {place}")
    f.do(f"ret {RETURNED} {returned}")
