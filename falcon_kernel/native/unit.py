"""One loop, with the routines that it calls, as an LLVM module."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import fields
from itertools import count

from ..ir import instructions as ir
from ..ir.facts import Holder, effects_of
from ..ir.intrinsics import Effect
from ..ir.symbols import Routine
from ..lowlevel.assembly import Module, without_alias_tags
from ..lowlevel.memory import WORD
from ..runtime.frames import Frame
from ..storage.variables import Variable
from ..values.types import Type
from . import plans, recursion
from .callbacks import Callback
from .emission import Choices, Emitted, EntryState, Lessons, TooLarge
from .emit import calls, flow, frames, last_calls, variables
from .emit.builder import Builder
from .emit.calls import Summary, Variant
from .emit.operands import Declined, is_item
from .emit.values import from_bits
from .exits import Exit, Field
from .forms import UNKNOWN, Storage
from .places import has_reached
from .sections import Section, Survey
from .steady import Unsteady
from .trials import Irreversible

_BUDGET = 12_000  # instructions, counting each version of each
_SPECIALISED_VARIANTS, _MOST_VARIANTS = 3, 12  # of one routine
_LONGEST_IN_LINE = 400  # lines of assembly, with those of its callees that are in line
_SHORT_RECURSION, _MOST_SELF_CALLS = 32, 2  # instructions, and the calls among them
_MOVES_AUTO_STORAGE = Effect.MOVES_STORAGE | Effect.TAKES_ADDRESS


def emit(frame: Frame, survey: Survey, entry_state: EntryState, lessons: Lessons, choices: Choices) -> Emitted:
    unit = Unit(frame, survey, entry_state, lessons, choices)
    return Emitted(**{each.name: getattr(unit, each.name) for each in fields(Emitted)})


class Unit:
    def __init__(
        self, frame: Frame, survey: Survey, entry_state: EntryState, lessons: Lessons, choices: Choices
    ) -> None:
        self.frame, self.survey, self.entry_state = frame, survey, entry_state
        self.is_thorough, self.may_be_steady = choices.is_thorough, set(choices.may_be_steady)
        self.steady: dict[Variable, Type] = dict(choices.steady)
        self.expects_infinities, self.speculates = lessons.expects_infinities, lessons.speculates
        self.feedback = lessons.feedback
        self.expects_negatives = lessons.expects_negatives
        self.logs = entry_state.under_try or survey.opens_tries
        self.draws_numbers = any(section.draws_numbers for section in survey.sections)
        self.forms = dict(entry_state.statics)
        self.offsets: dict[Variable, int] = {}
        self.record_words = len(Field) + sum(form.word_count() for _, form in entry_state.own)
        for variable, form in entry_state.statics:
            self.offsets[variable] = self.record_words
            self.record_words += form.word_count()
        holders = [
            holder
            for section in survey.sections
            for holder in (*section.mentioned, *(section.code.scope.variables.values() if section.code.routine else ()))
        ]
        regions = [region.result for region in survey.regions if region.result]
        self.order: dict[Holder, int] = {holder: n for n, holder in enumerate(dict.fromkeys([*holders, *regions]))}
        self._summaries: dict[Variant, Summary | None] = {}
        self._plans: dict[tuple[Section, int], plans.Counted | None] = {}
        self._cannot_restart: set[Section] = set()
        self.keep_their_calls: set[Section] = set()  # those in last place, which would otherwise be jumps
        self.is_on_trial = entry_state.may_be_on_trial and self.is_thorough and not lessons.expects_infinities
        self._is_settled = False
        while not self._is_settled:  # what a recursive call returns is known only once its routine has been compiled
            try:
                self._compile()
            except Irreversible:
                self.is_on_trial = self._is_settled = False
            except Unsteady as found:
                lessons.unsteady.add(found.variable)
                self.may_be_steady.remove(found.variable)
                self.steady.pop(found.variable, None)
                self._is_settled = False
        self.assembly = self.module.text()

    def _compile(self) -> None:
        self.module = Module()
        self.exits: list[Exit] = []
        self.callbacks: list[Callback] = []
        self.speculated: set[tuple[ir.Code, int]] = set()
        self.sign_guesses: set[tuple[ir.Code, int]] = set()
        self.reached: list[tuple[Variable, object]] = []
        self.common: dict[Variable, int] = {}  # the offsets of the entries that callees use in the loop's table
        self.common_length = 0
        self._names: dict[Variant, str] = {}
        self.lengths_in_line: dict[str, int] = {}
        self._variants: Counter[Section] = Counter()
        self._unfinished: dict[Variant, bool] = {}  # and whether its summary has been relied on
        self._builders: dict[Variant, Builder] = {}
        self._stack_sizes: dict[Section, int] = {}
        self._spent = self.largest_frame = 0
        self._is_settled = True
        self.goes_round = self.makes_calls = self.uses_heap = self.relies_on_flags = False
        self._write_root()

    def spend(self) -> None:
        self._spent += 1
        self.frame.task.checkpoint()
        if self._spent > _BUDGET:
            raise TooLarge

    def counted_at(self, section: Section, pc: int) -> plans.Counted | None:
        if (section, pc) not in self._plans:
            self._plans[section, pc] = plans.counted_at(self.survey, section, pc)
        return self._plans[section, pc]

    def item_temps(self, section: Section) -> list[ir.Temp]:
        return [each for each in section.mentioned if isinstance(each, ir.Temp) and is_item(each)]

    def assume_reached(self, variable: Variable, declaration: object) -> None:
        if not has_reached(self.frame, self.survey, variable, declaration):
            raise Declined("it declares a variable", for_now=True)
        self.reached.append((variable, declaration))

    def note_refusal(self, f: Builder) -> None:
        """A function that is begun again could not tell why it had stopped."""
        if f.can_restart and f.base_cases is None:
            self._cannot_restart.add(f.section)
            self._is_settled = False

    def has_many_variants(self, section: Section) -> bool:
        """Those count as one that differ only in where their arguments lie."""
        variants = [each for each in self._names if each.section is section]
        kinds = {(*[(form.type, form.kind) for _, form in each.forms], each.kinds) for each in variants}
        return len(kinds) >= _SPECIALISED_VARIANTS or len(variants) >= _MOST_VARIANTS - _SPECIALISED_VARIANTS

    def callee(self, routine: Routine) -> Section:
        section = self.survey.callees.get(routine)
        if section is None or section.code.runnable is None:
            raise Declined(f"{routine.name} has not been called yet", for_now=True)
        result = routine.scope.result
        if (result and not frames.can_be_own(result)) or _overlays_own(section):
            raise Declined(f"{routine.name} has a variable of a kind that only the interpreter makes")
        return section

    def function_for(self, variant: Variant, is_dynamic: bool) -> tuple[str, Summary | None]:
        """The summary is None if no way is known yet for it to return."""
        if variant not in self._names:
            if self._variants[variant.section] >= _MOST_VARIANTS:
                raise Declined("it calls a routine in too many different ways")
            self._variants[variant.section] += 1
            self._names[variant], self._unfinished[variant] = f"routine{len(self._names)}", False
            summary = self._write_callee(variant)
            self._is_settled &= not self._unfinished.pop(variant) or summary == self._summaries.get(variant)
            self._summaries[variant] = summary
        elif variant in self._unfinished:
            section = variant.section
            forms = [*variant.forms, *[(each, self.forms[each]) for each in section.statics]]
            is_typed = any(form.storage is Storage.DESCRIPTOR and each in section.written for each, form in forms)
            if section.has_nests or not (is_dynamic or is_typed):
                self._summaries[variant] = Summary((UNKNOWN,), ())
                return self._names[variant], self._summaries[variant]
            if not self._unfinished[variant] and variant not in self._summaries:
                self._summaries[variant] = frames.likely_summary(self._builders[variant], is_dynamic)
            self._unfinished[variant] = True
        return self._names[variant], self._summaries.get(variant)

    def _write_callee(self, variant: Variant) -> Summary | None:
        section, name = variant.section, self._names[variant]
        f = self._begin(variant, can_restart=section not in self._cannot_restart and _can_restart(variant))
        summary = frames.summary_of(f, self._summaries.get(variant))
        frames.write_returns(f, summary)
        if f.last_calls and not last_calls.has_plain_frame(f):
            self.keep_their_calls.add(section)
            self._is_settled = False
        # Groups that are named by position tell apart only the arguments of one call. What goes in line forgets them.
        is_in_line = not calls.stays_apart(section) and f.length() <= _LONGEST_IN_LINE
        self.lengths_in_line[name] = f.length() * is_in_line
        is_light = len(section.positions) <= _SHORT_RECURSION and not (section.headers or f.calls_rules or f.last_calls)
        base = self._base_cases(variant, summary) if section.is_recursive else None
        self._finish_callee(f, f"{name}.rest" if base else name, is_in_line)
        if base:
            self._finish_callee(base, name, is_in_line=True, otherwise=f"{name}.rest")
            self.module.definitions[-1] = without_alias_tags(self.module.definitions[-1])
        if is_light:
            self._unroll(name, f, texts=2 if base else 1)
        return summary

    def _begin(self, variant: Variant, can_restart: bool, base_cases: set[int] | None = None) -> Builder:
        """Writes all but its returns and its stop."""
        f = self._builders[variant] = Builder(self, variant.section)
        f.variant, f.can_restart, f.base_cases = variant, can_restart, base_cases
        frames.bind_variables(f, variant, iter(_parameters(variant)[1:]))
        flow.compile_body(f)
        return f

    def _base_cases(self, variant: Variant, summary: Summary | None) -> Builder | None:
        """Most calls of a recursion end at once, and those are better made in line."""
        if summary is None or self.survey.handlers or not (positions := recursion.base_cases(variant.section)):
            return None
        f = self._begin(variant, can_restart=True, base_cases=positions)
        if not f.returns or frames.summary_of(f, summary) != summary:
            return None
        frames.write_returns(f, summary)
        return None if f.calls_rules else f

    def _finish_callee(self, f: Builder, name: str, is_in_line: bool, otherwise: str = "") -> None:
        assert f.variant is not None
        names = _parameters(f.variant)
        given = ", ".join(["ptr %record", *[f"i64 {each}{'.first' * bool(f.last_calls)}" for each in names]])
        frames.write_stop(f, otherwise and f"@{otherwise}({given})")
        f.prologue[:0] = last_calls.start(f, names) if f.last_calls else ()
        attributes = "nounwind alwaysinline" if is_in_line else "nounwind noinline"
        self._finish(f, f"define internal fastcc {calls.RETURNED} @{name}({given}) {attributes}")

    def _unroll(self, name: str, f: Builder, texts: int) -> None:
        """Has a short routine make its own calls in line, one level deep, which halves their number."""
        definitions = self.module.definitions
        heading, _, body = definitions[-texts].partition("\n")
        if 0 < (count := body.count(f"@{name}(")) <= _MOST_SELF_CALLS:
            inner = heading.replace(f"@{name}", f"@{name}.inner").replace("noinline", "alwaysinline")
            base = [each.replace(f"@{name}", f"@{name}.inner") for each in definitions[len(definitions) - texts + 1 :]]
            definitions[-texts] = f"{heading}\n{body.replace(f'@{name}(', f'@{name}.inner(')}"
            definitions += [f"{inner}\n{without_alias_tags(body)}", *base]
            self.largest_frame = max(self.largest_frame, (f.frame_size + f.stack_size) * (1 + count))

    def _write_root(self) -> None:
        f, entry_state = Builder(self, self.survey.root), self.entry_state
        f.do(f"%room = add i64 {f.word_of_record(Field.ROOM)}, 0")
        kinds = tuple((variable, form.kind) for variable, form in entry_state.statics)
        frames.bind_variables(f, Variant(f.section, entry_state.own, kinds), map(f.word_of_record, count(len(Field))))
        words: Iterator[str] = map(f.word_of_record, count(self.record_words))
        for temp, kind in entry_state.temps:
            pair = [next(words), next(words)]
            if kind.type is not None and kind.deferring:
                variables.set_temp_item(f, temp, from_bits(f, kind.type, pair))
            else:
                variables.set_temp_word(f, temp, pair[0], kind)
        flow.compile_body(f)
        is_cold = not f.section.headers and any(each.code is f.section.code for each in self.survey.callees.values())
        frames.write_stop(f)
        self._finish(f, "define void @enter(ptr %record) nounwind" + " noinline optnone" * is_cold)

    def _finish(self, f: Builder, heading: str) -> None:
        f.lines[:0] = [f"%frame = alloca [{f.frame_size + WORD} x i8], align 16", *f.prologue]
        # LLVM may inline its callees, whose room is then a part of its own.
        inlined = max([self._stack_sizes.get(each, 0) for each in f.section.reaches - {f.section}], default=0)
        size = f.frame_size + f.stack_size + inlined
        self._stack_sizes[f.section] = max(size, self._stack_sizes.get(f.section, 0))
        if not f.is_root:
            self.largest_frame = max(self.largest_frame, size)
        f.finish(heading + " strictfp" * self.is_on_trial)


def _parameters(variant: Variant) -> list[str]:
    return ["%room", *[f"%p{number}" for number in range(sum(frames.word_count(form) for _, form in variant.forms))]]


def _overlays_own(section: Section) -> bool:
    overlays = [each for each in section.instructions if effects_of(each) & _MOVES_AUTO_STORAGE == _MOVES_AUTO_STORAGE]
    return any(isinstance(part, Variable) and part.slot is not None for part in ir.parts(overlays))


def _can_restart(variant: Variant) -> bool:
    """Whether a call is short and changes nothing, so that the interpreter can make it again."""
    section = variant.section
    if section.headers or section.calls or section.indirect or section.draws_numbers:
        return False
    shared = [*section.statics, *[variable for variable, form in variant.forms if form.storage is not Storage.VALUE]]
    temps = [each for each in section.mentioned if isinstance(each, ir.Temp) and not is_item(each)]
    is_pure = not effects_of(section.instructions) and not section.written.intersection(shared)
    return is_pure and not temps and not section.region
