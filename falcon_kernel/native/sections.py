"""The instructions of each native function: what they read and write, and which values are still needed where."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import cached_property

from ..ir import instructions as ir
from ..ir import intrinsics
from ..ir.facts import (
    Holder,
    defined_by,
    holders_in,
    is_action,
    is_first_term,
    may_read_anything,
    parameters_of,
    read_by,
    targets_of,
    written_by_intrinsics,
)
from ..ir.passing import Passing
from ..ir.symbols import Routine
from ..lowering.passing import Likely, direct_calls
from ..predefined.native import Native
from ..storage.variables import Variable
from ..values.types import MUTABLE, SUBPROGRAM
from .counting import Count, counts_in

Handlers = tuple[tuple[str, tuple[ir.Code, ir.Region] | None], ...]  # by condition; None for one that is ignored

_CONSULT = (
    Native.SIZE, Native.SHAPE, Native.SUM, Native.MEAN, Native.LARGEST, Native.SMALLEST, Native.MATRIX_PRODUCT,
    Native.SUBTRACT, Native.MULTIPLY, Native.DIVIDE, Native.POWER, Native.ABSOLUTE, Native.ADD,
)  # fmt: skip
_ABOUT_NESTS = (intrinsics.NEW_LIST, intrinsics.CURRENT_TYPE)
_GIVE_ARRAYS = (Native.CATENATE, Native.STACK, Native.RESHAPE, Native.SORT, Native.GRADE, Native.REVERSE)
_TAKE_ADDRESSES = (intrinsics.LINK, intrinsics.ADDRESS)
WRITE_BY_ADDRESS = (intrinsics.SET_CONTENTS, intrinsics.AIM)


def end_of_handler(code: ir.Code, region: ir.Region) -> int:
    """The position of the GO_TO or plain RETURN with which it branches out, or else of its end."""
    end = region.end.pc - 1
    last = code.instructions[end - 1]
    is_jump = isinstance(last, ir.Goto) and not region.holds(last.target.pc)
    branches_out = is_jump or (isinstance(last, ir.Return) and last.code is None)
    return end - 1 if branches_out and end > region.start.pc else end


def handler_section(code: ir.Code, region: ir.Region) -> Section:
    return Section(code, region.start.pc, end_of_handler(code, region), {})


class Section:
    """A loop with the GOSUBs that it makes, a whole routine, or an argument that is code.

    After the Survey, `statics`, `written`, `linked`, `lent`, `addressing` and the flags cover its callees.
    """

    def __init__(self, code: ir.Code, start: int, end: int, likely: Likely, region: ir.Region | None = None) -> None:
        self.code, self.start, self.end, self.region = code, start, end, region
        self.entry, self.is_callee = start, False
        self.always_live: set[Holder] = set()  # what a handler may read
        instructions = code.instructions
        pending = [pc + 1 for pc in range(start, end + 1) if is_action(instructions[pc], intrinsics.GOSUB)]
        reached: set[int] = set()
        while pending:
            if (pc := pending.pop()) not in reached:
                reached.add(pc)
                pending += self.successors(pc)
        self.positions = reached.union(range(start, end + 1))
        self.instructions = [instructions[pc] for pc in sorted(self.positions)]
        self.headers = {t.pc for pc in self.positions for t in code.jumps(instructions[pc]) if t.pc <= pc}
        found = {pc: direct_calls(instructions[pc], likely) for pc in sorted(self.positions)}
        self.indirect = {pc: calls for pc, calls in found.items() if calls is not None}
        self.calls = [call for call in self.instructions if isinstance(call, ir.Call)]
        self.calls += [call for calls in self.indirect.values() for call in calls.values() if isinstance(call, ir.Call)]
        self.parts = parts = ir.parts(self.instructions)
        self.mentioned = dict.fromkeys(part for part in reversed(parts) if isinstance(part, Variable | ir.Temp))
        self.statics = {h: None for h in self.mentioned if isinstance(h, Variable) and h.slot is None}
        self.written: set[Holder] = set()
        self.lent: set[Variable] = set()  # MUTABLEs whose value another may come to share, or be seen to
        self.copies: list[tuple[Variable, Variable]] = []  # each plain `. A=B`
        self.local_copies: list[tuple[Variable, Variable]] = []  # which lend their source only if they are lent
        self.sharing = {each.temp for each in self.instructions if isinstance(each, ir.SetTemp) and each.shares}
        self.first_terms = {x.temp for x in self.instructions if isinstance(x, ir.SetTemp) and is_first_term(x)}
        for instruction in self.instructions:
            self._note(instruction)
        calls = [part for part in parts if isinstance(part, ir.IntrinsicCall)]
        used = {call.intrinsic for call in calls}
        forms = {part.row.native for part in parts if isinstance(part, ir.Invoke)}
        self.indexed = {part.variable for part in parts if isinstance(part, ir.Ref) and part.steps}
        self.linked = {call.operands[0].variable for call in calls if call.intrinsic in _TAKE_ADDRESSES}
        self.allocated = {call.operands[0] for call in calls if call.intrinsic in (intrinsics.OBTAIN, intrinsics.FREE)}
        self.addressing = used.intersection([intrinsics.ADDRESS, intrinsics.CONTENTS, *WRITE_BY_ADDRESS])
        self.observes_sharing = any(each.effects & intrinsics.Effect.OBSERVES_SHARING for each in used)
        self.draws_numbers = Native.RANDOM in forms
        self.opens_tries, self.fails = intrinsics.BEGIN_TRY in used, intrinsics.FAIL in used
        passed = [each for call in self.calls for each in call.arguments if each.passing is Passing.CLOSURE]
        passes_on = any(isinstance(each.operand, ir.Ref) for each in passed)
        self.runs_closures = passes_on or bool(used & {intrinsics.EVALUATE, intrinsics.RUN_SEQUENCE})
        self.has_nests = bool(forms & {Native.NEST, Native.RANK, Native.SAME} or used.intersection(_ABOUT_NESTS))
        self.reaches: set[Section] = set()
        self.upons: dict[str, list[ir.Region | ir.Response]] = {}  # the actions that it sets for each condition
        for name, action in [_operands(each) for each in self.instructions if is_action(each, intrinsics.UPON)]:
            self.upons.setdefault(name, []).append(action)

    def _note(self, instruction: ir.Instruction) -> None:
        if isinstance(instruction, ir.Store):
            target = instruction.ref
            self.written.add(target.variable)
            sources, scope = _whole_descriptors([instruction.value]), self.code.scope
            is_copy = not target.steps and target.type is MUTABLE and bool(sources)
            is_local = target.variable.slot is not None and target.variable.name not in scope.parameters
            if is_copy:
                self.copies.append((target.variable, sources[0]))
            if target.variable is scope.result:
                self.local_copies += [(target.variable, each) for each in sources if each.slot is not None]
            elif is_copy and is_local and self.region is None:
                self.local_copies.append((target.variable, sources[0]))
            elif target.type in (None, MUTABLE):
                self.lent.update(sources)
        elif isinstance(instruction, ir.StepCounter):
            self.written.add(instruction.counter.variable)
        elif isinstance(instruction, ir.SetTemp) and instruction.shares:
            self.lent.update(_whole_descriptors([instruction.value]))
        if (defined := defined_by(instruction)) is not None:
            self.written.add(defined)
        for part in ir.parts(instruction):
            if isinstance(part, ir.Invoke) and part.row.native in (Native.NEST, Native.CATENATE):
                self.lent.update(_whole_descriptors(part.operands))
            elif isinstance(part, ir.IntrinsicCall) and part.intrinsic is not intrinsics.CALL_INDIRECT:
                self.lent.update(_whole_descriptors(part.operands) if part.intrinsic is intrinsics.NEW_LIST else ())
                self.written.update(written_by_intrinsics(part))

    def share_through(self, temp: ir.Temp) -> None:
        """An argument in brackets, `(A)`, is A's own value, unless it had to be kept from another call."""
        for each in self.instructions:
            if isinstance(each, ir.SetTemp) and each.temp is temp and not each.keeps:
                self.sharing.update([temp] * isinstance(each.value, ir.Load))
                self.lent.update(_whole_descriptors([each.value]))

    def successors(self, pc: int) -> list[int]:
        instruction = self.code.instructions[pc]
        stops = isinstance(instruction, ir.Goto | ir.Branch | ir.IndirectGoto | ir.Return)
        exits = [
            target.pc for operand in _operands(instruction) if isinstance(operand, dict) for target in operand.values()
        ]
        return [target.pc for target in targets_of(instruction)] + exits + [pc + 1] * (not stops)

    def closures(self) -> Iterator[ir.Region]:
        for call in self.calls:
            yield from [each.operand for each in call.arguments if isinstance(each.operand, ir.Region)]

    @property
    def way_out(self) -> ir.Instruction | None:
        """Of a handler that branches out."""
        return None if isinstance(last := self.code.instructions[self.end], ir.Leave) else last

    @property
    def is_recursive(self) -> bool:
        return self in self.reaches

    @cached_property
    def own_variables(self) -> list[Variable]:
        """Those that lie in its frame."""
        return [holder for holder in self.mentioned if isinstance(holder, Variable) and holder.slot is not None]

    @cached_property
    def counts(self) -> dict[int, Count]:
        """By where their bodies start."""
        return {each.start: each for each in reversed(counts_in(self.code, self.headers))}

    @cached_property
    def copying(self) -> set[Variable]:
        """Those on either side of a plain `. A=B` that shares."""
        return {each for pair in self.copies if self.may_share(pair[0]) for each in pair}

    @cached_property
    def only_consulted(self) -> set[Variable]:
        """Those of which it reads elements, extents and results of arithmetic, and never the descriptor."""
        if self.upons or any(self.closures()):
            return set()
        loads = [part for part in self.parts if isinstance(part, ir.Load) and part.ref.steps]
        for part in self.parts:
            if isinstance(part, ir.Op | ir.Invoke) and part.row.native in _CONSULT:
                loads += [each for each in part.operands if isinstance(each, ir.Load) and not each.ref.steps]
        mentions = Counter(part for part in self.parts if isinstance(part, Variable))
        return {each for each, count in Counter(load.ref.variable for load in loads).items() if count == mentions[each]}

    def may_share(self, variable: Variable) -> bool:
        """The number of a call's result is copied at the end."""
        return not self.is_callee or variable is not self.code.scope.result or variable in self.lent

    @cached_property
    def unlikely_numbers(self) -> set[Variable]:
        """Those that are given an array, a text or a LIST, and nothing that looks like one number."""
        stores = [each for each in self.instructions if isinstance(each, ir.Store) and not each.ref.steps]
        others = {each.ref.variable for each in stores if _is_no_number(each.value)}
        stores = [each for each in stores if each.ref.variable not in holders_in(each.value)]
        numeric = [each for each in stores if each.value.type or isinstance(each.value, ir.Op)]
        return others - {each.ref.variable for each in numeric if not _is_no_number(each.value)}

    def runs_once(self, pc: int) -> bool:
        """Whether a routine comes to an instruction just once, and before any that follow it."""
        instructions = self.code.instructions
        return all((at < pc) == (target.pc <= pc) for at in self.positions for target in targets_of(instructions[at]))

    def _alternatives(self) -> dict[int, list[int]]:
        """Where a FAIL would go on from each position. Any instruction may FAIL, through a call or a handler."""
        tries = [_operands(each) for each in self.instructions if is_action(each, intrinsics.BEGIN_TRY)]
        strays = any(is_action(instruction, intrinsics.GOSUB) for instruction in self.instructions)
        found = defaultdict(list)
        for region, otherwise in tries:
            for pc in self.positions if strays else range(region.start.pc, region.end.pc):
                found[pc].append(otherwise.pc)
        return found

    @cached_property
    def _liveness(self) -> tuple[dict[Holder, int], dict[int, int]]:
        """A bit for each holder, and for each position the bits of those that may be read before they are set."""
        code, scope = self.code, self.code.scope
        holders = [*self.mentioned, *self.statics, *(scope.variables.values() if code.routine else ())]
        bits = {holder: 1 << n for n, holder in enumerate(dict.fromkeys(holders))}
        variables = sum(bit for holder, bit in bits.items() if isinstance(holder, Variable))
        statics = sum(bits[holder] for holder in self.statics)
        own = sum(bits[each] for each in self.statics if code.routine and each.routine == code.routine.name)
        of_callees = sum({bits[holder] for callee in self.reaches for holder in callee.needed_statics})
        limits = sum(bit for h, bit in bits.items() if isinstance(h, ir.Temp) and code.slots[h.slot] is not None)
        at_return = sum(bits[v] for v in {scope.result, *map(scope.variables.get, scope.parameters)} if v in bits)
        steps, alternatives = [], self._alternatives()
        for pc in sorted(self.positions, reverse=True):
            instruction = code.instructions[pc]
            used = sum({bits[holder] for holder in read_by(instruction)})
            if isinstance(instruction, ir.Statement | ir.Drop | ir.Goto):
                pass
            elif isinstance(instruction, ir.Return):
                used |= at_return | statics & ~own
            elif isinstance(instruction, ir.Leave):
                used |= variables | bits.get(instruction.region.result, 0)
            elif may_read_anything(instruction) and not is_action(instruction, intrinsics.PRINT):
                used |= variables | limits
            elif isinstance(instruction, ir.IndirectGoto):
                used |= limits
            elif isinstance(instruction, ir.Call) or pc in self.indirect:
                used |= of_callees
            successors = [] if isinstance(instruction, ir.Leave) else self.successors(pc)
            steps.append((pc, used, ~bits.get(defined_by(instruction), 0), successors))
        live, changed = dict.fromkeys(self.positions, 0), True
        while changed:
            changed = False
            for pc, used, kept, successors in steps:
                after = 0 if successors else live.get(0, own) & own  # what the next call will read
                for successor in successors:
                    after |= live.get(successor, limits)
                for alternative in alternatives.get(pc, ()):
                    used |= live.get(alternative, limits)
                if (now := used | after & kept) != live[pc]:
                    live[pc], changed = now, True
        live[-1] = limits
        return bits, live

    @cached_property
    def needed_statics(self) -> list[Variable]:
        """Those of which a call may read what they held before."""
        is_plain = self.region is None and not any(each.is_recursive for each in (self, *self.reaches))
        return [each for each in self.statics if not is_plain or self.is_live(each, 0)]

    def is_live(self, holder: Holder, pc: int) -> bool:
        bits, live = self._liveness
        return holder in self.always_live or bool(bits.get(holder, 0) & live.get(pc, live[-1]))


def _operands(instruction: ir.Instruction) -> list:
    return instruction.action.operands if isinstance(instruction, ir.Do) else []


def _is_no_number(value: ir.Expr) -> bool:
    if isinstance(value, ir.Invoke) and value.row.native in _GIVE_ARRAYS:
        return True
    return bool(value.rank or (value.type and (value.type.is_text or value.type.is_list)))


def _is_call_of(part: object, intrinsic: intrinsics.Intrinsic) -> bool:
    return isinstance(part, ir.IntrinsicCall) and part.intrinsic is intrinsic


def _whole_descriptors(operands: list) -> list[Variable]:
    loads = [operand.ref for operand in operands if isinstance(operand, ir.Load)]
    loads += [operand.operands[0] for operand in operands if _is_call_of(operand, intrinsics.LINK)]
    return [ref.variable for ref in loads if not ref.steps and ref.variable.type is MUTABLE and not ref.rank]


class Survey:
    """A loop and all that it may call. `likely` has the routines that a call through a variable may come to, and
    `closures` the code that the loop's frame has been passed. A handler counts as part of every section."""

    def __init__(
        self, root: Section, likely: Likely, closures: list[tuple[ir.Code, ir.Region]], handlers: Handlers
    ) -> None:
        self.root, self._likely, code = root, likely, root.code
        self.handlers = {name: found and handler_section(*found) for name, found in handlers}
        self.arithmetic: dict[ir.Instruction, bool] = {}  # whether each is nothing else, once that has been asked
        self.callees: dict[Routine, Section] = {}
        self.regions: dict[ir.Region, Section] = {}
        self.sections = [self.root]
        given = [self._region(*closure) for closure in closures]
        for section in self.sections:
            for routine in (call.routine for call in section.calls):
                if routine not in self.callees and routine.code is not None:
                    self.callees[routine] = Section(routine.code, 0, len(routine.code.instructions) - 1, likely)
                    self.callees[routine].is_callee = True
                    self.sections.append(self.callees[routine])
            for region in section.closures():
                self._region(section.code, region)
        for section in self.sections:
            self._absorb_handlers(section)
        while any([self._absorb_callees(section, given * (section is self.root)) for section in self.sections]):  # noqa: C419
            pass
        self.size = sum(len(section.positions) for section in self.sections)
        self.routine_names = {
            part.item
            for section in self.sections
            for part in section.parts
            if isinstance(part, ir.Const) and part.type is SUBPROGRAM
        }
        self.holders_of_code = [
            each for each in (*self.root.own_variables, *self.root.statics) if each.type is SUBPROGRAM and not each.rank
        ]
        self.linked = {variable for section in self.sections for variable in section.linked}
        self.allocated = {variable for section in self.sections for variable in section.allocated}
        self.uses_addresses = any(section.addressing for section in self.sections)
        self.has_closures = any(parameter.kind.is_closure for parameter in code.scope.parameters.values())
        self.opens_tries = any(section.opens_tries for section in self.sections)

    @cached_property
    def replaced(self) -> set[Variable]:
        """Those that may be written otherwise than by element."""
        instructions = [each for section in self.sections for each in section.instructions]
        refs = [each.ref for each in instructions if isinstance(each, ir.Store)]
        refs += [each.operand for section in self.sections for call in section.calls for each in call.arguments]  # type: ignore[misc]
        wholly = {ref.variable for ref in refs if isinstance(ref, ir.Ref) and not ref.steps}
        return wholly.union(written_by_intrinsics(instructions))

    @cached_property
    def shares_arrays(self) -> bool:
        """Whether it looks as if it may give an array a second holder."""
        copies = [
            parameter
            for section in self.sections
            for call in section.calls
            for parameter, argument in zip(parameters_of(call.routine), call.arguments, strict=True)
            if parameter.type is MUTABLE and (argument.private or argument.passing is not Passing.REFERENCE)
        ]
        return any(
            each.has_nests or each.indexed & (each.lent | each.copying | each.written.intersection(copies))
            for each in self.sections
        )

    def has_handler(self, section: Section, name: str) -> bool:
        """Whether the UPON that is in force where the loop is entered is sure to hold in a section too."""
        if name not in self.handlers:
            return False
        handler = self.handlers[name]

        def is_that_one(action: ir.Region | ir.Response) -> bool:
            if isinstance(action, ir.Region):
                return handler is not None and handler.code is self.root.code and handler.start == action.start.pc
            return handler is None and action is ir.Response.IGNORE

        if handler is not None and handler.way_out and self.regions:
            return False
        setters = [
            each for each in self.sections if name in each.upons and (each is section or section in each.reaches)
        ]
        return all(each is self.root and all(map(is_that_one, each.upons[name])) for each in setters)

    @cached_property
    def escapes(self) -> list[int]:
        """The positions in the loop's own code to which handlers branch out."""
        ways = [handler.way_out for handler in self.handlers.values() if handler]
        return sorted({way.target.pc for way in ways if isinstance(way, ir.Goto)})

    def part(self, code: ir.Code, start: int, end: int) -> Section:
        """Some of the instructions that have been surveyed."""
        section = Section(code, start, end, self._likely)
        self._absorb_handlers(section)
        if not any(section.closures()):
            self._absorb_callees(section, [])
        return section

    def _region(self, code: ir.Code, region: ir.Region) -> Section:
        if region not in self.regions:
            self.regions[region] = Section(code, region.start.pc, region.end.pc - 1, self._likely, region)
            self.sections.append(self.regions[region])
        return self.regions[region]

    def _absorb_handlers(self, section: Section) -> None:
        for handler in filter(None, self.handlers.values()):
            section.statics |= handler.statics
            section.mentioned |= dict.fromkeys(handler.statics)
            section.written |= handler.written.intersection(handler.statics)
            section.always_live.update(handler.statics)

    def _absorb_callees(self, section: Section, given: list[Section]) -> bool:
        def extent() -> tuple[int, ...]:
            sets = section.statics, section.written, section.reaches, section.lent, section.linked, section.addressing
            flags = section.opens_tries, section.fails, section.has_nests, section.runs_closures
            return *map(len, (*sets, section.indexed)), *flags

        before = extent()
        callees = [(call, self.callees[call.routine]) for call in section.calls if call.routine in self.callees]
        for other in (*[callee for _, callee in callees], *[self.regions[r] for r in section.closures()], *given):
            section.reaches |= {other, *other.reaches}
            section.statics |= other.statics
            is_own = other.region is not None and other.code is section.code and other not in given
            for ours, theirs in (
                (section.written, other.written),
                (section.linked, other.linked),
                (section.lent, other.lent),
            ):
                ours |= {each for each in theirs if each in other.statics or (is_own and isinstance(each, Variable))}
            section.addressing |= other.addressing
            section.opens_tries |= other.opens_tries
            section.runs_closures |= is_own and other.runs_closures
            section.fails |= other.fails
            section.has_nests |= other.has_nests
        if section.code.routine and any(each.observes_sharing for each in (section, *section.reaches)):
            section.lent.update(each for each in parameters_of(section.code.routine) if each.type is MUTABLE)
        section.lent.update(
            [source for copy, source in section.local_copies if copy in section.lent or source.slot is None]
        )
        for call, callee in callees:
            for parameter, argument in zip(parameters_of(call.routine), call.arguments, strict=True):
                if isinstance(ref := argument.operand, ir.Ref):
                    is_written, is_static = parameter in callee.written, not ref.variable.type.is_descriptor
                    if is_written and not argument.private and argument.passing is not Passing.TEMPORARY:
                        section.written.add(ref.variable)
                    may_change = is_written or ref.variable in callee.written.intersection(callee.statics)
                    if parameter in callee.linked or (parameter.type is MUTABLE and may_change and is_static):
                        section.linked.add(ref.variable)
                    if parameter in callee.indexed:
                        section.indexed.add(ref.variable)
                    if parameter in callee.lent:
                        section.lent.add(ref.variable)
                elif parameter in callee.lent and isinstance(temp := argument.operand, ir.Temp):
                    section.share_through(temp)
        return before != extent()
