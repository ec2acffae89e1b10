"""Variables and temporaries in a native function."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from ...heap import layout
from ...heap.codes import CODES, name_code
from ...heap.rules import assign, pool, shapes, trail
from ...ir import instructions as ir
from ...ir.facts import Holder
from ...lowlevel.memory import WORD
from ...storage.variables import Variable
from ...values.types import DCX, LONG, MUTABLE, STRING, Type
from ..exits import Cause, Field, Keeping, Kept
from ..forms import POOL, UNKNOWN, Form, Kind, Storage, kind_for, number_kind
from ..steady import Unsteady
from ..support import frames, parts
from ..support.storage import Allocation
from . import arithmetic, bounds, formulas, recurrences, registers, waiting
from .builder import Binding, Builder
from .operands import Array, Declined, Dynamic, Formula, Operand, Scalar, Text, is_item, parts_of, unfit
from .registers import deferred_field
from .values import bits_of, note_shared, typed, word_of

Note = Callable[[str, str], None]  # is told of a descriptor, by its owner and its slot, before that is opened


def bound(f: Builder, variable: Variable, form: Form, words: Iterator[str]) -> Binding:
    """From the words in which it is passed."""
    binding = Binding(variable, form)
    if form.storage in (Storage.MEMORY, Storage.DESCRIPTOR):
        binding.pointer, binding.within = f.pointer(next(words)), next(words)
        binding.extents = [next(words) if extent is None else str(extent) for extent in form.extents]
        dense = formulas.dense_strides(f, form.type, binding.extents)
        binding.strides = dense if form.dense else [next(words) for _ in dense]
        f.bounds |= {extent: bounds.Bounds(extent, extent) for extent in binding.extents}
    binding.captured = {each: bound(f, each, inner, words) for each, inner in form.captured}
    return binding


def words_of(f: Builder, binding: Binding, form: Form) -> list[str]:
    """The inverse, for a form that may know less than the binding's own."""
    if form.storage not in (Storage.MEMORY, Storage.DESCRIPTOR):
        return [word for each, inner in form.captured for word in words_of(f, binding.captured[each], inner)]
    return words_for(f, storage_of(f, binding), form)


def words_for(f: Builder, array: Array, form: Form) -> list[str]:
    unknown = [extent for extent, known in zip(array.extents, form.extents, strict=True) if known is None]
    return [f.integer(array.pointer), array.within, *unknown, *array.strides * (not form.dense)]


def binding_of(f: Builder, variable: Variable) -> Binding:
    binding = f.bindings.get(variable)
    if binding is None or binding.form.storage is Storage.OUT_OF_REACH:
        raise Declined(f"{variable.name} has no storage that native code can reach", for_now=True)
    if binding.form.storage is Storage.OMITTED:
        raise Declined(f"{variable.name} is omitted")
    return binding


def storage_of(f: Builder, binding: Binding) -> Array:
    """A variable's own bytes: for a descriptor, the descriptor."""
    form, pointer, within, extents, strides = (
        binding.form,
        binding.pointer,
        binding.within,
        binding.extents,
        binding.strides,
    )
    binding.is_exposed |= binding.is_own
    registers.write_back(f, [binding])
    if form.repeated:
        f.require(f.is_set(taken := f.let(f"load i64, ptr {taken_home(f, binding.variable)}")))
        pointer, extents, strides = f.offset(pointer, f.product(f.sum(taken, -1), form.type.size)), [], []
    if form.allocated:
        data, *extents = [
            allocation_word(f, binding, n) for n in (0, *[Allocation.SIZE + WORD * n for n in range(len(extents))])
        ]
        if not bounds.is_within(f, data, 1, str(LONG.high)):
            f.require(f.is_set(data))
        pointer, strides = f.pointer(data), formulas.dense_strides(f, form.type, extents)
    if form.contended:
        f.do("fence acq_rel")
    if binding.shape_home is not None:
        tag = f.tag((binding.variable, "shape"))
        places = [f.in_frame(binding.shape_home + WORD * n) + tag for n in range(len(form.extents))]
        extents = [bounds.fixed(f, binding.variable, "i64", place) for place in places]
        strides = formulas.dense_strides(f, form.type, extents)
        if binding.block_home is not None:
            f.require(f.is_set(within := f.let(f"load i64, ptr {f.in_frame(binding.block_home)}{tag}")))
            pointer = f.pointer(f.field(layout.Value, within, "data"))
    return Array(form.type, pointer, extents, strides, form.dense, form.group, within=within, binding=binding)


def allocation_word(f: Builder, binding: Binding, offset: int = 0) -> str:
    """The first is the address of an ALLOCATED variable's data, or 0."""
    variable = binding.variable
    place = f.once(
        (variable, "allocation", offset),
        lambda: f.offset(f.pointer(f.word_of_record(f.unit.offsets[variable])), offset),
    )
    return bounds.fixed(f, variable, "i64", place + f.tag((variable, "shape")))


def taken_home(f: Builder, variable: Variable) -> str:
    """Where the frame counts the values of a repeated parameter that GET has taken."""
    kept = Kept(variable, Keeping.TAKEN, f.home((variable, "taken"), WORD))
    f.variables += [kept] * (kept not in f.variables)
    return f.cleared(f.in_frame(kept.offset))


def number_of_values(f: Builder, variable: Variable) -> str:
    if variable not in f.bindings or not f.bindings[variable].form.repeated:
        raise Declined("it reads a repeated parameter")
    return f.bindings[variable].extents[0]


def has_more_values(f: Builder, variable: Variable) -> str:
    count = number_of_values(f, variable)
    return f.let(f"icmp slt i64 {f.let(f'load i64, ptr {taken_home(f, variable)}')}, {count}")


def take_next(f: Builder, variable: Variable) -> None:
    f.require(has_more_values(f, variable))
    f.do(f"store i64 {f.sum(f.let(f'load i64, ptr {taken_home(f, variable)}'), 1)}, ptr {taken_home(f, variable)}")


def item_in(f: Builder, array: Array) -> Operand:
    """What some storage holds, if that is one item. Otherwise the storage itself."""
    type = array.type
    if array.extents:
        return array
    if parts_of(type):
        return f.load(type, array.pointer, f.tag(array.group))
    if type is STRING:
        return typed(f, f.rule(shapes.text_in, f.integer(array.pointer)), STRING, 0)
    if type.is_text:
        return Text(type, array.pointer, str(type.length))
    if type is MUTABLE:
        if f.batch is not None and f.batch.meet is None:
            raise unfit()
        return Dynamic(_value_in(f, array.pointer))
    if type.is_list:
        with f.when(f.let(f"icmp eq i64 {f.let(f'load i64, ptr {array.pointer}')}, 0"), rare=True):
            f.sure(parts.start_list, f.integer(array.pointer), CODES[type])
        return Dynamic(f.let(f"load i64, ptr {array.pointer}"), type)
    return array


def _value_in(f: Builder, slot: str) -> str:
    word = f.let(f"load i64, ptr {slot}")
    unset = f.once("unset", lambda: f.field(layout.Heap, f.word_of_record(Field.HEAP), "unset"))
    f.unit.uses_heap = True
    return f.let(f"select i1 {f.is_set(word)}, i64 {word}, i64 {unset}")


def _registers(f: Builder, variable: Variable, rank: int) -> list[str]:
    """For the array that a descriptor points at: its word and its data, then its extents and strides."""
    return [f.register((variable, rank, number), "ptr" if number == 1 else "i64") for number in range(2 + 2 * rank)]


def reload(f: Builder, binding: Binding, kind: Kind = UNKNOWN) -> None:
    """Fills a variable's registers from memory."""
    variable, form = binding.variable, binding.form
    if not binding.is_cached:
        return
    if form.storage is not Storage.DESCRIPTOR:
        f.store(f.load_apart(form.type, binding.pointer, f.tag(form.group)), f.item_register(variable, form.type))
        return
    f.kinds[variable] = kind
    binding.is_exposed |= binding.is_own
    note_shared(f, binding)
    if kind.type is not None and kind.deferring:
        data = f.pointer(f.field(layout.Value, _value_in(f, binding.pointer), "data"))
        if binding.is_common:
            newer = registers.deferred_item(f, binding)
            data = f.let(f"select i1 {waiting.is_waiting(f, binding)}, ptr {newer}, ptr {data}")
        f.store(f.load(kind.type, data), f.item_register(variable, kind.type))
    elif kind.type is not None and (kind.rank or kind.type.is_record):
        word = f.let(f"load i64, ptr {binding.pointer}")
        _cache(f, binding, kind, f.rule(shapes.read, word) if kind.frozen else word)
        note_if_sole(f, binding)


def _may_be_sole(f: Builder, binding: Binding) -> bool:
    kind = f.kinds.get(binding.variable, UNKNOWN)
    is_plain = bool(kind.type and kind.rank) and kind.plain and kind.dense and not kind.frozen
    return is_plain and not (f.unit.logs or binding.form.contended or binding.is_steady)


def note_if_sole(f: Builder, binding: Binding) -> None:
    """An array that nothing else holds is safe to write in, and that is quicker seen here than by a rule."""
    if _may_be_sole(f, binding):
        word = f.let(f"load i64, ptr {binding.pointer}")
        holders = f.let(f"load i64, ptr {f.offset(f.pointer(word), layout.Value.FIELDS['holders'].offset)}")
        is_view = f.let(f"and i64 {f.field(layout.Value, word, 'flags')}, {layout.VIEW}")
        others = f.let(f"or i64 {f.sum(holders, -1)}, {is_view}")
        f.do(f"store i1 {f.let(f'icmp eq i64 {others}, 0')}, ptr {f.writable_flag(binding.variable)}")


def _cache(f: Builder, binding: Binding, kind: Kind, word: str) -> None:
    assert kind.type is not None
    held = typed(f, word, kind.type, kind.rank, kind.dense)
    assert isinstance(held, Array)
    values = [f"i64 {word}", f"ptr {held.pointer}", *[f"i64 {each}" for each in (*held.extents, *held.strides)]]
    for value, register in zip(values, _registers(f, binding.variable, kind.rank), strict=True):
        f.do(f"store {value}, ptr {register}")


def _cached_array(f: Builder, binding: Binding, kind: Kind) -> Array:
    assert kind.type is not None
    cache = _registers(f, binding.variable, kind.rank)
    word, pointer = f.let(f"load i64, ptr {cache[0]}"), f.let(f"load ptr, ptr {cache[1]}")
    axes = [*map(str, binding.form.shape)]
    axes = axes or [bounds.fixed(f, binding.variable, "i64", at) for at in cache[2 : 2 + kind.rank]]
    axes += [f.let(f"load i64, ptr {at}") for at in cache[2 + kind.rank :] if not kind.dense]
    extents = axes[: kind.rank]
    strides = formulas.dense_strides(f, kind.type, extents) if kind.dense else axes[kind.rank :]
    own = f.let(f"load i64, ptr {binding.pointer}") if kind.frozen else word
    if binding.form.contended:
        f.do("fence acq_rel")
    return Array(kind.type, pointer, extents, strides, kind.dense, word=own, within=word, binding=binding)


def are_apart(f: Builder, a: Variable, b: Variable) -> bool:
    """Whether a write to one is sure to leave the other's elements alone. A MUTABLE that is no link writes only in an
    array of its own."""
    kinds = [f.kinds.get(each, UNKNOWN) for each in (a, b) if f.bindings[each].form.type.has_descriptors]
    groups = [f.bindings[each].form.group for each in (a, b)]
    return groups[0] != groups[1] and POOL not in groups and all(kind.plain and not kind.frozen for kind in kinds)


def undo_copy_on_failure(f: Builder) -> Note:
    """A store that fails must leave its target shared."""
    notes, onward = [f.allocate("i64") for _ in range(3)], f.failure or f.exit(f.pc, Cause.FAILED_CHECK)
    for register in notes:
        f.do(f"store i64 0, ptr {register}")
    with f.aside() as f.failure:
        f.rule(parts.share_again, *[f.let(f"load i64, ptr {register}") for register in notes])
        f.goto(onward)

    def note(within: str, slot: str) -> None:
        for word, register in zip((within, slot, f.rule(parts.if_shared, slot)), notes, strict=True):
            f.do(f"store i64 {word}, ptr {register}")

    return note


def writable_contents(f: Builder, binding: Binding, guard: Callable[[Builder], Note] | None = None) -> Array:
    """The array or record that a descriptor is known to point at, made safe to write in."""
    kind = f.kinds[binding.variable]
    flag = f.writable_flag(binding.variable)
    is_likely_sole = not f.unit.survey.shares_arrays and not (f.is_root and binding.form.shape)
    if is_likely_sole and _may_be_sole(f, binding) and f.speculates():
        f.require(f.let(f"load i1, ptr {flag}"))
    elif not binding.is_steady:
        note = guard and guard(f)
        with f.when(arithmetic.negation(f, f.let(f"load i1, ptr {flag}")), rare=True):
            if note:
                note(binding.within, f.integer(binding.pointer))
            _cache(f, binding, kind, f.sure(assign.make_writable, binding.within, f.integer(binding.pointer)))
            f.do(f"store i1 true, ptr {flag}")
    return _cached_array(f, binding, kind)


def check_steady(binding: Binding, x: Operand | None) -> None:
    """A steady number can only be assigned another of its type."""
    if binding.is_steady and binding.form.storage is Storage.MEMORY:
        if not isinstance(x, Scalar) or x.type is not binding.form.type:
            raise Unsteady(binding.variable)


def descriptor_of(f: Builder, binding: Binding) -> Dynamic:
    check_steady(binding, None)
    waiting.settle(f, binding)
    held = item_in(f, storage_of(f, binding))
    assert isinstance(held, Dynamic)
    held.binding = binding
    return held


def _registered(f: Builder, holder: Holder, type: Type) -> Scalar:
    register = f.item_register(holder, type)
    return (
        Scalar(type, (bounds.fixed(f, holder, f.llvm(type), register, is_item=True),))
        if type.is_integer
        else f.load(type, register)
    )


def read_variable(f: Builder, variable: Variable) -> Operand:
    binding = binding_of(f, variable)
    form = binding.form
    if form.constant is not None:
        return f.constant(form.type, form.constant)
    if form.storage is Storage.CLOSURE:
        raise Declined(f"it passes on {variable.name} as a value")
    if form.storage is not Storage.DESCRIPTOR:
        if binding.is_cached:
            return _registered(f, variable, form.type)
        return item_in(f, storage_of(f, binding))
    kind = f.kinds.get(variable, UNKNOWN)
    if kind.type is None or form.type.is_list:
        return descriptor_of(f, binding)
    if kind.deferring:
        return _registered(f, variable, kind.type)
    if kind.rank or kind.type.is_record:
        return _cached_array(f, binding, kind)
    return typed(f, f.let(f"load i64, ptr {binding.pointer}"), kind.type, 0)


def check_writable(f: Builder, binding: Binding) -> None:
    if not binding.form.writable:
        raise Declined(f"{binding.variable.name} is CONSTANT, or is lent to a VALUE parameter", for_now=True)
    if f.unit.logs and (binding.form.trailed or binding.form.type.has_descriptors):
        heap = f.pointer(f.word_of_record(Field.HEAP))
        f.do(
            f"store i64 {name_code(binding.variable.name)}, ptr {f.offset(heap, layout.Heap.FIELDS['subject'].offset)}"
        )


def is_logged(f: Builder, array: Array) -> bool:
    form = array.binding.form if array.binding else None
    return f.unit.logs and (form is None or form.trailed or form.type.has_descriptors)


def log(f: Builder, array: Array, size: str | int) -> None:
    if is_logged(f, array):
        f.sure(trail.log_bytes, array.within, f.integer(array.pointer), size)


def write_item(f: Builder, array: Array, x: Scalar) -> None:
    x, binding = arithmetic.checked(f, x), array.binding
    log(f, array, x.type.size)
    f.store(x, array.pointer, f.tag(array.group))
    recurrences.note_store(f, array, x)
    if binding is not None and binding.is_cached and binding.form.storage is not Storage.DESCRIPTOR:
        f.store(x, f.item_register(binding.variable, x.type))


def write_variable(f: Builder, binding: Binding, x: Scalar) -> None:
    """One of a fixed type."""
    if binding.may_lag:
        registers.set_item(f, binding, arithmetic.checked(f, x))
    else:
        write_item(f, storage_of(f, binding), x)


def assign_number(f: Builder, within: str, slot: str, x: Scalar) -> None:
    if x.type is DCX:
        f.sure(assign.assign, within, f.integer(slot), word_of(f, x))
    else:
        f.sure(assign.assign_scalar, within, f.integer(slot), CODES[x.type], x.type.size, bits_of(f, x)[0])


def set_number(f: Builder, binding: Binding, x: Scalar) -> None:
    """`. M=x`, for a descriptor that is not frozen."""
    if waiting.can_defer(f, binding, x.type):
        waiting.defer(f, binding, x)
        return
    waiting.settle(f, binding)
    binding.is_exposed = True
    assign_number(f, binding.within, binding.pointer, x := arithmetic.checked(f, x))
    if binding.is_cached:
        f.store(x, f.item_register(binding.variable, x.type))
        f.kinds[binding.variable] = number_kind(x.type)


def kind_of_copy(x: Operand) -> Kind:
    """What a descriptor holds once it has been given this."""
    if isinstance(x, Dynamic):
        return kind_for(x.type, 0)
    return kind_for(x.type, len(x.extents) if isinstance(x, Array | Formula) else 0)


def after_assignment(f: Builder, binding: Binding, kind: Kind) -> None:
    if f.kinds.get(binding.variable, UNKNOWN).deferring:
        registers.write_back(f, [binding])
        f.do(f"store i64 0, {deferred_field(f, binding, 'assigned')}")
    reload(f, binding, kind)


def temp_home(f: Builder, temp: ir.Temp) -> str:
    return f.in_frame(f.home(temp))


def read_temp(f: Builder, temp: ir.Temp) -> Operand:
    kind = number_kind(temp.type) if temp.type and is_item(temp) else f.kinds.get(temp)
    if kind is None:
        raise Declined("it uses what only the interpreter has")
    if kind.type is not None and kind.deferring:
        return _registered(f, temp, kind.type)
    word = f.let(f"load i64, ptr {temp_home(f, temp)}")
    if kind.type is None and temp.type and temp.rank:
        kind = Kind(temp.type, temp.rank)
    return Dynamic(word) if kind.type is None else typed(f, word, kind.type, kind.rank)


def set_temp_item(f: Builder, temp: ir.Temp, x: Scalar) -> None:
    x = arithmetic.checked(f, x)
    if not is_item(temp):
        drop_temp(f, temp)
        f.kinds[temp] = number_kind(x.type)
    if f.lasts(temp):
        f.store(x, temp_home(f, temp), f.tag(temp))
    f.store(x, f.item_register(temp, x.type))


def set_temp_word(f: Builder, temp: ir.Temp, held: str, kind: Kind) -> None:
    drop_temp(f, temp)
    f.do(f"store i64 {held}, ptr {temp_home(f, temp)}")
    f.kinds[temp] = kind._replace(deferring=False, type=None if kind.deferring else kind.type)


def drop_temp(f: Builder, temp: ir.Temp) -> None:
    if temp in f.kinds and not f.kinds.pop(temp).deferring:
        f.rule(pool.release, f.let(f"load i64, ptr {temp_home(f, temp)}"))


def weaken(f: Builder, holder: Holder, kind: Kind) -> None:
    """Goes on knowing less."""
    old = f.kinds[holder]
    if old != kind and isinstance(holder, Variable):
        registers.write_back(f, [f.bindings[holder]])
    if old.deferring and not kind.deferring:
        if isinstance(holder, Variable):
            waiting.settle(f, f.bindings[holder])
        else:
            assert old.type is not None
            f.store(_registered(f, holder, old.type), home := temp_home(f, holder))
            f.do(f"store i64 {f.rule(frames.new_number, CODES[old.type], f.integer(home))}, ptr {home}")
    f.kinds[holder] = kind
