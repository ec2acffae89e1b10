"""A loop's code for one state in which it is entered: recalled or emitted, and then handed to LLVM."""

from __future__ import annotations

from concurrent.futures import Future
from dataclasses import dataclass, replace

from ..syntax.collector import no_collections
from . import machine_code, recall
from .emission import Choices, Emitted, EntryState, Lessons, TooLarge
from .entering import Entrance
from .places import has_reached

LARGEST = 4_000  # instructions in a loop and its callees


@dataclass
class Version:
    code: Emitted | None = None
    job: Future[machine_code.Entry] | None = None
    refusal: str = ""


def still_holds(code: Emitted, entrance: Entrance, lessons: Lessons) -> bool:
    changed = code.steady.items() - entrance.steady_numbers().items() if code.steady else set()
    lessons.unsteady.update([variable for variable, _ in changed])
    return not changed and all(has_reached(entrance.frame, entrance.survey, *each) for each in code.reached)


def new_version(entrance: Entrance, state: EntryState, lessons: Lessons, is_thorough: bool, must_pay: bool) -> Version:
    if entrance.survey.size > LARGEST:
        return Version(refusal="it is too long to compile")
    candidates = [variable for variable in entrance.plain_uses if variable not in lessons.unsteady]
    numbers = {variable: type for variable, type in entrance.steady_numbers().items() if variable in candidates}
    choices = Choices(is_thorough, candidates, numbers)
    with no_collections():
        key = recall.key_for(entrance.survey, (state, choices)) if lessons == Lessons() else None
        if key and (known := key.recall()) and still_holds(known, entrance, lessons):
            code, key = known, None
        else:
            from . import unit  # importing the emitter takes as long as using it

            try:
                code = unit.emit(entrance.frame, entrance.survey, state, lessons, choices)
            except TooLarge:
                return Version(refusal="it is too long to compile")
        if must_pay and not (code.goes_round or code.makes_calls):
            obstacle = next((exit for exit in code.exits if exit.reason), None)
            return Version(refusal=f"of {obstacle.place}: {obstacle.reason}" if obstacle else "it never repeats")
        job = machine_code.compiling(code.assembly, is_thorough)
        if key:
            key.keep(code)  # while LLVM works
    return Version(replace(code, assembly=""), job)
