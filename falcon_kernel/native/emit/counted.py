"""An innermost counting loop, in strips. Each makes its hoisted checks once, and counts without a look at the alarm.

No strip begins whose counter could overflow, unless that is a HALFWORD: a loop may well run to the end of those.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial, reduce

from ...ir import instructions as ir
from ...ir.facts import holders_in
from ...storage.variables import Variable
from ...values.types import HALFWORD, INTEGER, LONG, Type
from ..counting import Count
from ..exits import Cause
from ..forms import NUMBERS
from ..plans import Counted
from . import arithmetic, recurrences, variables
from .batches import Batch, batched, commit, scalar
from .bounds import Bounds, Strip, tightest
from .builder import Builder
from .conversions import as_scalar
from .expressions import evaluate
from .operands import Declined, Scalar, unfit

_PASSES = 1 << 16
_FARTHEST, _LONGEST_STEP = 1 << 61, 1 << 31  # within these, working out a strip cannot overflow


def integers(f: Builder, loop: Count) -> list[Scalar]:
    """The counter, the limit and the step."""
    binding = variables.binding_of(f, counter := loop.counter)
    variables.check_writable(f, binding)
    kind = f.kinds.get(counter)
    is_logged = f.unit.logs and binding.form.trailed
    if not binding.is_cached or is_logged or (kind is not None and not kind.in_registers):
        raise Declined("its counter is not in a register")
    found = [variables.read_variable(f, counter), evaluate(f, loop.last), evaluate(f, loop.step)]
    whole = [x for x in found if isinstance(x, Scalar) and x.type.is_integer]
    if len(whole) < 3 or whole[2].type.size > whole[0].type.size or whole[2].item == 0:
        raise Declined("it does not count in integers of one type")
    if abs(whole[2].item or 1) >= _LONGEST_STEP:
        raise Declined("its steps are long")
    if loop.is_by_hand and (whole[0].type is HALFWORD or not _has_no_aliases(f, [loop.last, loop.step])):
        raise unfit()
    if loop.short_by:
        whole[1] = _moved(f, whole[1], -loop.short_by)
    return whole


def _moved(f: Builder, limit: Scalar, distance: int) -> Scalar:
    if limit.item is not None:
        return f.constant(LONG, max(LONG.low, min(limit.item + distance, LONG.high)))
    wide = arithmetic.convert(f, limit, LONG).value
    return Scalar(LONG, (f.call("llvm.sadd.sat.i64", "i64", f"i64 {wide}", f"i64 {distance}"),))


def begin_strip(f: Builder, plan: Counted) -> Strip:
    """Its code so far is all in `before`."""
    lines, f.lines = f.lines, []
    try:
        counter, last, step = integers(f, plan.loop)
        now, end, stride = (arithmetic.convert(f, x, LONG).value for x in (counter, last, step))
        is_downward = step.item is not None and step.item < 0
        bounds, conditions = _bounds(f, plan, counter.type, now, last.item, end, step.item, stride)
        strip = Strip(plan, dict(f.kinds), as_scalar(f, step, counter.type), bounds, f.label(), before=f.lines)
        strip.conditions = conditions
        strip.limit = f.allocate(f.llvm(counter.type))
        f.store(narrowed(f, stop := bounds.low if is_downward else bounds.high, counter.type), strip.limit)
        if counter.type is INTEGER:  # a LONG is kept far from its ends
            room = f.sum(str(INTEGER.low if is_downward else INTEGER.high), f.product(-1, stride))
            strip.orderings[(room, stop) if is_downward else (stop, room)] = plan.start
        return strip
    finally:
        f.lines = lines


def narrowed(f: Builder, value: str, type: Type) -> Scalar:
    """An i64 that is known to fit."""
    return Scalar(type, (value if type is LONG else f.let(f"trunc i64 {value} to {f.llvm(type)}"),))


def _bounds(
    f: Builder, plan: Counted, type: Type, now: str, last: int | None, end: str, step: int | None, stride: str
) -> tuple[Bounds, list[str]]:
    """Of the counter in this strip, and what they rest on. A step that is not a constant is taken to be positive."""
    first, is_upward = getattr(plan.loop.first, "item", None), step is None or step > 0
    if isinstance(first, int) and last is not None and step and 0 <= (last - first) // step < _PASSES:
        low, high = sorted((first, last - (last - first) % step))
        if max(type.low, -_FARTHEST) <= low and high <= min(type.high, _FARTHEST):
            return Bounds(str(low), str(high)), [f.let(f"icmp ule i64 {f.sum(now, -low)}, {high - low}")]
    if last is not None and step == 1 and abs(last) < min(_PASSES, type.high):  # it is likely to start nearby
        return Bounds(now, end), [f.let(f"icmp ule i64 {f.let(f'sub i64 {last}, {now}')}, {2 * _PASSES}")]
    conditions = [f.let(f"icmp ult i64 {f.sum(now, _FARTHEST)}, {2 * _FARTHEST}")] if type is LONG else []
    if step is None:
        conditions.append(f.let(f"icmp ult i64 {f.sum(stride, -1)}, {_LONGEST_STEP}"))
    stop = f.extreme(not is_upward, end, f.sum(now, f.product(stride, _PASSES)))
    if type is not LONG and plan.loop.last.type is not type:
        stop = f.extreme(not is_upward, stop, type.high if is_upward else type.low)
    stop = f.extreme(is_upward, stop, now)
    if step not in (1, -1):  # a subscript such as K+1 may fit only for the values that it really takes
        length, divisor = f.let(f"sub i64 {stop}, {now}"), stride if step else f.extreme(True, stride, 1)
        stop = f.let(f"sub i64 {stop}, {f.let(f'srem i64 {length}, {divisor}')}")
    return Bounds(now, stop) if is_upward else Bounds(stop, now), conditions


def _has_no_aliases(f: Builder, root: object) -> bool:
    """A plan knows only the names that a pass writes to."""
    bindings = [variables.binding_of(f, each) for each in holders_in(root) if isinstance(each, Variable)]
    return all(each.is_cached and not each.form.contended for each in bindings)


def hoist(f: Builder, strip: Strip, formula: ir.Expr) -> None:
    """LLVM would leave it in the loop for its checks, for its calls of the C library, or for being strict."""
    if not _has_no_aliases(f, formula):
        raise unfit()
    with batched(f, Batch()):  # which calls no rule
        strip.hoisted[formula] = arithmetic.checked(f, scalar(evaluate(f, formula)))


def carry_elements(f: Builder, strip: Strip) -> None:
    """Reads, for the first pass, what each of the others will be left by the one before."""
    start = f.pc
    for f.pc, loads in strip.plan.recurrences:
        variable = loads[0].variable
        others = [each for each in strip.plan.written if isinstance(each, Variable) and each is not variable]
        is_apart = all(each in f.bindings and variables.are_apart(f, variable, each) for each in others)
        if is_apart and _has_no_aliases(f, loads[0].steps):
            with batched(f, Batch()):  # which calls no rule
                x = evaluate(f, ir.Load(loads[0].span, None, None, loads[0]))
            form = f.bindings[variable].form
            if isinstance(x, Scalar) and x.type in NUMBERS and not (form.contended or form.overlaid):
                item, stored = (f.allocate(f"[{x.type.size} x i8]") for _ in range(2))
                f.store(x, item)
                f.do(f"store i1 false, ptr {(is_stored := f.allocate('i1'))}")
                strip.carried[variable] = recurrences.Carried(loads, x.type, item, stored, is_stored)
    f.pc = start


def next_pass(f: Builder, strip: Strip, way_out: Callable[[], str]) -> str:
    """Steps the counter, and goes on here if the strip is over. What it gives says whether the loop has more passes."""
    (counter, last, _), step = integers(f, strip.plan.loop), strip.step
    llvm, order = f.llvm(counter.type), "sge" if step.item is not None and step.item < 0 else "sle"
    if counter.type is HALFWORD:
        f.unless(arithmetic.with_overflow(f, "add", counter, step)[1], way_out())
    following = Scalar(counter.type, (f.let(f"add nsw {llvm} {counter.value}, {step.value}"),))
    commit(f, strip.plan.counter, following)
    if f.is_entry(strip.plan.loop.header):
        f.unit.goes_round = True
        f.count_passes(1)
    recurrences.pass_on(f, over := f.label())
    limit = f.load(counter.type, strip.limit).value
    f.branch(f.let(f"icmp {order} {llvm} {following.value}, {limit}"), strip.top, over)
    f.start(over)
    return f.let(f"icmp {order} i64 {', '.join([arithmetic.convert(f, x, LONG).value for x in (following, last)])}")


def check_ahead(f: Builder, strip: Strip, failure: str) -> None:
    """Once the whole body has been written."""
    f.lines += strip.before
    for guess in dict.fromkeys([strip.plan.start, *strip.orderings.values()]):
        pairs = tightest([pair for pair, pc in strip.orderings.items() if pc == guess])
        conditions = strip.conditions * (guess == strip.plan.start) + [
            f.let(f"icmp sle i64 {a}, {b}") for a, b in pairs
        ]
        every = reduce(partial(arithmetic.logical, f, "and"), conditions, "true")
        f.unless(every, failure if guess == strip.plan.start else f.exit(f.pc, Cause.WRONG_GUESS, guess=guess))
