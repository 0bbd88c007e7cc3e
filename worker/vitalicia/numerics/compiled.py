"""How the kernel is compiled, and the records that it works on."""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.extending import register_jitable

from vitalicia.arrays import Floats
from vitalicia.numerics.code_cache import CodeCache, cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])

# One element of a structured array. Compiled code passes it as a pointer and names its fields.
Record: TypeAlias = Any
Records: TypeAlias = Any

# Serial, since threads do not survive a worker's fork. Without fast-math, so that the order of
# operations does not depend on the processor. The kernel allocates nothing, and runs faster
# without numba's reference counts.
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def record(**fields: Any) -> np.dtype[Any]:
    return np.dtype(list(fields.items()), align=True)


class _LinkedOnly(JITCodeLibrary):  # type: ignore[misc]
    """Code that is optimised and assembled only as part of an entry point.

    numba would do both for every function together with all that it calls, which takes minutes.
    """

    codegen = SimpleNamespace(set_env=lambda name, env: None)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _InnerCompiler(Compiler):  # type: ignore[misc]
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.state.library = _LinkedOnly(self.state.targetctx.codegen(), "inner")


def _inner(function: Function, **options: Any) -> Function:
    decorator = register_jitable(pipeline_class=_InnerCompiler, **_OPTIONS, **options)
    return cast(Function, decorator(function))


def compiled(function: Function) -> Function:
    """Compile a function for other compiled functions to call."""
    return _inner(function, forceinline=False)  # or it would take after its caller


def inlined(function: Function) -> Function:
    """Likewise, for a function so small or so hot that a call would cost more than its body."""
    return _inner(function, forceinline=True)


def constructor(function: Function) -> Function:
    """Likewise, for one that returns a tuple with records, which numba cannot do from a call.

    Its body replaces each call, and numba does that reliably only if it has no branches.
    """
    return _inner(function, inline="always")


@inlined
def fill(values: Floats, value: float) -> None:
    """numba's own assignment to a slice is several times slower."""
    for index in range(len(values)):
        values[index] = value


def entry_point(function: Function) -> Function:
    """Compile a function that Python calls, and keep the machine code for later processes."""
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    if folder := cache_folder():
        dispatcher._cache = CodeCache(function, folder)
    return cast(Function, dispatcher)
