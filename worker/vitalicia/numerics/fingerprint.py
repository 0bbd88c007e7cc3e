"""A digest of everything that an entry point's machine code is made from.

It is taken from the functions and constants in memory, because their files may have been replaced
since they were imported.
"""

import hashlib
import os
import sys
from collections.abc import Callable, Iterator, Mapping
from enum import Enum, EnumMeta
from importlib.util import find_spec
from pathlib import Path
from types import CodeType, FunctionType, ModuleType, NoneType
from typing import Any

import numpy as np

from vitalicia.errors import RunError
from vitalicia.language import _

_PLAIN = (int, float, complex, str, bytes, NoneType, Enum, slice, np.dtype)


def _compiler_files() -> list[bytes]:
    """This package's source, and numba's record of its version."""
    files = sorted(Path(__file__).parent.glob("*.py"))
    if (numba := find_spec("numba")) and numba.origin:
        files += Path(numba.origin).parent.glob("_version.py")
    return [file.read_bytes() for file in files]


# Only a compilation imports the compiler, so its files stand for it.
_COMPILER_AT_IMPORT = _compiler_files()


def check_compiler_is_unchanged() -> None:
    if _compiler_files() != _COMPILER_AT_IMPORT:
        raise RunError(_("vitalicia or numba has changed since this process started; restart it"))


def fingerprint(entry: Callable[..., Any], marked: Mapping[Any, bool], target: object) -> bytes:
    """`marked` says which compiled functions are inlined. `target` is what the code is made for."""
    settings = sorted(item for item in os.environ.items() if item[0].startswith("NUMBA_"))
    parts = target, settings, sys.version, np.__version__, *_ingredients(entry, marked)
    return hashlib.sha256(b"".join([*_COMPILER_AT_IMPORT, repr(parts).encode()])).digest()


def _ingredients(entry: Callable[..., Any], marked: Mapping[Any, bool]) -> Iterator[object]:
    """The code of each function that the entry point reaches, and each constant that they name."""
    functions, places, modules = [entry], {entry: 0}, set()

    def described(value: Any, names: tuple[str, ...]) -> object:
        if isinstance(value, _PLAIN):
            return value
        if isinstance(value, FunctionType) and value in marked:
            if value not in places:
                places[value] = len(functions)
                functions.append(value)
            return places[value], marked[value]
        if isinstance(value, CodeType):
            constants = described(value.co_consts, names)
            return value.co_code.hex(), value.co_names, value.co_varnames, constants
        if isinstance(value, tuple):
            return getattr(value, "_fields", None), [described(item, names) for item in value]
        if isinstance(value, ModuleType) and value is not np and (value, names) not in modules:
            modules.add((value, names))  # once, since modules may import each other
            return value.__name__, looked_up(vars(value), names)
        if isinstance(value, np.ndarray | np.generic):
            return value.dtype, value.shape, hashlib.sha256(value.tobytes()).digest()
        if isinstance(value, EnumMeta):
            return value.__members__
        if isinstance(value, type) and issubclass(value, tuple):
            return getattr(value, "_fields", None)
        # numba knows anything else by its name, as it does `math.floor`, or refuses it.
        return getattr(value, "__module__", None), getattr(value, "__name__", None)

    def looked_up(scope: dict[str, Any], names: tuple[str, ...]) -> object:
        return {name: described(scope[name], names) for name in names if name in scope}

    for function in functions:  # the list grows as they are found
        names = _names_in(function.__code__)
        cells = tuple(cell.cell_contents for cell in function.__closure__ or ())
        yield described((function.__code__, function.__defaults__, cells), names)
        yield looked_up(function.__globals__, names)


def _names_in(code: CodeType) -> tuple[str, ...]:
    """The globals and attributes that it mentions, with those of its inner functions."""
    inner = (_names_in(each) for each in code.co_consts if isinstance(each, CodeType))
    return sum(inner, code.co_names)
