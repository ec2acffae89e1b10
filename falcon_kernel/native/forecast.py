"""How much longer the interpreter would spend in a loop, and whether compiling it would take less."""

from __future__ import annotations

from math import prod
from typing import NamedTuple

from ..ir import instructions as ir
from ..runtime.counting import count_of
from ..runtime.frames import Frame
from ..runtime.pygen.runnable import Loop
from .extents import loops_around

_SHORTEST_SAMPLE = 0.00015  # seconds
_FIRST_SAMPLE = 200  # times as long as the rest, at the most
_UNCOMPILED_RULES = 40  # times as long as compiled ones, which will soon take over


class Forecast(NamedTuple):
    """For a FOR and the loops around it, at the pace so far."""

    seconds: float
    most_passes: float  # even if an inner limit grows with an outer counter
    is_all: bool  # it will not run again, or not before a loop around it can be compiled


class Pace:
    """The quicker of the last two samples, since the first passes pay for much that the rest do not."""

    def __init__(self) -> None:
        self.noted: tuple[float, float, int] | None = None  # a time, the counter's value then, and the slow calls
        self.sample = 0.0  # seconds for a pass

    def forecast(self, frame: Frame, loop: Loop, around: list[Loop], clock: float) -> Forecast | None:
        count, slow_calls = _count(frame, loop), frame.task.pool.rules.slow_calls
        if count is None:
            return None
        now, first, last, step = count
        if self.noted is None or (now - self.noted[1]) * (last - first) <= 0:
            self.noted = clock, now, slow_calls
        if clock - self.noted[0] < _SHORTEST_SAMPLE:
            return None
        sample = (clock - self.noted[0]) * step / abs(now - self.noted[1])
        sample /= _UNCOMPILED_RULES if slow_calls != self.noted[2] else 1
        each = min(sample, self.sample or sample / _FIRST_SAMPLE)
        self.sample, self.noted = sample, (clock, now, slow_calls)
        seconds, passes = each * abs(last - now) / step, abs(last - first) / step + 1
        whole, longest, is_all = each * passes, [passes], frame.caller is None and frame.activation is None
        for outer in around:
            if (count := _count(frame, outer)) is None:
                is_all = False
                continue
            now, first, last, step = count
            seconds, passes = seconds + whole * abs(last - now) / step, abs(last - first) / step + 1
            whole, longest = whole * passes, [*[max(other, passes) for other in longest], passes]
        return Forecast(seconds, prod(longest), (is_all and not frame.gosubs) or around != loops_around(frame, loop))


def passes_of(frame: Frame, loop: Loop) -> tuple[float, float]:
    """How many a FOR has begun, and how many are left. Any other loop is taken to be in its only one."""
    now, first, last, step = _count(frame, loop) or (0, 0, 0, 1)
    return abs(now - first) / step + 1, max((last - now) if last >= first else (now - last), 0) / step


def _count(frame: Frame, loop: Loop) -> tuple[float, float, float, float] | None:
    """A FOR's counter, its limits, and the size of its step if that is a constant."""
    counted = next((each for each in frame.runnable.code.counted if each.region.start.pc == loop.start), None)
    if counted is None or (count := count_of(frame, counted)) is None:
        return None
    now, first, last = (float(value.data) for value in count)
    return now, first, last, (abs(counted.step.item) if isinstance(counted.step, ir.Const) else 0) or 1
