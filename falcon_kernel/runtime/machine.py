"""The state of one session's program, and running a text against it."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from math import inf
from typing import Any, TypeVar
from weakref import WeakSet

import numpy as np

from ..diagnostics import FalconError, Notice, Source
from ..heap.api import RULES, build_ahead
from ..ir import instructions as ir
from ..ir.symbols import Namespace, Routine, Scope
from ..lowering.compile import Compiled, compile_expression, refresh, with_nested
from ..lowering.modules import opened
from ..lowering.program import Program
from ..lowering.rehearsal import rehearse
from ..lowering.segments import segments_of
from ..storage.blocks import Block, Place
from ..storage.events import Observer
from ..storage.pool import Pool
from ..storage.variables import NO_STORAGE, Variable
from ..syntax.automaton import load_grammar
from ..syntax.collector import no_collections
from ..syntax.parser import parse, parse_expression
from ..values.types import Shape
from ..values.value import Value
from .cells import CellRun
from .frames import Frame, Stop
from .host import Host, Tier, Tracer
from .interpreter import as_falcon_error, end_frame, run
from .intrinsics import (  # noqa: F401  (they register)
    addresses,
    allocations,
    appending,
    assignments,
    commands,
    control,
    declarations,
    descriptors,
    layouts,
    mapping,
    modules,
    parameters,
    transfer,
)
from .io.devices import Devices
from .io.tables.scanner import SCANNING
from .pygen.runnable import Runnable
from .task import Task
from .tasks import Child, Turns, join, report, stop_all

T = TypeVar("T")


class Machine:
    host: Host  # set for each run

    def __init__(self) -> None:
        self.program = Program()
        self.pool = Pool()
        load_grammar()
        build_ahead(RULES, SCANNING)
        self.commons: dict[str, Block] = {}
        self.viewed: WeakSet[Block] = WeakSet()  # of which Python has been given a live view
        self.devices = Devices()
        self.tier: Tier | None = None
        self.tracer: Tracer | None = None
        self.observer: Observer | None = None
        self.plain_pictures = False  # whether displays leave out addresses and counts of bytes
        self.turns = Turns()
        self.interrupted = False
        self.wants_pulse = False
        self.pulse_due = inf  # by perf_counter, for a tier whose code must be stopped now and then
        self.collect_output: Callable[[Machine], None] | None = None  # set while a tier holds some; for any thread
        self._was_traced = False
        # The rest lasts for one run.
        self.running: list[Task] = []
        self.started: dict[Any, Child] = {}  # by id
        self.failed: list[Child] = []  # whose errors have not surfaced yet
        self.open_files: list[str] = []  # the source files that are being run, outermost first
        self.initialised: list[Place] = []  # overlaid variables that were given an initial value
        self.restarted: WeakSet[Place] = WeakSet()  # and those that were declared again without one
        self.overlaid: WeakSet[Place] = WeakSet()

    @cached_property
    def random(self) -> Any:
        return np.random.default_rng(0)

    def seed(self, number: int) -> None:
        # In place, since native code has the state's address.
        self.random.bit_generator.state = np.random.default_rng(number % (1 << 64)).bit_generator.state

    def interrupt(self) -> None:
        """Any thread may call this."""
        self.interrupted = True
        self.alert_all()

    def request_pulse(self) -> None:
        is_first_request, self.wants_pulse = not self.wants_pulse, True
        for task in list(self.running):
            task.alert(gently=is_first_request)

    def alert_all(self) -> None:
        for task in list(self.running):
            task.alert()

    def new_task(self) -> Task:
        """The main task for one run."""
        self.interrupted = self.wants_pulse = False
        if self._was_traced != (self.tracer is not None):
            self._was_traced = not self._was_traced
            self.program.epoch += 1
        self.running = [Task(self)]
        return self.running[0]

    def perform(self, task: Task, job: Callable[[], T]) -> T | None:
        """Does a job as the main task, and waits for the tasks that it starts. Any failure is a FalconError."""
        self.turns.take(task)
        result = None
        try:
            with suppress(Stop):
                result = job()
            with suppress(Stop):
                self.await_tasks(task)
            self.stop_tasks(task)
            self.devices.flush()
        except Exception as problem:
            error = as_falcon_error(problem)
            error.chain.reverse()
            raise error.with_traceback(None) from None
        finally:
            self.stop_tasks(task)
            self._flush_after_error()
            self.running, self.started, self.failed, self.initialised = [], {}, [], []
            self.restarted.clear()
            self.overlaid.clear()
            if self.tier is not None:
                self.tier.end_run()
            task.writer.rest()
            self.turns.give_up()
        return result

    def _flush_after_error(self) -> None:
        try:
            self.devices.flush()
        except FalconError as error:  # the cell's own error is the one to raise
            self.host.notify(Notice("warning", error.message))

    def close(self) -> None:
        """Closes the files that the program left open."""
        self.devices.close_all()

    def _children(self) -> list[Child]:
        return [task for task in self.running if isinstance(task, Child)]

    def await_tasks(self, task: Task) -> None:
        while children := self._children():
            join(task, children)
        report(self, self.failed)

    def stop_tasks(self, task: Task) -> None:
        while children := self._children():
            stop_all(task, children)

    def run_source(self, task: Task, source: Source, namespace: Namespace | None = None, cards: bool = False) -> None:
        with no_collections():
            parsed = parse(source, cards, task.checkpoint)
        for notice in parsed.notices:
            self.host.notify(notice)
        segments = segments_of(parsed.statements)
        if not self.open_files:
            rehearse(source, segments, self.program)
        with opened(self.open_files, source):
            CellRun(task, segments, source, namespace or self.program.top).run()

    def evaluate(self, task: Task, source: Source) -> Value:
        """The value of an expression at top level."""
        code, result = compile_expression(parse_expression(source), None, 0, self.program)
        frame = Frame(task, Runnable(code, False), list(code.slots), task.view)
        outer, task.frame, choices = task.frame, frame, len(task.choices)
        try:
            run(frame, 0)
        finally:
            task.frame = outer
            end_frame(frame, choices)
        return frame.slots[result.slot]

    def commit(self, compiled: Compiled) -> None:
        """Makes a compiled segment part of the program, and sees to the storage that must exist before it runs."""
        program, draft = self.program, compiled.draft
        namespace, scope = draft.namespace, compiled.code.scope
        for notice in compiled.notices:
            self.host.notify(notice)
        for routine in with_nested(list(draft.routines.values())):
            for name, variable in routine.scope.variables.items():
                if variable in (draft.globals.get(name), draft.available.get(name)) and name not in draft.variables:
                    self._allocate_early(routine.scope, variable)
        for old in with_nested([program.routines[name] for name in draft.routines if name in program.routines]):
            for variable in old.scope.variables.values():
                if variable.routine is not None:
                    self.discard(variable)
        program.adopt(draft)
        # A jump may pass over a declaration, and what it declares must still be usable.
        jumps = bool(compiled.code.labels)
        for variable in scope.variables.values():
            if variable.name in draft.implicit or (jumps and variable not in scope.predecessors):
                self._allocate_early(scope, variable)
                if variable.has_storage or variable.allocation is not None:
                    program.publish(variable, namespace)

    def _allocate_early(self, scope: Scope, variable: Variable) -> None:
        declared = scope.declarations.names.get(variable.name)
        shape = () if declared is None else declared.shape
        if not variable.has_storage and variable.slot is None and shape is not None and variable.allocation is None:
            try:
                variable.place = self.allocate(variable, shape)
            except FalconError as error:
                raise (error.at(variable.span) if variable.span else error) from None

    def allocate(self, variable: Variable, shape: Shape) -> Place:
        name = f"{variable.routine}.{variable.name}" if variable.routine else variable.name
        place = self.pool.allocate(name, variable.type, shape, variable.trailed)
        if variable.slot is None:
            place.block.stamp = 0  # it outlives any TRY that is open now
            self.pool.space.of_variable(place)
        return place

    def discard(self, variable: Variable) -> None:
        if variable.has_storage:
            self.pool.free(variable.place)
        variable.place, variable.reached = NO_STORAGE, None
        self.program.epoch += 1

    def runnable_for(self, code: ir.Code) -> Runnable:
        return Runnable(code, self.tracer is not None, starts_terse=self.tier is not None and self.tier.mode == "auto")

    def prepare(self, routine: Routine) -> ir.Code:
        """Makes a routine ready to be called."""
        code = refresh(routine, self.program)
        if code.runnable is None or code.runnable.traced != (self.tracer is not None):
            for variable in routine.scope.variables.values():
                self._allocate_early(routine.scope, variable)
            code.runnable = self.runnable_for(code)
        routine.checked = self.program.epoch
        return code

    def routine_named(self, name: str) -> Routine:
        """A nested routine is named OUTER.INNER."""
        first, *rest = name.split(".") if not name.startswith("&") else [name]
        routine = self.program.routines.get(first)
        for inner in rest:
            routine = routine and routine.nested.get(inner)
        if routine is None:
            raise FalconError("NAME", f"there is no routine named {name}")
        return routine
