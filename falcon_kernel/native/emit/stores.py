"""The statements that write: assignments and FREEZE."""

from __future__ import annotations

from contextlib import suppress

from ...diagnostics import FalconError
from ...heap import layout
from ...heap.codes import CODES, name_code
from ...heap.rules import assign, copying, shapes, text, views
from ...ir import instructions as ir
from ...ir import intrinsics
from ...ir.facts import appended_by, draws_numbers, holders_in, prepended_by, removed_by
from ...predefined.native import Native
from ...predefined.table import predefined
from ...storage.variables import Variable
from ...values.types import MUTABLE, STRING, Type, common_type
from ..forms import NUMBERS, POOL, UNKNOWN, Form, Kind, Storage, kind_for
from ..support import arrays, frames, levels, ordering, parts, removal
from . import addresses, arithmetic, formulas, functions, selection, texts, variables, waiting
from .builder import Binding, Builder
from .conversions import as_item, as_scalar, as_type, settled
from .expressions import evaluate, link_target, new_link, plain_value, shared, static_part, step_of
from .operands import Array, Declined, Dynamic, Formula, Operand, Scalar, Text, is_item, parts_of, rank_of
from .operations import operation
from .paths import as_record, deepen, descend, has_typed_contents, is_descriptor, is_looked_up, opened_for_writing
from .selection import Range, Step, Subscript
from .values import as_text, made, narrowed, typed, word_of, words_in_memory

_SHORT_VECTOR = 128  # bytes


def store(f: Builder, instruction: ir.Store) -> None:
    ref, expr = instruction.ref, instruction.value
    binding = variables.binding_of(f, ref.variable)
    variables.check_writable(f, binding)
    if binding.is_steady and not ref.steps:
        variables.check_steady(binding, x := settled(f, evaluate(f, expr)))
        store_in(f, ref, x, may_alias=False)
        return
    is_whole = binding.form.storage is Storage.DESCRIPTOR and not ref.steps
    if (added := appended_by(instruction) or prepended_by(instruction)) is not None:
        length, failure = len(f.lines), f.failure
        if _append(f, binding, instruction, added):
            return
        del f.lines[length:]  # or what it has evaluated would draw its random numbers twice
        f.failure = failure
    mark, failure = f.mark(), f.failure
    with suppress(Declined):
        if _remove(f, binding, instruction):
            return
    f.go_back_to(mark)
    f.failure = failure
    if (target := link_target(f, expr)) is not None:
        kind = kind_for(target.type, len(target.extents), target.dense, plain=False)
        _store_view(f, ref, new_link(f, target), kind)
        return
    expr = plain_value(expr)
    if isinstance(expr, ir.IntrinsicCall) and expr.intrinsic is intrinsics.TRANSPOSED:
        _store_transposed(f, ref, expr.operands[0])
    elif is_whole:
        assign_descriptor(f, binding, evaluate(f, expr), expr)
    elif isinstance(expr, ir.Load) and _may_be_gathered(f, ref, expr.ref):
        _gather(f, variables.storage_of(f, binding), expr.ref)
    else:
        x = evaluate(f, expr)
        x = shared(f, expr, x) if ref.type in (None, MUTABLE) and not has_typed_contents(f, binding) else x
        store_in(f, ref, x, may_alias=_may_alias(f, binding, expr))


def set_contents(f: Builder, pointer: ir.Expr, value: ir.Expr) -> None:
    address, x = evaluate(f, pointer), evaluate(f, value)
    write(f, addresses.pointed_at(f, address, to_write=True, given=x), x)


def store_through(f: Builder, stand_in: Variable, pointer: ir.Expr) -> bool:
    """`. _CON(P).X=x`, which is two instructions that must be done as one. Says whether it was that."""
    following = f.section.code.instructions[f.pc + 1]
    if not isinstance(following, ir.Store) or following.ref.variable is not stand_in or draws_numbers(following):
        return False
    place = addresses.pointed_at(f, evaluate(f, pointer), to_write=True)
    bindings, form = f.bindings, Form(Storage.MEMORY, place.type, group=POOL)
    f.bindings = bindings | {stand_in: Binding(stand_in, form, place.pointer, place.within)}
    try:
        store(f, following)
    finally:
        f.bindings = bindings
    return True


def _may_be_gathered(f: Builder, target: ir.Ref, source: ir.Ref) -> bool:
    """Whether a selection may go straight to a whole static array. Once begun, it cannot fail."""
    binding = f.bindings[target.variable]
    if target.steps or not (target.rank and binding.form.type.is_number) or len(source.steps) != 1:
        return False
    if source.variable.type not in (MUTABLE, target.type) or _may_alias(f, binding, source):
        return False
    place = variables.storage_of(f, binding)
    return place.dense and not variables.is_logged(f, place)


def _gather(f: Builder, place: Array, source: ir.Ref) -> None:
    whole, step = variables.read_variable(f, source.variable), step_of(f, source.steps[0])
    if isinstance(step, str) or selection.is_plain(f, step):
        write(f, place, selection.select(f, whole, step))
        return
    x = selection.select(f, whole, step, room := word_of(f, place, may_be_shared=False))
    with f.when(f.let(f"icmp ne i64 {getattr(x, 'word', '') or 0}, {room}")):
        write(f, place, x)


def _may_alias(f: Builder, target: Binding, expr: object) -> bool:
    """Whether a value may come from the target's variable, under any name."""

    def is_in_reach_of_links(binding: Binding) -> bool:
        kind = f.kinds.get(binding.variable, UNKNOWN)
        return binding.form.type.has_descriptors and (binding.form.group == POOL or bool(kind.type and not kind.plain))

    sources = [f.bindings[each] for each in holders_in(expr) if isinstance(each, Variable) and each in f.bindings]
    return any(
        source.form.group == target.form.group
        or (source.form.type.has_descriptors and (is_in_reach_of_links(source) or is_in_reach_of_links(target)))
        for source in sources
    )


def assign_descriptor(f: Builder, binding: Binding, x: Operand, expr: ir.Expr | None = None) -> None:
    """`. M=x`. `expr` is what it came from."""
    kind, slot = f.kinds.get(binding.variable, UNKNOWN), f.integer(binding.pointer)
    if kind.frozen and kind.type is not None:
        write(f, variables.writable_contents(f, binding), x)
        return
    x = as_item(f, x, binding.form.type) if binding.form.type.is_list else x
    may_share = f.section.may_share(binding.variable)
    source = shared_source(f, expr) if isinstance(x, Scalar) and may_share else None
    if kind.frozen or not binding.is_cached:
        word = word_of(f, x if source is None else variables.descriptor_of(f, source))
        f.sure(parts.store_descriptor, binding.within, slot, word, f.header())
        f.has_pending = True
    elif isinstance(x := settled(f, x), Scalar) and source is None and x.type in NUMBERS:
        variables.set_number(f, binding, x)
    elif isinstance(x, Scalar) and source and waiting.can_wait_together(f, binding, source, x.type):
        waiting.share_number(f, binding, source, x)
    elif isinstance(x, Formula) and len(x.extents) == 1 and x.room is None and not binding.form.watched:
        _assign_vector(f, binding, x)
    else:
        word = word_of(f, x if source is None else variables.descriptor_of(f, source))
        if binding.form.watched:
            waiting.settle(f, binding)
        f.sure(assign.assign, binding.within, slot, word)
        f.has_pending |= isinstance(x, Dynamic) or (isinstance(x, Array) and not x.dense)
        variables.after_assignment(f, binding, variables.kind_of_copy(x))


def _assign_vector(f: Builder, binding: Binding, x: Formula) -> None:
    """A short one is worked out on the stack, as it can most often be stored in place."""
    [count], word, data = x.extents, f.allocate("i64"), f.allocate("ptr")
    f.do(f"store i64 0, ptr {word}")
    f.do(f"store ptr {f.once('short vector', lambda: f.room(_SHORT_VECTOR))}, ptr {data}")
    with f.when(f.let(f"icmp ugt i64 {count}, {_SHORT_VECTOR // x.type.size}")):
        long = formulas.new_array(f, x.type, x.extents, on_heap=True)
        f.do(f"store i64 {long.word}, ptr {word}")
        f.do(f"store ptr {long.pointer}, ptr {data}")
    formulas.fill(f, room := Array(x.type, f.let(f"load ptr, ptr {data}"), x.extents, long.strides), x)
    vector = f.let(f"load i64, ptr {word}"), CODES[x.type], count, f.integer(room.pointer)
    f.sure(arrays.assign_vector, binding.within, f.integer(binding.pointer), *vector)
    variables.after_assignment(f, binding, variables.kind_of_copy(x))


def shared_source(f: Builder, expr: ir.Expr | None) -> Binding | None:
    is_whole = isinstance(expr, ir.Load) and not expr.ref.steps and expr.ref.type is MUTABLE
    return f.bindings[expr.ref.variable] if is_whole else None  # type: ignore[union-attr]


def _store_view(f: Builder, ref: ir.Ref, view: str, kind: Kind) -> None:
    binding, descriptor = f.bindings[ref.variable], static_part(f, ref)
    above: list[str] = []
    if descriptor is None and ref.steps:
        *steps, last = [step_of(f, step) for step in ref.steps]
        place = descend(f, binding, steps, above, last)
        place = (
            opened_for_writing(f, binding, place, not steps, above)
            if isinstance(place, Array) and is_descriptor(place)
            else place
        )
        if (
            isinstance(place, Dynamic)
            and not isinstance(last, str)
            and len(last) == 1
            and not isinstance(last[0], Range)
        ):
            slot = f.pointer(f.sure(parts.slot_for_link, place.word, word_of(f, last[0], may_be_shared=False)))
            descriptor = Array(MUTABLE, slot, [], [], within=place.word)
        elif isinstance(last, str):
            descriptor = selection.part_of(f, as_record(f, place, last) if isinstance(place, Dynamic) else place, last)
    if descriptor is None or descriptor.type is not MUTABLE or descriptor.extents:
        raise Declined("it makes a link inside a value")
    f.sure(assign.assign_view, descriptor.within, f.integer(descriptor.pointer), view)
    deepen(f, above)
    if not ref.steps:
        variables.after_assignment(f, binding, UNKNOWN if f.unit.logs and kind.plain else kind)


def _store_transposed(f: Builder, ref: ir.Ref, operand: ir.Expr) -> None:
    x = evaluate(f, operand)
    is_new = isinstance(operand, ir.Invoke) and operand.row.native in (Native.CATENATE, Native.MATRIX_PRODUCT)
    source = f.kinds.get(x.binding.variable) if isinstance(x, Array) and x.binding and x.word else None
    if isinstance(x, Array) and len(x.extents) > 1 and source and not x.type.has_descriptors:
        f.require(f.is_set(f.rule(copying.is_pooled, x.word)))
        view = made(f, f.rule(views.transposed_view, word_of(f, x)))
        _store_view(f, ref, view, kind_for(x.type, len(x.extents), dense=False))
    elif isinstance(x, Dynamic) and not is_new and f.speculates():
        f.sure(arrays.can_share_transposed, x.word)
        _store_view(f, ref, made(f, f.rule(views.transposed_view, word_of(f, x))), UNKNOWN)
    elif is_new or isinstance(x, Formula) or (isinstance(x, Array) and len(x.extents) > 1 and (x.is_new or not x.word)):
        call = ir.Invoke(operand.span, None, None, predefined("_TRANS"), [operand])  # type: ignore[arg-type]
        store_in(f, ref, functions.function_value(f, call, [x]), may_alias=True)
    else:
        raise Declined("it transposes a value whose rank is not known beforehand")


def _append(f: Builder, binding: Binding, instruction: ir.Store, added: list[ir.Expr]) -> bool:
    """Grows the target in place. Where that turns out not to be possible, the statement is done the general way."""
    ref, kind = instruction.ref, f.kinds.get(binding.variable, UNKNOWN)
    is_text = not (isinstance(instruction.value, ir.Invoke) and instruction.value.row.native is Native.CATENATE)
    if ref.type is STRING and (target := static_part(f, ref)) is not None:
        piece = _one_text(f, added)
        f.sure(text.append_text, target.within, f.integer(target.pointer), f.integer(piece.pointer), piece.length)
        return True
    if kind.frozen or (
        not ref.steps and kind.type and (kind.type is not STRING or kind.rank if is_text else kind.rank != 1)
    ):
        return False
    if ref.steps and has_typed_contents(f, binding) and not (is_text and kind.type and kind.type.has_slots):
        return False
    may_be_nest = not is_text and (bool(ref.steps) or kind.type is None)
    operands = [shared(f, each, evaluate(f, each)) if may_be_nest else evaluate(f, each) for each in added]
    if is_text and not all(isinstance(x, Text) for x in operands) and kind.type is not STRING:
        return False
    if not is_text and not ref.steps and kind.type:
        if not all(x.type and rank_of(x) in (0, 1) and _keeps_type(kind.type, x.type) for x in operands):
            return _append_or_not(f, binding, instruction, operands, False)
        operands = [as_type(f, x, kind.type) if kind.type.is_number else x for x in operands]
        return _append_or_not(f, binding, instruction, operands, False, is_sure=True)
    return _append_or_not(f, binding, instruction, operands, is_text, is_sure=kind.type is STRING and not ref.steps)


def _keeps_type(vector: Type, added: Type) -> bool:
    try:
        return common_type(vector, added) is vector
    except FalconError:
        return False


def _one_text(f: Builder, added: list[ir.Expr]) -> Text:
    pieces = [as_text(f, evaluate(f, each)) for each in added]
    return pieces[0] if len(pieces) == 1 else texts.joined(f, pieces)


def _append_or_not(
    f: Builder, binding: Binding, instruction: ir.Store, operands: list[Operand], is_text: bool, is_sure: bool = False
) -> bool:
    ref, kind = instruction.ref, f.kinds.get(binding.variable, UNKNOWN)
    if any(isinstance(x, Scalar) and x.digits for x in operands):
        return False
    if is_text:
        pieces = [as_text(f, x) for x in operands]
        piece = pieces[0] if len(pieces) == 1 else texts.joined(f, pieces)
    else:
        words = [word_of(f, x, may_be_shared=not is_sure) for x in operands]
        if _may_alias(f, binding, appended_by(instruction) or prepended_by(instruction)):
            words = [f.sure(parts.safe_from_writes, word) for word in words]
    waiting.settle(f, binding)
    steps, above = [step_of(f, step) for step in ref.steps], list[str]()
    target = descend(f, binding, steps, above)
    if not isinstance(target, Array) or target.extents or target.type not in (MUTABLE, STRING if is_text else None):
        return False
    slot, f.has_pending = f.integer(target.pointer), True
    if target.type is STRING:
        f.sure(text.append_text, target.within, slot, f.integer(piece.pointer), piece.length)
        return True
    if is_text:
        is_done = f.rule(arrays.extend_string, target.within, slot, f.integer(piece.pointer), piece.length)
    else:
        extend = arrays.extend_vector if appended_by(instruction) else arrays.extend_at_front
        is_done = f.rule(extend, target.within, slot, words_in_memory(f, words), len(words), f.header())
    if is_sure:
        f.require(f.is_set(is_done))
    else:
        with f.when(f.let(f"icmp eq i64 {is_done}, 0"), rare=True):
            whole = word_of(f, _joined_anew(f, instruction, [piece] if is_text else operands))
            f.sure(parts.store_descriptor, target.within, slot, whole, f.header())
    deepen(f, [*above, f.let(f"load i64, ptr {target.pointer}")] if above else [])
    if not steps:
        variables.reload(f, binding, kind._replace(dense=True, plain=True) if is_sure else UNKNOWN)
    return True


def _remove(f: Builder, binding: Binding, instruction: ir.Store) -> bool:
    """`. M=M(first:last)` and `. L=_WITHOUT(L,name)`, which need not copy what is left."""
    ref, kind, part = instruction.ref, f.kinds.get(binding.variable, UNKNOWN), removed_by(instruction)
    if part is None or kind.frozen or (has_typed_contents(f, binding) and (ref.steps or kind.rank != 1)):
        return False
    if ref.type is None and not f.speculates():  # what the path leads to is likely to be a descriptor
        return False
    rule = removal.keep_range if isinstance(part, ir.Interval) else removal.drop_item
    if isinstance(part, ir.Interval):
        span = step_of(f, (part,))
        assert not isinstance(span, str)
        operand = selection.subscripts_in_memory(f, span)
    else:
        operand = word_of(f, evaluate(f, part), may_be_shared=False)
    waiting.settle(f, binding)
    target, f.has_pending = descend(f, binding, [step_of(f, step) for step in ref.steps], []), True
    if not isinstance(target, Array) or not is_descriptor(target):
        return False
    f.sure(rule, target.within, f.integer(target.pointer), operand, f.header(1))
    if not ref.steps:
        variables.reload(f, binding, kind_for(kind.type, 1) if kind.rank == 1 else UNKNOWN)
    return True


def sort_with_order(f: Builder, call: ir.IntrinsicCall) -> None:
    """`CALL _ISORT`, into two whole variables of which neither store can fail."""
    value, *targets = call.operands
    x = evaluate(f, value)
    x = formulas.worked_out(f, x) if isinstance(x, Formula) else x
    results = [
        functions.function_value(f, ir.Invoke(call.span, None, None, predefined(name), [value]), [x])  # type: ignore[arg-type]
        for name in ("_SORT", "_GRADE")
    ]
    f.require(f.is_set(f.rule(ordering.is_plainly_ordered, word_of(f, x, may_be_shared=False))))
    for number, ref in enumerate(targets):
        variables.check_writable(f, binding := variables.binding_of(f, ref.variable))
        is_free = ref.type is MUTABLE and binding.is_cached and not f.kinds.get(ref.variable, UNKNOWN).frozen
        if ref.steps or not (
            is_free or (ref.rank == 1 and isinstance(results[number], Array) and not ref.type.has_descriptors)
        ):
            raise Declined("it sorts into targets of this kind")
        if not is_free:
            converted = as_type(f, results[number], ref.type)
            assert isinstance(converted, Array | Formula)
            formulas.same_extents(f, variables.storage_of(f, binding).extents, converted.extents)
            results[number] = formulas.worked_out(f, converted)
    for ref, result in zip(targets, results, strict=True):
        store_in(f, ref, result, may_alias=False)


def _joined_anew(f: Builder, instruction: ir.Store, added: list[Operand] | list[Text]) -> Operand:
    load, joining = ir.Load(instruction.span, None, None, instruction.ref), instruction.value
    first = shared(f, load, evaluate(f, load))
    if isinstance(joining, ir.Invoke):
        return functions.function_value(f, joining, [first, *added] if appended_by(instruction) else [*added, first])
    assert isinstance(joining, ir.Op)
    return operation(f, joining, [first, *added])


def store_in(f: Builder, ref: ir.Ref, x: Operand, may_alias: bool) -> None:
    """`may_alias` says that the value may be a part of the target's variable."""
    binding = f.bindings[ref.variable]
    if not ref.steps:
        if binding.form.storage is Storage.DESCRIPTOR:
            assign_descriptor(f, binding, x)
        elif binding.may_lag:
            variables.write_variable(f, binding, as_scalar(f, x, binding.form.type))
        else:
            write(f, variables.storage_of(f, binding), x)
        return
    *steps, last = [step_of(f, step) for step in ref.steps]
    if isinstance(x, Scalar):
        x = arithmetic.checked(f, x)
    elif isinstance(x, Formula):
        x = formulas.worked_out(f, x, on_heap=ref.type in (None, MUTABLE) and not has_typed_contents(f, binding))
    elif may_alias and ref.variable.type.has_descriptors:
        safe, f.has_pending = f.sure(parts.safe_from_writes, word_of(f, x)), True
        rank = rank_of(x)
        x = Dynamic(safe, x.type) if isinstance(x, Dynamic) or rank is None else typed(f, safe, x.type, rank)
    failure = f.failure
    _store_at(f, binding, steps, last, x)
    f.failure = failure  # what fails later must not undo this


def _store_at(f: Builder, binding: Binding, steps: list[Step], last: Step, x: Operand) -> None:
    above: list[str] = []
    place = descend(f, binding, steps, above, last)
    for outer in above if isinstance(x, Dynamic) else ():  # links may have led to one nest by two ways
        f.require(f.let(f"icmp ne i64 {outer}, {x.word}"))  # type: ignore[union-attr]
    if isinstance(place, Array) and is_descriptor(place):
        is_typed = not steps and has_typed_contents(f, binding) and not f.kinds[binding.variable].deferring
        if (
            isinstance(last, list)
            and len(last) == 1
            and not is_typed
            and not isinstance(last[0], Range)
            and not rank_of(last[0])
        ):
            deepen(f, [*above, _store_by_key(f, binding, place, last[0], x)])
            return
        place = opened_for_writing(f, binding, place, not steps, above)
    _store_part(f, place, last, x)
    deepen(f, above)


def _store_by_key(f: Builder, binding: Binding, descriptor: Array, key: Operand, x: Operand) -> str:
    """In a vector or a LIST whose type is known only at run time, unless the variable's own says."""
    waiting.settle(f, binding)
    slot, element, f.has_pending = f.integer(descriptor.pointer), descriptor.type.element, True
    if element not in (None, MUTABLE):
        f.require(f.is_set(f.let(f"load i64, ptr {descriptor.pointer}")))
        x = as_item(f, x, element)
    variables.undo_copy_on_failure(f)(descriptor.within, slot)
    if isinstance(key, Scalar):
        return f.sure(
            parts.store_element, descriptor.within, slot, selection.position(f, key), word_of(f, x), f.header()
        )
    return f.sure(parts.store_keyed, descriptor.within, slot, word_of(f, key, False), word_of(f, x), f.header())


def _store_part(f: Builder, place: Array | Dynamic, step: Step, x: Operand) -> None:
    if isinstance(place, Dynamic) and isinstance(step, str):
        if is_looked_up(f, step):
            f.has_pending = True
            f.sure(parts.store_member, place.word, name_code(step), word_of(f, x), f.header())
            return
        place = as_record(f, place, step)
    if isinstance(place, Array) and place.type.is_text and not place.extents:
        _splice(f, place, step, as_text(f, x))
    elif isinstance(place, Array) and (isinstance(step, str) or selection.is_plain(f, step)):
        write(f, selection.part_of(f, place, step), x)
    else:
        assert not isinstance(step, str)
        _store_selected(f, place, step, x)


def _store_selected(f: Builder, place: Array | Dynamic, step: list[Subscript], x: Operand) -> None:
    within, f.has_pending = place.word if isinstance(place, Dynamic) else place.within, True
    x = as_type(f, x, place.type) if isinstance(place, Array) and x.type else x
    source = word_of(f, x)
    source = source if isinstance(x, Scalar) else f.sure(parts.safe_from_writes, source)
    whole = f.sure(shapes.read, place.word if isinstance(place, Dynamic) else word_of(f, place, may_be_shared=False))
    if isinstance(x, Dynamic | Array | Formula) and (x.type is None or isinstance(place, Dynamic)):
        source = f.sure(levels.for_elements_of, whole, source, f.header())
    subscripts = selection.subscripts_in_memory(f, step)
    f.sure(parts.store_selected, within, whole, subscripts, len(step), source, f.header(len(step)))


def _splice(f: Builder, place: Array, step: Step, piece: Text) -> None:
    """`. S(2:4)=piece`."""
    whole = variables.item_in(f, place)
    if isinstance(step, str) or len(step) != 1 or not isinstance(step[0], Range) or not isinstance(whole, Text):
        raise Declined("it would fail")
    start, length = selection.within_range(f, step[0], whole.length)
    if place.type is STRING:
        whole = as_text(f, typed(f, f.sure(text.own_text, place.within, f.integer(place.pointer)), STRING, 0))
    else:
        variables.log(f, place, place.type.size)
    texts.fit(f, texts.substring(f, whole, start, length), piece)


def write(f: Builder, place: Array, x: Operand) -> None:
    """In storage that is safe to write in."""
    type = place.type
    if place.extents:
        _write_array(f, place, x)
    elif type is MUTABLE and isinstance(x, Scalar) and x.type in NUMBERS and not x.digits and f.speculates():
        variables.assign_number(f, place.within, place.pointer, x)
    elif type.is_descriptor:
        word, f.has_pending = word_of(f, x if type is MUTABLE else as_item(f, x, type)), True
        f.sure(parts.store_descriptor, place.within, f.integer(place.pointer), word, f.header())
    elif parts_of(type):
        variables.write_item(f, place, as_scalar(f, x, type))
    elif type is STRING:
        piece, slot = as_text(f, x), f.integer(place.pointer)
        if piece.word and piece.type is STRING:
            f.sure(text.share_text, place.within, slot, piece.word)
        else:
            f.sure(text.set_text, place.within, slot, f.integer(piece.pointer), piece.length)
    elif type.is_text:
        piece = as_text(f, x)
        variables.log(f, place, type.size)
        texts.fit(f, Text(type, place.pointer, str(type.length)), piece)
    else:
        _copy_elements(f, place, as_item(f, x, type))


def _copy_elements(f: Builder, place: Array, source: Operand) -> None:
    assert isinstance(source, Array)
    count = f.product(*place.extents)
    if place.type.has_slots:
        f.has_pending = True
        f.sure(
            parts.assign_bytes,
            place.within,
            CODES[place.type],
            f.integer(place.pointer),
            f.integer(source.pointer),
            count,
        )
    else:
        variables.log(f, place, size := f.product(count, place.type.size))
        f.copy(place.pointer, source.pointer, size)


def _write_array(f: Builder, place: Array, x: Operand) -> None:
    if isinstance(x, Dynamic):
        if not f.speculates():
            if place.type.has_descriptors:
                raise Declined("it gives an array a value whose rank is not known beforehand")
            _store_selected(f, place, [Range(None, None)] * len(place.extents), as_type(f, x, place.type))
            return
        x = narrowed(f, x, Kind(place.type, len(place.extents)))
    x = as_type(f, x, place.type)
    if isinstance(x, Array | Formula) and x.extents:
        formulas.same_extents(f, place.extents, x.extents)
        x = formulas.worked_out(f, x)
        if place.dense and x.dense:
            _copy_elements(f, place, x)
            return
        if parts_of(x.type) and not x.is_new:
            x = formulas.worked_out(f, formulas.as_formula(f, x))
    if place.type.has_slots and place.type not in (STRING, MUTABLE):
        raise Declined(f"it fills an array of {place.type} in this way")
    if not parts_of(place.type) or (variables.is_logged(f, place) and not place.dense):
        _store_selected(f, place, [Range(None, None)] * len(place.extents), x)
        return
    assert isinstance(x, Array | Formula | Scalar)
    count = f.product(*place.extents)
    f.require(f.let(f"icmp ule i64 {count}, {arrays.LARGEST_ARRAY}"))
    variables.log(f, place, f.product(count, place.type.size))
    formulas.fill(f, place, formulas.as_formula(f, x, place.extents))


def set_temp(f: Builder, temp: ir.Temp, x: Operand, shares: bool = False) -> None:
    x = settled(f, x)
    if isinstance(x, Scalar) and (is_item(temp) or x.type in NUMBERS):
        variables.set_temp_item(f, temp, as_scalar(f, x, temp.type) if temp.type and temp.simple else x)
    elif is_item(temp):
        assert temp.type is not None
        variables.set_temp_item(f, temp, as_scalar(f, x, temp.type))
    else:
        kept = frames.kept_first_term if temp in f.section.first_terms else frames.kept
        held = f.sure(copying.take if shares else kept, word_of(f, x))
        variables.set_temp_word(f, temp, held, variables.kind_of_copy(x))


def freeze(f: Builder, ref: ir.Ref, on: bool) -> None:
    binding, descriptor = variables.binding_of(f, ref.variable), static_part(f, ref)
    if descriptor is None or descriptor.type is not MUTABLE or descriptor.extents:
        raise Declined("it freezes a part of a value")
    variables.check_writable(f, binding)
    waiting.settle(f, binding)
    f.sure(assign.freeze, descriptor.within, f.integer(descriptor.pointer), layout.FROZEN * on)
    if not ref.steps:
        kind = f.kinds.get(binding.variable, UNKNOWN)
        variables.reload(f, binding, kind_for(kind.type, kind.rank, kind.dense, kind.plain, on))
