"""Instructions, and the flow between them. A position is compiled once for each State that reaches it, up to a few."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial, reduce

from ...heap.rules import pool, trail
from ...ir import instructions as ir
from ...ir import intrinsics
from ...ir.facts import Holder, draws_numbers
from ...predefined.native import Native
from ...runtime.task import CALM, GENTLE
from ...storage.variables import Variable
from ...values.types import LOGICAL, LONG, SUBPROGRAM, Type
from ..counting import Count
from ..exits import Cause, Field, NativeTry, Status
from ..forms import SOME_NUMBER, UNKNOWN, common_kind
from ..plans import Counted, real_sequence, short_choice, stepped_at, walkers
from ..widening import is_seldom_empty, widens
from . import (
    arithmetic,
    batches,
    calls,
    counted,
    declarations,
    frames,
    functions,
    handling,
    registers,
    sequences,
    stores,
    transfers,
    variables,
    vectors,
    waiting,
)
from .bounds import Strip
from .builder import Binding, Builder, Choice
from .conversions import as_scalar
from .expressions import declined, evaluate, link_target, plain_value, shared, value_at
from .operands import Declined, Scalar, unfit

_MOST_VERSIONS = 4  # of one position; beyond that, less is known of the descriptors there
_DEEPEST_GOSUB = 4


def compile_body(f: Builder) -> None:
    _go_on(f, f.pc)
    while f.pending:
        f.resume(*f.pending.popleft())
        if (f.pc in f.section.headers or f.pc in f.section.counts) and f.strip is None:
            _begin_loop(f)
        elif f.strip is not None and f.pc == f.strip.plan.latch and _end_pass(f, f.strip):
            continue
        while _step(f):
            f.pc += 1
            is_latch = f.strip is not None and f.pc == f.strip.plan.latch
            if f.pc in f.section.code.entries or f.pc not in f.section.positions or is_latch:
                _go_on(f, f.pc)
                break
            _drop_dead_temps(f, f.pc)
    for write in f.unwritten:
        write()


def _begin_loop(f: Builder) -> None:
    if f.is_entry(f.pc) and f.pc in f.section.headers:
        _poll(f, f.pc)
        f.count_passes(1)
    plan = f.unit.counted_at(f.section, f.pc)
    if plan is not None and f.may_guess() and f.may_look_ahead and not _widens(f, plan.loop, plan.every_pass):
        batches.attempt(f, partial(_begin_strip, f, plan))


def _widens(f: Builder, loop: Count, positions: Iterable[int]) -> bool:
    types: dict[Holder, Type | None] = {variable: binding.form.type for variable, binding in f.bindings.items()}
    return bool(f.kinds) and widens(f.section, loop, positions, types | {h: kind.type for h, kind in f.kinds.items()})


def _is_sure_to_begin(f: Builder, branch: ir.Branch) -> bool:
    """Whether this is the first test of a FOR that is best taken to make a pass."""
    loop = f.section.counts.get(branch.yes.pc)
    if loop is None or not (f.pc < loop.start and branch.no.pc == loop.after and f.may_guess() and f.may_look_ahead):
        return False
    return _widens(f, loop, range(loop.start, loop.latch)) and is_seldom_empty(f.section, loop)


def _begin_strip(f: Builder, plan: Counted) -> None:
    strip = counted.begin_strip(f, plan)
    checks, passes, body, state = f.label(), f.label(), f.label(), f.state
    wrong = f.exit(f.pc, Cause.WRONG_GUESS)
    f.goto(checks)
    f.start(passes)
    f.strip, f.failure = strip, wrong
    for formula in plan.invariants if f.unit.is_thorough else ():
        batches.attempt(f, partial(counted.hoist, f, strip, formula))
    if f.unit.is_thorough and (in_lanes := vectors.way_for(strip)):
        finished = f.label()
        if batches.attempt(f, partial(in_lanes, f, strip, finished)):
            f.pending.append((plan.latch, state._replace(kinds=f.state.kinds), finished))
            f.kinds = dict(strip.kinds)
    f.failure = wrong
    if f.unit.is_thorough and not batches.attempt(f, partial(counted.carry_elements, f, strip)):
        strip.carried = {}
    f.goto(strip.top)
    f.start(body)

    def write_the_rest() -> None:
        f.resume(plan.start, state, checks)
        counted.check_ahead(f, strip, wrong)
        f.goto(passes)
        f.start(strip.top)
        if strip.is_slow:
            _poll(f, f.pc)
        f.goto(body)

    f.unwritten.append(write_the_rest)


def _end_pass(f: Builder, strip: Strip) -> bool:
    """Says whether that has taken the place of the loop's own stepping."""
    kinds, plan = dict(f.kinds), strip.plan
    _forget_dead(f, plan.start)
    is_alike, f.kinds = f.kinds == strip.kinds, kinds
    way_out = partial(edge_to, f, plan.loop.after)
    has_more = is_alike and counted.next_pass(f, strip, way_out)
    f.strip = None
    if has_more:
        f.branch(has_more, edge_to(f, plan.loop.header), way_out())
    return is_alike


def _poll(f: Builder, pc: int) -> None:
    alarm = f.let(f"load volatile i64, {f.record_field(Field.ALARM)}")
    tolerated = CALM if f.is_entry(pc) else GENTLE  # only there can the same code go on
    f.unless(f.let(f"icmp sle i64 {alarm}, {tolerated}"), f.exit(pc, Cause.ALARM))


def _drop_dead_temps(f: Builder, pc: int) -> None:
    for holder in list(f.kinds):
        if isinstance(holder, ir.Temp) and not f.section.is_live(holder, pc):
            variables.drop_temp(f, holder)


def _forget_dead(f: Builder, pc: int) -> None:
    """What a variable holds does not matter if it will be assigned before it is read."""
    for holder, kind in f.kinds.items():
        if isinstance(holder, Variable) and not f.section.is_live(holder, pc) and not kind.frozen:
            is_watched = f.bindings[holder].form.watched
            if holder in f.section.unlikely_numbers:  # or the first pass would be compiled apart
                variables.weaken(f, holder, UNKNOWN)
            else:
                f.kinds[holder] = (kind if is_watched else SOME_NUMBER) if kind.deferring else UNKNOWN


def go_to(f: Builder, pc: int) -> None:
    """Ends the block."""
    _go_on(f, pc, is_backward=pc <= f.pc)


def _go_on(f: Builder, pc: int, is_backward: bool = False) -> None:
    section = f.section
    _drop_dead_temps(f, pc)
    if pc not in section.positions or not (f.gosubs or section.start <= pc <= section.end):
        f.goto(f.exit(pc, Cause.LEFT))
        return
    if f.is_entry(pc) and f.versions:
        f.unit.goes_round = True
    if is_backward and not (f.is_entry(pc) and pc in section.headers):
        if not any(v in f.bindings and f.bindings[v].is_cached for v in walkers(f.unit.survey, section, pc, f.pc)):
            _poll(f, pc)
    registers.leave_loops(f, pc)
    _forget_dead(f, pc)
    strip = f.strip if f.strip is not None and f.strip.plan.start < pc <= f.strip.plan.latch else None
    versions = f.versions.setdefault((pc, strip), {})
    strip, f.strip = f.strip, strip
    if f.state not in versions and len(versions) >= _MOST_VERSIONS:
        for holder, kind in list(f.kinds.items()):
            common = reduce(common_kind, [dict(state.kinds).get(holder, kind) for state in versions], kind)
            variables.weaken(f, holder, UNKNOWN if common == SOME_NUMBER and isinstance(holder, ir.Temp) else common)
    if (state := f.state) not in versions:
        versions[state] = f.label()
        f.pending.append((pc, state, versions[state]))
    f.goto(versions[state])
    f.strip = strip


def edge_to(f: Builder, pc: int) -> str:
    kinds = dict(f.kinds)
    with f.aside() as label:
        go_to(f, pc)
    f.kinds = kinds
    return label


def _step(f: Builder) -> bool:
    """Compiles one instruction, and says whether control falls through it."""
    instruction = f.section.code.instructions[f.pc]
    f.unit.spend()
    f.begin_instruction()
    if f.base_cases is not None and f.pc not in f.base_cases:
        f.goto(f.stop_label)
        return False
    if f.unit.draws_numbers and draws_numbers(instruction):
        f.do(f"store i64 0, {f.record_field(Field.DRAWS)}{f.tag('draws')}")
    if handling.may_be_handled(f, instruction):
        _prepare_for_conditions(f, instruction)
        if _unless_declined(f, partial(_instruction, f, instruction)):
            go_to(f, f.pc + 1)
        return False
    return _unless_declined(f, partial(_instruction, f, instruction))


def _prepare_for_conditions(f: Builder, instruction: ir.Instruction) -> None:
    """Makes the instruction's failed checks lead to a careful version of it, if there can be one."""
    kinds, strip = dict(f.kinds), f.strip

    def write() -> None:
        f.strip = None
        with handling.carefully(f, partial(go_to, f)):
            if isinstance(instruction, ir.Branch):
                x = as_scalar(f, evaluate(f, instruction.condition), LOGICAL)
            elif isinstance(instruction, ir.Store):
                stores.store(f, instruction)
            else:
                _instruction(f, instruction)
        _tidy(f)
        f.strip = strip
        if isinstance(instruction, ir.Branch):
            f.branch(x.value, edge_to(f, instruction.yes.pc), edge_to(f, instruction.no.pc))
        else:
            go_to(f, f.pc + 1)

    with f.aside() as careful:
        if not (is_written := batches.attempt(f, write)):
            f.do("unreachable")
    f.kinds, f.strip = kinds, strip
    f.begin_instruction()
    f.failure = careful if is_written else None


def _unless_declined(f: Builder, write: Callable[[], bool]) -> bool:
    length, before = len(f.lines), (dict(f.kinds), f.choices, f.gosubs)
    try:
        falls_through = write()
    except Declined as refusal:
        del f.lines[length:]
        f.kinds, f.choices, f.gosubs = before
        f.unit.note_refusal(f)
        f.goto(f.exit(f.pc, Cause.DECLINED_FOR_NOW if refusal.for_now else Cause.DECLINED, refusal.reason))
        return False
    if falls_through:
        _tidy(f)
    return falls_through


def _tidy(f: Builder) -> None:
    if f.has_pending:
        f.rule(pool.tidy)
        f.has_pending = False


def _instruction(f: Builder, instruction: ir.Instruction) -> bool:
    match instruction:
        case ir.Statement() if (
            f.may_look_ahead
            and (loop := stepped_at(f.section, f.pc))
            and batches.attempt(f, partial(_step_mutable, f, loop))
        ):
            return False
        case ir.Statement() | ir.Drop():
            pass
        case ir.Store() if _assign_together(f):
            return False
        case ir.Store():
            stores.store(f, instruction)
        case ir.SetTemp():
            return _set_temp(f, instruction)
        case ir.Call():
            may_be_in_line = f.pc not in f.section.indirect and not f.unit.survey.handlers
            is_formula = may_be_in_line and batches.attempt(f, partial(_formula, f, instruction))
            return is_formula or calls.call_routine(f, instruction, _ways(f))
        case ir.Do():
            return _action(f, instruction.action)
        case ir.Land():
            _land(f)
        case _:
            _transfer(f, instruction)
            return False
    return True


def _ways(f: Builder) -> calls.Ways:
    def go_on() -> None:
        was_pending = f.has_pending
        _tidy(f)
        go_to(f, f.pc + 1)
        f.has_pending = was_pending

    return calls.Ways(go_on, partial(_fail, f))


def _formula(f: Builder, call: ir.Call) -> None:
    x = batches.formula_value(f, call)
    if call.result is not None:
        stores.set_temp(f, call.result, x)


def _choose_without_branching(f: Builder) -> bool:
    if strip := f.strip:
        strip.both_arms = f.pc
    is_done = _guess(f, short_choice(f.unit.survey, f.section, f.pc), batches.choose_without_branching)
    if strip:
        strip.both_arms = None
    return is_done


def _assign_together(f: Builder) -> bool:
    unit = f.unit
    is_promising = unit.is_thorough and not (unit.survey.handlers or unit.expects_infinities or unit.is_on_trial)
    return is_promising and _guess(f, real_sequence(f.unit.survey, f.section, f.pc), sequences.assign_together)


def _guess(f: Builder, end: int | None, batch: Callable[[Builder, int], None]) -> bool:
    """Does the instructions up to `end` as a batch, unless that has kept failing."""
    if end is None or not (f.may_guess() and f.may_look_ahead):
        return False

    def write() -> None:
        f.failure = f.exit(f.pc, Cause.WRONG_GUESS)
        batch(f, end)
        go_to(f, end)

    return batches.attempt(f, write)


def _set_temp(f: Builder, instruction: ir.SetTemp) -> bool:
    temp, expr = instruction.temp, instruction.value
    match expr:
        case ir.IntrinsicCall(intrinsic=intrinsics.CALL_INDIRECT):
            _call_indirect(f, expr)
            return False
        case ir.IntrinsicCall(intrinsic=intrinsics.EVALUATE, operands=[parameter, type]):
            return calls.run_closure(f, parameter, type, temp, _ways(f))
        case ir.IntrinsicCall(intrinsic=intrinsics.BEGIN_INPUT):
            last = transfers.read_items(f)
            _tidy(f)
            go_to(f, last + 1)
            return False
    if link_target(f, expr) is not None:
        raise Declined("it gives a link to several targets")
    x, shares = evaluate(f, expr := plain_value(expr)), temp in f.section.sharing
    stores.set_temp(f, temp, shared(f, expr, x) if shares else x, shares)
    return True


def _call_indirect(f: Builder, call: ir.IntrinsicCall) -> None:
    """A direct call of each routine that the variable is likely to name."""
    named, pc = as_scalar(f, value_at(f, call.operands[0]), SUBPROGRAM), f.pc
    for name, instruction in f.section.indirect[pc].items():
        if named.item in (None, name):
            kinds, other = dict(f.kinds), f.label()
            f.unless(
                arithmetic.compare(f, Native.EQUAL, named, f.constant(SUBPROGRAM, name)).value, other, likely=False
            )
            if _unless_declined(f, partial(_instruction, f, instruction)):
                go_to(f, pc + 1)
            f.start(other)
            f.kinds, f.failure = kinds, None
    reason = "it calls through a variable, to a routine that the compiled code does not cover"
    f.goto(f.exit(pc, Cause.DECLINED_FOR_NOW, reason))


def _action(f: Builder, action: ir.IntrinsicCall) -> bool:
    match action.intrinsic, action.operands:
        case intrinsics.GOSUB, [back] if len(f.gosubs) < _DEEPEST_GOSUB:
            f.gosubs += (back.pc,)
        case intrinsics.BEGIN_TRY, [region, otherwise] if all(c.open_try.region is not region for c in f.choices):
            _begin_try(f, NativeTry(region, otherwise.pc, len(f.gosubs)))
        case intrinsics.STORE, [ref, value]:
            stores.store(f, ir.Store(action.span, ref, value))
        case intrinsics.FREEZE, [ref, on]:
            stores.freeze(f, ref, on)
        case intrinsics.LAY_OUT, [variable, *extents]:
            declarations.lay_out(f, variable, extents)
        case intrinsics.DECLARE, [variable, _, initial, *extents]:
            declarations.declare(f, variable, initial, extents)
        case intrinsics.OBTAIN, [variable, initial, *extents]:
            declarations.obtain(f, variable, initial, extents)
        case intrinsics.FREE, [variable, span]:
            declarations.free(f, variable, span)
        case intrinsics.SET_CONTENTS, [pointer, value]:
            stores.set_contents(f, pointer, value)
        case intrinsics.AIM, [stand_in, pointer] if stores.store_through(f, stand_in, pointer):
            _tidy(f)
            go_to(f, f.pc + 2)
            return False
        case intrinsics.UPON, [name, _]:
            handling.upon(f, name)
        case intrinsics.RAISE, [text]:
            return handling.raise_condition(f, text, partial(go_to, f))
        case intrinsics.GET, [variable]:
            variables.take_next(f, variable)
        case intrinsics.INDEX_SORT, _:
            stores.sort_with_order(f, action)
        case intrinsics.CHECK_DEALT, [value, count]:
            size = functions.size_of(f, evaluate(f, value), [])
            f.require(f.let(f"icmp eq i32 {size.value}, {count}"))
        case intrinsics.RUN_SEQUENCE, [parameter]:
            return calls.run_closure(f, parameter, None, None, _ways(f))
        case intrinsics.PRINT, _:
            transfers.print_items(f, action)
        case _:
            raise declined(action)
    return True


def _transfer(f: Builder, instruction: ir.Instruction) -> None:
    match instruction:
        case ir.Goto():
            go_to(f, instruction.target.pc)
        case ir.Branch() if _choose_without_branching(f):
            pass
        case ir.Branch():
            condition = as_scalar(f, evaluate(f, instruction.condition), LOGICAL)
            _tidy(f)
            if condition.item is None and _is_sure_to_begin(f, instruction):
                f.unless(condition.value, f.exit(f.pc, Cause.WRONG_GUESS))
                go_to(f, instruction.yes.pc)
            elif condition.item is None:
                f.branch(condition.value, edge_to(f, instruction.yes.pc), edge_to(f, instruction.no.pc))
            else:
                go_to(f, (instruction.yes if condition.item else instruction.no).pc)
        case ir.Once():
            f.unit.assume_reached(instruction.variable, instruction.declaration)
            go_to(f, instruction.skip.pc)
        case ir.StepCounter():
            binding = variables.binding_of(f, instruction.counter.variable)
            variables.check_writable(f, binding)
            found = value_at(f, instruction.counter), evaluate(f, instruction.last), evaluate(f, instruction.step)
            _step_counter(
                f, binding, [as_scalar(f, x, binding.form.type) for x in found], instruction.body.pc, f.pc + 1
            )
        case ir.IndirectGoto(position=ir.IntrinsicCall(intrinsic=intrinsics.RETSUB)) if f.gosubs:
            back, f.gosubs = f.gosubs[-1], f.gosubs[:-1]
            go_to(f, back)
        case ir.IndirectGoto(position=ir.IntrinsicCall(intrinsic=intrinsics.FAIL)) if f.choices or not f.is_root:
            if not f.choices:
                open_tries = f.let(f"load i64, {f.record_field(Field.OPEN_TRIES)}")
                reason = declined(instruction.position).reason
                f.unless(f.is_set(open_tries), f.exit(f.pc, Cause.DECLINED, reason))
            _fail(f)
        case ir.IndirectGoto():
            raise declined(instruction.position)
        case ir.Return() if f.is_root:
            f.goto(f.exit(f.pc, Cause.LEFT))
        case ir.Return() if f.section.region is None:
            _return(f, instruction.code)
        case ir.Leave() if instruction.region is f.section.region:
            frames.convert_result(f)
            _return(f, None)
        case ir.Leave() | ir.Return():
            raise Declined("it ends a handler or a task")
        case _:
            raise Declined("only the interpreter does this kind of statement")


def _return(f: Builder, code: ir.Expr | None) -> None:
    if f.section.code.scope.result is None and f.section.region is None:
        number = as_scalar(f, evaluate(f, code), LONG) if code else f.constant(LONG, 0)
        f.store(number, f.register("return code", "i64"))
    _tidy(f)
    while f.choices:
        _commit(f)
    f.returns.append((f.pc, f.state, label := f.label()))
    f.goto(label)


def _step_mutable(f: Builder, loop: Count) -> None:
    """While it holds an integer, it is stepped as a static counter is."""
    found = counted.integers(f, loop)
    batches.check_assignable(f, loop.counter, counter := found[0])
    if found[1].type.size > counter.type.size:
        raise unfit()
    alike = [as_scalar(f, x, counter.type) for x in found]
    _step_counter(f, f.bindings[loop.counter], alike, loop.start, loop.after)


def _step_counter(f: Builder, binding: Binding, found: list[Scalar], body: int, after: int) -> None:
    counter, last, step = found
    advance = partial(batches.commit, f, binding.variable)
    if step.item in (1, -1):
        # Short of the limit there can be no overflow, which lets LLVM work out the number of passes.
        short = arithmetic.compare(f, Native.LESS if step.item == 1 else Native.GREATER, counter, last)
        f.unless(short.value, final := f.label(), likely=False)
        advance(Scalar(counter.type, (f.let(f"add nsw {f.llvm(counter.type)} {counter.value}, {step.value}"),)))
        f.goto(edge_to(f, body))
        f.start(final)
    following, fits = arithmetic.with_overflow(f, "add", counter, step)
    f.unless(fits, edge_to(f, after))
    advance(following)
    if step.item in (1, -1):
        go_to(f, after)
        return
    upward = arithmetic.compare(f, Native.GREATER, step, f.constant(step.type, 0)).value
    within = [arithmetic.compare(f, order, following, last) for order in (Native.AT_MOST, Native.AT_LEAST)]
    f.branch(arithmetic.select(f, upward, *within).value, edge_to(f, body), edge_to(f, after))


def _count_tries(f: Builder, change: int) -> None:
    """A FAIL in a callee needs to know whether a native frame will take it."""
    field = f.record_field(Field.OPEN_TRIES)
    f.do(f"store i64 {f.sum(f.let(f'load i64, {field}'), change)}, {field}")


def _begin_try(f: Builder, open_try: NativeTry) -> None:
    waiting.settle_all(f)
    f.sure(trail.begin_choice)
    _count_tries(f, 1)
    restored = [
        (holder, kind)
        for holder, kind in f.kinds.items()
        if isinstance(holder, Variable)
        and f.bindings[holder].form.trailed
        and f.section.is_live(holder, open_try.otherwise)
    ]
    f.choices += (Choice(open_try, frozenset(restored)),)


def _commit(f: Builder) -> None:
    f.choices = f.choices[:-1]
    f.rule(trail.commit_choice)
    _count_tries(f, -1)


def _land(f: Builder) -> None:
    regions, start = f.section.code.regions, f.section.entry
    is_inside = f.is_root or f.section.region is not None
    if is_inside and not f.gosubs and any(region.holds(start) and not region.holds(f.pc) for region in regions):
        raise Declined("it leaves a TRY or a handler that began outside the loop")
    while f.choices and not (last := f.choices[-1].open_try).region.holds(f.pc) and len(f.gosubs) <= last.gosubs:
        _commit(f)


def _fail(f: Builder, target: str = "") -> None:
    if target:
        handling.escape(f, target, partial(go_to, f))
        return
    if not f.choices:
        if f.is_root:
            f.do("unreachable")
        else:
            frames.leave(f, Status.FAILED)
        return
    waiting.settle_all(f)
    (open_try, kinds), f.choices = f.choices[-1], f.choices[:-1]
    f.gosubs, restored = f.gosubs[: open_try.gosubs], dict(kinds)
    f.rule(trail.undo_choice)
    _count_tries(f, -1)
    for variable, binding in f.bindings.items():
        if binding.form.trailed and (variable in f.section.written or f.section.runs_closures):
            variables.reload(f, binding, restored.get(variable, UNKNOWN))
    go_to(f, open_try.otherwise)
