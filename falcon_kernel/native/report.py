"""What became of each loop, and where its time went, for `%%time`."""

from __future__ import annotations

from collections import Counter
from functools import cached_property
from math import inf
from typing import TYPE_CHECKING

from ..diagnostics import Span
from ..ir import instructions as ir
from ..runtime.frames import Frame
from ..runtime.pygen.runnable import Loop
from .extents import loops_around
from .forecast import Forecast, Pace

if TYPE_CHECKING:
    from .callbacks import Callback

MANY_FAILED_CHECKS = 8
_LONGEST_REPORT = 12
_LONG_PASS = 10e-6  # seconds, in the interpreter
_NOTABLE_SHARE = 0.1  # of a loop's time, for what Python does within it


def span_of(code: ir.Code, loop: Loop) -> Span:
    return min([code.instructions[pc].span for pc in (loop.start, loop.end)], key=lambda span: span.start)


class Profile:
    """What became of one loop since the report began."""

    def __init__(self, frame: Frame, loop: Loop, clock: float) -> None:
        code = frame.runnable.code
        self.is_routine = loop.start == 0 and loop.end == len(code.instructions) - 1
        self.span = code.routine.header.span if self.is_routine and code.routine else span_of(code, loop)
        self.routine = frame.routine_name
        self.code, self.loop = code, loop
        self.since = self.last_pass = clock
        self.is_paused = False
        self.is_innermost = not any(loop.start < start <= loop.end for start in frame.runnable.loops)
        self.is_outermost = frame.caller is None and not loops_around(frame, loop)
        self.passes_per_look = 1
        self.pass_seconds = inf  # on average, from the last look at it but one to the last
        self.quickest_pass = 0.0  # before it was compiled, if nothing lies around it
        self.pace = Pace()
        self.forecast: Forecast | None = None
        self.ran = False
        self.native_seconds = 0.0
        self.native_passes = self.rested_passes = 0  # since it was compiled. The latest rest may not be over
        self.python_seconds: Counter[str] = Counter()  # what native code had Python do
        self.refusal: str | None = None
        self.handed_back: Counter[str] = Counter()
        self.failed_checks: Counter[str] = Counter()

    @cached_property
    def instructions(self) -> list[ir.Instruction]:
        return self.code.instructions[self.loop.start : self.loop.end + 1]

    @cached_property
    def makes_calls(self) -> bool:
        return any(isinstance(each, ir.Call) for each in self.instructions)

    def note_look(self, clock: float) -> None:
        self.pass_seconds, self.last_pass = (clock - self.last_pass) / self.passes_per_look, clock
        if self.is_paused:
            self.since, self.is_paused = clock, False
        if self.is_outermost and not self.ran and not self.refusal:
            self.quickest_pass = min(self.quickest_pass or inf, self.pass_seconds)

    def note_run(self, seconds: float, in_python: dict[Callback, float], passes: int) -> None:
        self.native_passes += passes
        self.ran = True
        self.native_seconds += seconds - sum(in_python.values())
        for callback, spent in in_python.items():
            self.python_seconds[f"{callback.what} at line {callback.span.line}"] += spent  # type: ignore[assignment]


def report(profiles: list[Profile], is_off: bool) -> list[str]:
    """A line for each loop: whether it ran native and, if not, why."""
    native = [profile for profile in profiles if profile.ran]
    lines = [
        _account(profile, is_off)
        for profile in profiles
        if not any(_covers(other, profile) for other in native)
        and (profile.ran or not profile.is_routine or profile.refusal)
    ]
    lines[_LONGEST_REPORT:] = [f"and {len(lines) - _LONGEST_REPORT} more loops"] * (len(lines) > _LONGEST_REPORT)
    return lines


def _account(profile: Profile, is_off: bool) -> str:
    where = f"the loop at line {profile.span.line}" + (f" of {profile.routine}" if profile.routine else "")
    subject = f"the calls of {profile.routine}" if profile.is_routine else where
    if not profile.ran:
        why = "the native tier is off" if is_off else profile.refusal or "it ended too soon to be worth compiling"
        return f"{subject}: interpreted, because {why}"
    often = Counter({what: count for what, count in profile.failed_checks.items() if count >= MANY_FAILED_CHECKS})
    exceptions = [
        f"{what} ({count:,} times)" if count > 1 else what
        for what, count in (profile.handed_back + often).most_common(3)
    ]
    rested = profile.rested_passes - max(profile.loop.countdown, 0)
    if rested > profile.native_passes and rested * _LONG_PASS > profile.native_seconds:
        causes = exceptions or [f"{what}, which needs Python" for what, _ in profile.python_seconds.most_common(3)]
        why = f"of {'; '.join(causes)}" if causes else "each run of it is short"
        return f"{subject}: mostly interpreted, because {why}"
    total = profile.native_seconds + profile.python_seconds.total()
    exceptions += [
        f"{what}, which Python did ({seconds * 1000:,.0f} ms)"
        for what, seconds in profile.python_seconds.most_common(3)
        if seconds > max(_NOTABLE_SHARE * total, 0.005)
    ]
    return f"{subject}: ran native" + (f", but for {'; '.join(exceptions)}" if exceptions else "")


def contains(outer: Profile, inner: Profile) -> bool:
    return outer is not inner and outer.code is inner.code and outer.loop.start <= inner.loop.start <= outer.loop.end


def _covers(outer: Profile, inner: Profile) -> bool:
    """Whether a loop that ran native took another along."""
    survey = outer.loop.native.survey
    if outer is inner or survey is None:
        return False
    if outer.code is inner.code:
        if inner.loop.start not in survey.root.positions:
            return False
        return not (inner.ran or inner.refusal) or (contains(outer, inner) and not outer.handed_back)
    return inner.code.routine in survey.callees and not outer.handed_back
