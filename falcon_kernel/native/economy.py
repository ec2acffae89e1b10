"""Whether entering a loop's native code has been paying. If not, the interpreter keeps the loop for a while."""

from __future__ import annotations

from .callbacks import CALLS_BEFORE_REVIEW, Run

_LONGEST_REST = 20_000  # passes
_REST_AT_FIRST, _REST_FROM_PYTHON = 5, 100  # times the passes of a run that did little but call it
_SPEED_UP = 30  # roughly, of native code over the interpreter
_NOISE_OF_CROSSING = 0.1  # the share of it that is timed as native code, on any machine

# Seconds, all of them.
_MOST_CREDIT = 0.005
_SHORTEST_PASS, _PER_PART = 0.4e-6, 0.025e-6  # in the interpreter
_NOISE = 3e-6  # that a run takes which does nothing, or that native code takes to call Python, at the least
_LOOKING = 25e-6  # that timing a pass may add to it
_OPENING = 10e-6  # more, if it prints, reads or uses addresses


class Economy:
    def __init__(self, parts: int) -> None:
        """`parts` are the operands and operations of every pass."""
        self._shortest_pass = max(_SHORTEST_PASS, parts * _PER_PART)
        self.rest = 0  # passes that are to be interpreted
        self._credit = _MOST_CREDIT  # what recent runs have saved, which a few short ones may spend
        self._calls_to_skip = self._skipped_depth = self._setbacks = 0
        self._least_depth = 1 << 60  # of the calls in which the loop has been entered

    def lengthen_rest(self, times: int = 1) -> None:
        self.rest = min(4 * self.rest + 1, times * _LONGEST_REST)

    def rest_near_the_leaves(self, depth: int) -> None:
        """A recursion's rest is only for calls as deep as the one that did not pay."""
        self._calls_to_skip, self._skipped_depth = self.rest, depth

    def skips(self, depth: int) -> bool:
        self._calls_to_skip -= 1
        return self._calls_to_skip >= 0 and depth >= self._skipped_depth

    def note_run(self, run: Run, seconds: float, passes: int, crossing: float, depth: int | None, pace: float) -> None:
        """`crossing` is the time that going in and coming out took. `depth` is None for a cell's own loop. `pace` is
        the least that a pass has been seen to take in the interpreter, or 0."""
        in_python = sum(run.seconds.values())
        noise = max(_NOISE, crossing * _NOISE_OF_CROSSING) + max(_NOISE * run.calls, run.wasted / 2)
        noise += _OPENING * bool(run.spool or run.territory)
        saved = max(seconds - in_python - noise, 0) * _SPEED_UP + (passes - 1) * self._shortest_pass
        # A recursion is first entered near its leaves, and each call further out does more.
        if depth is not None and depth < self._least_depth:
            self._least_depth, crossing = depth, 0
        sure_pace = pace / 2 - _LOOKING  # the first passes are slower than the rest
        gain = max(saved - run.wasted - _NOISE * run.calls, (passes - 1) * sure_pace - seconds) - crossing
        self._credit = min(max(self._credit, 0) + gain, _MOST_CREDIT)
        if gain < 0 and run.calls >= CALLS_BEFORE_REVIEW:
            self._setbacks += 1  # one may be chance
            self._credit, self.rest = 0, min(_REST_AT_FIRST**self._setbacks, _REST_FROM_PYTHON) * passes
        elif self._credit > 0:
            self.rest = self._setbacks = 0
        else:
            self.lengthen_rest()
