"""Where compiled code is kept between processes."""

import hashlib
import logging
import os
import tempfile
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

# Everything that compiled code is made of, or takes a constant from.
COMPILED_SOURCES = (
    "valuation/**/*.py",
    "numerics/**/*.py",
    "schemas/columns.py",
    "schemas/basis.py",
)
_DIGEST = 32  # bytes, before the code: LLVM would crash on a damaged file


def kept(function: Callable[..., Any], version: str, compile_it: Callable[[], bytes]) -> bytes:
    """The machine code of one version of an entry point, compiled now unless it is kept whole."""
    file = None
    if folder := cache_folder():
        source = Path(function.__code__.co_filename).read_bytes()
        name = hashlib.sha256(source + version.encode()).hexdigest()[:16]
        file = folder / f"{function.__name__}-{name}"
        with suppress(OSError):
            content = file.read_bytes()
            if hashlib.sha256(code := content[_DIGEST:]).digest() == content[:_DIGEST]:
                return code
    _announce_compilation()
    code = compile_it()
    if file:
        _write(file, hashlib.sha256(code).digest() + code)
    return code


def _write(file: Path, content: bytes) -> None:
    """Other processes may be at it too. Where it fails, the next one only compiles again."""
    draft = file.with_name(f".{uuid.uuid4().hex}")
    with suppress(OSError):
        try:
            draft.write_bytes(content)
            draft.replace(file)
        finally:
            draft.unlink(missing_ok=True)


@cache
def _announce_compilation() -> None:
    logging.getLogger("vitalicia").warning("Compiling the kernel, once: up to a minute.")


@cache
def cache_folder() -> Path | None:
    """A writable folder outside the installation, named after the kernel's source."""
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
