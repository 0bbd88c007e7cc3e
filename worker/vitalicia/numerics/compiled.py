"""How the kernel is compiled. With NUMBA_DISABLE_JIT=1 it all runs as plain Python instead."""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, TypeVar, cast

import numba
from llvmlite import binding as llvm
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
_NO_LIMIT = 2**32 - 1


class _LinkedOnly(JITCodeLibrary):  # type: ignore[misc]
    """Code that is optimised and assembled only as part of an entry point.

    numba would do both for every function together with all that it calls, which takes minutes.
    """

    codegen = SimpleNamespace(set_env=lambda name, env: None)

    def add_ir_module(self, module: Any) -> None:
        # A rare path that LLVM folded into its caller would load its constants on every call.
        for function in module.functions:
            if not function.is_declaration and "alwaysinline" not in function.attributes:
                function.attributes.add("noinline")
        super().add_ir_module(module)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _InnerCompiler(Compiler):  # type: ignore[misc]
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.state.library = _LinkedOnly(self.state.targetctx.codegen(), "inner")


class _WholeProgram(JITCodeLibrary):  # type: ignore[misc]
    """An entry point with all that it calls, which nothing else can call."""

    def _optimize_final_module(self) -> None:
        # Private functions lose numba's error codes, and the tests of them after every call.
        for function in self._final_module.functions:
            if function.linkage == llvm.Linkage.linkonce_odr:
                function.linkage = llvm.Linkage.internal
        # A loop over a policy's years turns a few times: unrolled, it takes longer to get going.
        llvm.set_option("", "-unroll-max-count=1")
        try:
            passes, builder = self._codegen._module_pass_manager(loop_vectorize=False)
            passes.run(self._final_module, builder)
        finally:
            llvm.set_option("", f"-unroll-max-count={_NO_LIMIT}")

    def _get_module_for_linking(self) -> Any:
        """Just the names to call. numba keeps this beside the machine code, and loads it too."""
        names = [
            function.name
            for function in self._final_module.functions
            if not function.is_declaration and function.linkage == llvm.Linkage.external
        ]
        stubs = (f'define void @"{name}"() {{ unreachable }}' for name in names)
        return llvm.parse_assembly("\n".join(stubs))


class _EntryCompiler(Compiler):  # type: ignore[misc]
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.state.library = _WholeProgram(self.state.targetctx.codegen(), "entry")
        self.state.library.enable_object_caching()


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
    decorator = numba.njit(pipeline_class=_EntryCompiler, nogil=True, **_OPTIONS)
    return cast(Function, keep_compiled(decorator(function)))
