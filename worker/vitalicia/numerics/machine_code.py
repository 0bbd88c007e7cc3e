"""Machine code for this processor, and how Python calls it."""

import ctypes
import os
from collections.abc import Callable
from functools import cache
from typing import Any

import llvmlite
from llvmlite import binding as llvm

ENTRY = "vitalicia_entry"
# numba's convention: where to put the result and an exception, then the arguments. It returns 0
# unless there is an exception.
_SIGNATURE = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_void_p)


@cache
def processor() -> tuple[str, str, str, str]:
    """The platform, the processor's name and features, and llvmlite's version."""
    name, features = os.environ.get("NUMBA_CPU_NAME"), os.environ.get("NUMBA_CPU_FEATURES")
    if features is None:
        features = "" if name else llvm.get_host_cpu_features().flatten()
    name = name or llvm.get_host_cpu_name()
    return llvm.get_process_triple(), name, features, llvmlite.__version__


def target_machine() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    triple, name, features, _ = processor()
    addresses = "static" if triple.startswith("x86") else "default"  # as numba chooses
    target = llvm.Target.from_triple(triple)
    return target.create_target_machine(name, features, opt=3, reloc=addresses, jit=True)


def load(code: bytes) -> Callable[[list[int]], None]:
    """A function that runs the code on arguments given as 64-bit words, releasing the GIL."""
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine())
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    entry = _SIGNATURE(engine.get_function_address(ENTRY))
    engine.detach()  # the code stays for as long as the process

    def call(words: list[int]) -> None:
        result, exception = (ctypes.c_uint64 * 1)(), (ctypes.c_uint64 * 1)()
        if entry(result, exception, (ctypes.c_uint64 * len(words))(*words)):
            raise RuntimeError("compiled code raised an error; NUMBA_DISABLE_JIT=1 shows which")

    return call
