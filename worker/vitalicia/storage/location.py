"""Files on a local disk, a shared one or S3, behind one small interface."""

from __future__ import annotations

import errno
import os
import posixpath
import shutil
import sys
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path

import pyarrow as pa
import pyarrow.fs

from vitalicia.errors import InputError
from vitalicia.language import Message, _, system_cause
from vitalicia.storage.faults import (
    COPY_SECONDS,
    S3Reader,
    raise_if_storage_fault,
    replacing,
    retried,
    s3_client,
)

S3 = "s3://"
UNFINISHED = ".unfinished"
_NO_SUCH_PATH = (errno.ELOOP, errno.ENAMETOOLONG)


class OutsideRootsError(InputError):
    """A place is not under any of the folders that a worker may use."""


@dataclass(frozen=True)
class Location:
    """An absolute path or `s3://bucket/key`.

    With `roots`, it and every location derived from it must lie under one of them once `..` and
    links are resolved. All file access goes through this class, so that is checked here alone.
    """

    uri: str
    roots: tuple[str, ...] | None = None

    @classmethod
    def of(cls, place: str | os.PathLike[str], roots: tuple[str, ...] | None = None) -> Location:
        return cls(_absolute(os.fspath(place)), roots)

    def __post_init__(self) -> None:
        self._check_roots()

    def __str__(self) -> str:
        return self.uri

    def __truediv__(self, place: str) -> Location:
        """`place` relative to this folder, unless it is absolute."""
        is_absolute = "://" in place or place.lower().startswith("s3:") or Path(place).anchor
        return replace(self, uri=_absolute(place if is_absolute else f"{self.uri}/{place}"))

    def beside(self, place: str) -> Location:
        """`place` relative to the folder that holds this file."""
        return Location.of((Location(self.with_slashes.rpartition("/")[0]) / place).uri, self.roots)

    @property
    def with_slashes(self) -> str:
        """Its address with `/` between folders, on Windows too."""
        return self.uri.replace(os.sep, "/") if self.is_local else self.uri

    @property
    def name(self) -> str:
        return Path(self.uri).name

    @property
    def is_local(self) -> bool:
        return not self.uri.startswith(S3)

    @property
    def path(self) -> Path:
        """The path on disk, for a local location only."""
        return Path(self._path)

    def resolved(self) -> str:
        """Its address with links followed, and a slash at the end."""
        return _resolved(self.uri)

    def is_within(self, folder: Location) -> bool:
        """Whether it is that place or lies under it, by whatever links either is named."""
        return self.resolved().startswith(folder.resolved())

    def is_link(self) -> bool:
        return self.is_local and self.path.is_symlink()

    @retried
    def info(self) -> pyarrow.fs.FileInfo:
        with self._path_errors():
            return self._filesystem.get_file_info(self._path)

    def exists(self) -> bool:
        return bool(self.info().type != pyarrow.fs.FileType.NotFound)

    def is_folder(self) -> bool:
        return bool(self.info().type == pyarrow.fs.FileType.Directory)

    @retried
    def names(self) -> list[str]:
        """What this folder holds, sorted; nothing if it is absent."""
        if self.is_local:  # pyarrow would look at each entry, and fail if one has just gone
            with self._path_errors(), suppress(FileNotFoundError, NotADirectoryError):
                return sorted(entry.name for entry in self.path.iterdir())
            return []
        selector = pyarrow.fs.FileSelector(self._path, allow_not_found=True)
        return sorted(entry.base_name for entry in self._filesystem.get_file_info(selector))

    @retried
    def tree(self) -> dict[str, pyarrow.fs.FileInfo]:
        """Every file and folder under this folder on S3, by its path from here, in one listing."""
        selector = pyarrow.fs.FileSelector(self._path, allow_not_found=True, recursive=True)
        entries = self._filesystem.get_file_info(selector)
        return {entry.path.removeprefix(f"{self._path}/"): entry for entry in entries}

    @retried
    def files(self) -> dict[str, pyarrow.fs.FileInfo]:
        """Every file under this folder, by its path from here. A link counts as a file."""
        if not self.is_local:
            return {path: entry for path, entry in self.tree().items() if entry.is_file}
        found = {}
        for name in self.names():
            entry = Location(f"{self.uri}/{name}")
            if (info := entry.info()).type != pyarrow.fs.FileType.Directory or entry.is_link():
                found[name] = info
            else:
                found |= {f"{name}/{path}": inner for path, inner in entry.files().items()}
        return found

    @retried
    def open(self) -> pa.NativeFile:
        """The file, for reading at any position."""
        try:
            # Opening a named pipe would wait for a writer, for ever.
            if self.is_local and self.path.is_fifo():
                raise InputError(_("{place} is a pipe; save its content as a file", place=self))
            if self.is_local:
                return self._open_input()
            return pa.PythonFile(S3Reader(retried(self._open_input), self), "r")
        except FileNotFoundError:
            raise InputError(_("{place} does not exist", place=self)) from None
        except OSError as error:
            raise_if_storage_fault(error, self)
            if self.is_local and error.errno is None and self.path.is_dir():
                error.errno = errno.EISDIR  # Arrow gives none
            cause = system_cause(error, str(error))
            raise InputError(_("cannot read {place}: {cause}", place=self, cause=cause)) from None

    @retried
    def read(self, limit: int | None = None) -> bytes:
        """The whole file; refused if it is larger than `limit` bytes."""
        with self.open() as file:
            if limit is not None and file.size() > limit:
                raise InputError(
                    _(
                        "{place} has {size:,} bytes; the limit is {limit:,}",
                        place=self,
                        size=file.size(),
                        limit=limit,
                    )
                )
            return bytes(file.read())

    @retried
    def write(self, content: bytes | str | pa.Buffer) -> None:
        with self.writing() as file:
            file.write(content.encode() if isinstance(content, str) else content)

    @contextmanager
    def writing(self, mode: int = 0o666) -> Iterator[pa.NativeFile]:
        """A stream whose content appears here whole when the block ends well, or not at all.

        A local file gets the permissions in `mode` that the umask allows.
        """
        if not self.is_local:
            # Closing an S3 stream publishes it, even after an error: gather the content first.
            gathered = pa.BufferOutputStream()
            yield gathered
            self._upload(gathered.getvalue())
            return
        target = self.path
        _make_folder(target.parent)
        # Readers of a Parquet folder skip names that start with a dot.
        draft = target.with_name(f".{uuid.uuid4().hex}{UNFINISHED}")
        try:
            draft.touch(mode, exist_ok=False)
            with pa.OSFile(str(draft), "wb") as file:
                yield file
                os.fsync(file.fileno())
            with replacing(target):
                draft.replace(target)
            sync_folder(target.parent)
        finally:
            draft.unlink(missing_ok=True)

    @retried
    def copy_to(self, target: Location) -> None:
        """Copy an object within S3, without its content passing through this machine."""
        s3_client(os.getpid(), COPY_SECONDS).copy_file(self._path, target._path)

    @retried
    def remove(self) -> None:
        """Delete the file, or the folder and all it holds, if it is there."""
        if not self.is_folder() or self.is_link():
            self.remove_file()
        elif self.is_local:
            shutil.rmtree(self._path, ignore_errors=True)
        else:
            with suppress(FileNotFoundError):
                self._filesystem.delete_dir(self._path)

    @retried
    def remove_file(self) -> None:
        with suppress(FileNotFoundError):
            self.path.unlink() if self.is_local else self._filesystem.delete_file(self._path)

    def remove_if_empty(self) -> None:
        """Remove an empty local folder. S3 cannot do so atomically, so it is left alone."""
        if self.is_local:
            with suppress(OSError):
                self.path.rmdir()

    def _open_input(self) -> pa.NativeFile:
        return self._filesystem.open_input_file(self._path)

    @retried
    def _upload(self, content: pa.Buffer) -> None:
        with self._filesystem.open_output_stream(self._path, compression=None) as stream:
            stream.write(content)

    @contextmanager
    def _path_errors(self) -> Iterator[None]:
        """Report a path that is too long, or a loop of links, as bad input."""
        try:
            yield
        except OSError as error:
            if error.errno in _NO_SUCH_PATH:
                cause = system_cause(error, os.strerror(error.errno))
                raise InputError(
                    _("cannot use {place}: {cause}", place=self, cause=cause)
                ) from None
            raise

    @property
    def _filesystem(self) -> pyarrow.fs.FileSystem:
        return pyarrow.fs.LocalFileSystem() if self.is_local else s3_client(os.getpid())

    @property
    def _path(self) -> str:
        self._check_roots()  # a link may have appeared since the location was made
        return self.uri.removeprefix(S3)

    def _check_roots(self) -> None:
        if self.roots is None:
            return
        place = _resolved(self.uri)
        if not any(place.startswith(_resolved(_absolute(root))) for root in self.roots):
            fault = _("{place} is outside the folders this worker may use", place=self)
            raise OutsideRootsError(Message(f"{fault} (--root)", fault))


def job_place(place: str) -> str:
    """A place as a job names it. On Windows, /data/x gets no drive: it may be a worker's path."""
    if sys.platform == "win32" and place.startswith("/") and not place.startswith("//"):
        return posixpath.normpath(place)
    return Location.of(place).uri


def start_flushing(file: pa.NativeFile) -> None:
    """Have the disk take what has been written so far, so that closing need not wait for it all."""
    if isinstance(file, pa.OSFile) and sys.platform == "linux":
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def sync_folder(folder: Path) -> None:
    """Flush the folder to disk, so that its latest renames survive a power cut."""
    if sys.platform == "win32":
        return
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # some file systems cannot
            raise
    finally:
        os.close(descriptor)


def _make_folder(folder: Path) -> None:
    if not folder.is_dir():
        _make_folder(folder.parent)
        folder.mkdir(exist_ok=True)
        with suppress(PermissionError):  # a folder may be open for writing only
            sync_folder(folder.parent)


def _absolute(place: str) -> str:
    if "\0" in place:
        raise InputError(_("a path cannot hold a null character"))
    if "://" not in place and not place.lower().startswith("s3:"):
        try:
            path = Path(place).expanduser().absolute()
        except RuntimeError:
            raise InputError(
                _("{place} starts with the home of an unknown user", place=place)
            ) from None
        # `..` after a link leads to the parent of the link's target.
        return os.path.realpath(path) if ".." in path.parts else str(path)
    # The error does not quote the text, which may hold a password.
    key = posixpath.normpath("/" + place.removeprefix(S3)).lstrip("/")
    if not place.startswith(S3) or not key or "?" in key or set(":@") & set(key.split("/")[0]):
        raise InputError(
            _(
                "a location is a path or s3://bucket/key; S3 credentials and endpoint come from "
                "the AWS_* environment variables"
            )
        )
    return S3 + key


def _resolved(uri: str) -> str:
    if not uri.startswith(S3):
        uri = os.path.normcase(os.path.realpath(uri)).replace(os.sep, "/")
    return uri.rstrip("/") + "/"
