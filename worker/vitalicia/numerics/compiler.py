"""From marked functions to machine code: numba translates each, and LLVM optimises the whole."""

from collections.abc import Callable, Iterator
from functools import cache
from itertools import count
from types import SimpleNamespace
from typing import Any

import numba
import numpy as np
from llvmlite import binding as llvm
from llvmlite import ir
from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.extending import intrinsic, register_jitable

from vitalicia.numerics import lane_instructions  # noqa: F401 (it teaches numba the lanes)
from vitalicia.numerics.machine_code import ENTRY, target_machine

_WORD = ir.IntType(64)
_NO_LIMIT = 2**32 - 1
_NEEDS_NUMBA = ("numba", "NRT", "Py", "_ZN")


class _LinkedOnly(JITCodeLibrary):  # type: ignore[misc]
    """Code that is optimised and assembled only as part of an entry point.

    numba would do both for every function together with all that it calls, which takes minutes.
    """

    codegen = SimpleNamespace(set_env=lambda name, env: None)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _LinkingCompiler(Compiler):  # type: ignore[misc]
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.state.library = _LinkedOnly(self.state.targetctx.codegen(), "linked")


# Serial, since threads do not survive a worker's fork. Without fast-math, so that the order of
# operations does not depend on the processor. The kernel allocates nothing, so it needs neither
# numba's reference counts nor anything else of numba's when it runs.
_OPTIONS = {
    "pipeline_class": _LinkingCompiler,
    "error_model": "numpy",
    "_nrt": False,
    "no_cfunc_wrapper": True,
}


@cache
def register(function: Callable[..., Any], is_inlined: bool) -> None:
    """Tell numba, once, that compiled code may call the function."""
    register_jitable(forceinline=is_inlined, **_OPTIONS)(function)


def compile_entry_point(function: Callable[..., Any], arguments: tuple[Any, ...]) -> bytes:
    """An object file whose ENTRY unpacks arguments of these types and calls the function."""
    kind = _type_of(arguments)

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = builder.bitcast(values[0], _WORD.as_pointer())
        words = (builder.load(builder.gep(first, [_WORD(place)])) for place in count())
        return _from_words(context, builder, kind, words)

    unpacked = intrinsic(lambda context, words: (kind(words), build))

    def enter(words: Any) -> None:
        function(*unpacked(words))

    signature = (types.voidptr,)
    dispatcher = numba.njit(signature, no_cpython_wrapper=True, **_OPTIONS)(enter)
    module = llvm.parse_assembly(dispatcher.inspect_llvm(signature))
    module.get_function(dispatcher.overloads[signature].fndesc.mangled_name).name = ENTRY
    machine = target_machine()
    _optimise(module, machine)
    if needed := [
        f.name for f in module.functions if f.is_declaration and f.name.startswith(_NEEDS_NUMBA)
    ]:
        raise TypeError(f"{function.__name__} would not run without numba: it calls {needed}")
    return bytes(machine.emit_object(module))


def _type_of(argument: Any) -> Any:
    if isinstance(argument, tuple):
        return types.BaseTuple.from_types([_type_of(each) for each in argument], type(argument))
    if isinstance(argument, np.ndarray):
        layout = "C" if argument.flags.c_contiguous else "A"
        return types.Array(numba.from_dtype(argument.dtype), argument.ndim, layout)
    return numba.typeof(argument)


def _from_words(context: Any, builder: Any, kind: Any, words: Iterator[Any]) -> Any:
    """Rebuild an argument from 64-bit words. An array's are its address, shape and strides."""
    if isinstance(kind, types.BaseTuple):
        members = [_from_words(context, builder, member, words) for member in kind]
        return context.make_tuple(builder, kind, members)
    if not isinstance(kind, types.Array):
        return context.cast(builder, next(words), types.int64, kind)
    array = context.make_array(kind)(context, builder)
    context.populate_array(
        array,
        data=builder.inttoptr(next(words), array.data.type),
        shape=[next(words) for _ in range(kind.ndim)],
        strides=[next(words) for _ in range(kind.ndim)],
        itemsize=_WORD(context.get_abi_sizeof(context.get_data_type(kind.dtype))),
        meminfo=None,
    )
    return array._getvalue()


def _optimise(module: Any, machine: Any) -> None:
    # Once functions are internal, LLVM can drop numba's error codes and the check after each call.
    for value in (*module.functions, *module.global_variables):
        if not value.is_declaration and value.name != ENTRY:
            value.linkage = llvm.Linkage.internal
    tuning = llvm.create_pipeline_tuning_options(speed_level=3)
    tuning.loop_vectorization = tuning.slp_vectorization = False
    builder = llvm.create_pass_builder(machine, tuning)
    # A loop over a policy's years has few iterations, so neither unrolling nor memset pays.
    llvm.set_option("", "-unroll-max-count=1")
    llvm.set_option("", "-disable-loop-idiom-memset=true")
    try:
        builder.getModulePassManager().run(module, builder)
    finally:
        llvm.set_option("", f"-unroll-max-count={_NO_LIMIT}")
        llvm.set_option("", "-disable-loop-idiom-memset=false")
