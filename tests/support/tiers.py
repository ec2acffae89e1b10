"""Running the same cells in every tier, and comparing all that they leave. The interpreter is the definition."""

from contextlib import ExitStack, contextmanager, nullcontext
from functools import partial
from itertools import count
from unittest.mock import patch

import invariants

from falcon_kernel import FalconError, Session
from falcon_kernel.heap import layout
from falcon_kernel.lowlevel.memory import peek
from falcon_kernel.native import callbacks, entering, feedback, loops, tier, trials
from falcon_kernel.native.library import SUPPORT
from falcon_kernel.runtime import interpreter


def outcome(session, cell):
    try:
        return session.run(cell).output, None
    except FalconError as error:
        assert error.name not in ("INTERNAL", "SYNTAX", "NAME"), f"{error.name}: {error.message}\n{cell}"
        return error.output, (error.name, error.message, error.span.start)


def report(session):
    """What became of each loop of the latest cell that had any. A module that LLVM rejects shows only here."""
    lines = [line for line in session._engine.tier.report() if not line.startswith("compiling")]
    refusals = [profile.refusal or "" for profile in session._engine.tier.profiles.values()]
    assert not any("LLVM" in refusal for refusal in refusals), refusals
    return lines


def printed(session):
    """Every variable as PRINT writes it, which tells apart any two numbers but NaNs."""
    return outcome(session, "\n".join(f"PRINT '{name}',{name}" for name in sorted(session)))


def statics_of_routines(session):
    routines = session._machine.program.routines
    return {
        f"{routine}.{name}": variable
        for routine in routines
        for name, variable in routines[routine].scope.variables.items()
        if variable.slot is None and variable.routine and variable.has_storage
    }


def sharing(session):
    """For each variable, the flags of every descriptor that it leads to, and which of them point at one value."""
    rules, numbers, found = session._machine.pool.rules, {}, {}
    for name, variable in sorted((session._engine.variables() | statics_of_routines(session)).items()):
        found[name], pending = [], invariants.slots_in(variable.place)
        while pending:
            descriptor = layout.Value(peek(pending.pop()))
            if descriptor and descriptor.flags & (layout.VIEW | layout.UNCOUNTED) == layout.UNCOUNTED:
                continue  # nothing shows whether two STRINGs share their text
            held = rules.held_by(descriptor) or object()
            is_new = held not in numbers
            flags = descriptor and (descriptor.flags & layout.FROZEN, bool(rules.is_linked(descriptor)))
            found[name].append((None if is_new else numbers[held], flags or (0, False)))
            numbers.setdefault(held, (name, len(found[name])))
            if is_new and isinstance(held, int) and (value := layout.Value(held)).flags & layout.NESTED:
                slots = [rules.slot_at(value.data, value.type, n) for n in range(rules.slot_count(value))]
                pending += _by_name(rules, slots) if rules.is_list(value) else slots
    return found


def _by_name(rules, slots):
    names = [layout.Value(peek(slot)) for slot in slots[::2]]
    texts = [rules.characters_at(name.data, name.count) for name in names]
    return [slot for _, slot in sorted(zip(texts, slots[1::2], strict=True))]


def late_session(passes=3):
    """It enters each loop in mid-run, as the default tier does, but after some passes and not some time."""
    session, looks = Session(native="auto"), count(1)

    def is_warm(frame, profile, size=0):
        profile.loop.countdown = 0
        return bool(size) or next(looks) % passes == 0

    session._engine.tier.is_warm = is_warm
    return session


def hasty_session():
    """Its code is not optimised, as for a loop that will soon be over."""
    session = late_session(2)
    session._engine.tier.is_stopgap = lambda frame: True
    return session


@contextmanager
def steady_clock(tick=1e-6):
    """Each look at the time finds it one tick later, so the tier decides the same on every machine."""
    SUPPORT.loading().exception()
    ticks = count()
    with ExitStack() as patches:
        for module in (callbacks, entering, interpreter, loops, tier):
            patches.enter_context(patch.object(module, "perf_counter", lambda: next(ticks) * tick))
        yield


def without_guessing():
    """Loops are compiled as they are once too many of their checks have failed."""
    return patch.object(loops, "Lessons", partial(loops.Lessons, expects_infinities=True, speculates=False))


def failing_trials():
    """Any rounding counts as a fault."""
    return patch.object(trials, "fault_flags", lambda: -1)


def little_stack():
    """Native code stops a few calls deep."""
    return patch.object(entering, "_STACK", 4_000)


WAYS = {
    "always": (partial(Session, native="always"), nullcontext),
    "late": (late_session, partial(patch.object, feedback, "_ENOUGH", 4)),
    "hasty": (hasty_session, nullcontext),
    "wary": (partial(late_session, 2), without_guessing),
    "cramped": (late_session, little_stack),
    "undone": (late_session, failing_trials),
}


def compare_tiers(cells, ways=("always", "late")):
    """Gives the report on every loop."""
    interpreted, reports = Session(native="off"), []
    expected = [(outcome(interpreted, cell), sharing(interpreted), printed(interpreted)) for cell in cells]
    invariants.check(interpreted)
    for way in ways:
        make, setting = WAYS[way]
        session = make()
        for cell, (wanted, shared, variables) in zip(cells, expected, strict=True):
            with setting(), steady_clock():
                assert_same(outcome(session, cell), wanted, way, cell)
            reports += report(session)
            invariants.check(session)
            assert_same(printed(session), variables, way, cell)
            assert_same(sharing(session), shared, way, cell)
    return reports


def assert_same(found, wanted, way, cell):
    if found != wanted:
        ours, theirs = (
            list(each.items()) if isinstance(each, dict) else [each[1], *each[0].splitlines(), "nothing more"]
            for each in (found, wanted)
        )
        a, b = next((a, b) for a, b in zip(ours, theirs, strict=False) if a != b)
        raise AssertionError(f"{way} gave\n{a}\nwhere the interpreter gave\n{b}\nafter\n{cell}")
