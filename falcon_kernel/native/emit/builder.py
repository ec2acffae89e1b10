"""One native function while it is being written: its variables, its frame, its checks and its exits."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import reduce
from math import prod
from typing import TYPE_CHECKING, Any, NamedTuple

from ...heap import layout
from ...heap.codes import encoded
from ...heap.rules import assign, pool, shapes, views
from ...ir import instructions as ir
from ...ir.facts import Holder, draws_numbers
from ...lowlevel.assembly import Function, real
from ...lowlevel.compiler import llvm_type, parameter_types, result_type, symbol_of
from ...lowlevel.memory import WORD, Struct
from ...storage.variables import Variable
from ...values.types import LOGICAL, SUBPROGRAM, TVAL, Type, real_part_type
from .. import plans
from ..emission import may_guess
from ..exits import Cause, Exit, Field, Keeping, Kept, NativeTry
from ..forms import Form, Kind
from ..sections import Section
from ..support import frames
from ..support import parts as value_parts
from ..support.scalars import HEADER_ROOM
from ..trials import Irreversible
from . import finiteness, registers
from .operands import Scalar, is_constant, pair_of, parts_of, unfit

if TYPE_CHECKING:
    from ..unit import Unit
    from .batches import Batch
    from .bounds import Bounds, Strip
    from .calls import Variant

_QUICK_OR_RARE = (assign.is_shared, assign.make_writable, frames.settle, value_parts.if_shared, value_parts.share_again)
# What these do lasts no longer than the frame.
_REVERSIBLE = (shapes.read, views.new_block, views.end_block, pool.release, frames.save_frame)
_FIELD_TYPES = {"q": "i64", "i": "i32", "H": "i16", "B": "i8"}


@dataclass(eq=False)
class Binding:
    """Where a variable is, in one function."""

    variable: Variable
    form: Form
    pointer: str = ""
    within: str = ""
    extents: list[str] = field(default_factory=list)
    strides: list[str] = field(default_factory=list)
    is_own: bool = False  # it ends with this call
    is_cached: bool = False  # no other name here reaches it, so a register can stand for it
    may_lag: bool = False  # and its memory need not be written at each assignment
    is_steady: bool = False  # if that is a number, the form and the pointer are the number's own
    is_common: bool = False  # its entry is in the loop's table, whichever function this is
    has_origin: bool = False  # it is copied to or from another, so its entry says which it waits together with
    is_exposed: bool = False  # some code may settle its descriptor, or give that a value
    sharers: list[Binding] = field(default_factory=list)  # whose waiting number may be its own too
    deferred: str = ""  # a descriptor's entry in the table of assignments that wait
    shape_home: int | None = None  # where the frame has its extents, if a statement sets them
    block_home: int | None = None  # where the frame has its static block
    captured: dict[Variable, Binding] = field(default_factory=dict)


class Choice(NamedTuple):
    """An open TRY, and what a FAIL will bring the trailed descriptors back to."""

    open_try: NativeTry
    kinds: frozenset[tuple[Holder, Kind]]


class State(NamedTuple):
    """A position is compiled once for each of these with which it is reached."""

    kinds: frozenset[tuple[Holder, Kind]]
    choices: tuple[Choice, ...]
    gosubs: tuple[int, ...]
    strip: Strip | None


class Builder(Function):
    def __init__(self, unit: Unit, section: Section) -> None:
        super().__init__(unit.module)
        self.unit, self.section, self.pc = unit, section, section.entry
        self.is_root = section is unit.survey.root
        self.steady = unit.steady if self.is_root else {}  # in a recursive call, the same names have other values
        self.carried = plans.carried(unit.survey, section, self.steady)
        self.can_restart = False  # it changes nothing, so the interpreter can make the whole call again
        self.variant: Variant | None = None  # that it is the code of, unless it is the loop
        self.base_cases: set[int] | None = None  # the positions that it is limited to, if it does only those
        self.last_calls: list[str] = []  # for each that is a jump, the label that pops what it pushed
        self.bindings: dict[Variable, Binding] = {}
        self.kinds: dict[Holder, Kind] = {}  # of cached descriptors, and of the temporaries that hold something
        self.choices: tuple[Choice, ...] = ()
        self.gosubs: tuple[int, ...] = ()
        self.versions: dict[tuple[int, Strip | None], dict[State, str]] = {}
        self.pending: deque[tuple[int, State, str]] = deque()
        self.returns: list[tuple[int, State, str]] = []
        self.frame_size = self.stack_size = 0
        self.variables: list[Kept] = []
        self.table = self.table_pointer = ""
        self.moved: list[tuple[Binding, str]] = []  # numbers that lie in the frame for now, each with its own address
        self.entries: dict[Binding, int] = {}  # the offset of each in the table
        self.came_waiting: set[Variable] = set()  # the common ones that the caller did not have to settle
        self.strip: Strip | None = None
        self.unwritten: list[Callable[[], None]] = []  # blocks that must wait until the rest are there
        self.bounds: dict[str, Bounds] = {}  # of the integers in strips
        self.widened: dict[str, str] = {}  # the i64 that equals a narrower integer, where there is one
        self.batch: Batch | None = None
        self.lines_in_line = 0  # of the routines that it calls
        self.lanes = 1
        self.in_formula = False  # the interpreter would have NumPy do this arithmetic
        self.noted: list[str] | None = None  # conditions that are gathered, and not branched on one by one
        self.untested: list[Scalar] | None = None  # reals that are gathered for one test of overflow
        self.has_pending = False  # the instruction has left values for `tidy`
        self.has_exits = self.has_passed_trial = self.calls_rules = False
        self.releases_early = False  # before it is known which of its descriptors never get a value
        self.has_room = False  # an earlier call in this block has looked at the depth and the alarm
        self.exit_number, self.stop_label = self.allocate("i64"), self.label()
        self.write_backs: dict[registers.Lagging, str] = {}  # the labels that exits take on their way to that one
        self.failure: str | None = None  # where a failed check goes
        self.began_at = self.pc  # the position of the instruction in hand, or of the first in its batch
        self.prologue: list[str] = []
        self._pairs: dict[tuple[str, ...], str] = {}
        self._item_registers: set[str] = set()
        self._homes: dict[Hashable, int] = {}
        self._once: dict[Hashable, str] = {}
        self._headers_in_use = 0

    def may_guess(self) -> bool:
        return may_guess(self.section.code, self.pc)

    @property
    def may_look_ahead(self) -> bool:
        """Whether several instructions may be written as one. A base case must stop at the first that it lacks."""
        return self.base_cases is None

    def speculates(self) -> bool:
        """Whether a value of unknown kind is taken for what is likeliest here, which a failure will be blamed on."""
        may = self.unit.speculates and self.may_guess()
        self.unit.speculated.update([(self.section.code, self.pc)] * may)
        return may

    def meet(self, name: str, has_failed: Callable[[], str], default: Scalar | None = None) -> Scalar | None:
        """In an instruction's careful version, runs the condition's handler if there is one, and gives its result."""
        return self.batch.meet(name, has_failed, default) if self.batch and self.batch.meet else None

    def is_entry(self, pc: int) -> bool:
        """Whether the interpreter comes in at a position."""
        return self.is_root and pc == self.section.entry

    def begin_instruction(self) -> None:
        self.failure, self.has_pending, self._headers_in_use, self.began_at = None, False, 0, self.pc

    @property
    def state(self) -> State:
        return State(frozenset(self.kinds.items()), self.choices, self.gosubs, self.strip)

    def resume(self, pc: int, state: State, label: str) -> None:
        order = self.unit.order
        self.pc, self.choices, self.gosubs = pc, state.choices, state.gosubs
        self.strip, self.has_room = state.strip, False
        self.kinds = dict(sorted(state.kinds, key=lambda pair: order[pair[0]]))
        self.start(label)
        self.begin_instruction()

    def once(self, key: Hashable, write: Callable[[], str]) -> str:
        """Something that is worked out when the function starts, without a branch."""
        if key not in self._once:
            with self.in_prologue():
                self._once[key] = write()
        return self._once[key]

    @contextmanager
    def in_prologue(self) -> Iterator[None]:
        lines, self.lines = self.lines, self.prologue
        try:
            yield
        finally:
            self.lines = lines

    def register(self, key: Hashable, llvm: str) -> str:
        return self.once((key, llvm), lambda: self.allocate(llvm))

    def counting(self, first: str, end: str, step: int = 1) -> Any:
        self.may_take_long()
        return super().counting(first, end, step)

    def copy(self, target: str, source: str, size: int | str) -> None:
        self.may_take_long()
        super().copy(target, source, size)

    def length(self) -> int:
        return sum(self.mark()) + self.lines_in_line

    def cleared(self, pointer: str) -> str:
        """A word that is 0 when the function starts."""
        if ("cleared", pointer) not in self._once:
            self.prologue.append(f"store i64 0, ptr {pointer}")
        return self._once.setdefault(("cleared", pointer), pointer)

    def item_register(self, holder: Holder, type: Type) -> str:
        self._item_registers.add(register := self.register((holder, type), f"[{type.size} x i8]"))
        return register

    def writable_flag(self, variable: Variable) -> str:
        """The register that says whether a descriptor's value is known to be safe to write in."""
        return self.register((variable, "writable"), "i1")

    def lasts(self, temp: ir.Temp) -> bool:
        """Whether it is a FOR's limit, which is put in the frame when it is set. Others are put there by each exit."""
        return self.section.code.slots[temp.slot] is not None

    def room(self, size: int) -> str:
        self.stack_size += size
        return self.allocate(f"[{size} x i8]")

    def header(self, rank: int = 0) -> str:
        """Room for a borrowed value, until the instruction ends."""
        self._headers_in_use += 1
        size = 3 * HEADER_ROOM + rank * layout.Axis.SIZE
        return self.once(("header", self._headers_in_use, size), lambda: self.integer(self.room(size)))

    def home(self, key: Hashable, size: int = 2 * WORD) -> int:
        """An offset in the frame, which is all that the interpreter gets if the call stops."""
        if key not in self._homes:
            self._homes[key] = self.frame_size
            self.frame_size += size
        return self._homes[key]

    def in_frame(self, offset: int) -> str:
        return self.once(("frame", offset), lambda: self.offset("%frame", offset))

    def word_of_record(self, number: int) -> str:
        """One that does not change while native code runs."""
        pointer = "%record"
        return self.once(
            ("record", number),
            lambda: self.let(f"load i64, ptr {self.offset(pointer, WORD * number)}, !invariant.load !{{}}"),
        )

    def record_field(self, number: Field) -> str:
        return f"ptr {self.once(('field', number), lambda: self.offset('%record', WORD * number))}"

    @property
    def passes(self) -> str:
        """The register that tells the tier how much interpreting a run has saved."""
        return self.cleared(self.register("passes", "i64"))

    def count_passes(self, more: int | str) -> None:
        self.do(f"store i64 {self.sum(self.let(f'load i64, ptr {self.passes}'), more)}, ptr {self.passes}")

    def integer(self, pointer: str) -> str:
        return self.let(f"ptrtoint ptr {pointer} to i64")

    def pointer(self, word: str) -> str:
        return self.let(f"inttoptr i64 {word} to ptr")

    def field(self, struct: type[Struct], word: str, name: str, further: int = 0) -> str:
        """As an i64."""
        found = struct.FIELDS[name]
        llvm, place = _FIELD_TYPES[found.code], self.offset(self.pointer(word), found.offset + further)
        loaded = self.let(f"load {llvm}, ptr {place}{self.tag('header')}")
        return loaded if llvm == "i64" else self.let(f"zext {llvm} {loaded} to i64")

    def tag(self, group: Hashable) -> str:
        return self.module.alias_tag(group)

    def rule(self, function: Callable[..., Any], *arguments: str | int) -> str:
        """Calls one of the heap's rules, or of `support/`. The heap is given to one that takes it."""
        if self.batch is not None and self.batch.meet is None:
            raise unfit()
        if self.unit.is_on_trial and not (function in _REVERSIBLE or self.has_passed_trial):
            raise Irreversible
        self.calls_rules = True
        self.may_take_long(function not in _QUICK_OR_RARE)
        types = parameter_types(function)
        if types[0] == "Heap":
            self.unit.uses_heap = True
            arguments = self.let(f"load i64, {self.record_field(Field.HEAP)}, !invariant.load !{{}}"), *arguments
        typed = [
            f"{llvm_type(type)} {x if isinstance(x, str) else int(x)}" for type, x in zip(types, arguments, strict=True)
        ]
        return self.call(symbol_of(function), llvm_type(result_type(function)), *typed)

    def may_take_long(self, may: bool = True) -> None:
        if may and self.strip is not None:
            self.strip.is_slow = True

    def sure(self, function: Callable[..., Any], *arguments: str | int) -> str:
        """The same, for a rule that gives 0 if it cannot go on."""
        self.require(self.is_set(result := self.rule(function, *arguments)))
        return result

    def is_set(self, word: str) -> str:
        return self.let(f"icmp ne i64 {word}, 0")

    def sum(self, a: str, b: str | int) -> str:
        return self._folded("add", a, str(b), 0, int.__add__)

    def product(self, *factors: str | int) -> str:
        constant = prod(int(factor) for factor in factors if is_constant(str(factor)))
        result = str(constant)
        for factor in map(str, factors):
            result = result if is_constant(factor) else self._folded("mul", factor, result, 1, int.__mul__)
        return result

    def extreme(self, larger: bool, a: str, b: str | int) -> str:
        return self.call(f"llvm.{'smax' if larger else 'smin'}.i64", "i64", f"i64 {a}", f"i64 {b}")

    def _folded(self, operation: str, a: str, b: str, identity: int, fold: Callable[[int, int], int]) -> str:
        if is_constant(a) and is_constant(b):
            return str(fold(int(a), int(b)))
        return a if b == str(identity) else b if a == str(identity) else self.let(f"{operation} i64 {a}, {b}")

    def spelled(self, llvm: str) -> str:
        return llvm if self.lanes == 1 else f"<{self.lanes} x {llvm}>"

    def llvm(self, type: Type) -> str:
        return self.spelled(parts_of(type)[0])

    def literal(self, llvm: str, text: str) -> str:
        return text if self.lanes == 1 else f"splat ({llvm} {text})"

    def constant(self, type: Type, item: Any) -> Scalar:
        if type.is_complex or type.is_real:
            texts = [real(item.real), real(item.imag)][: len(parts_of(type))]
        else:
            texts = [str(encoded(type, item) if type in (TVAL, SUBPROGRAM) else item).lower()]
        return Scalar(type, tuple([self.literal(parts_of(type)[0], text) for text in texts]), item=item)

    def load(self, type: Type, pointer: str, tag: str = "") -> Scalar:
        if type is LOGICAL:
            byte = self.let(f"load {self.spelled('i8')}, ptr {pointer}, align 1{tag}")
            return Scalar(type, (self.let(f"icmp ne {self.spelled('i8')} {byte}, zeroinitializer"),))
        if type.is_complex and pointer in self._item_registers:
            return self.load_apart(type, pointer)
        if type.is_complex:
            return self.unpacked(type, self.let(f"load {pair_of(type)}, ptr {pointer}, align 1{tag}"))
        return Scalar(type, (self.let(f"load {self.llvm(type)}, ptr {pointer}, align 1{tag}"),))

    def load_apart(self, type: Type, pointer: str, tag: str = "") -> Scalar:
        """A complex variable's parts get a register each: parting them at every pass would slow a loop."""
        if not type.is_complex:
            return self.load(type, pointer, tag)
        halves = [self.load(real_part_type(type), self.offset(pointer, at), tag) for at in (0, type.size // 2)]
        return Scalar(type, tuple([half.value for half in halves]))

    def is_packed(self, *numbers: Scalar) -> bool:
        """Whether any is in one register already."""
        return any(z.parts in self._pairs for z in numbers)

    def unpacked(self, type: Type, pair: str, unchecked: bool = False) -> Scalar:
        parts = tuple([self.let(f"extractelement {pair_of(type)} {pair}, i64 {n}") for n in range(2)])
        self._pairs[parts] = pair
        return Scalar(type, parts, unchecked)

    def packed(self, z: Scalar) -> str:
        """Both parts of a complex number in one register."""
        pair = self._pairs.get(z.parts, "poison")
        for n, part in enumerate(z.parts) if pair == "poison" else ():
            pair = self.let(f"insertelement {pair_of(z.type)} {pair}, {parts_of(z.type)[0]} {part}, i64 {n}")
        return pair

    def store(self, scalar: Scalar, pointer: str, tag: str = "") -> None:
        llvm, value = self.llvm(scalar.type), scalar.value
        self.forget(f"load {llvm}, ptr {pointer}")
        if scalar.type is LOGICAL:
            llvm, value = self.spelled("i8"), self.let(f"zext {llvm} {value} to {self.spelled('i8')}")
        elif scalar.type.is_complex and pointer in self._item_registers and not self.is_packed(scalar):
            self.do(f"store {llvm} {value}, ptr {pointer}")
            value, pointer = scalar.parts[1], self.offset(pointer, scalar.type.size // 2)
        elif scalar.type.is_complex:
            llvm, value = pair_of(scalar.type), self.packed(scalar)
        self.do(f"store {llvm} {value}, ptr {pointer}, align 1{tag}")

    def require(self, condition: str) -> None:
        """If it does not hold, the interpreter does the instruction again, and it alone knows what that means."""
        if self.noted is not None:
            self.noted.append(condition)
        elif not self.known(condition):
            self.failure = self.failure or self.exit(self.pc, Cause.FAILED_CHECK)
            self.unless(condition, self.failure)
            self.remember(condition, "true")

    @contextmanager
    def in_lanes(self, lanes: int) -> Iterator[None]:
        """Scalars are vectors of so many, and all their checks are made at the end."""
        outer = self.lanes, self.noted, self.untested
        self.lanes, self.noted, self.untested = (lanes, [], []) if lanes > 1 else (1, None, None)
        try:
            yield
            noted, untested = self.noted, self.untested
        finally:
            self.lanes, self.noted, self.untested = outer
        if noted:
            every = reduce(lambda a, b: self.let(f"and <{lanes} x i1> {a}, {b}"), noted)
            self.require(self.let(f"icmp eq i{lanes} {self.let(f'bitcast <{lanes} x i1> {every} to i{lanes}')}, -1"))
        finiteness.require_of_all(self, untested or [], lanes)

    def exit(self, pc: int, cause: Cause, reason: str = "", **details: Any) -> str:
        """The label that hands the frame to the interpreter, as it is now, to go on at a position."""
        self.has_exits = True
        if self.can_restart:
            return self.stop_label
        temps = [
            Kept(temp, Keeping.ITEM, self.home(temp), temp.type)
            for temp in self.unit.item_temps(self.section)
            if self.section.is_live(temp, pc)
        ]
        temps += [
            Kept(temp, Keeping.ITEM if kind.in_registers else Keeping.WORD, self.home(temp), kind.type)
            for temp, kind in self.kinds.items()
            if isinstance(temp, ir.Temp)
        ]
        tries = tuple([choice.open_try for choice in self.choices])
        draws = (
            cause is not Cause.LEFT
            and cause is not Cause.ALARM
            and self.unit.draws_numbers
            and draws_numbers(self.section.code.instructions[pc])
        )
        exit = Exit(self.section.code, pc, cause, reason, temps, self.variables, tries, self.gosubs, draws, **details)
        self.unit.exits.append(exit)
        with self.aside() as label, self.in_lanes(1):
            for kept in temps:
                assert isinstance(kept.holder, ir.Temp)
                if kept.keeping is Keeping.ITEM and kept.type and not self.lasts(kept.holder):
                    item = self.load(kept.type, self.item_register(kept.holder, kept.type))
                    self.store(item, self.in_frame(kept.offset), self.tag(kept.holder))
            self.do(f"store volatile i64 {len(self.unit.exits) - 1}, ptr {self.exit_number}")
            # Otherwise LLVM merges the exits, and sets each one's number before its check.
            self.call("llvm.sideeffect", "void")
            self.lines[-1] += " nomerge"
            wanted = {kept.holder for kept in self.variables}
            items = registers.lagging(self, [b for v, b in self.bindings.items() if not b.is_own or v in wanted])
            self.goto(self.write_backs.setdefault(items, self.label()) if items else self.stop_label)
        return label
