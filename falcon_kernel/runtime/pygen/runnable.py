"""Code in the form that the interpreter runs: Python functions, generated a piece at a time as they are needed."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from types import FunctionType
from typing import TYPE_CHECKING, Any

from ...ir import instructions as ir
from ...ir.facts import defined_by, read_by
from ...ir.intrinsics import Result
from ...storage.overlays import is_common
from ...storage.variables import Variable
from ...values.types import Shape, Type

if TYPE_CHECKING:
    from ..frames import Frame
    from ..task import Task

Piece = Callable[["Frame", int], int]  # runs from a position, and returns the one to go on from
PIECE_SIZE = 400  # instructions; Python compiles a much longer function slowly, and cannot be interrupted in it
_TERSE_PASSES, _TERSE_PASSES_PER_INSTRUCTION = 300, 4  # of its loops, or calls of it
_PATIENCE_WITH_STATICS = 200  # times as many, since their quick ways save far less


class Loop:
    """A position that is jumped back to, or the start of a routine that makes calls."""

    __slots__ = ("countdown", "end", "native", "start")

    def __init__(self, start: int, end: int) -> None:
        self.start, self.end = start, end
        self.countdown = 0  # passes until the native tier is asked again
        self.native: Any = None  # the native tier's own


class Runnable:
    def __init__(self, code: ir.Code, traced: bool, starts_terse: bool = False) -> None:
        self.code = code
        self.traced = traced
        self.loops = {start: Loop(start, end) for start, end in code.loops().items()}
        if code.routine and any(isinstance(instruction, ir.Call) for instruction in code.instructions):
            self.loops[0] = Loop(0, len(code.instructions) - 1)
        self.wrong_guesses = Counter[int]()  # of native code, by position
        self.with_values: set[int] = set()  # the instructions that handle any Value, as against bare items
        # The quick ways make long Python, which is worth compiling only for hot code that the native tier leaves.
        self.is_terse = starts_terse
        self.has_slots = False
        for pc, instruction in enumerate(code.instructions):
            instruction.known_parts = ir.parts(instruction)
            for part in instruction.known_parts:
                if isinstance(part, Variable):
                    self.has_slots |= part.type.has_slots
                elif not _is_plain(part):
                    self.with_values.add(pc)
        self.run_once = _run_once(code, self.loops) if starts_terse else set()
        self.terse_passes = _TERSE_PASSES + _TERSE_PASSES_PER_INSTRUCTION * len(code.instructions)
        self.terse_passes *= 1 if self.has_slots else _PATIENCE_WITH_STATICS
        self.pieces: dict[int, Piece] = {}  # by the positions at which each may be entered
        scope = code.scope
        self.parameter_count = len(scope.parameters)
        self.rest = code.slots[self.parameter_count :]
        self.automatic: list[tuple[Variable, Shape | None]] = [
            (variable, declared.shape if (declared := scope.declarations.names.get(variable.name)) else ())
            for variable in dict.fromkeys(scope.variables.values())
            if variable.slot is not None and variable.slot >= self.parameter_count
        ]
        # The same, ready for a call. A scalar with no other attribute than AUTO needs no block of its own.
        self.plain_automatic: list[tuple[Any, Type]] = []
        self.other_automatic: list[tuple[Any, str, Type, Shape | None, bool]] = []
        for each, shape in self.automatic:
            if each.type.is_simple and shape == () and each.attributes <= {"AUTO"}:
                self.plain_automatic.append((each.slot, each.type))
            else:
                self.other_automatic.append((each.slot, each.name, each.type, shape, each.trailed))

    @cached_property
    def last_uses(self) -> dict[int, list[int]]:
        """For each position, the slots of the Values that no later instruction needs. A FOR's limits stay."""
        code, found = self.code, defaultdict(list)
        temps = {
            part.slot: pc
            for pc in sorted(self.with_values)
            for part in read_by(code.instructions[pc])
            if isinstance(part, ir.Temp) and not part.simple and code.slots[part.slot] is None
        }
        ends = code.loops() if temps else {}
        for slot, last in temps.items():
            sets = (pc for pc in range(last, -1, -1) if getattr(defined_by(code.instructions[pc]), "slot", -1) == slot)
            first = next(sets, last)
            # A loop that began after it was set needs it at every pass.
            later = [ends[start] + 1 for start in range(first + 1, last + 1) if ends.get(start, 0) >= last]
            pc = max(later, default=last)
            found[next((at for at in range(pc, len(code.instructions)) if at in self.with_values), last)].append(slot)
        return found


def _is_plain(part: ir.Expr | ir.Ref) -> bool:
    if isinstance(part, ir.Ref):
        return not part.variable.type.has_descriptors
    return part.simple or isinstance(part, ir.IntrinsicCall) and part.intrinsic.result is Result.NOTHING


def _run_once(code: ir.Code, loops: dict[int, Loop]) -> set[int]:
    """The positions in a cell that nothing leads back to. Compiling those takes far longer than running them."""
    if code.routine or any(isinstance(instruction, ir.IndirectGoto) for instruction in code.instructions):
        return set()
    repeated = [(loop.start, loop.end + 1) for loop in loops.values()]
    repeated += [(region.start.pc, region.end.pc) for region in code.regions]
    once, covered = set[int](), 0
    for start, end in sorted(repeated):
        once.update(range(covered, start))
        covered = max(covered, end)
    return once.union(range(covered, len(code.instructions)))


class View:
    """Which storage the static variables stand for. In the main task, their own."""

    def variable(self, variable: Variable) -> Variable:
        return variable

    def functions(self, runnable: Runnable) -> dict[int, Piece]:
        return runnable.pieces

    def adapted(self, piece: Piece) -> Piece:
        return piece


class TaskView(View):
    """A task's copies of THREAD_LOCAL variables and of its routines' STATIC ones. The frame in which the task's own
    sequence stands has an `outer` view, since it shares the variables of the code around it."""

    def __init__(self, task: Task, copies: dict[Variable, Variable], parent: View, outer: View | None = None) -> None:
        self.task, self.copies, self.parent, self.outer = task, copies, parent, outer
        self._functions: dict[Runnable, dict[int, Piece]] = {}

    def variable(self, variable: Variable) -> Variable:
        if "THREAD_LOCAL" not in variable.attributes:
            if self.outer is not None:
                return self.outer.variable(variable)
            if variable.routine is None or (variable.has_storage and is_common(variable.place.block)):
                return variable
        if variable not in self.copies:
            self.copies[variable] = self._copy(self.parent.variable(variable))
        return self.copies[variable]

    def _copy(self, original: Variable) -> Variable:
        # A copy lies by itself at first, so the marker that has no name must say that nothing is laid out yet.
        copy = replace(original, reached=original.reached if original.name else None)
        if original.has_storage:
            source, writer = original.place, self.task.writer
            copy.place = writer.pool.allocate(copy.name, copy.type, source.shape, False)
            if source.block.overlaid and source.type.is_plain:  # whose bytes need not be a value of its type
                copy.place.bytes()[...] = source.bytes()
            else:
                writer.store(copy.place, (), source.entry() if source.slot else source.read(), copy.name)
            block = copy.place.block
            block.trailed, block.constant, block.stamp = source.block.trailed, source.block.constant, 0
            block.update_guard()
        return copy

    def functions(self, runnable: Runnable) -> dict[int, Piece]:
        return self._functions.setdefault(runnable, {})

    def adapted(self, piece: Piece) -> Piece:
        names = {
            name: self.variable(value) if isinstance(value, Variable) else value
            for name, value in piece.__globals__.items()
        }
        return FunctionType(piece.__code__, names)
