"""A loop's machine code, in a version for each state in which it is entered."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from time import perf_counter
from typing import TYPE_CHECKING

from .. import limits
from ..diagnostics import FalconError
from ..ir import instructions as ir
from ..lowlevel import engine
from ..runtime.frames import Frame
from ..runtime.intrinsics.control import land
from ..runtime.pygen.runnable import Loop
from ..runtime.task import NEVER
from . import steady, trials
from .callbacks import Run
from .economy import Economy
from .emission import Emitted, EntryState, Lessons, may_guess
from .entering import Entrance
from .exits import Cause, Exit, Field
from .extents import extent_around, loops_around, parts_of_a_pass
from .library import SUPPORT
from .places import TooTangled
from .plans import DIVISIONS, is_light
from .report import MANY_FAILED_CHECKS, Profile, span_of
from .resuming import restore
from .sections import Survey
from .surveying import Surveyor
from .versions import LARGEST, Version, new_version, still_holds

if TYPE_CHECKING:
    from .tier import NativeTier


_MOST_COMPILATIONS = 24
_EXACT_VERSIONS = 2  # the later ones take arrays of any extents
_BRIEF = 60e6  # operands and operations: optimising takes longer than it can save on so few
_WEIGHT_OF_DIVISION = 20
_LONGEST_HASTY = 0.03  # seconds
_SAVED_BY_TRIAL, _MOST_COPYING = 0.1, 0.04  # a share of its time, and seconds
_NEAR_THE_DEEPEST = 32
_WEIGHT_OF_GUESS = 3  # in failed checks: one that is wrong may cost a long pass of an outer loop
_RARELY = 0.001  # seconds of native code from one failed check to the next


class NativeLoop:
    def __init__(self, frame: Frame, profile: Profile, around: list[Loop]) -> None:
        loop = profile.loop
        self.loop, self.extent = loop, extent_around(frame, loop, around)
        first, last = self.extent
        others = [each for each in frame.runnable.loops.values() if each is not loop]
        self.covered = [each for each in others if first <= each.start and each.end <= last]
        self.surveyor, self.economy = Surveyor(self.extent, loop.start), Economy(parts_of_a_pass(frame, loop))
        self.survey: Survey | None = None  # that its versions were compiled from
        self.plain_uses: steady.Uses = {}
        self.versions: dict[EntryState, Version] = {}
        self.lessons = Lessons()
        self.entrance: Entrance | None = None
        self.compilations = 0
        self.exact = True
        self.waited_at: int | None = None  # the depth of a call whose next pass may suit some version
        self.backup_allowance = trials.allowance(profile.forecast.most_passes if profile.forecast else 0)
        self.copying = 0.0  # the seconds that backups have taken, beyond what their trials saved
        self.hasty_seconds = 0.0  # that code has run for which was not optimised
        self.stale_exits = self.conditions = 0  # the task's count of conditions, at the latest failed check
        self.failures = Counter[str]()  # by what they are put down to
        self.retried: set[tuple[ir.Code, int]] = set()  # the positions that it has been compiled again for

    def _outermost(self, frame: Frame) -> Loop:
        """Of those that its code covers."""
        around = [each for each in loops_around(frame, self.loop) if each in self.covered]
        return [self.loop, *[each for each in around if each.end + 1 < len(frame.runnable.code.instructions)]][-1]

    def _refuse(self, profile: Profile, reason: str, passes: int = NEVER) -> int:
        profile.refusal, self.loop.countdown = reason, passes
        return self.loop.start

    def _refuse_for_a_while(self, profile: Profile, reason: str) -> int:
        self.economy.lengthen_rest(times=5)  # one pass may be enough, as to declare a variable
        return self._refuse(profile, reason, self.economy.rest - 1)

    def enter(self, frame: Frame, profile: Profile, tier: NativeTier) -> int:
        if self.economy.skips(frame.task.depth):
            profile.rested_passes += 1
            return self.loop.start
        began, task, loop = perf_counter(), frame.task, self.loop
        if loop.end - loop.start > LARGEST:
            return self._refuse(profile, "it is too long to compile")
        if tier.mode == "auto" and self.survey and not self.compilations:
            if not tier.is_warm(frame, profile, self.survey.size):  # all that follows takes as long as many passes
                return loop.start
        try:
            survey = self.surveyor.current(frame)
        except FalconError:  # the call will report it, if it is reached
            return self._refuse(profile, "a routine that it calls no longer compiles")
        if survey is not self.survey:
            self.survey, self.versions, self.compilations = survey, {}, min(self.compilations, 1)
            self.plain_uses = steady.plain_uses(survey)
            if self.backup_allowance and not trials.suits(survey):
                self.backup_allowance = 0
            self.exact &= not any(callee.code is survey.root.code for callee in survey.callees.values())  # recursion
        routine = frame.runnable.code.routine
        if profile.is_routine and 0 not in survey.root.headers:
            if routine not in survey.callees or not survey.callees[routine].is_recursive:
                loop.countdown = NEVER
                return loop.start
        if task.watches_underflow:
            return self._refuse(profile, "an UPON watches for UNDERFLOW", 64)
        if task.depth + len(frame.gosubs) + _NEAR_THE_DEEPEST >= limits.CALL_DEPTH:
            return loop.start
        if isinstance(frame.runnable.code.instructions[loop.start], ir.Land):
            land(frame, loop.start)
        try:
            if self.entrance is None or not self.entrance.still_serves(frame, survey, self.exact):
                self.entrance = Entrance(frame, survey, self.exact, self.plain_uses)
                tier.entered.add(self)
        except TooTangled:
            return self._refuse_for_a_while(profile, "the code that it was passed refers to too much")
        entrance, entry_state = self.entrance, self.entrance.entry_state(self.backup_allowance)
        version, compiled_before = self.versions.get(entry_state), None
        if version is None or (version.code and not still_holds(version.code, entrance, self.lessons)):
            if tier.mode == "auto" and self.versions and version is None and self.waited_at is None:
                self.waited_at, loop.countdown = task.depth, 0  # a first pass is often unlike the rest: `. S=0`
                return loop.start
            if tier.mode == "auto" and not tier.is_warm(frame, profile, survey.size):
                return loop.start
            if self.exact and len(self.versions) >= _EXACT_VERSIONS:
                self.exact = False
                return self.enter(frame, profile, tier)
            compiled_before = tier.compiling if SUPPORT.is_ready() else None
            version = self.versions[entry_state] = self._compile(entrance, entry_state, tier)
            tier.spent_compiling(perf_counter() - began)
            tier.start_warming_again(tier.profiles if version.code else [loop])
            if (outermost := self._outermost(frame)) is not loop:
                profile.span = span_of(frame.runnable.code, outermost)
            began = perf_counter()
        if version.code is None or version.job is None:
            return self._refuse_for_a_while(profile, version.refusal)
        try:
            entry = version.job.result() if version.job.done() else tier.wait_for(version.job, frame)
        except engine.CompilerFailure as failure:
            version.code, version.refusal = None, str(failure)
            return self._refuse(profile, version.refusal)
        if compiled_before is not None and version.code.is_thorough:
            tier.note_compiled(survey.size, tier.compiling - compiled_before)
        task.pool.rules.compile()
        if self.waited_at == task.depth:
            self.waited_at = None
        run = Run(task, version.code.callbacks, self.lessons.feedback)
        running = entrance.run_on_trial if version.code.relies_on_flags else entrance.run
        task.unfinished, seconds = running(run, version.code, entry, entry_state)
        tier.leave_out(seconds)
        self.copying += run.copying - _SAVED_BY_TRIAL * seconds
        if self.backup_allowance and (run.has_faults or self.copying > _MOST_COPYING):
            self.backup_allowance, self.versions = 0, {}
        if run.has_faults:
            return loop.start
        exit = next(each.exit for each in task.unfinished if each.exit)
        is_learning = self._learn(exit, run, seconds, version.code, entry_state, profile, tier)
        if not version.code.is_thorough:
            self.hasty_seconds += seconds
            if self.hasty_seconds > _LONGEST_HASTY:
                self.versions.pop(entry_state, None)
        pc = restore(frame)
        passes, economy = entrance.record[Field.PASSES], self.economy
        profile.note_run(seconds, run.seconds, passes)
        if exit.cause is Cause.LEFT and self.covered:
            tier.pause_warming(self.covered)
        if tier.mode == "auto" and self.versions and not is_learning:
            crossing = perf_counter() - began - seconds
            economy.note_run(run, seconds, passes, crossing, task.depth if routine else None, profile.quickest_pass)
        else:
            economy.rest = 0
        if profile.is_routine:
            economy.rest_near_the_leaves(task.depth)
        else:
            loop.countdown = economy.rest - 1
            profile.rested_passes += economy.rest
        return pc

    def _learn(
        self, exit: Exit, run: Run, seconds: float, code: Emitted, state: EntryState, profile: Profile, tier: NativeTier
    ) -> bool:
        """Says whether a few more such runs will lead to better code."""
        may_compile = self.compilations < _MOST_COMPILATIONS // 2
        if run.has_learnt and may_compile:
            self.versions = {}
        elif exit.cause is Cause.DECLINED_FOR_NOW and may_compile and (exit.code, exit.pc) not in self.retried:
            self.stale_exits += 1
            if tier.mode == "always" or self.stale_exits > 20:
                self.versions.pop(state, None)
                self.stale_exits, self.surveyor.epoch = 0, -1
                self.retried.add((exit.code, exit.pc))
        elif exit.cause in (Cause.WRONG_GUESS, Cause.FAILED_CHECK):
            return self._note_failure(exit, run, seconds, code, profile, may_compile)
        elif exit.reason:
            profile.handed_back[f"{exit.place}, as {exit.reason}"] += 1
        return False

    def _note_failure(
        self, exit: Exit, run: Run, seconds: float, code: Emitted, profile: Profile, may_compile: bool
    ) -> bool:
        """Many that raise no condition come from a wrong guess, or from infinities that slower code lets through."""
        position = exit.code, exit.pc if exit.guess is None else exit.guess
        is_explained, self.conditions = run.task.conditions != self.conditions, run.task.conditions
        is_rare_guess = position in code.speculated and may_compile and seconds > _RARELY
        if exit.cause is Cause.FAILED_CHECK:
            profile.failed_checks[f"{exit.place}, as it met a condition or an unusual value"] += 1
        if position in code.sign_guesses:  # which costs least to do without
            self.failures["signs"] += 1
            if self.failures["signs"] < MANY_FAILED_CHECKS // _WEIGHT_OF_GUESS:
                return True
            self.lessons = replace(self.lessons, expects_negatives=True)
        elif exit.cause is Cause.FAILED_CHECK and (is_explained or is_rare_guess or not self.lessons.speculates):
            return False
        elif exit.cause is Cause.WRONG_GUESS or (position in code.speculated and may_compile):
            exit.code.runnable.wrong_guesses[position[1]] += _WEIGHT_OF_GUESS
            if may_guess(*position) or not may_compile:
                return may_compile
        else:
            self.failures["unexplained"] += 1
            if self.failures["unexplained"] < MANY_FAILED_CHECKS:
                return True
            self.lessons = replace(self.lessons, expects_infinities=True, speculates=False)
        self.versions = {}
        profile.failed_checks.clear()
        return True

    def _is_brief(self, survey: Survey, tier: NativeTier) -> bool:
        """Whether it is nothing but arithmetic, in FORs that will soon be over."""
        passes, loops = 0.0, [each for each in (self.loop, *self.covered) if each.start in survey.root.headers]
        for profile in map(tier.profiles.get, loops):
            if profile is None or (profile.is_innermost and not (profile.forecast and profile.forecast.is_all)):
                return False
            passes += profile.forecast.most_passes if profile.forecast and profile.is_innermost else 0
        divisions = sum(isinstance(part, ir.Op) and part.row.native in DIVISIONS for part in survey.root.parts)
        return 0 < passes * (len(survey.root.parts) + _WEIGHT_OF_DIVISION * divisions) < _BRIEF and is_light(survey)

    def _compile(self, entrance: Entrance, entry_state: EntryState, tier: NativeTier) -> Version:
        self.compilations += 1
        if self.compilations > _MOST_COMPILATIONS:
            self.versions = {known: version for known, version in self.versions.items() if version.job}
            return Version(refusal="its variables take too many different types")
        is_hasty = tier.mode == "auto" and (self._is_brief(entrance.survey, tier) or tier.is_stopgap(entrance.frame))
        is_thorough = not is_hasty or self.hasty_seconds > _LONGEST_HASTY
        return new_version(entrance, entry_state, self.lessons, is_thorough, must_pay=tier.mode == "auto")
