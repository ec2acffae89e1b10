"""A unit's machine code. It is kept by its assembly, which spells out all that it was specialised on."""

from __future__ import annotations

import ctypes
from collections import OrderedDict
from collections.abc import Callable
from concurrent.futures import Future
from functools import cache as once

from .. import cache
from ..lowlevel import engine
from ..lowlevel.compiler import symbol_of
from . import callbacks, dump, ufuncs
from .library import SUPPORT

_MOST_LOADED = 64
_C_FUNCTIONS = (
    "sin cos tan asin acos atan atan2 sinh cosh tanh exp log log10 pow fmod hypot round roundf floor floorf ceil ceilf "
    "fetestexcept"
)

_loaded: OrderedDict[str, Entry] = OrderedDict()


class Entry:
    """A call releases the GIL."""

    def __init__(self, code: engine.MachineCode) -> None:
        self._code = code
        self.call: Callable[[int], None] = ctypes.CFUNCTYPE(None, ctypes.c_void_p)(code.address_of("enter"))


@once
def _identity() -> bytes:
    engine.define_function(symbol_of(callbacks.call_python), callbacks.ENTRY)
    engine.define_c_functions(_C_FUNCTIONS.split())
    return engine.identity()


def _load(assembly: str, effort: engine.Effort, support: Future[engine.MachineCode]) -> Entry:
    support.result()
    if assembly not in _loaded:
        ufuncs.define_symbols(assembly)
        key = _identity() + assembly.encode()
        data = cache.read("loops", key)
        if data is None:
            cache.write("loops", key, data := engine.object_file(assembly, effort))
        _loaded[assembly] = Entry(engine.MachineCode(data))
        if len(_loaded) > _MOST_LOADED:
            _loaded.popitem(last=False)
    _loaded.move_to_end(assembly)
    return _loaded[assembly]


def warm_up() -> None:
    """LLVM's first compilation takes longer than any other."""
    _identity()
    for effort in (engine.Effort.USUAL, engine.Effort.LEAST):
        engine.object_file("define i64 @next(i64 %n) {\n%m = add i64 %n, 1\nret i64 %m\n}", effort)


def compiling(assembly: str, is_thorough: bool) -> Future[Entry]:
    effort = engine.Effort.USUAL if is_thorough else engine.Effort.LEAST
    assembly += f"\n; effort: {effort.name.lower()}"
    for listener in dump.listeners:
        listener(assembly)
    support = SUPPORT.loading()
    return engine.in_background(lambda: _load(assembly, effort, support))
