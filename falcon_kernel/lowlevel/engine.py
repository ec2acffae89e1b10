"""LLVM assembly to machine code, by way of object files that the user's cache keeps."""

from __future__ import annotations

import ctypes
import os
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from enum import Enum
from functools import cache
from typing import Any, TypeVar

T = TypeVar("T")


class CompilerFailure(Exception):  # noqa: N818
    """LLVM is missing, or could not do what it was asked. The interpreter can."""


@cache
def _llvm() -> Any:
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    # Where the emitter has chosen not to branch, the data is unlikely to be foreseen. Other targets ignore this.
    llvm.set_option("falcon", "-x86-cmov-converter=false")
    if sys.platform == "win32":  # a function with a large frame calls this, to touch its pages in order
        llvm.add_symbol("__chkstk", ctypes.cast(ctypes.CDLL("ntdll")["__chkstk"], ctypes.c_void_p).value)
    return llvm


@cache
def host() -> tuple[str, str]:
    """The processor's name and features."""
    llvm = _llvm()
    try:
        return llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot tell the features on every system
        return llvm.get_host_cpu_name(), ""


def identity() -> bytes:
    """All that decides what machine code some assembly gives."""
    llvm = _llvm()
    with open(__file__, "rb") as own:
        return repr((llvm.llvm_version_info, llvm.get_process_triple(), host())).encode() + own.read()


def _target_machine(level: int = 2) -> Any:
    llvm = _llvm()
    name, features = host()
    if (
        "+vaes" in features
    ):  # such an x86 divides long integers faster than it recovers from guessing that they are short
        features += ",-idivq-to-divl"
    return llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(name, features, opt=level, jit=True)


class Effort(Enum):
    """The passes that come before the code generator."""

    LEAST = ("sroa",)  # and the code generator takes no trouble either
    # The emitter has hoisted and vectorised already. The standard pipeline would double the wait and gain nothing.
    USUAL = (
        "always_inliner", "global_dead_code_eliminate", "sroa", "simplify_cfg", "instruction_combine", "jump_threading",
        "simplify_cfg",
    )  # fmt: skip
    MOST = ()  # the standard pipeline


def optimise(module: Any, machine: Any, effort: Effort) -> None:
    llvm = _llvm()
    tuning = llvm.create_pipeline_tuning_options(speed_level=2)
    tuning.loop_vectorization = tuning.loop_unrolling = tuning.loop_interleaving = False
    builder = llvm.create_pass_builder(machine, tuning)
    passes = builder.getModulePassManager() if effort is Effort.MOST else llvm.create_new_module_pass_manager()
    for name in effort.value:
        getattr(passes, f"add_{name}_pass")()
    passes.run(module, builder)
    # llvmlite's close() finds an empty _dispose first, and would leak 100 kB at each compilation.
    llvm.NewPassManager._dispose(passes)
    passes.detach()


@cache
def _kept_machine(level: int, thread: int) -> Any:
    """It works out the processor's costs at its first use."""
    return _target_machine(level)


def object_file(assembly: str, effort: Effort = Effort.MOST) -> bytes:
    llvm, machine = _llvm(), _kept_machine(0 if effort is Effort.LEAST else 2, threading.get_ident())
    with llvm.parse_assembly(assembly, llvm.create_context()) as module:
        module.triple, module.data_layout = machine.triple, str(machine.target_data)
        module.verify()
        optimise(module, machine, effort)
        return machine.emit_object(module)


def define_symbol(name: str, address: int) -> None:
    _llvm().add_symbol(name, address)


def define_function(name: str, function: Any) -> None:
    """From a function of ctypes."""
    define_symbol(name, ctypes.cast(function, ctypes.c_void_p).value or 0)


def define_c_functions(names: list[str]) -> None:
    """The same ones that Python's `math` calls."""
    library = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)
    for name in names:
        if hasattr(library, name):
            define_function(name, library[name])


class MachineCode:
    """A loaded object file. The code is freed with this object."""

    def __init__(self, data: bytes) -> None:
        llvm, machine = _llvm(), _target_machine()
        empty = llvm.parse_assembly("")
        empty.triple = machine.triple
        self._engine = llvm.create_mcjit_compiler(empty, machine)
        self._engine.remove_module(empty)  # or it would be compiled
        self._engine.add_object_file(llvm.ObjectFileRef.from_data(data))
        self._engine.finalize_object()

    def address_of(self, name: str) -> int:
        address: int = self._engine.get_function_address(name)
        if not address:
            raise CompilerFailure(f"the compiled code has no {name}")
        return address


@cache
def _compiler(process: int) -> ThreadPoolExecutor:
    """One thread, since malloc would keep LLVM's freed memory for each. A forked process needs its own."""
    return ThreadPoolExecutor(1, "falcon-llvm")


def in_background(work: Callable[[], T]) -> Future[T]:
    """LLVM cannot be interrupted, so it works on a thread that can be left behind."""

    def guarded() -> T:
        try:
            return work()
        except ImportError:
            raise CompilerFailure("llvmlite is not installed") from None
        except CompilerFailure:
            raise
        except Exception as problem:
            raise CompilerFailure(f"LLVM failed: {str(problem).strip()[:200]}") from problem

    try:
        return _compiler(os.getpid()).submit(guarded)
    except RuntimeError as problem:  # no thread can be started
        failed: Future[T] = Future()
        failed.set_exception(CompilerFailure(f"LLVM could not be started: {problem}"))
        return failed


def awaited(job: Future[T], checkpoint: Callable[[], None]) -> T:
    while not wait([job], 0.02).done:
        checkpoint()
    return job.result()
