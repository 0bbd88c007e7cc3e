"""Where compiled code is kept between processes."""

import hashlib
import logging
import os
import pickle
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile

# Everything that compiled code is made of, or takes a constant from.
COMPILED_SOURCES = (
    "valuation/**/*.py",
    "numerics/**/*.py",
    "schemas/columns.py",
    "schemas/basis.py",
)


def keep_compiled(dispatcher: Any) -> Any:
    if not numba.config.DISABLE_JIT and (folder := cache_folder()):
        dispatcher._cache = CodeCache(dispatcher.py_func, folder)
    return dispatcher


class CodeCache(FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any], folder: Path) -> None:
        usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            super().__init__(function)
        finally:
            numba.config.CACHE_DIR = usual
        # numba goes by the source's path and time, and would compile each copy of it again.
        stamp = hashlib.sha256(Path(function.__code__.co_filename).read_bytes()).hexdigest()
        self._cache_file = IndexDataCacheFile(str(folder), self._impl.filename_base, stamp)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """numba would first load its whole compiler, which cached code does not need."""
        try:
            code = self._load_overload(signature, context)
        except (OSError, EOFError, pickle.UnpicklingError):
            code = None
            self.flush()
        if code is None:
            _announce_compilation()
        return code


@cache
def _announce_compilation() -> None:
    logging.getLogger("vitalicia").warning("Compiling the kernel, once: up to a minute.")


@cache
def cache_folder() -> Path | None:
    """A writable folder outside the installation, named after the kernel's source.

    numba notices a change only in the entry point's own file, and would run stale code after a
    change to anything that it calls.
    """
    digest = hashlib.sha256()
    package = Path(__file__).parents[1]
    for source in sorted(file for pattern in COMPILED_SOURCES for file in package.glob(pattern)):
        digest.update(source.read_bytes())
    for place in (_chosen_folder, _temporary_folder):
        try:
            folder = place() / f"kernel-{digest.hexdigest()[:16]}"
            folder.mkdir(parents=True, exist_ok=True)
        except (OSError, RuntimeError):
            continue
        if os.access(folder, os.W_OK):
            return folder
    return None


def _chosen_folder() -> Path:
    if chosen := os.environ.get("VITALICIA_CACHE_DIR"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "vitalicia"


def _temporary_folder() -> Path:
    user = os.getuid() if hasattr(os, "getuid") else 0
    folder = Path(tempfile.gettempdir()) / f"vitalicia-{user}"
    folder.mkdir(mode=0o700, exist_ok=True)
    if folder.lstat().st_uid != user:
        raise PermissionError(f"{folder} could hold another user's code")
    return folder
