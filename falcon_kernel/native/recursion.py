"""What is decided about a recursive routine before it is emitted."""

from __future__ import annotations

from ..ir import instructions as ir
from ..ir.facts import holders_in, parameters_of
from ..storage.variables import Variable
from .plans import is_arithmetic
from .sections import Section

_LONGEST_BASE = 32  # instructions


def _following(section: Section, pc: int) -> int:
    """The next position at which something is done."""
    instructions = section.code.instructions
    while isinstance(each := instructions[pc := pc + 1], ir.Statement | ir.Drop | ir.Goto):
        if isinstance(each, ir.Goto):
            if each.target.pc <= pc:
                break
            pc = each.target.pc - 1
    return pc


def _ends_after(section: Section, pc: int) -> bool:
    last = section.code.instructions[_following(section, pc)]
    return isinstance(last, ir.Return) and last.code is None


def is_last_call(section: Section, pc: int) -> bool:
    """Whether the routine then has nothing to do but to pass on the result."""
    call, result = section.code.instructions[pc], section.code.scope.result
    if not isinstance(call, ir.Call) or call.routine.signature.return_codes or section.upons:
        return False
    if result is None:
        return _ends_after(section, pc)
    store = section.code.instructions[pc := _following(section, pc)]
    is_passed_on = isinstance(store, ir.Store) and store.ref.variable is result and store.value is call.result
    return is_passed_on and not store.ref.steps and _ends_after(section, pc)  # type: ignore[attr-defined]


def may_be_assigned_by(section: Section, variable: Variable, pc: int) -> bool:
    """Before the call that is at a position."""
    jumps_back = section.headers or any(isinstance(each, ir.IndirectGoto) for each in section.instructions)
    if variable is not section.code.scope.result or jumps_back:
        return variable in section.written
    before = {pc}
    for earlier in range(pc - 1, -1, -1):
        before.update([earlier] * bool(before.intersection(section.successors(earlier))))
    return variable in holders_in([section.code.instructions[each] for each in before])


def base_cases(section: Section) -> set[int]:
    """The positions on the short ways from its start to its end. A caller tries those in line, and makes the call if it
    comes to any other. So they change nothing of the caller's, unless that is the last thing that they do."""
    code, found = section.code, set[int]()
    if code.routine is None or section.region or section.upons:
        return found
    own = set(section.own_variables).difference(parameters_of(code.routine))
    for pc in sorted(section.positions - section.headers, reverse=True):
        instruction = code.instructions[pc]
        match instruction:
            case ir.Return():
                is_harmless = is_arithmetic(instruction)
            case ir.Store() if instruction.ref.variable not in own:
                is_harmless = is_arithmetic(instruction) and code.scope.result is None and _ends_after(section, pc)
            case ir.Statement() | ir.Drop() | ir.Goto() | ir.Store() | ir.SetTemp() | ir.Branch():
                is_harmless = is_arithmetic(instruction)
            case _:
                is_harmless = False
        if is_harmless and (isinstance(instruction, ir.Return) or found.intersection(section.successors(pc))):
            found.add(pc)
    reached = [0] * (0 in found)
    for pc in reached:
        reached += found.intersection(section.successors(pc)).difference(reached)
    return set(reached) if len(reached) <= _LONGEST_BASE else set()
