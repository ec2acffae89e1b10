"""Emitted code in the user's cache, so that a loop which is run again is not even emitted.

The key is a pickle of all that the emitter is given, and all that this leads to, but for what is left out here.
The entry refers to instructions and variables by their numbers in that pickle.
"""

from __future__ import annotations

import io
import os
import pickle
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import fields
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np

from .. import cache
from ..diagnostics import FalconError, Span
from ..heap.codes import NAMES, TYPES
from ..ir import instructions as ir
from ..ir.intrinsics import Intrinsic
from ..ir.signatures import Parameter
from ..ir.symbols import Declarations, Declared, Routine, Scope, Setup
from ..predefined.rows import Elementwise, Function, Kernel
from ..storage.blocks import Missing
from ..storage.variables import Variable
from ..values.types import QUAD, Type
from .emission import Emitted, may_guess
from .exits import Cause
from .sections import Survey

_LONGEST = 1_000  # instructions in the cell and the routines, beyond which the key may cost more than it saves
_UNFIT = (pickle.PicklingError, FalconError, AttributeError, TypeError, RecursionError)


def _stamps(folder: str) -> Iterator[tuple[str, int, int]]:
    for entry in os.scandir(folder):
        if entry.name.endswith(".py"):
            yield entry.path, entry.stat().st_size, entry.stat().st_mtime_ns
        elif entry.is_dir() and entry.name != "__pycache__":
            yield from _stamps(entry.path)


def _identity() -> bytes | None:
    """Of our own source, by the signs that Python trusts for its bytecode."""
    try:
        stamps = sorted(_stamps(str(Path(__file__).parents[1])))
    except OSError:
        return None
    return cache.digest(repr([sys.version, np.__version__, stamps]).encode()) if stamps else None


_EMITTER = _identity()  # now, since the files may change once they have been imported


def _nothing(_: object) -> Any:
    return object, ()


def _only(*names: str) -> Callable[[Any], Any]:
    parts = attrgetter(*names)
    return lambda thing: (object, (), parts(thing))


def _all_but(kind: Any, *names: str) -> Callable[[Any], Any]:
    parts = attrgetter(*[each.name for each in fields(kind) if each.name not in (*names, "attributes")])
    return lambda thing: (object, (), (parts(thing), sorted(getattr(thing, "attributes", ()))))


_ROUTINES_SCOPE = _only("declarations", "variables", "parameters", "result")
_REDUCERS: dict[type, Callable[[Any], Any]] = {
    Span: _nothing,
    Missing: _nothing,
    Type: _only("name", "kind", "size", "length", "element", "members"),
    type(QUAD): _only("name", "kind"),
    Elementwise: _only("name", "native"),
    Function: _only("name", "native"),
    Kernel: _only("operands", "result"),
    Intrinsic: _only("name", "result"),
    Variable: _all_but(Variable, "span", "place", "reached", "allocation"),
    Parameter: _all_but(Parameter),
    Declared: _all_but(Declared, "name", "span", "settings", "home", "extents", "initial", "strided_by"),
    Declarations: _only("names", "constants"),
    # A cell's scope lists what was new to the session, and the emitter has no use for that.
    Scope: lambda scope: _ROUTINES_SCOPE(scope) if scope.routine else _nothing(scope),
    Routine: _only("name", "signature", "scope", "code"),
    Setup: _only("declared", "keeps_value"),
    ir.Code: _all_but(ir.Code, "runnable"),
}


def _given_up(code: ir.Code) -> list[int]:
    return sorted(pc for pc in code.runnable.wrong_guesses if not may_guess(code, pc))


class Key:
    """`given` is all else that the emitter will look at."""

    def __init__(self, survey: Survey, given: object) -> None:
        root, self._tables = survey.root, (len(TYPES), len(NAMES))
        pickler = pickle.Pickler(stream := io.BytesIO(), pickle.HIGHEST_PROTOCOL)
        pickler.dispatch_table = _REDUCERS
        codes = [(each.code, each.code.runnable and _given_up(each.code)) for each in survey.sections]
        pickler.dump([_EMITTER, [*TYPES.values()], NAMES, codes, root.start, root.end, root.entry, given])
        self._bytes, self._numbered = stream.getvalue(), pickler.memo.copy()

    def recall(self) -> Emitted | None:
        data = cache.read("units", self._bytes)
        return None if data is None else _Loader(data, dict(self._numbered.values())).load()

    def keep(self, code: Emitted) -> None:
        """Unless it calls Python, waits for something to be declared, or has given a number to a type or a name."""
        is_passing = any(exit.cause is Cause.DECLINED_FOR_NOW for exit in code.exits)
        if not (code.callbacks or is_passing) and self._tables == (len(TYPES), len(NAMES)):
            with suppress(*_UNFIT):
                _Keeper(stream := io.BytesIO(), self._numbered).dump(code)
                cache.write("units", self._bytes, stream.getvalue())


def key_for(survey: Survey, given: object) -> Key | None:
    """None for a loop whose code depends on routines or handlers that it does not name."""
    if survey.handlers or survey.regions or any(section.indirect for section in survey.sections):
        return None
    if _EMITTER and sum(len(section.code.instructions) for section in survey.sections) <= _LONGEST:
        with suppress(*_UNFIT):
            return Key(survey, given)
    return None


class _Keeper(pickle.Pickler):
    def __init__(self, stream: io.BytesIO, numbered: dict[int, tuple[int, Any]]) -> None:
        super().__init__(stream, pickle.HIGHEST_PROTOCOL)
        self._numbered = numbered

    def persistent_id(self, thing: Any) -> int | None:
        if id(thing) in self._numbered:
            return self._numbered[id(thing)][0]
        if thing.__class__ in _REDUCERS or isinstance(thing, ir.Expr | ir.Region):
            raise pickle.PicklingError  # a copy would not be the same one
        return None


class _Loader(pickle.Unpickler):
    def __init__(self, data: bytes, things: dict[int, Any]) -> None:
        super().__init__(io.BytesIO(data))
        self._things = things

    def persistent_load(self, number: int) -> Any:
        return self._things[number]
