"""How the kernel is compiled. With NUMBA_DISABLE_JIT=1 it all runs as plain Python instead."""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, TypeVar, cast

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.extending import register_jitable

from vitalicia.numerics import lane_instructions  # noqa: F401
from vitalicia.numerics.code_cache import keep_compiled

Function = TypeVar("Function", bound=Callable[..., Any])

# Serial, since threads do not survive a worker's fork. Without fast-math, so that the order of
# operations does not depend on the processor. The kernel allocates nothing, and runs faster
# without numba's reference counts.
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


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


def _inner(function: Function, forceinline: bool) -> Function:
    decorator = register_jitable(pipeline_class=_InnerCompiler, forceinline=forceinline, **_OPTIONS)
    return cast(Function, decorator(function))


def compiled(function: Function) -> Function:
    """Compile a function for other compiled functions to call."""
    return _inner(function, forceinline=False)


def inlined(function: Function) -> Function:
    """Likewise, for a function so small or so hot that a call would cost more than its body."""
    return _inner(function, forceinline=True)


def entry_point(function: Function) -> Function:
    """Compile a function that Python calls, and keep the machine code for later processes."""
    return cast(Function, keep_compiled(numba.njit(nogil=True, **_OPTIONS)(function)))
