"""Decorators that mark functions for compiling. With NUMBA_DISABLE_JIT=1 they stay plain Python.

Importing numba takes longer than valuing 100,000 policies, so only a compilation does.
"""

import functools
import os
import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np

from vitalicia.language import _
from vitalicia.numerics.fingerprint import check_compiler_is_unchanged, fingerprint

Function = TypeVar("Function", bound=Callable[..., Any])

# Each compiled function, and whether it is inlined.
_marked: dict[Callable[..., Any], bool] = {}
_loading = threading.Lock()


def compiled(function: Function) -> Function:
    """Compile a function for other compiled functions to call. LLVM may still inline it."""
    _marked[function] = False
    return function


def inlined(function: Function) -> Function:
    """Compile a function into each of its callers, where a call would cost more than its body."""
    _marked[function] = True
    return function


def entry_point(function: Function) -> Function:
    """Compile a function that Python calls, and keep the machine code for later processes.

    It takes arrays, whole numbers and tuples of them, and returns nothing.
    """
    if os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0"):
        return function
    inlined(function)
    versions: dict[Any, Callable[[list[int]], None]] = {}

    @functools.wraps(function)
    def call(*arguments: Any) -> None:
        words: list[int] = []
        kind = _kind_of(arguments, words)
        if kind not in versions:
            with _loading:
                versions[kind] = versions.get(kind) or _loaded(function, kind, arguments)
        versions[kind](words)

    return cast(Function, call)


def _kind_of(argument: Any, words: list[int]) -> object:
    """What the machine code depends on. The 64-bit words that carry the value join `words`."""
    if isinstance(argument, tuple):
        return getattr(argument, "_fields", None), *[_kind_of(each, words) for each in argument]
    if isinstance(argument, np.ndarray):
        words += argument.ctypes.data, *argument.shape, *argument.strides
        return argument.dtype, argument.ndim, argument.flags.c_contiguous
    words.append(argument.__index__())
    return type(argument).__name__


def _loaded(
    function: Callable[..., Any], kind: object, arguments: tuple[Any, ...]
) -> Callable[[list[int]], None]:
    from vitalicia.numerics import code_cache, machine_code

    key = fingerprint(function, _marked, (kind, machine_code.processor()))
    if (code := code_cache.read(function.__name__, key)) is None:
        code_cache.warn_once(_("Compiling the kernel, once: up to a minute."))
        from vitalicia.numerics import compiler

        check_compiler_is_unchanged()
        for each, is_inlined in list(_marked.items()):
            compiler.register(each, is_inlined)
        code = compiler.compile_entry_point(function, arguments)
        code_cache.write(function.__name__, key, code)
    return machine_code.load(code)
