"""When to compile a loop, and what to tell the user about it."""

from __future__ import annotations

import gc
import os
from collections.abc import Iterable
from concurrent.futures import Future
from functools import cache
from itertools import takewhile
from math import inf
from time import perf_counter
from typing import TYPE_CHECKING, TypeVar

from ..diagnostics import FalconError
from ..heap.api import RULES, build_ahead
from ..ir.facts import effects_of
from ..lowlevel import engine, memory
from ..runtime.frames import Frame
from ..runtime.pygen.runnable import Loop
from ..runtime.task import NEVER
from .extents import has_first_calls, loops_around
from .forecast import Pace, passes_of
from .library import SUPPORT
from .report import Profile, contains, report

if TYPE_CHECKING:
    from .loops import NativeLoop

T = TypeVar("T")

MODES = ("off", "auto", "always")
# Seconds, all of them.
_FIRST_LOOK = 0.0004  # of interpreting, before a loop's pace is taken
_WARM_UP = 0.003  # before one whose length cannot be foreseen is compiled
_PER_LOOP, _PER_INSTRUCTION = 0.008, 0.0008  # that compiling takes, on a quick machine
_MOST_EXCESS = 0.1  # that is added for a slower one
_LOADING, _BUILDING = 0.12, 2.0  # that LLVM takes to load, and to compile the heap's rules if the cache has none
_FIRST_ALLOWANCE = 0.12  # for compiling that may not pay
_SHORT_PASS = 0.003  # a loop whose passes are this short takes the loops inside it along
_CHEAP = 0.1  # a routine that costs more to compile waits for its caller's loop, which would compile it again
_LONGEST_WAIT = 0.1
_LONGEST_INSTRUCTION = 50e-6

_ALLOWED_SHARE = 0.15  # of a run's time, beyond the first allowance
_SAVED_ON_ARRAYS = 0.15  # of the time of statements on large ones
_SURELY = 20  # times the cost of compiling, for a forecast from a short time
_FEW_PASSES = 8
_PASSES_PER_LOOK = 16  # of a loop that is warming up
_MANY_CALLS = 200  # going in and out for each would take as long as compiling the caller
_NEAREST_CALLERS, _DEEPEST_SEARCH, _NEWEST_LOOPS = 8, 64, 32


def _mode_named(mode: str | None) -> str:
    return (mode or os.environ.get("FALCON_NATIVE") or "auto").strip().lower()


@cache
def preload() -> Future[None] | None:
    """Gets the compiler ready, for a process that has time to spare."""
    if memory.checker is not None or _mode_named(None) == "off":
        return None
    SUPPORT.loading()
    return engine.in_background(_warm_up)


def _warm_up() -> None:
    RULES.builtins()
    from . import loops, machine_code, unit  # noqa: F401

    machine_code.warm_up()
    gc.collect()  # all that has been imported makes a full collection due, and a cell would wait for it


def _estimate(size: int) -> float:
    return _PER_LOOP + _PER_INSTRUCTION * size


def _waits_for_numpy(profile: Profile) -> bool:
    """Whether its passes take far longer than interpreting their instructions can."""
    instructions = profile.instructions
    if not profile.is_innermost or not _LONGEST_INSTRUCTION * len(instructions) < profile.pass_seconds < inf:
        return False
    return not (profile.makes_calls or effects_of(instructions))


def _passes_to_skip(profile: Profile, spent: float) -> int:
    """The looks grow rarer, but are never long in coming. Loops within this one, or in its callees, wait for them."""
    pass_seconds = max(profile.pass_seconds, 1e-9)
    if not profile.is_innermost:
        most = _PASSES_PER_LOOK * max(1.0, spent / (10 * _WARM_UP)) if spent > _FIRST_LOOK else 0
        return int(min(most, min(spent / 2, 2 * _FIRST_LOOK) / pass_seconds))
    if not profile.makes_calls:
        return int(min(2 * profile.passes_per_look, max(spent / 4, _FIRST_LOOK / 2) / pass_seconds))
    most = _PASSES_PER_LOOK * max(1.0, spent / _WARM_UP) if spent > _FIRST_LOOK / 4 else 0
    return int(min(most, max(spent / 4, _FIRST_LOOK) / pass_seconds))


def _is_tiny(frame: Frame, profile: Profile) -> bool:
    """A loop of a few quick passes makes a poor entry, since that costs a little each time that it begins."""
    is_quick = profile.is_innermost and profile.pass_seconds < _SHORT_PASS
    return is_quick and 1 < sum(passes_of(frame, profile.loop)) <= _FEW_PASSES


class NativeTier:
    def __init__(self, mode: str | None = None) -> None:
        self.mode = _mode_named(mode)
        if self.mode not in MODES:
            raise FalconError("ARGUMENT", f"FALCON_NATIVE must be off, auto or always, not {self.mode!r}")
        self.profiles: dict[Loop, Profile] = {}
        self.not_interpreting = 0.0  # seconds spent compiling and in native code
        self.compiling = 0.0
        self.entered: set[NativeLoop] = set()
        self._run: object = None
        self._began, self._allowance = perf_counter(), _FIRST_ALLOWANCE
        self._excesses: list[float] = []  # of this run's compilations, over their estimates
        self._is_built: bool | None = None
        self._had_slow_calls = False
        if memory.checker is not None:  # it cannot see what machine code does
            self.mode = "off"
        if self.mode != "off":
            build_ahead(SUPPORT)

    def start_report(self) -> None:
        """Forgets what earlier runs did."""
        for loop in self.profiles:
            loop.countdown = 0
        self.profiles, self.compiling, self._began = {}, 0.0, perf_counter()
        self._allowance, self._excesses = _FIRST_ALLOWANCE, []

    def report(self) -> list[str]:
        """What became of each loop since `start_report`, and where the time went."""
        profiles = list(self.profiles.values())
        lines = report(profiles, self.mode == "off")
        if any(profile.ran for profile in profiles):
            native = sum(profile.native_seconds for profile in profiles)
            lines.append(f"compiling took {self.compiling * 1000:,.0f} ms, and native code {native * 1000:,.0f} ms")
        return lines

    def end_run(self) -> None:
        """Lets go of the frames that were entered."""
        while self.entered:
            self.entered.pop().entrance = None

    def wait_for(self, job: Future[T], frame: Frame) -> T:
        began = perf_counter()
        try:
            return engine.awaited(job, frame.task.checkpoint)
        finally:
            self.spent_compiling(perf_counter() - began)

    def clock(self) -> float:
        """Runs only while the interpreter does."""
        return perf_counter() - self.not_interpreting

    def enter(self, frame: Frame, loop: Loop) -> int:
        if self._run is not (main := frame.task.machine.running[0].wake):
            self._run = main
            self.start_report()
        profile = self.profiles.get(loop)
        if profile is None:
            profile = self.profiles[loop] = Profile(frame, loop, self.clock())
        else:
            profile.note_look(self.clock())
        if self.mode == "off":
            loop.countdown = NEVER
            return loop.start
        if loop.native is None:
            if self.mode == "auto" and not self.is_warm(frame, profile):
                self.leave_out(self.clock() - profile.last_pass)  # a look takes as long as several passes
                return loop.start
            began = perf_counter()
            self._allowance += self._cost_of_starting()  # that is spent now, whatever else is compiled
            SUPPORT.loading()  # on the other core, while this imports
            from .loops import NativeLoop  # most cells never get here, and need not pay for the import

            loop.native = NativeLoop(frame, profile, self._ready_around(frame, loop))
            self.spent_compiling(perf_counter() - began)
        native: NativeLoop = loop.native
        return native.enter(frame, profile, self)

    def is_warm(self, frame: Frame, profile: Profile, size: int = 0) -> bool:
        """`size` is the number of instructions to compile, once that is known."""
        if self._had_slow_calls and not frame.task.pool.rules.slow_calls:
            self.start_warming_again(self.profiles)  # loading the heap's rules took most of their time
        self._had_slow_calls = frame.task.pool.rules.slow_calls > 0
        loop, spent = profile.loop, profile.last_pass - profile.since
        loop.countdown = _passes_to_skip(profile, spent)
        profile.passes_per_look = loop.countdown + 1
        if spent < _FIRST_LOOK:
            return False
        around = self._ready_around(frame, loop)
        if not around and not profile.makes_calls and _is_tiny(frame, profile):
            return False  # it is over in less time than entering takes, however often it runs
        forecast = profile.forecast = profile.pace.forecast(frame, loop, around, profile.last_pass) or profile.forecast
        own_cost = _estimate(max(size, loop.end - loop.start))
        cost = (own_cost + self._cost_of_starting()) / (_SAVED_ON_ARRAYS if _waits_for_numpy(profile) else 1)
        if forecast is not None and (forecast.is_all or forecast.seconds > 2 * cost):
            is_worth_it = max(forecast.seconds, spent / 4) > self._corrected(cost)
        else:
            is_worth_it = self._is_worth_a_guess(frame, profile, spent, cost)
        if spent > _LONGEST_WAIT and not _waits_for_numpy(profile):
            SUPPORT.loading()
        if is_worth_it and (spent > _LONGEST_WAIT or not self._may_be_taken_along(frame, profile, own_cost)):
            loop.countdown, profile.passes_per_look = 0, 1
            return True
        return False

    def _corrected(self, cost: float) -> float:
        return cost + min(self._excesses, default=0)

    def _is_worth_a_guess(self, frame: Frame, profile: Profile, spent: float, cost: float) -> bool:
        """For a loop that has no forecast, or that may run again."""
        ahead = self._left_of_callers(frame, spent)[1]
        if spent > 2 * self._corrected(cost) or (spent > _WARM_UP / 2 and ahead > _SURELY * cost):
            return True
        allowance = self._allowance + _ALLOWED_SHARE * (perf_counter() - self._began) - self.compiling
        awaits_forecast = profile.is_outermost and passes_of(frame, profile.loop)[1] > 0
        return spent > max(_WARM_UP, cost / 20) and (ahead > 4 * cost or (cost < allowance and not awaits_forecast))

    def _ready_around(self, frame: Frame, inner: Loop) -> list[Loop]:
        """The loops around one, short of any that is in its first pass and could not yet take in its callees."""

        def is_ready(outer: Loop) -> bool:
            has_gone_round = outer in self.profiles and self.profiles[outer].pass_seconds < inf
            return self.mode != "auto" or has_gone_round or not has_first_calls(frame, inner.end, outer.end)

        return list(takewhile(is_ready, loops_around(frame, inner)))

    def _left_of_callers(self, frame: Frame, spent: float) -> tuple[float, float]:
        """The passes and the seconds that a FOR in the cell has to go, if it is in a call that has taken so long."""
        outermost = frame
        for _ in range(_DEEPEST_SEARCH):
            outermost = outermost.caller or outermost
        return self._left_of(outermost, outermost.runnable.loops.values() if outermost is not frame else (), spent)

    def _left_of(self, frame: Frame, loops: Iterable[Loop], spent: float) -> tuple[float, float]:
        found = [(0.0, 0.0)]
        for loop in filter(self.profiles.__contains__, loops):
            done, left = passes_of(frame, loop)
            found.append((left, min(spent, self.clock() - self.profiles[loop].since) * left / done))
        return max(left for left, _ in found), max(seconds for _, seconds in found)

    def is_stopgap(self, frame: Frame) -> bool:
        """Whether code for this frame will serve only until its caller's loop is compiled."""
        is_recursion = frame.caller is not None and frame.caller.runnable is frame.runnable
        return not is_recursion and self._left_of_callers(frame, 0)[0] > _MANY_CALLS

    def _cost_of_starting(self) -> float:
        if SUPPORT.is_ready():
            return 0.0
        if self._is_built is None:
            self._is_built = SUPPORT.was_built()
        return _LOADING if self._is_built else _BUILDING

    def _may_be_taken_along(self, frame: Frame, inner: Profile, cost: float) -> bool:
        """Whether a loop around this one, here or in a caller, will come round soon."""
        is_tiny = _is_tiny(frame, inner)
        callers: list[object] = []
        ahead = self._left_of(frame, [inner.loop, *loops_around(frame, inner.loop)], inner.last_pass - inner.since)[1]
        patience = max(cost - _CHEAP, cost / 4) - ahead
        while (caller := frame.caller) is not None and len(callers) < _NEAREST_CALLERS:
            callers.append((frame := caller).runnable.code)
        return any(
            (contains(outer, inner) or (outer.code is not inner.code and outer.code in callers))
            and (
                max(outer.pass_seconds, inner.last_pass - outer.last_pass) < _SHORT_PASS
                or (is_tiny and outer.code is inner.code)
                or (outer.code is not inner.code and inner.last_pass - outer.last_pass < patience)
            )
            for outer in list(self.profiles.values())[-_NEWEST_LOOPS:]
            if not (outer.ran or outer.refusal or outer.loop.countdown > _PASSES_PER_LOOK)
        )

    def leave_out(self, seconds: float) -> None:
        self.not_interpreting += seconds

    def spent_compiling(self, seconds: float) -> None:
        self.compiling += seconds
        self.leave_out(seconds)

    def note_compiled(self, size: int, seconds: float) -> None:
        self._excesses.append(min(max(seconds - _estimate(size), 0), _MOST_EXCESS))

    def start_warming_again(self, loops: Iterable[Loop]) -> None:
        """For those that native code may leave little to do."""
        for profile in filter(None, map(self.profiles.get, loops)):
            profile.since, profile.pace, profile.forecast = self.clock(), Pace(), None

    def pause_warming(self, loops: Iterable[Loop]) -> None:
        """For those that native code has just run to their end. The time until they next begin is not theirs."""
        self.start_warming_again(loops)
        for profile in filter(None, map(self.profiles.get, loops)):
            profile.is_paused = True

    def resume(self, frame: Frame) -> int:
        from .resuming import restore

        return restore(frame)
