"""Python source for expressions.

Each operation gets a line of its own, so a line number in a traceback tells its place in the FALCON source at no cost.
Nothing that the user wrote enters the text: names and constants are reached through the function's globals.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from sys import float_info
from typing import Any

from ...diagnostics import Span
from ...heap.codes import CODES, TYPES
from ...ir import instructions as ir
from ...ir import intrinsics
from ...predefined.apply import apply
from ...predefined.fused import Formula, fused, fused_or_applied
from ...storage.admission import item_for
from ...storage.handles import Descriptor
from ...storage.subscripts import Range, select, select_element
from ...storage.variables import Variable
from ...values.context import SMALL
from ...values.convert import convert, converter, same
from ...values.numerals import item_text
from ...values.types import DOUBLE, MUTABLE, QUAD
from ...values.value import BORROWED, Value, literal
from ..formulas import Specialisations, is_formula
from ..frames import IMPLEMENTATIONS
from . import appending, routes, support
from .elements import reader_for, spelled_out

Item = tuple[str, str]

FILE, FORMULA_FILE = "<falcon>", "<falcon formula>"
_ONE_DIGIT = (1 << 30) - 1  # Python compares integers up to this size much faster
_COMPARISONS = {"=": "==", "<>": "!=", "<": "<", ">": ">", "<=": "<=", ">=": ">="}


class ValueGenerator:
    """In the generated code `f` is the frame, `s` its slots, `t` the task, `w` its writer and `r` the rules.

    An *item* is two names: the code of a simple scalar's type and its bare value, or else 0 and a Value.
    """

    def __init__(self) -> None:
        self.lines: list[str] = []
        self.places: list[tuple[int, Span] | None] = []  # for each line, the instruction and the source it came from
        self.names: dict[str, Any] = {"Value": Value, "TYPES": TYPES, "Descriptor": Descriptor}
        self._named: dict[int, str] = {}
        self.indent = 0
        self.pc = 0
        self.is_terse = False  # only the general ways are written out
        self.spells_out_elements = False  # a function then finds only one that is out of range or guarded
        self.runs_once = False  # so even a scalar's arithmetic and stores are left to functions
        self.locals = 0
        self.items: dict[ir.Expr, Item] = {}  # what this instruction has evaluated already

    def line(self, text: str, span: Span | None = None) -> None:
        self.lines.append(" " * self.indent + text)
        self.places.append((self.pc, span) if span else None)

    @contextmanager
    def block(self, heading: str, span: Span | None = None) -> Iterator[None]:
        self.line(heading, span)
        outer, self.items = self.items, dict(self.items)
        self.indent += 1
        yield
        self.indent -= 1
        self.items = outer

    def forget(self, wanted: str = "", others: Sequence[str] = ()) -> None:
        """A Value pins what it stands for, so one left in a local would keep a dead nest's holds."""
        names = [name for number in range(self.locals) if (name := f"a{number + 1}") != wanted]
        if names or others:
            self.line(" = ".join([*names, *others, "None"]))

    def name(self, thing: Any) -> str:
        if thing is None or thing.__class__ in (int, bool):
            return repr(thing)
        if (name := self._named.get(id(thing))) is None:
            self._named[id(thing)] = name = f"k{len(self._named)}"
            self.names[name] = thing
        return name

    def let(self, text: str, span: Span) -> str:
        self.locals += 1
        self.line(f"a{self.locals} = {text}", span)
        return f"a{self.locals}"

    def called(self, function: Any, *arguments: str) -> str:
        return f"{self.name(function)}({', '.join(arguments)})"

    def place(self, variable: Variable) -> str:
        return f"{self.name(variable)}.place" if variable.slot is None else f"s[{variable.slot}]"

    def boxed(self, expr: ir.Expr) -> str:
        """An expression as a Value."""
        return self._box(expr, self.value(expr))

    def _box(self, expr: ir.Expr, result: str) -> str:
        if isinstance(expr, ir.Const):
            assert expr.type is not None
            value = (
                literal(expr.type, expr.item, expr.digits) if expr.digits else Value(expr.type, (), expr.item, BORROWED)
            )
            return self.name(value)
        return self.let(f"Value({self.name(expr.type)}, (), {result})", expr.span) if expr.simple else result

    def value(self, expr: ir.Expr) -> str:
        """Emits an expression, and returns a name or a literal for it: a bare item if it is simple, else a Value."""
        if expr in self.items:
            return self.items[expr][1] if expr.simple else self._value_of(self.items[expr], expr.span)
        reading = self._reading_of(expr)
        if reading is not None and expr.simple:
            return self._read(expr, reading)[1]
        if isinstance(expr, ir.Op) and not expr.simple or reading is not None and reading.question is not None:
            return self._value_of(self.item(expr), expr.span)
        return self._general(expr)

    def item(self, expr: ir.Expr) -> Item:
        """For an operand of which it does not matter whether it is the very value that a MUTABLE holds."""
        if expr.simple and expr.type is not None:
            return str(CODES[expr.type]), self.value(expr)
        if expr in self.items:
            code, item = self.items[expr]
            return self._item_of(item, expr.span) if code == "0" else (code, item)
        if reading := self._reading_of(expr):
            return self._read(expr, reading)
        return self._formula(expr) if isinstance(expr, ir.Op) else self._item_of(self._general(expr), expr.span)

    def _reading_of(self, expr: ir.Expr) -> routes.Reading | None:
        is_needed = isinstance(expr, ir.IntrinsicCall) and expr.intrinsic is intrinsics.WORD_AT  # it has no general way
        return routes.reading_of(expr) if is_needed or not self.is_terse else None

    def remembered(self, expr: ir.Expr) -> Item:
        """Evaluates it now, and not again within this block."""
        self.items[expr] = self.item(expr)
        return self.items[expr]

    def remembered_value(self, expr: ir.Expr) -> str:
        if expr.simple:
            self.remembered(expr)
        else:
            self.items[expr] = "0", self.value(expr)
        return self.boxed(expr)

    def _new_item(self, text: str, span: Span) -> Item:
        self.locals += 1
        self.line(f"c{self.locals}, a{self.locals} = {text}", span)
        return f"c{self.locals}", f"a{self.locals}"

    def _item_of(self, value: str, span: Span) -> Item:
        return self._new_item(self.called(item_for, value), span)

    def _value_of(self, item: Item, span: Span) -> str:
        code, bare = item
        return bare if code == "0" else self.let(f"Value(TYPES[{code}], (), {bare}) if {code} else {bare}", span)

    def _read(self, expr: ir.Expr, reading: routes.Reading) -> Item:
        outer, self.items = self.items, dict(self.items)
        code, item = self._new_item(routes.read(self, reading), expr.span)
        if isinstance(expr, ir.IntrinsicCall) and expr.intrinsic is intrinsics.CURRENT_TYPE:
            self.line(f"if {code}: {item} = TYPES[{item}]")
        with self.block(f"if not {code}:"):
            if expr.simple:
                self.line(f"{item} = {self._general(expr)}")
            else:
                found = (
                    self._formula(expr) if isinstance(expr, ir.Op) else self._item_of(self._general(expr), expr.span)
                )
                self.line(f"{code}, {item} = {', '.join(found)}")
        self.items = outer
        return code, item

    def _general(self, expr: ir.Expr) -> str:
        span = expr.span
        match expr:
            case ir.Const():
                return f"({expr.item})" if expr.item.__class__ is int and expr.item < 0 else self.name(expr.item)
            case ir.Temp():
                return self.let(f"s[{expr.slot}]", span)
            case ir.Load():
                return self._load(expr)
            case ir.Convert():
                return self._convert(expr)
            case ir.Op():
                return self._scalar_operation(expr)
            case ir.IntrinsicCall(intrinsic=intrinsics.FIRST_TERM):
                return appending.first_term(self, expr)
            case ir.IntrinsicCall(intrinsic=intrinsics.STILL_HOLDS):
                return appending.still_holds(self, expr)
            case ir.IntrinsicCall():
                return self.intrinsic(expr)
            case ir.Extract(step=(ir.Interval(first=ir.Expr() as first, last=ir.Expr() as last),)) if (
                expr.simple and expr.whole.simple
            ):
                text, start, end = self.value(expr.whole), self.value(first), self.value(last)
                slow = self.called(support.characters, self.name(expr.whole.type), text, start, end)
                return self.let(f"{text}[{start} - 1 : {end}] if 0 < {start} <= {end} <= len({text}) else {slow}", span)
            case ir.Extract():
                result = self._select("this value", self.boxed(expr.whole), expr.step, span)
            case ir.Invoke(operands=[operand]) if expr.row.name == "_STR" and operand.simple and operand.type:
                item = self.value(operand)
                return self.let(
                    f"str({item})"
                    if operand.type.is_integer
                    else self.called(item_text, self.name(operand.type), item),
                    span,
                )
            case ir.Invoke():
                result = self.let(self.called(expr.row.run, *[self.boxed(operand) for operand in expr.operands]), span)
            case _:
                raise NotImplementedError(f"the interpreter has no rule for {type(expr).__name__}")
        return self.let(f"{result}.data", span) if expr.simple else result

    def intrinsic(self, expr: ir.IntrinsicCall) -> str:
        return self.let(
            self.called(IMPLEMENTATIONS[expr.intrinsic], "f", *[self._operand(o) for o in expr.operands]), expr.span
        )

    def _operand(self, operand: Any) -> str:
        if isinstance(operand, ir.Expr):
            return self.boxed(operand)
        return self.reference(operand) if isinstance(operand, ir.Ref) else self.name(operand)

    def reference(self, ref: ir.Ref) -> str:
        return f"({self.place(ref.variable)}, {self.steps(ref)}, {self.name(ref.variable.name)})"

    def steps(self, ref: ir.Ref) -> str:
        return "(" + "".join([f"{self._step(step)}, " for step in ref.steps]) + ")"

    def _step(self, step: ir.Step) -> str:
        return (
            self.name(step) if isinstance(step, str) else "(" + "".join([f"{self._subscript(s)}, " for s in step]) + ")"
        )

    def _subscript(self, subscript: ir.Expr | ir.Interval) -> str:
        if isinstance(subscript, ir.Interval):
            return self.called(
                Range, *[self.value(end) if end else "None" for end in (subscript.first, subscript.last)]
            )
        return self.value(subscript) if is_integer(subscript) else self.boxed(subscript)

    def element(self, ref: ir.Ref) -> list[str]:
        """What a function of `elements.py` needs to find the element that a reference's first step names."""
        subscripts = [self.value(subscript) for subscript in ref.steps[0]]  # type: ignore[arg-type]
        return [self.place(ref.variable), self.name(ref.variable.name), *subscripts]

    def _load(self, load: ir.Load) -> str:
        ref, span = load.ref, load.span
        variable, steps = ref.variable, ref.steps
        if variable.type.is_descriptor and not variable.rank:
            result = self.let(f"{self.place(variable)}.read()", span)
        elif starts_at_item(ref):
            if variable.rank:
                reading = self.called(reader_for(variable.rank), *(element := self.element(ref)))
                if self.spells_out_elements:
                    is_inside, cell = spelled_out(element[0], element[2:])
                    reading = f"{cell} if {is_inside} else {reading}"
                result, steps = self.let(reading, span), steps[1:]
            else:
                result = self.let(f"{self.place(variable)}.cells[0]", span)
            if variable.type.is_simple:
                return result
            self.line(f"if {result}.__class__ is Descriptor: {result} = {result}.read()", span)
        else:
            result = self.let(f"{self.place(variable)}.read()", span)
        for step in steps:
            result = self._select(variable.name, result, step, span)
        return self.let(f"{result}.data", span) if load.simple else result

    def _select(self, name: str, whole: str, step: ir.Step, span: Span) -> str:
        if isinstance(step, tuple) and len(step) == 1 and is_integer(step[0]):
            return self.let(self.called(select_element, self.name(name), whole, self._subscript(step[0])), span)
        return self.let(self.called(select, self.name(name), whole, self._step(step)), span)

    def _convert(self, expr: ir.Convert) -> str:
        source, span = expr.operand, expr.span
        if expr.simple and expr.type and not source.simple:
            code, item = self.item(source)
            if code == "0":
                return self.let(self._scalar(expr, item), span)
            result = self.let(item, span)
            with self.block(f"if {code} != {CODES[expr.type]}:"):
                self.line(f"{result} = {self._scalar(expr, self._value_of((code, item), span))}", span)
            return result
        operand = self.value(source)
        if source.simple:
            function = converter(source.type, expr.type, expr.explicit)
            return operand if function is same else self.let(self.called(function, operand), span)
        if expr.rank != 0 or (expr.type and not expr.type.is_simple):
            return self.let(self.called(convert, operand, self.name(expr.type), repr(expr.explicit)), span)
        return self.let(self._scalar(expr, operand), span)

    def _scalar(self, expr: ir.Convert, operand: str) -> str:
        if expr.is_condition:
            return self.called(support.condition, operand)
        return self.called(support.scalar, operand, *map(self.name, (expr.type, expr.explicit, expr.role, expr.hint)))

    def _scalar_operation(self, op: ir.Op) -> str:
        assert op.kernel is not None
        operands, span, symbol = [self.value(operand) for operand in op.operands], op.span, op.row.name
        type, result_type = op.kernel.operands[0], op.kernel.result
        slow = self.called(op.kernel.scalar, *operands)
        if self.runs_once:
            return self.let(slow, span)
        if symbol in ("+", "-", "*") and result_type.is_integer:
            result = self.let(f" {symbol} ".join(operands), span)
            is_outside = f"not {result_type.low} <= {result} <= {result_type.high}"
            if result_type.high > _ONE_DIGIT:
                is_outside = f"({result} > {_ONE_DIGIT} or {result} < {-_ONE_DIGIT}) and {is_outside}"
            self.line(f"if {is_outside}: {result} = {slow}", span)
            return result
        if symbol in ("+", "-", "*", "/") and result_type is DOUBLE:
            result = self.let(f" {symbol} ".join(operands) + f" if {operands[1]} else 0.0" * (symbol == "/"), span)
            self.line(f"if {_needs_second_look(symbol, result, *operands)}: {result} = {slow}", span)
            return result
        if symbol in ("/", "_MOD") and type.is_integer:
            a, b = operands
            is_plain = f"{a} >= 0" if b.isdigit() and int(b) else f"{a} >= 0 and {b} > 0"
            return self.let(f"{a} {'//' if symbol == '/' else '%'} {b} if {is_plain} else {slow}", span)
        if symbol in ("_MAX", "_MIN") and type.is_integer:
            return self.let(self.called(max if symbol == "_MAX" else min, *operands), span)
        if symbol in _COMPARISONS and not type.is_text and type is not QUAD:
            return self.let(f" {_COMPARISONS[symbol]} ".join(operands), span)
        if symbol == "+" and type.is_text:
            a, b = operands
            return self.let(f"{a} + {b} if len({a}) < {SMALL} > len({b}) else {slow}", span)
        return self.let(slow, span)

    def _formula(self, root: ir.Op) -> Item:
        """Operations on arrays or MUTABLEs. The operands come first, since the way to go depends on all of them."""
        leaves: list[ir.Expr] = []

        def gather(expr: ir.Expr) -> Formula:
            if isinstance(expr, ir.Op) and (expr is root or self._is_inside_formula(expr)):
                return expr.row, tuple([gather(operand) for operand in expr.operands])
            leaves.append(expr)
            return len(leaves) - 1

        formula, span = gather(root), root.span
        if self.is_terse or any(leaf.rank for leaf in leaves) or all(leaf.simple for leaf in leaves):
            return "0", self._on_values(root, formula, leaves, {leaf: self.boxed(leaf) for leaf in leaves})
        items = {leaf: self.item(leaf) for leaf in leaves}
        known = self.name(Specialisations(root, list(items), _function_for))
        codes = ", ".join([code for leaf, (code, _) in items.items() if not leaf.simple])
        code, result = self._new_item(f"{known}.get(({codes}), (0, None))", span)
        bare = [item for leaf, (_, item) in items.items() if not isinstance(leaf, ir.Const)]
        self.line(f"if {code}: {result} = {result}(({', '.join(bare)},))", span)
        with self.block("else:"):
            values = {
                leaf: self._box(leaf, item[1]) if leaf.simple else self._value_of(item, span)
                for leaf, item in items.items()
            }
            value = self._on_values(root, formula, leaves, values)
            self.line(f"{code}, {result} = {known}.learn({value}, {codes})", span)
        return code, result

    def _is_inside_formula(self, op: ir.Op) -> bool:
        return is_formula(op) and op not in self.items and self._reading_of(op) is None

    def _on_values(self, root: ir.Op, formula: Formula, leaves: list[ir.Expr], values: dict[ir.Expr, str]) -> str:
        operands = f"({', '.join(values[leaf] for leaf in leaves)},)"
        if root.operands == leaves:
            return self.let(self.called(fused_or_applied, self.name(root.row), operands), root.span)
        result = self.let(self.called(fused, self.name(formula), operands), root.span)
        with self.block(f"if {result} is None:"):
            self.line(f"{result} = {self._one_at_a_time(root, values)}")
        return result

    def _one_at_a_time(self, expr: ir.Expr, values: dict[ir.Expr, str]) -> str:
        if not isinstance(expr, ir.Op) or expr in values:
            return values[expr]
        operands = [self._one_at_a_time(operand, values) for operand in expr.operands]
        return self.let(self.called(apply, self.name(expr.row), f"({', '.join(operands)},)"), expr.span)

    def compiled(self, name: str, filename: str) -> Any:
        self.names["PLACES"] = self.places
        exec(compile("\n".join(self.lines), filename, "exec"), self.names)
        return self.names.pop(name)


def _needs_second_look(symbol: str, result: str, a: str, b: str) -> str:
    """Of a DOUBLE. Python runs plain comparisons much faster than chained ones, or than `abs`."""
    is_infinite = f"{result} > {float_info.max!r} or {result} < {-float_info.max!r}"
    is_tiny = f"{result} < {float_info.min!r} and {result} > {-float_info.min!r}"
    if symbol in "+-":
        return is_infinite
    return f"{is_infinite} or {is_tiny}" + f" and {a} and {b}" * (symbol == "*")


def _function_for(expr: ir.Expr) -> Any:
    generator = ValueGenerator()
    generator.line("def formula(s):")
    generator.indent = 1
    generator.line(f"return {generator.value(expr)}")
    return generator.compiled("formula", FORMULA_FILE)


def is_integer(subscript: ir.Expr | ir.Interval) -> bool:
    return (
        isinstance(subscript, ir.Expr) and subscript.simple and subscript.type is not None and subscript.type.is_integer
    )


def starts_at_item(ref: ir.Ref) -> bool:
    """Whether a reference begins with a scalar variable, or with one element, that `Place.cells` can reach."""
    variable = ref.variable
    if not (variable.type.is_simple or variable.type is MUTABLE or variable.type.is_list):
        return False
    return not variable.rank or (
        bool(ref.steps) and not isinstance(ref.steps[0], str) and all(map(is_integer, ref.steps[0]))
    )
