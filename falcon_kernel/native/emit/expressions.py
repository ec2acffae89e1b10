"""Expressions."""

from __future__ import annotations

from functools import partial

from ...heap import layout
from ...heap.codes import CODES
from ...heap.rules import assign, boundary, nests, pool, tables, views
from ...ir import instructions as ir
from ...ir import intrinsics
from ...predefined.native import Native
from ...values.convert import convert
from ...values.types import INTEGER, LIST, LOGICAL, LONG, MUTABLE, QUAD, STRING, TVAL
from ..forms import UNKNOWN, Storage
from ..support import arrays, frames, parts, removal, scalars
from . import (
    addresses,
    arithmetic,
    formulas,
    functions,
    mapping,
    quads,
    recurrences,
    selection,
    text_arrays,
    texts,
    variables,
    waiting,
)
from .builder import Builder
from .conversions import as_item, as_scalar, as_type, is_no_numeral, reads_numeral, result_of, settled
from .guesses import as_seen
from .operands import Array, Declined, Dynamic, Operand, Scalar, Text, parts_of, rank_of
from .operations import operation
from .selection import Range, Step, header_field
from .values import as_text, ask_python, first_of, made, typed, word_of

_REASONS = {
    intrinsics.BEGIN_INPUT: "it reads input",
    intrinsics.DECLARE: "it declares a variable",
    intrinsics.STOP: "it stops",
    intrinsics.EFFECTIVE_ADDRESS: "it takes an address",
    intrinsics.RUN_ALL: "it starts tasks",
    intrinsics.START: "it starts a task",
    intrinsics.WAIT: "it waits for a task",
    intrinsics.GOSUB: "its GOSUBs go deep",
    intrinsics.AIM: "it uses _CON as a target of this kind",
    intrinsics.JUMP: "it jumps to an address",
    intrinsics.FAIL: "it FAILs to a TRY that began outside the loop",
    intrinsics.RETSUB: "it ends a GOSUB that began outside the loop",
    intrinsics.REFUSE: "it would fail",
    intrinsics.ZERO_STEP: "it would fail",
}


def declined(call: ir.IntrinsicCall) -> Declined:
    return Declined(_REASONS.get(call.intrinsic, "only the interpreter does this kind of statement"))


def evaluate(f: Builder, expr: ir.Expr) -> Operand:
    if f.batch is not None and (known := f.batch.value_of(expr)) is not None:
        return known
    match expr:
        case ir.Const():
            return _constant(f, expr)
        case ir.Temp():
            held = variables.read_temp(f, expr)
            return held._replace(type=expr.type) if isinstance(held, Text) and expr.type else held
        case ir.Load():
            return recurrences.read(f, expr.ref) or value_at(f, expr.ref)
        case ir.Extract():
            return selection.select(f, evaluate(f, expr.whole), step_of(f, expr.step))
        case ir.Convert():
            return _conversion(f, expr)
        case ir.Op(kernel=kernel) if kernel and kernel.result is STRING and expr.row.native is Native.ADD:
            return texts.joined(f, [piece for operand in expr.operands for piece in _pieces(f, operand)])
        case ir.Op() if f.strip is not None and expr in f.strip.hoisted and f.lanes == 1:
            return f.strip.hoisted[expr]
        case ir.Op():
            operands = recurrences.soonest_first(f, expr, [evaluate(f, operand) for operand in expr.operands])
            return as_seen(f, expr, operands, partial(_operation, f, expr))
        case ir.Invoke() if expr.row.native is Native.NEST:
            return functions.new_nest(f, [entry(f, operand) for operand in expr.operands])
        case ir.Invoke() if expr.row.native is Native.CATENATE:
            return functions.function_value(f, expr, parts_to_join(f, expr.operands))
        case ir.Invoke():
            return functions.function_value(f, expr, [evaluate(f, operand) for operand in expr.operands])
        case ir.IntrinsicCall():
            return _intrinsic(f, expr)
    raise Declined("only the interpreter knows this kind of expression")


def _operation(f: Builder, op: ir.Op, operands: list[Operand]) -> Operand:
    if op.row.native is Native.ADD and any(x.type and x.type.is_list for x in operands):
        attempt = f.rule(removal.merged, *[word_of(f, x) for x in operands])
        return first_of(f, attempt, lambda: Dynamic(word_of(f, operation(f, op, operands))))
    return text_arrays.operation(f, op, operands) or operation(f, op, operands)


def _constant(f: Builder, constant: ir.Const) -> Operand:
    type = constant.type
    assert type is not None
    if parts_of(type):
        return f.constant(type, constant.item)._replace(digits=constant.digits)
    if type.is_text:
        return texts.literal(f, type, constant.item)
    if type is not QUAD:
        raise Declined(f"it has a constant of the type {type}")
    return quads.constant(f, constant.item)


def _pieces(f: Builder, expr: ir.Expr) -> list[Text]:
    if isinstance(expr, ir.Op) and expr.kernel is not None and expr.row.native is Native.ADD:
        return [piece for operand in expr.operands for piece in _pieces(f, operand)]
    piece = evaluate(f, expr)
    assert isinstance(piece, Text)
    return [piece]


def parts_to_join(f: Builder, operands: list[ir.Expr]) -> list[Operand]:
    """Beside a nest, a MUTABLE's number is shared."""
    found = [evaluate(f, operand) for operand in operands]
    if all(x.type is not None and x.type is not MUTABLE for x in found):
        return found
    return [shared(f, expr, x) for expr, x in zip(operands, found, strict=True)]


def step_of(f: Builder, step: ir.Step) -> Step:
    if isinstance(step, str):
        return step

    def end(expr: ir.Expr | None) -> str | None:
        return None if expr is None else as_scalar(f, evaluate(f, expr), LONG).value

    return [Range(end(x.first), end(x.last)) if isinstance(x, ir.Interval) else evaluate(f, x) for x in step]


def value_at(f: Builder, ref: ir.Ref) -> Operand:
    value = variables.read_variable(f, ref.variable)
    for step in [step_of(f, step) for step in ref.steps]:
        value = selection.select(f, value, step)
    kind = f.kinds.get(ref.variable, UNKNOWN)
    is_exposed = f.bindings[ref.variable].form.overlaid or bool(kind.type and not kind.plain)
    if value.type and value.type.is_text and is_exposed and ref.variable.type is not STRING:
        _check_characters(f, value)
    return value


def _check_characters(f: Builder, x: Operand) -> None:
    """Numbers may have been laid over them."""
    if isinstance(x, Text):
        f.sure(boundary.are_characters, f.integer(x.pointer), x.length)
    elif x.type is not STRING:
        f.has_pending = True
        f.sure(parts.holds_characters, word_of(f, x, may_be_shared=False))


def static_part(f: Builder, ref: ir.Ref) -> Array | None:
    """The storage that a reference names, unless it selects scattered elements or leads into the pool."""
    binding = variables.binding_of(f, ref.variable)
    if binding.form.storage is Storage.CLOSURE:
        return None
    part = variables.storage_of(f, binding)
    for each in ref.steps:
        if not part.extents and not part.type.is_record:
            return None
        step = step_of(f, each)
        if not (isinstance(step, str) or selection.is_plain(f, step)):
            return None
        part = selection.part_of(f, part, step)
    return part


def _comparison(f: Builder, op: ir.Op) -> Operand:
    """As a condition, so that it is of two items or else fails. Only a text can be compared with a text."""
    if f.batch is not None and (known := f.batch.value_of(op)) is not None:
        return known
    operands = [evaluate(f, operand) for operand in op.operands]
    if any(isinstance(x, Text) for x in operands):
        operands = [as_text(f, x) if x.type is None else x for x in operands]
    x = as_seen(f, op, operands, partial(_operation, f, op))
    if x.type not in (None, LOGICAL):
        raise Declined("it would fail")
    return result_of(f, x, LOGICAL, 0) if isinstance(x, Dynamic) else as_item(f, x, LOGICAL)


def _conversion(f: Builder, expr: ir.Convert) -> Operand:
    if expr.is_condition and isinstance(op := expr.operand, ir.Op) and op.row.native in arithmetic.ORDERINGS:
        return _comparison(f, op)
    x = evaluate(f, expr.operand)
    if expr.is_condition and x.type not in (None, LOGICAL):
        raise Declined("it would fail")
    if expr.type is not None:
        is_item = expr.rank == 0 or isinstance(x, Text)
        if f.batch and f.batch.meet and reads_numeral(x, expr.type, expr.explicit):
            has_failed = is_no_numeral(f, x)
            if supplied := f.meet("CONVERSION", lambda: has_failed, f.constant(expr.type, expr.type.zero)):
                x = Dynamic(f.let(f"select i1 {has_failed}, i64 {word_of(f, supplied)}, i64 {word_of(f, x, False)}"))
        return (as_item if is_item else as_type)(f, x, expr.type, expr.explicit)
    if rank_of(x):
        raise Declined("it would fail")
    if isinstance(x, Dynamic):
        f.require(f.let(f"icmp eq i64 {header_field(f, x, 'rank')}, 0"))
    return settled(f, x)


def shared(f: Builder, expr: ir.Expr, x: Operand) -> Operand:
    """An expression's value as a descriptor is to get it: a MUTABLE's number is the one in the pool."""
    if isinstance(x, Scalar) and isinstance(expr, ir.Load) and not expr.ref.steps and expr.ref.type is MUTABLE:
        return variables.descriptor_of(f, f.bindings[expr.ref.variable])
    return x


def new_link(f: Builder, target: Array, frozen: bool = False) -> str:
    flags, rank = layout.LINK | layout.FROZEN * frozen, len(target.extents)
    word = made(f, f.rule(views.new_view, target.within, CODES[target.type], rank, f.integer(target.pointer), flags))
    formulas.set_axes(f, word, target.extents, target.strides)
    return f.rule(views.settle_view, word)


def link_target(f: Builder, expr: ir.Expr) -> Array | None:
    """What `_MQ(X)` makes a link to, if it does."""
    if not isinstance(expr, ir.IntrinsicCall) or expr.intrinsic is not intrinsics.LINK:
        return None
    target = static_part(f, expr.operands[0])
    return None if target is None or target.type.is_descriptor else target


def plain_value(expr: ir.Expr) -> ir.Expr:
    """For an `_MQ(X)` that makes no link."""
    if isinstance(expr, ir.IntrinsicCall) and expr.intrinsic is intrinsics.LINK:
        return ir.Load(expr.span, None, None, expr.operands[0])
    return expr


def entry(f: Builder, expr: ir.Expr) -> tuple[str, bool]:
    """What a new nest or list is given, and whether that is a link."""
    if (target := link_target(f, expr)) is not None:
        return new_link(f, target, expr.operands[1]), True  # type: ignore[attr-defined]
    expr = plain_value(expr)
    return word_of(f, settled(f, shared(f, expr, evaluate(f, expr)))), False


def _type_of(f: Builder, x: Operand) -> Scalar:
    if x.type is not None:
        return f.constant(TVAL, x.type)
    assert isinstance(x, Dynamic)
    return Scalar(TVAL, (f.sum(header_field(f, x, "type"), -layout.INTEGER),))


def _intrinsic(f: Builder, call: ir.IntrinsicCall) -> Operand:
    match call.intrinsic, call.operands:
        case intrinsics.DECIDES, [left, deciding]:
            x = evaluate(f, left)
            if isinstance(x, Dynamic):
                return Scalar(LOGICAL, (f.is_set(f.rule(scalars.decides, x.word, deciding)),))
            if isinstance(x, Scalar) and x.type is LOGICAL:
                return arithmetic.compare(f, Native.EQUAL, x, f.constant(LOGICAL, deciding))
            return f.constant(LOGICAL, False)
        case intrinsics.CURRENT_TYPE, [ref]:
            return _type_of(f, value_at(f, ref))
        case intrinsics.FIRST_TERM, [_, ref]:
            return _held_at(f, ref)
        case intrinsics.STILL_HOLDS, [_, ref, saved]:
            old, now = (getattr(x, "word", "") for x in (evaluate(f, saved), _held_at(f, ref)))
            return Scalar(LOGICAL, (f.let(f"icmp eq i64 {old}, {now}"),)) if old and now else f.constant(LOGICAL, False)
        case intrinsics.TYPE_OF, [value]:
            return _type_of(f, functions.evaluated(f, evaluate(f, value)))
        case intrinsics.CURRENT_SHAPE, [ref]:
            word, f.has_pending = word_of(f, value_at(f, ref), may_be_shared=False), True
            return typed(f, f.sure(arrays.shape_of, word), INTEGER, 1)
        case intrinsics.IS_SHARED | intrinsics.IS_LINKED | intrinsics.IS_FROZEN, [ref] if f.is_root:
            return _flag(f, call, ref)
        case intrinsics.CONVERT_TO, [type, value]:
            operands = [evaluate(f, type), evaluate(f, value)]
            return ask_python(f, lambda t, x: convert(x, t.data, explicit=True), operands, "the conversion")
        case intrinsics.NEW_LIST, [names, *values]:
            return _new_list(f, names, [entry(f, value) for value in values])
        case intrinsics.DEALT, [value, position, _] if (x := evaluate(f, value)) and rank_of(x) in (1, None):
            return selection.select(f, x, [f.constant(LONG, position + 1)])
        case intrinsics.PREPARED, [ref, value]:
            return _prepared(f, ref, value)
        case intrinsics.FLATTENED, [value]:
            return mapping.flattened(f, evaluate(f, value))
        case intrinsics.MAKE_ROOM, [type, *sources]:
            return mapping.make_room(f, type, [evaluate(f, source) for source in sources])
        case intrinsics.PUT, [results, done, value]:
            return mapping.put(f, evaluate(f, results), evaluate(f, done), evaluate(f, value))
        case intrinsics.COLLECTED, [results, function, *sources]:
            found = mapping.collected(f, evaluate(f, results), [evaluate(f, source) for source in sources])
            return found if function is None else mapping.in_result_type(f, found, evaluate(f, function))
        case intrinsics.RETURN_CODE, [code, signature]:
            number = as_scalar(f, evaluate(f, code), LONG)
            f.require(f.let(f"icmp ule i64 {number.value}, {signature.return_codes}"))
            return arithmetic.convert(f, number, INTEGER)
        case intrinsics.IS_SET_UP, [variable, declaration, *extents]:
            f.unit.assume_reached(variable, declaration)
            wanted = [as_scalar(f, evaluate(f, extent), LONG).value for extent in extents]
            formulas.same_extents(f, wanted, variables.binding_of(f, variable).extents)
            return f.constant(LOGICAL, True)
        case intrinsics.PRESENT, [variable] if not f.section.code.scope.parameters[variable.name].repeat:
            storage = f.bindings[variable].form.storage
            if storage is not Storage.OUT_OF_REACH:
                return f.constant(LOGICAL, storage is not Storage.OMITTED)
        case intrinsics.PRESENT, [variable]:
            return Scalar(LOGICAL, (f.is_set(variables.number_of_values(f, variable)),))
        case intrinsics.NUMBER, [variable]:
            return arithmetic.convert(f, Scalar(LONG, (variables.number_of_values(f, variable),)), INTEGER)
        case intrinsics.REMAINS, [variable]:
            return Scalar(LOGICAL, (variables.has_more_values(f, variable),))
        case intrinsics.IS_ALLOCATED, [variable]:
            binding = variables.binding_of(f, variable)  # which leaves any other that has none to the interpreter
            if binding.form.allocated:
                return Scalar(LOGICAL, (f.is_set(variables.allocation_word(f, binding)),))
            return f.constant(LOGICAL, True)
        case intrinsics.ADDRESS, [ref] if call.type and not any(
            isinstance(x, ir.Interval) for step in ref.steps for x in step
        ):
            return addresses.address_of(f, static_part(f, ref), call.type)
        case intrinsics.CONTENTS, [pointer, _]:
            x = variables.item_in(f, addresses.pointed_at(f, evaluate(f, pointer), to_write=False))
            if isinstance(x, Text):
                _check_characters(f, x)
            return x
    raise declined(call)


def _held_at(f: Builder, ref: ir.Ref) -> Operand:
    """As `value_at`, but the item of a LIST of STRING is its value in the pool, and not just the characters."""
    if ref.variable.type.is_list and len(ref.steps) == 1 and not ref.variable.rank:
        items = Dynamic(word_of(f, variables.read_variable(f, ref.variable), may_be_shared=False))
        return selection.select(f, items, step_of(f, ref.steps[0]))
    return value_at(f, ref)


def _flag(f: Builder, call: ir.IntrinsicCall, ref: ir.Ref) -> Scalar:
    waiting.settle_all(f)
    binding = variables.binding_of(f, ref.variable)
    is_whole = binding.form.storage is Storage.DESCRIPTOR and not ref.steps
    x = variables.descriptor_of(f, binding) if is_whole else value_at(f, ref)
    if not isinstance(x, Dynamic) or any(isinstance(holder, ir.Temp) for holder in f.kinds):
        raise Declined("it asks about a descriptor")
    if call.intrinsic is intrinsics.IS_FROZEN:
        answer = f.let(f"and i64 {f.field(layout.Value, x.word, 'flags')}, {layout.FROZEN}")
    elif not is_whole:
        raise Declined("it asks about a descriptor")
    else:
        answer = f.rule(assign.is_shared if call.intrinsic is intrinsics.IS_SHARED else assign.is_linked, x.word)
    return Scalar(LOGICAL, (f.is_set(answer),))


def _new_list(f: Builder, names: tuple[str, ...], entries: list[tuple[str, bool]]) -> Dynamic:
    items = made(f, f.rule(tables.new_list, CODES[LIST]))
    for name, (word, is_link) in zip(names, entries, strict=True):
        key = texts.literal(f, STRING, name)
        functions.fill_slot(
            f, items, f.sure(nests.find_or_add_item, items, f.integer(key.pointer), key.length), word, is_link
        )
    return Dynamic(items, LIST)


def _ends_in_number(f: Builder, ref: ir.Ref) -> bool:
    """As against a name, whose LIST may convert what it is given."""
    if not ref.steps or isinstance(step := step_of(f, ref.steps[-1]), str) or isinstance(step[0], Range | Text):
        return False
    if isinstance(step[0], Dynamic):
        f.require(f.is_set(selection.position(f, step[0])))
    return not rank_of(step[0])


def _prepared(f: Builder, ref: ir.Ref, value: ir.Expr) -> Operand:
    """All that can fail in one of several stores, which must then not."""
    binding, x = variables.binding_of(f, ref.variable), evaluate(f, value)
    variables.check_writable(f, binding)
    if isinstance(x, Text) and value not in f.section.sharing:
        x = x._replace(word="")
    elif isinstance(x, Dynamic):
        x, f.has_pending = Dynamic(f.sure(pool.pending_hold, f.rule(frames.for_one_target, x.word)), x.type), True
    if binding.form.storage is Storage.DESCRIPTOR and not ref.steps and ref.type is MUTABLE:
        if binding.is_cached and not f.kinds[ref.variable].frozen:
            return settled(f, x)
        if not binding.is_cached:
            flags = f.field(layout.Value, variables.descriptor_of(f, binding).word, "flags")
            f.require(f.let(f"icmp eq i64 {f.let(f'and i64 {flags}, {layout.FROZEN}')}, 0"))
            return settled(f, x)
    elif isinstance(target := value_at(f, ref), Scalar):
        if binding.form.storage is not Storage.DESCRIPTOR or f.kinds.get(ref.variable, UNKNOWN).plain:
            return as_item(f, x, target.type)
    elif isinstance(target, Text) and isinstance(x, Text) and ref.type is not None and ref.type.is_text:
        return x
    elif isinstance(target, Array) and target.type.is_record and not (ref.rank or ref.variable.type.has_descriptors):
        return as_item(f, x, target.type)
    elif isinstance(target, Dynamic) and not binding.form.type.is_list and _ends_in_number(f, ref):
        f.sure(parts.can_take, target.word, word_of(f, x := settled(f, x), may_be_shared=False))
        return x
    raise Declined("it assigns to several targets of this kind")
