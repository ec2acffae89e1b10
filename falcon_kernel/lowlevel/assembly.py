"""LLVM's assembly language, written as text: several times quicker than building it from llvmlite's objects."""

from __future__ import annotations

import re
import struct
from collections.abc import Hashable, Iterator
from contextlib import contextmanager

_LIKELY = ", !prof !0"
_PURE = ("add ", "sub ", "mul ", "sext ", "icmp ", "xor ", "getelementptr ", "extractvalue ")
_METADATA = ['!0 = !{!"branch_weights", i32 100000, i32 1}', '!1 = !{!"falcon"}']


def real(number: float) -> str:
    return f"0x{struct.pack('>d', number).hex()}"


def without_alias_tags(text: str) -> str:
    return re.sub(r", !tbaa !\d+", "", text)


class Module:
    def __init__(self) -> None:
        self.definitions: list[str] = []
        self.declarations: dict[str, str] = {}
        self._groups: dict[Hashable, int] = {}
        self._constants: dict[bytes, str] = {}

    def alias_tag(self, group: Hashable) -> str:
        """Accesses in different groups never touch the same bytes."""
        return f", !tbaa !{self._groups.setdefault(group, 2 * len(self._groups) + 3)}"

    def constant(self, data: bytes) -> str:
        """A pointer to some bytes."""
        if data not in self._constants:
            name = self._constants[data] = f"@constant{len(self._constants)}"
            spelled = "".join([f"\\{byte:02X}" for byte in data])
            self.definitions.append(f'{name} = private constant [{len(data)} x i8] c"{spelled}", align 16')
        return self._constants[data]

    def text(self) -> str:
        tags = [
            f'!{n - 1} = !{{!"g{n}", !1, i64 0}}\n!{n} = !{{!{n - 1}, !{n - 1}, i64 0}}' for n in self._groups.values()
        ]
        return "\n".join([*self.definitions, *self.declarations.values(), *_METADATA, *tags])


class Function:
    """The text of one function. Typed arguments are written as in the assembly: `i64 %v3`."""

    def __init__(self, module: Module) -> None:
        self.module = module
        self.lines: list[str] = []
        self._allocations: list[str] = []
        self._cold: list[str] = []
        self._count = 0
        self._known: dict[str, tuple[str, int, str]] = {}  # by its text: a value, and the line that settled it

    def label(self) -> str:
        self._count += 1
        return f"b{self._count}"

    def start(self, label: str) -> None:
        self.lines.append(f"{label}:")
        self._known = {}

    def known(self, text: str) -> str | None:
        """What `remember` was told since the last label that may be reached in another way."""
        value, index, line = self._known.get(text) or (None, 0, "")
        return value if value and index < len(self.lines) and self.lines[index] is line else None

    def remember(self, text: str, value: str) -> str:
        """For as long as the latest line is not dropped."""
        self._known[text] = value, len(self.lines) - 1, self.lines[-1]
        return value

    def forget(self, text: str) -> None:
        self._known.pop(text, None)

    @contextmanager
    def aside(self) -> Iterator[str]:
        """Writes some blocks out of line, and gives the first one's label."""
        lines, self.lines, known = self.lines, [], self._known
        try:
            self.start(label := self.label())
            yield label
            self._cold += self.lines
        finally:
            self.lines, self._known = lines, known

    def mark(self) -> tuple[int, int]:
        return len(self.lines), len(self._cold)

    def go_back_to(self, mark: tuple[int, int]) -> None:
        """Drops what has been written since."""
        del self.lines[mark[0] :], self._cold[mark[1] :]

    def do(self, text: str) -> None:
        self.lines.append(text)

    def let(self, text: str, is_pure: bool = False) -> str:
        """What is pure is worked out only once, which lets a second check of it be left out."""
        is_pure = is_pure or text.startswith(_PURE)
        if is_pure and (value := self.known(text)):
            return value
        self._count += 1
        self.lines.append(f"%v{self._count} = {text}")
        return self.remember(text, f"%v{self._count}") if is_pure else f"%v{self._count}"

    def allocate(self, type: str) -> str:
        self._count += 1
        self._allocations.append(f"%v{self._count} = alloca {type}, align 16")
        return f"%v{self._count}"

    def goto(self, label: str) -> None:
        self.lines.append(f"br label %{label}")

    def branch(self, condition: str, yes: str, no: str, likely: bool = False) -> None:
        self.lines.append(f"br i1 {condition}, label %{yes}, label %{no}" + _LIKELY * likely)

    def unless(self, condition: str, otherwise: str, likely: bool = True) -> None:
        """Goes on here if the condition holds."""
        self.branch(condition, onward := self.label(), otherwise, likely)
        self.lines.append(f"{onward}:")

    @contextmanager
    def when(self, condition: str, rare: bool = False) -> Iterator[None]:
        inside, after = self.label(), self.label()
        if rare:
            self.branch(self.let(f"xor i1 {condition}, true"), after, inside, likely=True)
        else:
            self.branch(condition, inside, after)
        self.start(inside)
        yield
        self.goto(after)
        self.start(after)

    @contextmanager
    def counting(self, first: str, end: str, step: int = 1) -> Iterator[str]:
        """A loop from `first` for as long as the index is below `end`."""
        counter, top, after = self.allocate("i64"), self.label(), self.label()
        self.do(f"store i64 {first}, ptr {counter}")
        self.branch(self.let(f"icmp slt i64 {first}, {end}"), top, after)
        self.start(top)
        yield (index := self.let(f"load i64, ptr {counter}"))
        self.do(f"store i64 {(following := self.let(f'add nuw nsw i64 {index}, {step}'))}, ptr {counter}")
        self.branch(self.let(f"icmp slt i64 {following}, {end}"), top, after)
        self.start(after)

    def offset(self, pointer: str, distance: int | str) -> str:
        return pointer if distance in (0, "0") else self.let(f"getelementptr i8, ptr {pointer}, i64 {distance}")

    def call(self, name: str, result: str, *arguments: str, attributes: str = "nounwind") -> str:
        """Calls a function that is defined elsewhere."""
        if name not in self.module.declarations:
            types = ", ".join([_type_of(argument) for argument in arguments])
            self.module.declarations[name] = f"declare {result} @{name}({types}) {attributes}"
        return self.call_own(f"@{name}", result, *arguments)

    def call_own(self, callee: str, result: str, *arguments: str) -> str:
        text = f"call {result} {callee}({', '.join(arguments)})"
        if result.endswith("void"):
            self.do(text)
            return ""
        return self.let(text, is_pure=".with.overflow." in callee)

    def copy(self, target: str, source: str, size: int | str) -> None:
        self.call("llvm.memmove.p0.p0.i64", "void", f"ptr {target}", f"ptr {source}", f"i64 {size}", "i1 false")

    def clear(self, target: str, size: int | str) -> None:
        self.call("llvm.memset.p0.i64", "void", f"ptr {target}", "i8 0", f"i64 {size}", "i1 false")

    def finish(self, heading: str) -> None:
        self.module.definitions.append(
            "\n".join([f"{heading} {{", "entry:", *self._allocations, *self.lines, *self._cold, "}"])
        )


def _type_of(argument: str) -> str:
    return argument[: argument.index(">") + 1] if argument[0] == "<" else argument.partition(" ")[0]
