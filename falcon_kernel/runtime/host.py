"""What a running program needs from the world around it. Its methods are called on the program's own threads."""

from __future__ import annotations

from typing import TYPE_CHECKING, Protocol

from ..diagnostics import FalconError, Notice, Span
from ..storage.variables import Variable
from ..values.value import Value
from .frames import Frame, Reference

if TYPE_CHECKING:
    from .pygen.runnable import Loop
    from .task import Task


class Host(Protocol):
    def write(self, text: str) -> None: ...

    def write_without_waiting(self, text: str) -> None:
        """For `Machine.collect_output`, on whichever thread calls that."""

    def read_line(self, prompt: str) -> str | None:
        """None at the end of the input."""

    def notify(self, notice: Notice) -> None: ...

    def display(self, frame: Frame, shown: Value | Reference, label: str, is_result: bool) -> None: ...

    def show(self, frame: Frame, variables: list[Variable]) -> None:
        """With no variables, all storage."""

    def plot(self, values: list[Value], options: dict[str, str]) -> None: ...

    def pulse(self, task: Task) -> None:
        """Called between instructions after `Machine.request_pulse`, with all storage up to date."""


class Tracer(Protocol):
    """While the machine has one, everything is interpreted."""

    def statement(self, frame: Frame, span: Span) -> None:
        """Called before each statement."""

    def returning(self, frame: Frame) -> None:
        """Called when a routine or cell ends normally, while its variables still exist."""

    def wrote(self, text: str) -> None:
        """Called with what the program prints."""

    def failed(self, frame: Frame, error: FalconError) -> None:
        """Called once, in the frame where an error arose, before that frame ends."""


class Tier(Protocol):
    """A faster way to run loops."""

    mode: str

    def enter(self, frame: Frame, loop: Loop) -> int:
        """Runs from the loop's start as far as it can, and returns the position from which to interpret."""

    def leave_out(self, seconds: float) -> None:
        """Of the interpreter's time, as it will not be spent again."""

    def end_run(self) -> None: ...

    def resume(self, frame: Frame) -> int:
        """Restores a frame that native code had begun, and returns the position that it had reached."""
