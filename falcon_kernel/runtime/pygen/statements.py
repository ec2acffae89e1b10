"""Python source for instructions: one function for each piece of a cell or routine."""

from __future__ import annotations

from typing import assert_never

from ...ir import instructions as ir
from ...ir import intrinsics
from ...ir.passing import Passing
from ...storage.blocks import Place
from .. import binding
from ..frames import IMPLEMENTATIONS, RESUMED, RETURNED
from . import support
from .expressions import FILE, ValueGenerator
from .runnable import PIECE_SIZE, Piece, Runnable
from .stores import emit_store, write_item
from .transfers import emit_transfer

_FAN_OUT = 4
_JUMPS = (ir.Goto, ir.Branch, ir.Once, ir.StepCounter, ir.IndirectGoto, ir.Return)


def generate(runnable: Runnable, pc: int) -> tuple[Piece, list[int]]:
    """A function that can start at `pc`, and all the positions at which it can start."""
    code = runnable.code
    first = pc - pc % PIECE_SIZE
    end = min(first + PIECE_SIZE, len(code.instructions))
    starts = [
        at
        for at in range(first, end)
        if at == first or at in code.entries or isinstance(code.instructions[at - 1], _JUMPS)
    ]
    if pc not in starts:  # native code stopped in the middle of a block, so this just finishes the block
        starts, end = [pc], next((at for at in starts if at > pc), end)
    return _Generator(runnable, starts, end).function(), starts


class _Generator(ValueGenerator):
    """Blocks stand in order, each under `if pc <= its start`. So falling through costs nothing, a jump forward sets
    `pc`, and only a jump back starts the search again."""

    def __init__(self, runnable: Runnable, starts: list[int], end: int) -> None:
        super().__init__()
        self.runnable, self.is_terse = runnable, runnable.is_terse and runnable.has_slots
        self.spells_out_elements = not runnable.is_terse
        self.starts = starts
        self.end = end

    def function(self) -> Piece:
        self.line("def piece(f, pc):")
        self.line(" s = f.slots; t = f.task; w = t.writer; r = w.rules")
        self.indent = 1
        self._count_terse_pass("pc")
        self.indent = 0
        self.line(" while True:")
        self.indent = 2
        self._blocks(list(zip(self.starts, [*self.starts[1:], self.end], strict=True)))
        self.line(f"return pc if pc > {self.end} else {self.end}")
        return self.compiled("piece", FILE)

    def _blocks(self, blocks: list[tuple[int, int]]) -> None:
        is_searched_once = self.runnable.run_once.issuperset(range(blocks[0][0], blocks[-1][1]))
        size = 1 if is_searched_once else -(-len(blocks) // _FAN_OUT)
        for group in (blocks[at : at + size] for at in range(0, len(blocks), size)):
            self.line(f"if pc <= {group[-1][0]}:")
            self.indent += 1
            if len(group) > 1:
                self._blocks(group)
            else:
                self._block(*group[0])
            self.indent -= 1

    def _block(self, start: int, end: int) -> None:
        instructions, before = self.runnable.code.instructions, len(self.lines)
        if loop := self.runnable.loops.get(start):
            self.pc, name, span = start, self.name(loop), instructions[start].span
            self.line(f"{name}.countdown -= 1")
            self.line(f"if {name}.countdown < 0 or t.attention:")
            self.line(f" pc = t.at_loop(f, {name})", span)
            self.line(f" if pc != {start}: return pc")
            self._count_terse_pass(str(start))
        for self.pc in range(start, end):
            self.locals, self.items, self.runs_once = 0, {}, self.pc in self.runnable.run_once
            self._instruction(instructions[self.pc])
            if not isinstance(instructions[self.pc], _JUMPS):
                self._forget_values()
        if len(self.lines) == before:
            self.line("pass")

    def _count_terse_pass(self, pc: str) -> None:
        if self.runnable.is_terse:
            self.line(f"{(runnable := self.name(self.runnable))}.terse_passes -= 1")
            self.line(
                f"if {runnable}.terse_passes < 0 and not t.unfinished: return {self.called(support.expand, 'f', pc)}"
            )

    def _forget_values(self, wanted: str = "") -> None:
        if self.pc in self.runnable.with_values:
            self.forget(wanted, [f"s[{slot}]" for slot in self.runnable.last_uses.get(self.pc, ())])

    def _jump(self, target: ir.Target) -> str:
        if target.pc == self.pc + 1:
            return "pass"
        if not self.starts[0] <= target.pc < self.end:
            return f"return {target.pc}"
        return f"pc = {target.pc}" + "; continue" * (target.pc <= self.pc)

    def _instruction(self, instruction: ir.Instruction) -> None:
        if not self.runnable.traced and emit_transfer(self, self.runnable.code.instructions, self._store):
            return
        span = instruction.span
        match instruction:
            case ir.Statement():
                if self.runnable.traced:
                    self.line(f"t.trace(f, {self.name(span)})", span)
            case ir.Land():
                land = IMPLEMENTATIONS[intrinsics.LAND]
                self.line(f"if f.activation or t.choices: {self.called(land, 'f', str(self.pc))}", span)
            case ir.Store():
                emit_store(self, instruction)
            case ir.SetTemp(temp=temp, value=value):
                result = self.value(value) if temp.simple else self.boxed(value)
                if instruction.keeps and not isinstance(value, ir.Const):
                    result = self.called(support.keep, "f", result, repr(instruction.shares))
                self.line(f"s[{temp.slot}] = {result}", span)
            case ir.Drop():
                self.line(f"if f.kept: {self.called(support.drop, 'f')}", span)
            case ir.Do():
                self.intrinsic(instruction.action)
            case ir.Goto():
                self.line(self._jump(instruction.target))
            case ir.Branch():
                condition = self.value(instruction.condition)
                self._forget_values(condition)
                self.line(f"if {condition}: {self._jump(instruction.yes)}")
                self.line(f"else: {self._jump(instruction.no)}")
            case ir.Once():
                reached = f"{self.name(instruction.variable)}.reached is {self.name(instruction.declaration)}"
                self.line(f"if {reached}: {self._jump(instruction.skip)}")
            case ir.StepCounter():
                self._step_counter(instruction)
            case ir.IndirectGoto():
                self.line(f"return {self.intrinsic(instruction.position)}")
            case ir.Call():
                self._call(instruction)
            case ir.Leave():
                self.line(
                    f"if f.activation and f.activation.region is {self.name(instruction.region)}: return {RESUMED}"
                )
            case ir.Return():
                if instruction.code:
                    self.line(f"f.code = {self.value(instruction.code)}")
                self.line(f"return {RETURNED}")
            case _:
                raise NotImplementedError(f"the interpreter has no rule for {type(instruction).__name__}")

    def _store(self, ref: ir.Ref, value: ir.Expr) -> None:
        emit_store(self, ir.Store(ref.span, ref, value))

    def _step_counter(self, count: ir.StepCounter) -> None:
        span, type = count.span, count.counter.variable.type
        place, step, last = (
            self.let(self.place(count.counter.variable), span),
            self.value(count.step),
            self.value(count.last),
        )
        following = self.let(f"{place}.cells[0] + {step}", span)
        if isinstance(count.step, ir.Const):
            upward = count.step.item > 0
            fits = f"{following} <= {type.high}" if upward else f"{following} >= {type.low}"
            within = f"{following} {'<=' if upward else '>='} {last}"
        else:
            fits = f"{type.low} <= {following} <= {type.high}"
            within = f"({following} <= {last} if {step} > 0 else {following} >= {last})"
        self.line(f"if {within} or {fits}:" if isinstance(count.step, ir.Const) else f"if {fits}:")  # which is quicker
        self.indent += 1
        write_item(self, place, following, count.counter)
        self.line(f"if {within}: {self._jump(count.body)}")
        self.indent -= 1

    def _call(self, call: ir.Call) -> None:
        arguments = ", ".join([self._argument(each, call.direct, (call, n)) for n, each in enumerate(call.arguments)])
        plan = binding.CallPlan(call.routine, call.arguments, call.direct)
        self.line(f"s[{call.result.slot}] = t.call({self.name(plan)}, [{arguments}])", call.span)

    def _argument(self, argument: ir.Argument, direct: bool, position: tuple[ir.Call, int] | None = None) -> str:
        match operand := argument.operand:
            case None if argument.passing is Passing.REPEATED:
                return f"[{', '.join([self._argument(each, False) for each in argument.rounds])}]"
            case None:
                return "None"
            case ir.Region():
                return self.called(binding.Closure, "f", self.name(operand))
            case ir.Ref(steps=()):
                return self.place(operand.variable)
            case ir.Ref() if position and operand.variable.type.has_descriptors:
                reference, routine = self.let(self.reference(operand), operand.span), self.name(position[0].routine)
                again = self.called(binding.argument_again, "f", routine, str(position[1]), reference)
                afresh = self.called(binding.argument, reference)
                return self.let(f"{again} if t.unfinished else {afresh}", operand.span)
            case ir.Ref():
                return self.let(self.called(binding.argument, self.reference(operand)), operand.span)
            case ir.Expr() if direct:
                return self.called(Place, self.name(operand.type), "()", f"[{self.value(operand)}]")
            case ir.Expr():
                return self.boxed(operand)
            case _:
                assert_never(operand)
