"""Running frames: the loop over generated pieces, calls, and regions that are entered on request."""

from __future__ import annotations

import traceback
from time import perf_counter
from types import FrameType
from typing import TYPE_CHECKING, Any

from .. import limits
from ..diagnostics import CallSite, FalconError, Span
from ..heap import layout
from ..heap.codes import TYPES
from ..ir.instructions import Region
from ..storage.blocks import UNPLACED, Missing, Place
from ..storage.variables import NO_STORAGE
from ..syntax.collector import no_collections
from ..values.types import MUTABLE
from ..values.value import Value
from . import binding
from .frames import RESUMED, RETURNED, Activation, Cancelled, Frame, Stop, Unwind
from .pygen.expressions import FILE, FORMULA_FILE
from .pygen.runnable import Piece
from .pygen.statements import generate
from .pygen.support import drop, keep

if TYPE_CHECKING:
    from .task import Task


def _piece(frame: Frame, pc: int) -> Piece:
    frame.task.checkpoint()
    pieces = frame.runnable.pieces
    if pc not in pieces:
        began, tier = perf_counter(), frame.task.machine.tier
        with no_collections():
            piece, starts = generate(frame.runnable, pc)
        if tier is not None:
            tier.leave_out(perf_counter() - began)
        pieces.update(dict.fromkeys(starts, piece))
    piece = frame.functions[pc] = frame.view.adapted(pieces[pc])
    return piece


def run(frame: Frame, pc: int) -> int:
    """Runs from a position until the routine returns or the region that was entered ends."""
    task, activation, functions = frame.task, frame.activation, frame.functions
    while pc >= 0:
        try:
            if task.attention:
                task.attend()
            pc = (functions.get(pc) or _piece(frame, pc))(frame, pc)
        except Unwind as unwind:
            if unwind.frame is not frame or unwind.activation is not activation:
                raise unwind.with_traceback(None) from None
            pc = unwind.pc
            drop(frame)
        except (Stop, Cancelled):
            task.abandon_native_calls()
            raise
        except Exception as error:
            task.abandon_native_calls()
            raise _located(error, frame, pc).with_traceback(None) from None
    return pc


def position_in(python_frame: FrameType, line: int, file: str = FILE) -> tuple[int, Span] | None:
    """The instruction and source that a line of generated code came from."""
    if python_frame.f_code.co_filename != file:
        return None
    return python_frame.f_globals["PLACES"][line - 1]


def as_falcon_error(error: BaseException) -> FalconError:
    if isinstance(error, FalconError):
        return error
    if isinstance(error, MemoryError):
        return FalconError("LIMIT", "the machine has no more memory to give")
    if isinstance(error, RecursionError):
        return FalconError("LIMIT", "this is nested too deeply")
    last = traceback.extract_tb(error.__traceback__)[-1:]
    where = "".join(f" in {entry.name}, line {entry.lineno}" for entry in last)
    message = f"{type(error).__name__}{where}: {str(error)[:200]}"
    return FalconError(
        "INTERNAL", message, hint="this is a bug in falcon-kernel, not in your program; please report it"
    )


def _located(problem: Exception, frame: Frame, pc: int) -> FalconError:
    inner = problem.__traceback__.tb_next if problem.__traceback__ else None
    position = position_in(inner.tb_frame, inner.tb_lineno) if inner else None
    if inner and (deeper := inner.tb_next):
        position = position_in(deeper.tb_frame, deeper.tb_lineno, FORMULA_FILE) or position
    span = position[1] if position else frame.runnable.code.instructions[pc].span
    error = as_falcon_error(problem).at(span)
    tracer = frame.task.machine.tracer
    error.chain.append(CallSite(frame.routine_name, span))
    if tracer is not None and len(error.chain) == 1:
        tracer.failed(frame, error)
    return error


def _resumed(frame: Frame) -> int:
    """Takes over a call that native code began."""
    assert frame.task.machine.tier is not None
    return frame.task.machine.tier.resume(frame)


def enter_region(frame: Frame, region: Region, task: Task) -> None:
    """Runs a handler, or an argument that is code, in the frame that it belongs to."""
    if frame.task is not task:  # a task was handed its parent's closure, and must not disturb that frame
        borrowed = Frame(task, frame.runnable, frame.slots, frame.view)
        borrowed.extras = frame.extras
        frame = borrowed
    outer, kept, running = frame.activation, frame.kept, task.frame
    frame.activation, frame.kept, task.frame = Activation(region, len(frame.gosubs), outer), (), frame
    choices = len(task.choices)
    try:
        outcome = run(frame, _resumed(frame) if task.unfinished else region.start.pc)
    finally:
        if len(task.choices) > choices:
            task.commit_to(choices)
        if region.result is None:
            drop(frame)
        frame.activation, frame.kept, task.frame = outer, kept + frame.kept, running
    if outcome != RESUMED:
        raise Unwind(frame, None, RETURNED)


def call(task: Task, plan: binding.CallPlan, slots: list[Any]) -> Any:
    """Returns a function's value, or a subroutine's return code."""
    routine, machine, pool = plan.routine, task.machine, task.writer.pool
    if routine.checked != machine.program.epoch:
        machine.prepare(routine)
    if task.depth >= limits.CALL_DEPTH:
        raise FalconError(
            "LIMIT", f"calls may go at most {limits.CALL_DEPTH:,} deep", hint="does the recursion ever end?"
        )
    runnable = routine.code.runnable  # type: ignore[union-attr]
    slots += runnable.rest
    frame = Frame(task, runnable, slots, task.view)
    caller, choices = task.frame, len(task.choices)
    task.depth += 1
    try:
        if not plan.direct:
            binding.bind(frame, plan)
        for slot, type in runnable.plain_automatic:
            slots[slot] = Place(type, (), [type.zero])
        for slot, name, type, shape, trailed in runnable.other_automatic:
            slots[slot] = NO_STORAGE if shape is None else pool.allocate(name, type, shape, trailed)
        task.frame = frame
        run(frame, _resumed(frame) if task.unfinished else 0)
        if machine.tracer is not None:
            machine.tracer.returning(frame)
        if frame.extras is not None and frame.extras.returns:
            binding.copy_back(frame)
        result = routine.scope.result
        if result is None:
            return frame.code
        if result.type.is_simple and not result.rank:
            return slots[result.slot].cells[0]  # type: ignore[index]
        assert caller is not None
        place = slots[result.slot]  # type: ignore[index]
        if place.type is MUTABLE and place.slot:
            code, item = pool.rules.fetch(place.slot, layout.MUTABLE, ())
            if code:
                return Value(TYPES[code], (), item)
        return keep(caller, place.read())
    finally:
        task.depth -= 1
        task.frame = caller
        if frame.handlers is not None or frame.kept or len(task.choices) > choices:
            end_frame(frame, choices)
        if len(machine.running) == 1 or not _leave_to_tasks(frame, plan):
            _free_variables(frame, plan)


def _leave_to_tasks(frame: Frame, plan: binding.CallPlan) -> bool:
    """A task that a call started may still be using its variables."""
    heirs = [other for other in frame.task.machine.running if other.origin is frame]
    for heir in heirs:
        heir.finalizer = lambda: _free_variables(frame, plan)
    return bool(heirs)


def _free_variables(frame: Frame, plan: binding.CallPlan) -> None:
    slots, pool = frame.slots, frame.task.pool
    is_forgotten = not frame.runnable.traced and len(frame.task.machine.running) == 1
    if frame.extras is not None:
        binding.release(frame, is_forgotten)
    for slot in plan.temporaries:
        if slots[slot].block is not UNPLACED:
            pool.free(slots[slot])
    for variable, _ in frame.runnable.automatic:
        place = slots[variable.slot]  # type: ignore[index]
        if place is not None and place.__class__ is not Missing and place.block is not UNPLACED:
            pool.free(place, is_forgotten)


def end_frame(frame: Frame, choices: int) -> None:
    frame.task.commit_to(choices)
    frame.task.forget_handlers(frame)
    drop(frame)
