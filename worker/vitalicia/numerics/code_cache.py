"""Machine code on disk, kept for later processes where no other user can have written it."""

import hashlib
import logging
import os
import stat
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

from vitalicia.errors import InputError
from vitalicia.language import _

# A file starts with a digest of its key and its code, since LLVM would crash on a damaged one.
_DIGEST_BYTES = 32


def read(name: str, key: bytes) -> bytes | None:
    """The code that was stored under this key, if it is whole and can be trusted."""
    for folder in _folders():
        path = folder / _file_name(name, key)
        with suppress(OSError):
            _check_trusted(folder, folder.lstat(), folder.stat())
            _check_trusted(path, path.lstat(), path.stat())
            with path.open("rb") as file:
                _check_trusted(path, os.fstat(file.fileno()))  # it may just have been swapped
                digest, code = file.read(_DIGEST_BYTES), file.read()
            if digest == hashlib.sha256(key + code).digest():
                return code
    return None


def write(name: str, key: bytes, code: bytes) -> None:
    """Store the code in the first folder that takes it. Other processes may be doing the same."""
    from vitalicia.storage import Location

    for folder in _folders():
        try:
            folder.mkdir(0o755, parents=True, exist_ok=True)
            _check_trusted(folder, folder.lstat(), folder.stat())
            with Location.of(folder / _file_name(name, key)).writing(mode=0o644) as file:
                file.write(hashlib.sha256(key + code).digest() + code)
            return
        except (OSError, InputError):
            warn_once(_("Compiled code cannot be kept in {folder}.", folder=str(folder)))


@cache
def warn_once(message: str) -> None:
    logging.getLogger("vitalicia").warning(message)


def _file_name(name: str, key: bytes) -> str:
    return f"{name}-{key.hex()[:32]}"


def _folders() -> Iterator[Path]:
    """The chosen or usual folder, and then a temporary one for when that cannot be written."""
    if chosen := os.environ.get("VITALICIA_CACHE_DIR"):
        yield Path(chosen)
    else:
        with suppress(RuntimeError):  # the user has no home
            yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "vitalicia"
    with suppress(FileNotFoundError):  # there is no temporary folder
        yield Path(tempfile.gettempdir()) / f"vitalicia-{_user() or 0}"


def _user() -> int | None:
    """None on Windows, where access lists keep a user's own folders private."""
    return os.geteuid() if hasattr(os, "geteuid") else None


def _check_trusted(path: Path, *statuses: os.stat_result) -> None:
    """Warn and raise unless it is this user's or root's, and nobody else may write to it."""
    for status in statuses if _user() is not None else ():
        is_open = status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)
        if status.st_uid not in (0, _user()) or (is_open and not stat.S_ISLNK(status.st_mode)):
            warn_once(
                _(
                    "{path} is not used for compiled code, since another user could write to it. "
                    "It must belong to you or to root, and be writable by its owner alone.",
                    path=str(path),
                )
            )
            raise PermissionError(path)
