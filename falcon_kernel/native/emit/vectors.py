"""Several passes of a counted loop at once. Whatever goes wrong, the plain loop does those passes again, one by one."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import combinations
from math import prod

from ...ir import instructions as ir
from ...ir.facts import holders_in, is_same
from ...predefined.native import Native
from ...storage.variables import Variable
from ...values.types import LONG
from ..forms import UNKNOWN
from ..plans import Counted, body_for_numbers, distance, formula_of
from . import arithmetic, bounds, counted, totals, variables
from .batches import (
    ALWAYS,
    Batch,
    batched,
    check_rewritable,
    commit,
    element_of,
    make_writable,
    scalar,
    walk,
)
from .bounds import Strip
from .builder import Builder
from .conversions import as_type
from .expressions import evaluate
from .formulas import LANES, counted_from, splat
from .operands import Array, Scalar, is_constant, unfit
from .totals import Term, lane_of

_FEWEST_PASSES = 2 * LANES
_SLOW = (Native.DIVIDE, Native.SQUARE_ROOT)  # so that a sum of them gains, though it is added up one by one
_CACHED, _FETCHED_AHEAD = 4 << 20, 6144  # bytes
_PLAIN_PASSES = 8 * LANES  # after a failure, before trying again


@dataclass
class _Access:
    """Adjacent elements, one for each lane; or one element that all the lanes read."""

    ref: ir.Ref
    place: Array
    lanes: int
    stored: Scalar | None = None


@dataclass
class _Passes:
    strip: Strip
    first: Scalar  # the counter, in the first lane
    lanes: int = LANES
    batch: Batch = field(default_factory=lambda: Batch(in_lanes=True))
    accesses: list[_Access] = field(default_factory=list)  # in the order of the first read or write of each
    totals: dict[Variable, list[Term]] = field(default_factory=dict)
    copies: dict[ir.Expr, Variable] = field(default_factory=dict)  # variables that are read before a call is made
    gains: bool = False


def way_for(strip: Strip) -> Callable[[Builder, Strip, str], None] | None:
    low, high = strip.counter
    count = int(high) - int(low) + 1 if is_constant(low) and is_constant(high) else _FEWEST_PASSES
    if not strip.plan.is_batch or strip.step.item not in (1, -1) or count < 2:
        return None
    return vector_loop if count >= _FEWEST_PASSES else all_passes if _is_upward(strip) else None


def _is_upward(strip: Strip) -> bool:
    """Either way, the counter rises from lane to lane."""
    return strip.step.item == 1


def vector_loop(f: Builder, strip: Strip, finished: str) -> None:
    """Goes on here with at least one pass left, or at `finished` with the counter at the strip's last."""
    plan, (top, plain, failed, rest) = strip.plan, (f.label() for _ in range(4))
    step, last, within = (1, strip.counter.high, "sle") if _is_upward(strip) else (-1, strip.counter.low, "sge")
    start = scalar(variables.read_variable(f, plan.counter))
    type, position, f.failure = start.type, f.allocate("i64"), plain

    def short_of_the_end(counter: str) -> Scalar:
        return counted.narrowed(f, f.extreme(step < 0, counter, last), type)

    f.do(f"store i64 {(first := arithmetic.convert(f, start, LONG).value)}, ptr {position}")
    f.unless(f.let(f"icmp {within} i64 {first}, {(final := f.sum(last, step * (1 - LANES)))}"), plain, likely=False)
    make_writable(f, strip.plan.start, strip.plan.latch)
    f.goto(top)

    f.start(top)
    now, f.failure = f.let(f"load i64, ptr {position}"), failed
    lowest = now if step > 0 else f.let(f"sub nsw i64 {now}, {LANES - 1}")
    passes = _Passes(strip, counted.narrowed(f, lowest, type))
    f.bounds[passes.first.value] = f.bounds[lowest] = strip.counter
    f.widened[passes.first.value] = lowest
    _do_passes(f, passes)
    f.do(f"store i64 {(following := f.let(f'add nsw i64 {now}, {step * LANES}'))}, ptr {position}")
    if f.is_entry(plan.loop.header):
        f.count_passes(LANES)
    f.branch(f.let(f"icmp {within} i64 {following}, {final}"), top, rest)

    f.start(rest)
    commit(f, plan.counter, short_of_the_end(following))
    f.branch(f.let(f"icmp {within} i64 {following}, {last}"), plain, finished)

    f.start(failed)
    f.store(short_of_the_end(f.sum(now, step * _PLAIN_PASSES)), strip.limit)
    with f.when(f.let(f"icmp ne i64 {now}, {first}")):
        commit(f, plan.counter, counted.narrowed(f, now, type))
    f.goto(plain)
    f.start(plain)


def all_passes(f: Builder, strip: Strip, finished: str) -> None:
    """Of a loop with a few. Goes on here with all of them left, or at `finished` with the counter at the last."""
    counter, (first, last) = scalar(variables.read_variable(f, strip.plan.counter)), map(int, strip.counter)
    f.failure = plain = f.label()
    f.require(f.let(f"icmp eq {f.llvm(counter.type)} {counter.value}, {first}"))
    make_writable(f, strip.plan.start, strip.plan.latch)
    f.bounds[counter.value] = strip.counter  # they must cover every lane
    _do_passes(f, _Passes(strip, counter, last - first + 1))
    commit(f, strip.plan.counter, f.constant(counter.type, last))
    f.goto(finished)
    f.start(plain)


def _do_passes(f: Builder, passes: _Passes) -> None:
    plan, batch = passes.strip.plan, passes.batch
    body = [*body_for_numbers(f.section.code, plan.start, plan.latch).values()]
    mentions = Counter(holders_in(body))
    passes.copies = {
        each.temp: each.value.ref.variable
        for each in body
        if isinstance(each, ir.SetTemp) and isinstance(each.value, ir.Load) and not each.value.ref.steps
        if mentions[each.temp] == 2
    }
    added = Counter(each.ref.variable for each in body if isinstance(each, ir.Store) and _is_sum(passes, each))
    passes.totals = {variable: [] for variable, count in added.items() if mentions[variable] == 2 * count}
    batch.read = lambda expr: _read(f, passes, expr)
    batch.perform = lambda each: _store(f, passes, each) if isinstance(each, ir.Store) else _copies_total(passes, each)
    with f.in_lanes(passes.lanes):
        path = walk(f, batch, plan.start, plan.latch)
    assigned = {holder: x for holder, x in path.values.items() if isinstance(holder, Variable)}
    formulas = [formula_of(f.unit.survey, each) for each in body if isinstance(each, ir.Call)]
    operations = {part.row.native for part in ir.parts([body, formulas]) if isinstance(part, ir.Op)}
    sums = {variable: terms for variable, terms in passes.totals.items() if terms}
    counts = bool(sums) and all(term.is_count for terms in sums.values() for term in terms)
    if not path.surely.issuperset(assigned) or not (passes.gains or counts or operations.intersection(_SLOW)):
        raise unfit()
    order = range(passes.lanes)[:: 1 if _is_upward(passes.strip) else -1]
    results = {variable: lane_of(f, x, passes.lanes, order[-1]) for variable, x in assigned.items()}
    results |= {variable: totals.total(f, variable, terms, order) for variable, terms in sums.items()}
    if any(f.kinds.get(each, UNKNOWN).type not in (None, x.type) for each, x in results.items()):
        raise unfit()
    _require_independent(f, plan, passes.accesses)
    with f.in_lanes(passes.lanes):
        for access in passes.accesses:
            if access.stored is not None:
                f.store(access.stored, access.place.pointer, f.tag(access.place.group))
    for variable, x in results.items():
        with totals.if_assigned(f, variable, sums.get(variable, []), passes.lanes):
            commit(f, variable, x)
    f.kinds = dict(passes.strip.kinds)


@contextmanager
def _one_lane(f: Builder, passes: _Passes, lane: int = 0) -> Iterator[None]:
    """Within this, code is for the pass of one lane."""
    first, counter = passes.first, passes.strip.plan.counter
    with f.in_lanes(1):
        if lane:
            first = bounds.pass_on(
                f, first, first._replace(parts=(f.let(f"add nsw {f.llvm(first.type)} {first.value}, {lane}"),))
            )

        def read(expr: ir.Expr) -> Scalar | None:
            if not isinstance(expr, ir.Load):
                return None
            if not expr.ref.steps:
                binding = variables.binding_of(f, expr.ref.variable)
                if not binding.is_cached and binding.form.constant is None:  # it may be an element by another name
                    raise unfit()
                return first if expr.ref.variable is counter else None
            place = _element(f, expr.ref)
            passes.accesses.append(_Access(expr.ref, place, 1))
            return scalar(variables.item_in(f, place))

        with batched(f, Batch(read=read)):
            yield


def _is_uniform(passes: _Passes, root: object) -> bool:
    """Whether all the lanes have the same. An element may be written, but not by these lanes: that is checked."""
    plan = passes.strip.plan
    return not any(holder is plan.counter or holder in plan.replaced for holder in holders_in(root))


def _read(f: Builder, passes: _Passes, expr: ir.Expr) -> Scalar | None:
    if isinstance(expr, ir.Const):
        return None
    if _is_uniform(passes, expr):
        with _one_lane(f, passes):
            x = scalar(evaluate(f, expr))
            x = arithmetic.checked(f, x)
        return bounds.pass_on(f, x, splat(f, _plain(x))._replace(digits=x.digits))
    if isinstance(expr, ir.Temp):
        raise unfit()
    if not isinstance(expr, ir.Load):
        return None
    if not expr.ref.steps:
        if expr.ref.variable is not passes.strip.plan.counter:
            raise unfit()
        return bounds.pass_on(f, passes.first, counted_from(f, passes.first))
    return _contents(f, _access(f, passes, expr.ref))


def _plain(x: Scalar) -> Scalar:
    if x.type.is_complex:
        raise unfit()
    return x


def _contents(f: Builder, access: _Access) -> Scalar:
    return access.stored or f.load(access.place.type, access.place.pointer, f.tag(access.place.group))


def _element(f: Builder, ref: ir.Ref) -> Array:
    place = element_of(f, ref)
    if place.type.is_complex or f.bindings[ref.variable].form.contended:
        raise unfit()
    return place


def _slope(passes: _Passes, expr: ir.Expr | ir.Interval) -> int:
    """By how much a subscript grows from one lane to the next."""
    match expr:
        case _ if _is_uniform(passes, expr):
            return 0
        case ir.Load(ref=ir.Ref(steps=(), variable=passes.strip.plan.counter)):
            return 1
        case ir.Convert() if expr.type is None or expr.type.is_integer:
            return _slope(passes, expr.operand)
        case ir.Op(operands=[a, b]) if expr.row.native in (Native.ADD, Native.SUBTRACT):
            return _slope(passes, a) + _slope(passes, b) * (1 if expr.row.native is Native.ADD else -1)
    raise unfit()


def _outgrows_caches(array: Array) -> bool:
    return all(map(is_constant, array.extents)) and prod(map(int, array.extents)) * array.type.size > _CACHED


def _access(f: Builder, passes: _Passes, ref: ir.Ref) -> _Access:
    known = [each for each in passes.accesses if each.lanes > 1 and is_same(each.ref, ref)]
    if known:
        return known[0]
    *leading, last = ref.steps
    if isinstance(last, str) or not _is_uniform(passes, leading) or ref.variable in passes.strip.plan.replaced:
        raise unfit()
    if [_slope(passes, each) for each in last] != [0] * (len(last) - 1) + [1]:
        raise unfit()
    with _one_lane(f, passes):
        whole = variables.read_variable(f, ref.variable)
        if leading or not isinstance(whole, Array) or whole.strides[-1:] != [str(whole.type.size)]:
            raise unfit()
        if not scalar(evaluate(f, last[-1])).type.is_integer:  # type: ignore[arg-type]
            raise unfit()
        place = _element(f, ref)
        if passes.lanes == LANES and _outgrows_caches(whole):
            ahead = f.offset(place.pointer, _FETCHED_AHEAD * passes.strip.step.item)
            f.call("llvm.prefetch.p0", "void", f"ptr {ahead}", "i32 0", "i32 3", "i32 1")
    with _one_lane(f, passes, passes.lanes - 1):
        _element(f, ref)  # for its checks
    passes.accesses.append(access := _Access(ref, place, passes.lanes))
    return access


def _store(f: Builder, passes: _Passes, store: ir.Store) -> bool:
    ref, mask = store.ref, passes.batch.path.mask
    if not ref.steps:
        if ref.variable in passes.totals:
            assert isinstance(store.value, ir.Op)
            x = arithmetic.checked(f, scalar(evaluate(f, store.value.operands[1])))
            passes.totals[ref.variable].append(Term(store.value, x, mask))
        return ref.variable in passes.totals
    x, access = scalar(evaluate(f, store.value)), _access(f, passes, ref)
    x = arithmetic.checked(f, scalar(as_type(f, x, access.place.type)))
    if mask != ALWAYS:
        check_rewritable(f, ref.variable, x.type)
    access.stored = x if mask == ALWAYS else arithmetic.select(f, mask, x, _contents(f, access))
    passes.gains = True
    return True


def _is_sum(passes: _Passes, store: ir.Store) -> bool:
    """`. S=S+term`, `. S=_MAX(S,term)` and their opposites."""
    match store.value:
        case ir.Op(operands=[total, _]) if store.value.row.native in (*totals.SUMS, Native.LARGER, Native.SMALLER):
            is_whole = isinstance(total, ir.Load) and not total.ref.steps
            read = total.ref.variable if is_whole else passes.copies.get(total)  # type: ignore[attr-defined]
            return read is store.ref.variable and not store.ref.steps
    return False


def _copies_total(passes: _Passes, instruction: ir.Instruction) -> bool:
    return isinstance(instruction, ir.SetTemp) and passes.copies.get(instruction.temp) in passes.totals


def _require_independent(f: Builder, plan: Counted, accesses: list[_Access]) -> None:
    """No element that is written may be reached in a second way."""
    for a, b in combinations(accesses, 2):
        if (
            (a.stored or b.stored)
            and a.place.group == b.place.group
            and not variables.are_apart(f, a.ref.variable, b.ref.variable)
        ):
            if abs(distance(plan, a.ref, b.ref) or LANES) < LANES:
                raise unfit()
            sizes = [each.lanes * each.place.type.size for each in (a, b)]
            gap = f.let(f"sub i64 {f.integer(b.place.pointer)}, {f.integer(a.place.pointer)}")
            f.require(f.let(f"icmp uge i64 {f.sum(gap, sizes[1] - 1)}, {sum(sizes) - 1}"))
