"""The marks of compiled functions. With NUMBA_DISABLE_JIT=1 they all run as plain Python instead.

Importing numba takes longer than valuing 100,000 policies, so only a compilation does.
"""

import functools
import os
import threading
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast

import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

# Each function that numba has yet to be told of, and whether it is inlined.
_marked: list[tuple[Callable[..., Any], bool]] = []
_loading = threading.Lock()


def compiled(function: Function) -> Function:
    """Compile a function for other compiled functions to call."""
    _marked.append((function, False))
    return function


def inlined(function: Function) -> Function:
    """Likewise, for a function so small or so hot that a call would cost more than its body."""
    _marked.append((function, True))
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
        kinds, words = zip(*map(_described, _flattened(arguments)), strict=True)
        if kinds not in versions:
            with _loading:
                versions[kinds] = versions.get(kinds) or _version(function, kinds, arguments)
        versions[kinds]([word for some in words for word in some])

    return cast(Function, call)


def _flattened(arguments: tuple[Any, ...]) -> Iterator[Any]:
    for argument in arguments:
        if isinstance(argument, tuple):
            yield from _flattened(argument)
        else:
            yield argument


def _described(argument: Any) -> tuple[tuple[Any, ...], tuple[int, ...]]:
    """What the machine code depends on, and the words that it is given."""
    if isinstance(argument, np.ndarray):
        kind = argument.dtype.str, argument.ndim, argument.flags.c_contiguous
        return kind, (argument.ctypes.data, *argument.shape, *argument.strides)
    return (type(argument).__name__,), (argument.__index__(),)


def _version(
    function: Callable[..., Any], kinds: tuple[Any, ...], arguments: tuple[Any, ...]
) -> Callable[[list[int]], None]:
    from vitalicia.numerics import code_cache, machine_code

    def compile_it() -> bytes:
        from vitalicia.numerics import compiler

        while _marked:
            compiler.register(*_marked.pop())
        return compiler.compile_entry_point(function, arguments)

    version = repr((kinds, machine_code.processor()))
    return machine_code.load(code_cache.kept(function, version, compile_it))
