"""Between a running program and whoever shows its output."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from time import perf_counter
from typing import TypeVar

from .. import show as views
from ..diagnostics import Notice
from ..runtime.frames import Frame, Reference
from ..runtime.machine import Machine
from ..runtime.task import Task
from ..runtime.worker import Worker
from ..show import Bundle
from ..storage.variables import Variable
from ..values.value import Value

T = TypeVar("T")
_BACKLOG = 1 << 18  # characters that may wait before the program is held up


class Frontend:
    """A kernel, a terminal or a Python caller. All but `pulse` are called on the thread that started the run."""

    def text(self, text: str) -> None:
        pass

    def notice(self, notice: Notice) -> None:
        pass

    def display(self, bundle: Bundle, is_result: bool) -> None:
        pass

    def read_line(self, prompt: str) -> str | None:
        """None at the end of the input."""
        return None

    def tick(self) -> bool:
        """Called about 20 times a second during a run. True asks for a `pulse`."""
        return False

    def pulse(self, task: Task) -> Callable[[], None] | None:
        """Called on the program's thread, where storage may be looked at. What it returns is run on the other."""
        return None


class Relay:
    """The machine's host for one run. It keeps output in order, and hands it over in batches."""

    def __init__(self, machine: Machine, frontend: Frontend) -> None:
        self.machine, self.frontend = machine, frontend
        self.worker = Worker(self._tick, machine.interrupt)
        self.pending: deque[str | Callable[[], None]] = deque()
        self.backlog = 0
        self.last_character = ""

    def run(self, job: Callable[[Task], T]) -> T | None:
        machine = self.machine
        machine.host = self
        task = machine.new_task()
        try:
            return self.worker.run(task, lambda: machine.perform(task, lambda: job(task)))
        finally:
            views.settle_addresses(machine)
            self._flush()

    def _tick(self) -> None:
        if collect := self.machine.collect_output:
            collect(self.machine)
        self._flush()
        if self.frontend.tick() or perf_counter() > self.machine.pulse_due:
            self.machine.request_pulse()

    def _flush(self) -> None:
        texts: list[str] = []
        self.backlog = 0
        for _ in range(len(self.pending)):
            item = self.pending.popleft()
            if isinstance(item, str):
                texts.append(item)
                continue
            if texts:
                self.frontend.text("".join(texts))
                texts.clear()
            item()
        if texts:
            self.frontend.text("".join(texts))

    def _send(self, item: str | Callable[[], None], size: int) -> None:
        self.pending.append(item)
        self.backlog += size
        if self.backlog > _BACKLOG:
            self.worker.ask(self._tick)

    def write(self, text: str) -> None:
        self.last_character = text[-1:] or self.last_character
        if self.machine.tracer is not None:
            self.machine.tracer.wrote(text)
        self._send(text, len(text))

    def write_without_waiting(self, text: str) -> None:
        self.last_character = text[-1]
        self.pending.append(text)
        self.backlog += len(text)

    def notify(self, notice: Notice) -> None:
        self._send(lambda: self.frontend.notice(notice), 1000)

    def read_line(self, prompt: str) -> str | None:
        self.worker.ask(self._flush)
        return (
            None if self.machine.interrupted else self.worker.ask(lambda: self.frontend.read_line(prompt), blocks=True)
        )

    def _display(self, bundle: Bundle, is_result: bool = False) -> None:
        self._send(lambda: self.frontend.display(bundle, is_result), 10_000)

    def display(self, frame: Frame, shown: Value | Reference, label: str, is_result: bool) -> None:
        if isinstance(shown, Value):
            self._display(views.value_bundle(shown, label), is_result)
        else:
            self._display(views.reference_bundle(self.machine, frame, shown, label), is_result)

    def show(self, frame: Frame, variables: list[Variable]) -> None:
        self._display(views.storage_bundle(self.machine, frame, variables, in_program=True))

    def plot(self, values: list[Value], options: dict[str, str]) -> None:
        self._display(views.plot_bundle(values, options))

    def pulse(self, task: Task) -> None:
        if action := self.frontend.pulse(task):
            self._send(action, 0)
