"""What is decided from the instructions alone, before any code is written: which loops are counted, and which runs of
instructions can be done as one batch, without a branch."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Container, Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from math import inf
from typing import Any

from ..ir import instructions as ir
from ..ir import intrinsics
from ..ir.facts import Holder, defined_by, holders_in, is_action, is_same, parameters_of, whole_mutable
from ..predefined.native import Native
from ..storage.variables import Variable
from ..values.types import MUTABLE
from .counting import Count, offset_in
from .sections import Section, Survey

_LONGEST_BATCH = 80  # instructions
_LONGEST_WALK, _LARGEST_WALKED = 24, 256  # instructions, and the bytes of an operand
_MOST_ELEMENTS = 8  # that a sequence writes; each keeps a register for its old value
_LONGEST_CHOICE, _MOST_OPERATIONS = 14, 10  # in both arms of an IF, which is then cheaper than a wrong guess
_PLAIN_INTRINSICS = (intrinsics.DECIDES, intrinsics.OPERAND, intrinsics.RESULT, intrinsics.SUPPLY_RESULT)
DIVISIONS = (Native.DIVIDE, Native.REMAINDER)
_CHEAP = {
    Native.ADD, Native.SUBTRACT, Native.MULTIPLY, Native.NEGATE, Native.IDENTITY, Native.ABSOLUTE, Native.LARGER,
    Native.SMALLER, Native.AND, Native.OR, Native.NOT, Native.BIT_AND, Native.BIT_OR, Native.BIT_XOR, Native.EQUAL,
    Native.UNEQUAL, Native.LESS, Native.GREATER, Native.AT_MOST, Native.AT_LEAST,
}  # fmt: skip


@dataclass(eq=False)
class Counted:
    """A counting loop with no other inside it, whose body leaves its counter alone."""

    loop: Count
    written: set[Holder]  # in whole or in part
    replaced: set[Holder]  # those of them whose type or shape may change
    every_pass: set[int]
    is_batch: bool
    recurrences: list[tuple[int, list[ir.Ref]]] = field(default_factory=list)
    invariants: list[ir.Expr] = field(default_factory=list)  # formulas that every pass works out, with the same result

    @property
    def counter(self) -> Variable:
        return self.loop.counter

    @property
    def start(self) -> int:
        return self.loop.start

    @property
    def latch(self) -> int:
        return self.loop.latch


def counted_at(survey: Survey, section: Section, start: int) -> Counted | None:
    code, loop = section.code, section.counts.get(start)
    if loop is None or not section.positions.issuperset(range(loop.header, loop.end + 1)) or loop.latch <= start:
        return None
    latch = loop.latch
    body = code.instructions[start:latch]
    jumps = [(pc, target.pc) for pc in range(start, latch) for target in code.jumps(code.instructions[pc])]
    if any(start <= target <= pc for pc, target in jumps) or not all(map(_is_ordinary, body)):
        return None
    inside = survey.part(code, start, latch - 1)
    if loop.counter in inside.written or inside.indirect or inside.runs_closures or any(inside.closures()):
        return None
    in_parts = {each.ref.variable for each in body if isinstance(each, ir.Store) and each.ref.steps}
    others = [each for each in body if not (isinstance(each, ir.Store) and each.ref.steps)]
    wholly = {each.ref.variable for each in others if isinstance(each, ir.Store)}
    replaced = inside.written - (in_parts - wholly if not any(map(_writes, inside.reaches)) else set())
    jumps = [(pc, target.pc) for pc, each in enumerate(map(for_numbers, body), start) for target in code.jumps(each)]
    skipped = {between for pc, target in jumps if pc < target <= latch for between in range(pc + 1, target)}
    is_batch = is_straight(survey, code, start, latch)
    # One that may leave early is likely to be a short search, which a strip would only delay.
    if loop.is_by_hand and not (
        is_batch and {loop.counter, *inside.written}.isdisjoint(holders_in([loop.last, loop.step]))
    ):
        return None
    plan = Counted(loop, inside.written, replaced, set(range(start, latch)) - skipped, is_batch)
    if not (survey.handlers or section.upons):
        if all(is_numeric(survey, each) for each in body):
            plan.recurrences = list(_recurrences(code, plan))
        sure = [code.instructions[pc] for pc in sorted(plan.every_pass)]
        formulas = [each.value for each in sure if isinstance(each, ir.Store | ir.SetTemp)]
        formulas += [each.condition for each in sure if isinstance(each, ir.Branch)]
        plan.invariants = [found for formula in formulas for found in _invariants(plan, formula)[1]]
    return plan


def _invariants(plan: Counted, expr: ir.Expr) -> tuple[bool, list[ir.Expr]]:
    """Whether the whole is the same at every pass, and the largest such parts. LLVM sees to sums of integers."""
    match expr:
        case ir.Const() | ir.Temp():
            return expr not in plan.written, []
        case ir.Load(ref=ir.Ref(steps=(), variable=variable)):
            return variable is not plan.counter and variable not in plan.written, []
        case ir.Convert():
            return _invariants(plan, expr.operand)
        case ir.Op():
            found = [_invariants(plan, each) for each in expr.operands]
            is_fixed, type = all(is_fixed for is_fixed, _ in found), expr.type
            is_plain = type is not None and not (type.is_real or type.is_complex) and expr.row.native not in DIVISIONS
            if is_fixed and not (expr.rank or is_plain):
                return True, [expr]
            return is_fixed, [part for _, parts in found for part in parts]
    return False, []


def _recurrences(code: ir.Code, plan: Counted) -> Iterator[tuple[int, list[ir.Ref]]]:
    """Where every pass stores in one element of an array, the references that mean the element of the pass before, with
    the position of one."""
    body = [*enumerate(code.instructions[plan.start : plan.latch], plan.start)]
    stores = {pc: each.ref for pc, each in body if isinstance(each, ir.Store) and each.ref.steps}
    step = getattr(plan.loop.step, "item", inf)
    for variable, target in {ref.variable: ref for ref in stores.values()}.items():
        own = [pc for pc, ref in stores.items() if ref.variable is variable]
        if variable in plan.replaced or not all(is_same(stores[pc], target) for pc in own):
            continue
        is_total = _is_fixed(plan, target.steps)
        loads = [
            (pc, part.ref)
            for pc, each in body
            for part in ir.parts(each)
            if isinstance(part, ir.Load)
            if distance(plan, part.ref, target) == step or (is_total and pc <= own[0] and is_same(part.ref, target))
        ]
        sure = [pc for pc, ref in loads if pc in plan.every_pass or is_total or _starts_within(plan, ref)]
        if sure and not _can_miss(code, plan, own):
            yield sure[0], [ref for _, ref in loads]


def _starts_within(plan: Counted, ref: ir.Ref) -> bool:
    """Whether the subscript that follows the counter rises, and is at least 1 in the first pass."""
    first, step = (getattr(each, "item", None) for each in (plan.loop.first, plan.loop.step))
    offsets = [found[1] for each in ref.steps[0] if (found := offset_in(each)) and found[0] is plan.counter]
    return first is not None and step is not None and step > 0 and first + offsets[0] >= 1


def _can_miss(code: ir.Code, plan: Counted, positions: list[int]) -> bool:
    """Whether some way through a pass comes to none of them."""
    reached = {plan.start}
    for pc in range(plan.start, plan.latch):
        if pc in reached and pc not in positions:
            reached.update([target.pc for target in code.jumps(code.instructions[pc])] or [pc + 1])
    return plan.latch in reached


def distance(plan: Counted, a: ir.Ref, b: ir.Ref) -> int | None:
    """From one element to another, if they differ only in a subscript that is the counter and a constant."""
    if a.variable is not b.variable or len(a.steps) != 1 or len(b.steps) != 1 or len(a.steps[0]) != len(b.steps[0]):
        return None
    pairs = zip(a.steps[0], b.steps[0], strict=True)
    moving = [[*map(offset_in, pair)] for pair in pairs if not is_same(*pair) or not _is_fixed(plan, pair)]
    match moving:
        case [[(plan.counter, int(first)), (plan.counter, int(second))]]:
            return second - first
    return None


def _is_fixed(plan: Counted, root: object) -> bool:
    return not _has_elements(root) and not {plan.counter, *plan.written}.intersection(holders_in(root))


def walkers(survey: Survey, section: Section, start: int, end: int) -> list[Variable]:
    """The subscripts that each pass of a short loop moves the same way. It will then end soon, or fail a check."""
    code, stepped, subscripts = section.code, list[Variable](), set[Variable]()
    body = code.instructions[start : end + 1]
    jumps = [(pc, target.pc) for pc in range(start, end + 1) for target in code.jumps(code.instructions[pc])]
    is_tangled = any(to <= pc and (pc, to) != (end, start) for pc, to in jumps)
    if len(body) > _LONGEST_WALK or survey.handlers or section.upons or is_tangled:
        return []
    types = {part.type for part in ir.parts(body) if isinstance(part, ir.Expr | ir.Ref)}
    if not all(type and type.is_plain and type.size <= _LARGEST_WALKED for type in types):  # or a pass may take long
        return []
    if not all(is_numeric(survey, each) and not isinstance(each, ir.Call | ir.StepCounter) for each in body):
        return []
    skipped = {between for pc, to in jumps if to <= end for between in range(pc + 1, to)}
    for each in [code.instructions[pc] for pc in range(start, end + 1) if pc not in skipped]:
        refs = [part for part in ir.parts(each) if isinstance(part, ir.Ref) and part.variable.rank and part.steps]
        subscripts.update([found[0] for ref in refs for x in ref.steps[0] if (found := offset_in(x))])
        if (
            isinstance(each, ir.Store)
            and (found := offset_in(each.value))
            and found[0] is defined_by(each)
            and found[1]
        ):
            stepped.append(found[0])
    assigned = [defined_by(each) for each in body]
    return [v for v in stepped if v in subscripts and v.type.is_integer and assigned.count(v) == 1]


def carried(survey: Survey, section: Section, steady: Container[Variable]) -> dict[int, set[Holder]]:
    """For each position in a loop of nothing but arithmetic, the variables that one pass leaves for the next."""
    code, found = section.code, defaultdict[int, set[Holder]](set)
    for start, end in code.loops().items():
        span, body = range(start, end + 1), code.instructions[start : end + 1]
        if not section.positions.issuperset(span) or not all(is_numeric(survey, each) for each in body):
            continue
        assigned = {each.counter.variable if isinstance(each, ir.StepCounter) else defined_by(each) for each in body}
        variables = [
            each
            for each in assigned
            if isinstance(each, Variable)
            # The type of a MUTABLE is forgotten where its value is not needed.
            and all(
                section.is_live(each, pc) for pc in (span if each.type is MUTABLE and each not in steady else [start])
            )
        ]
        for pc in span:
            found[pc].update(variables)
    return found


def for_numbers(instruction: ir.Instruction) -> ir.Instruction:
    """`. M=M+F(X)` is lowered so that a text may grow in place. This is what it comes to for anything else."""
    match instruction:
        case ir.SetTemp(value=ir.IntrinsicCall(intrinsic=intrinsics.FIRST_TERM, operands=[_, ref])):
            return ir.SetTemp(instruction.span, instruction.temp, ir.Load(ref.span, ref.type, ref.rank, ref))
        case ir.Branch(condition=ir.IntrinsicCall(intrinsic=intrinsics.STILL_HOLDS)):
            return ir.Goto(instruction.span, instruction.no)
    return instruction


def body_for_numbers(code: ir.Code, start: int, end: int) -> dict[int, ir.Instruction]:
    """Those of some instructions that the first then leads to, if none jumps back."""
    found, reached = {}, {start}
    for pc in range(start, end):
        if pc in reached:
            found[pc] = instruction = for_numbers(code.instructions[pc])
            falls_through = not isinstance(instruction, ir.Goto | ir.Branch)
            reached.update([target.pc for target in code.jumps(instruction)], [pc + 1] * falls_through)
    return found


def is_numeric(survey: Survey, instruction: ir.Instruction) -> bool:
    match instruction:
        case ir.Statement() | ir.Drop() | ir.Goto() | ir.StepCounter():
            return True
        case ir.Call() if formula_of(survey, instruction) is not None:
            return is_arithmetic([argument.operand for argument in instruction.arguments])
        case ir.Store() | ir.SetTemp() | ir.Branch():
            if instruction not in survey.arithmetic:
                survey.arithmetic[instruction] = is_arithmetic(for_numbers(instruction))
            return survey.arithmetic[instruction]
    return False


def is_light(survey: Survey) -> bool:
    """Whether it does nothing but arithmetic."""
    return not survey.callees and all(is_numeric(survey, each) for each in survey.root.instructions)


def _writes(callee: Section) -> bool:
    """Whether it may change anything of its caller's."""
    parameters = parameters_of(callee.code.routine) if callee.code.routine else []
    return bool(callee.written.intersection([*callee.statics, *parameters]))


def _is_ordinary(instruction: ir.Instruction) -> bool:
    return is_action(instruction, intrinsics.PRINT) or not isinstance(instruction, ir.Do | ir.Land | ir.IndirectGoto)


def is_straight(survey: Survey, code: ir.Code, start: int, end: int) -> bool:
    """Whether some instructions are all arithmetic, and jump only forward, among themselves or to their end."""
    if end - start > _LONGEST_BATCH:
        return False
    for pc in range(start, end):
        instruction = code.instructions[pc]
        if not is_numeric(survey, instruction) or not all(pc < target.pc <= end for target in code.jumps(instruction)):
            return False
    return True


def is_arithmetic(root: Any) -> bool:
    def is_plain(part: Any) -> bool:
        if isinstance(part, ir.Ref):
            subscripts = [each for step in part.steps if not isinstance(step, str) for each in step]
            return not part.rank and all(isinstance(each, ir.Expr) for each in subscripts)
        if isinstance(part, ir.IntrinsicCall):
            return part.intrinsic in _PLAIN_INTRINSICS
        return isinstance(part, Variable) or (not part.rank and not isinstance(part, ir.Invoke | ir.Extract))

    return all(map(is_plain, ir.parts(root)))


def formula_of(survey: Survey, call: ir.Call) -> list[ir.Store] | None:
    """The assignments of a function that is just a formula of its arguments."""
    callee, routine = survey.callees.get(call.routine), call.routine
    if callee is None or callee.code.runnable is None or routine.scope.result is None or _writes(callee):
        return None
    if not all(isinstance(each.operand, ir.Expr | ir.Ref) and not each.rounds for each in call.arguments):
        return None
    if any(parameter.rank or parameter.kind.is_closure for parameter in routine.scope.parameters.values()):
        return None
    stores, known = list[ir.Store](), {*parameters_of(routine), *callee.statics}
    for instruction in callee.instructions[:_LONGEST_CHOICE]:
        if isinstance(instruction, ir.Return):
            return stores if routine.scope.result in known and instruction.code is None else None
        if isinstance(instruction, ir.Store) and not instruction.ref.steps and is_arithmetic(instruction):
            if not known.issuperset(holders_in(instruction.value)):
                return None
            stores.append(instruction)
            known.add(instruction.ref.variable)
        elif not isinstance(instruction, ir.Statement | ir.Drop):
            return None
    return None


def real_sequence(survey: Survey, section: Section, pc: int) -> int | None:
    """Where some assignments end that begin at a position, if they would need several tests for overflow."""
    instructions, end, tests, elements = section.code.instructions, pc, 0, 0
    for following in range(pc, min(pc + _LONGEST_BATCH, len(instructions))):
        instruction = instructions[following]
        if (following > pc and following in section.code.entries) or following not in section.positions:
            break
        if isinstance(instruction, ir.Statement) and _latched_at(section, following):
            break
        if (
            isinstance(instruction, ir.Store)
            and is_numeric(survey, instruction)
            and not whole_mutable(instruction.value)
        ):
            type, elements = instruction.value.type, elements + bool(instruction.ref.steps)
            if elements > _MOST_ELEMENTS:
                break
            end = following + 1
            tests += isinstance(instruction.value, ir.Op) and (type is None or type.is_real or type.is_complex)
        elif not isinstance(instruction, ir.Statement | ir.Drop):
            break
    return end if tests > 1 else None


def stepped_at(section: Section, pc: int) -> Count | None:
    """The FOR whose MUTABLE counter is stepped by the instructions that begin at a position."""
    return next(
        (each for each in _latched_at(section, pc) if each.counter.type is MUTABLE and not each.is_by_hand), None
    )


def _latched_at(section: Section, pc: int) -> list[Count]:
    return [each for each in section.counts.values() if each.latch == pc]


def short_choice(survey: Survey, section: Section, pc: int) -> int | None:
    """Where the arms of the IF at a position meet, if they are worth doing both."""
    code = section.code
    end, following = max(target.pc for target in code.jumps(code.instructions[pc])), pc
    while (following := following + 1) < end <= pc + _LONGEST_CHOICE:
        end = max([end, *[target.pc for target in code.jumps(code.instructions[following])]])
    arms = code.instructions[pc + 1 : end]
    if not pc < end <= pc + _LONGEST_CHOICE or not section.positions.issuperset(range(pc, end)):
        return None
    if not is_straight(survey, code, pc, end) or any(isinstance(each, ir.Call) for each in arms):
        return None
    may_read = _has_elements(code.instructions[pc]) and _fill_one_element(arms, end)
    is_cheap = _is_cheap(ir.parts(arms)) and (may_read or not _has_elements(arms))
    return end if is_cheap and any(isinstance(each, ir.Store) for each in arms) else None


def _has_elements(root: object) -> bool:
    return any(isinstance(part, ir.Ref) and part.steps for part in ir.parts(root))


def _fill_one_element(arms: list[ir.Instruction], end: int) -> bool:
    """Whether each of several arms does nothing but store in the same one."""
    doing = [each for each in arms if not isinstance(each, ir.Statement | ir.Drop)]
    stores = [each for each in doing if isinstance(each, ir.Store)]
    following = [after for each, after in pairwise(doing) if isinstance(each, ir.Store)]
    if len(stores) < 2 or any(isinstance(each, ir.SetTemp) for each in doing):
        return False
    is_last = all(isinstance(each, ir.Goto) and each.target.pc == end for each in following)
    return is_last and all(each.ref.steps and is_same(each.ref, stores[0].ref) for each in stores)


def _is_cheap(parts: list[Any]) -> bool:
    operations = -sum(isinstance(each, ir.Op) for part in parts if isinstance(part, ir.Ref) for each in ir.parts(part))
    for part in parts:
        if isinstance(part, ir.Op):
            operations += 1
            divisor = part.operands[-1].operand if isinstance(part.operands[-1], ir.Convert) else part.operands[-1]
            is_shift = isinstance(divisor, ir.Const) and isinstance(divisor.item, int) and divisor.item > 0
            if part.row.native not in _CHEAP and not (part.row.native in DIVISIONS and is_shift):
                return False
    return operations <= _MOST_OPERATIONS
