"""Several instructions as one: all their arithmetic and checks first, both arms of each IF, and only then their stores.

If a check fails nothing has changed, so the whole batch can be done again in a slower way.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial, reduce

from ...heap.rules import assign
from ...ir import instructions as ir
from ...ir.facts import Holder, parameters_of, whole_mutable
from ...predefined.native import Native
from ...storage.variables import Variable
from ...values.types import LOGICAL, MUTABLE, Type
from ..forms import NUMBERS, Storage
from ..plans import for_numbers, formula_of
from . import arithmetic, selection, variables, waiting
from .builder import Builder
from .conversions import as_type, settled
from .expressions import evaluate, step_of
from .operands import Array, Declined, Operand, Scalar, parts_of, unfit

ALWAYS = ""  # the mask of what is done whatever the conditions


@dataclass
class Path:
    """The ways of coming to a position."""

    mask: str = ALWAYS
    values: dict[Holder, Scalar] = field(default_factory=dict)  # of what they assign
    surely: frozenset[Holder] = frozenset()  # what they all assign


@dataclass
class Batch:
    """`read` may take over an expression, `perform` an instruction, `operate` an operation and `meet` a condition."""

    path: Path = field(default_factory=Path)
    read: Callable[[ir.Expr], Scalar | None] = lambda _: None
    perform: Callable[[ir.Instruction], bool] = lambda _: False
    operate: Callable[[Native | None, list[Scalar], Type], Scalar] | None = None
    meet: Callable[[str, Callable[[], str], Scalar | None], Scalar | None] | None = None
    masks: dict[Holder, list[str]] | None = None  # under which each is assigned, if they are wanted
    in_lanes: bool = False  # a variable then has no earlier value to fall back on

    def value_of(self, expr: ir.Expr) -> Scalar | None:
        holder = expr.ref.variable if isinstance(expr, ir.Load) and not expr.ref.steps else expr
        if holder in self.path.values:
            if self.in_lanes and holder not in self.path.surely:
                raise unfit()
            return self.path.values[holder]
        return self.read(expr)


@contextmanager
def batched(f: Builder, batch: Batch | None) -> Iterator[None]:
    outer, f.batch = f.batch, batch
    try:
        yield
    finally:
        f.batch = outer


def attempt(f: Builder, write: Callable[[], None]) -> bool:
    """Says whether some code could be written. If not, none of it is left."""
    mark, before = f.mark(), (f.pc, f.failure, dict(f.kinds))
    try:
        write()
    except Declined:
        f.go_back_to(mark)
        f.pc, f.failure, f.kinds = before
        return False
    return True


def scalar(x: Operand) -> Scalar:
    if not isinstance(x, Scalar):
        raise unfit()
    return x


def element_of(f: Builder, ref: ir.Ref) -> Array:
    place = variables.read_variable(f, ref.variable)
    for step in [step_of(f, each) for each in ref.steps]:
        if not isinstance(place, Array) or not (isinstance(step, str) or selection.is_plain(f, step)):
            raise unfit()
        place = selection.part_of(f, place, step)
    if not isinstance(place, Array) or place.extents or place.type not in NUMBERS:
        raise unfit()
    return place


def stored(f: Builder, holder: Holder, expr: ir.Expr) -> Scalar:
    """What a variable or a temporary would hold."""
    x = scalar(evaluate(f, expr))
    if holder.type in (None, MUTABLE):
        return scalar(settled(f, x))._replace(item=None)
    if holder.type is None or not parts_of(holder.type):
        raise unfit()
    return scalar(as_type(f, x, holder.type))._replace(item=None)


def formula_value(f: Builder, call: ir.Call) -> Scalar:
    """A call of a function that is just a formula."""
    stores, result, own = formula_of(f.unit.survey, call), call.routine.scope.result, Batch()
    if stores is None or result is None:
        raise unfit()
    values = own.path.values
    with batched(f, outer := f.batch or Batch()):
        for parameter, argument in zip(parameters_of(call.routine), call.arguments, strict=True):
            operand = argument.operand
            expr = ir.Load(operand.span, None, None, operand) if isinstance(operand, ir.Ref) else operand
            assert isinstance(expr, ir.Expr)
            if isinstance(operand, ir.Ref) and parameter.type is not MUTABLE and operand.type is not parameter.type:
                raise unfit()
            values[parameter] = arithmetic.checked(f, stored(f, parameter, expr))
    if any(whole_mutable(each.value) for each in stores):
        raise unfit()

    def read(expr: ir.Expr) -> Scalar | None:
        if isinstance(expr, ir.Load) and expr.ref.steps and f.lanes > 1:
            raise unfit()
        return outer.value_of(expr) if isinstance(expr, ir.Load) else None

    own.read = read
    with batched(f, own):
        for each in stores:
            values[each.ref.variable] = arithmetic.checked(f, stored(f, each.ref.variable, each.value))
    return values[result]


def walk(f: Builder, batch: Batch, start: int, end: int, code: ir.Code | None = None) -> Path:
    arriving: dict[int, list[Path]] = {start: [batch.path]}
    instructions, reach = (code or f.section.code).instructions, start

    def go(pc: int, condition: str = ALWAYS) -> None:
        nonlocal reach
        path, reach = batch.path, max(reach, pc)
        mask = arithmetic.logical(f, "and", path.mask, condition) if path.mask and condition else path.mask or condition
        arriving.setdefault(pc, []).append(Path(mask, dict(path.values), path.surely))

    with batched(f, batch):
        for f.pc in range(start, end):
            if f.pc not in arriving:
                continue
            batch.path = _merged(f, batch, arriving.pop(f.pc), is_skipped=reach > f.pc)
            match instruction := for_numbers(instructions[f.pc]):
                case ir.Goto():
                    go(instruction.target.pc)
                case ir.Branch():
                    condition = scalar(evaluate(f, instruction.condition))
                    if condition.type is not LOGICAL or condition.item is not None:
                        raise unfit()
                    go(instruction.yes.pc, condition.value)
                    go(instruction.no.pc, arithmetic.negation(f, condition.value))
                case _:
                    _assign(f, batch, instruction)
                    go(f.pc + 1)
        batch.path = _merged(f, batch, arriving[end], is_skipped=False)
    if not code and any(isinstance(each, ir.Temp) and f.section.is_live(each, end) for each in batch.path.values):
        raise unfit()
    f.pc = start
    return batch.path


def _assign(f: Builder, batch: Batch, instruction: ir.Instruction) -> None:
    holder: Holder
    match instruction:
        case _ if batch.perform(instruction):
            return
        case ir.Store(ref=ir.Ref(steps=())) if not (
            instruction.ref.type is MUTABLE and whole_mutable(instruction.value)
        ):
            holder = instruction.ref.variable
            check_assignable(f, holder, x := stored(f, holder, instruction.value))
        case ir.SetTemp(shares=False):
            holder, x = instruction.temp, stored(f, instruction.temp, instruction.value)
        case ir.Call(result=ir.Temp() as holder):
            x = formula_value(f, instruction)
        case ir.Statement() | ir.Drop():
            return
        case _:
            raise unfit()
    batch.path.values[holder] = arithmetic.checked(f, x)
    batch.path.surely |= {holder}
    if batch.masks is not None:
        batch.masks.setdefault(holder, []).append(batch.path.mask)


def check_assignable(f: Builder, variable: Variable, x: Scalar) -> None:
    binding = variables.binding_of(f, variable)
    variables.check_steady(binding, x)
    if binding.form.storage is Storage.DESCRIPTOR:
        is_plain = waiting.can_defer(f, binding, x.type) and not binding.form.watched
    else:
        is_plain = x.type in NUMBERS and not (f.unit.logs and binding.form.trailed)
    if not (is_plain and binding.is_cached and binding.form.writable):
        raise unfit()


def _merged(f: Builder, batch: Batch, paths: list[Path], is_skipped: bool) -> Path:
    merged = paths[0]
    for path in paths[1:]:
        values = {}
        for holder in merged.values | path.values:
            a, b = (each.values.get(holder) or _earlier(f, batch, holder) for each in (path, merged))
            if a and b and a.type is not b.type:
                raise unfit()
            values[holder] = arithmetic.select(f, path.mask, a, b) if a and b and a is not b else a or b
        mask = arithmetic.logical(f, "or", merged.mask, path.mask) if is_skipped else ALWAYS
        merged = Path(mask, values, merged.surely & path.surely)  # type: ignore[arg-type]
    return merged if is_skipped else Path(ALWAYS, merged.values, merged.surely)


def _earlier(f: Builder, batch: Batch, holder: Holder) -> Scalar | None:
    if batch.in_lanes or isinstance(holder, ir.Temp):
        return None
    if f.bindings[holder].deferred and not (batch.masks is not None and f.kinds[holder].in_registers):
        raise unfit()
    check_rewritable(f, holder, (old := scalar(variables.read_variable(f, holder))).type)
    return old


def check_rewritable(f: Builder, variable: Variable, type: Type) -> None:
    """Storing an overlaid LOGICAL again would change a number whose byte is neither 0 nor 1."""
    if type is LOGICAL and f.bindings[variable].form.overlaid:
        raise unfit()


def commit(f: Builder, variable: Variable, x: Scalar, mask: str = ALWAYS) -> None:
    """Unless `mask` holds, it is the old value. To assign a MUTABLE that would end its sharing."""
    binding = f.bindings[variable]
    if binding.form.storage is Storage.DESCRIPTOR:
        waiting.defer(f, binding, x, only_if=mask)
    else:
        variables.write_variable(f, binding, x)


def choose_without_branching(f: Builder, end: int) -> None:
    masks: dict[Holder, list[str]] = {}
    batch, element, targets = (
        Batch(masks=masks),
        ir.Temp(f.section.code.instructions[f.pc].span, None, 0, -1),
        list[Array](),
    )

    def store_element(store: ir.Instruction) -> bool:
        """The plan has seen that each arm ends with one, and in the same element."""
        if not (isinstance(store, ir.Store) and store.ref.steps):
            return False
        x = scalar(evaluate(f, store.value))
        if not targets:
            targets.append(element_of(f, store.ref))
        batch.path.values[element] = arithmetic.checked(f, scalar(as_type(f, x, targets[0].type)))
        batch.path.surely |= {element}
        return True

    make_writable(f, f.pc, end)
    batch.perform = store_element
    path = walk(f, batch, f.pc, end)
    if targets:
        if element not in path.surely:
            raise unfit()
        variables.write_item(f, targets[0], path.values[element])
    for holder, x in path.values.items():
        if isinstance(holder, Variable):
            is_sure = holder in path.surely or not f.bindings[holder].deferred
            commit(f, holder, x, ALWAYS if is_sure else reduce(partial(arithmetic.logical, f, "or"), masks[holder]))


def make_writable(f: Builder, start: int, end: int) -> None:
    """The arrays that some instructions store in. Without a copy, which would show if the batch were to fail."""
    stores = [each for each in f.section.code.instructions[start:end] if isinstance(each, ir.Store) and each.ref.steps]
    for variable in dict.fromkeys([each.ref.variable for each in stores]):
        binding = variables.binding_of(f, variable)
        if not binding.form.writable or f.unit.logs or binding.form.contended:
            raise unfit()
        if binding.form.storage is Storage.DESCRIPTOR:
            kind = f.kinds.get(variable)
            if kind is None or kind.type is None or not kind.rank or kind.type.has_slots:
                raise unfit()
            variables.writable_contents(f, binding, lambda f: partial(_refuse_if_shared, f))


def _refuse_if_shared(f: Builder, _: str, slot: str) -> None:
    f.require(f.let(f"icmp eq i64 {f.rule(assign.is_shared, f.let(f'load i64, ptr {f.pointer(slot)}'))}, 0"))
