"""Files on a local disk, a shared one or S3, behind one small interface."""

from __future__ import annotations

import os
import posixpath
import shutil
import sys
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import pyarrow as pa
import pyarrow.fs

from vitalicia.errors import InputError

S3 = "s3://"
UNFINISHED = ".unfinished"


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
        is_absolute = "://" in place or place.lower().startswith("s3:") or Path(place).is_absolute()
        return replace(self, uri=_absolute(place if is_absolute else f"{self.uri}/{place}"))

    def beside(self, place: str) -> Location:
        """`place` relative to the folder that holds this file."""
        return Location.of((Location(self.uri.rpartition("/")[0]) / place).uri, self.roots)

    @property
    def name(self) -> str:
        return Path(self.uri).name

    @property
    def is_local(self) -> bool:
        return not self.uri.startswith(S3)

    def info(self) -> pyarrow.fs.FileInfo:
        return self._filesystem.get_file_info(self._path)

    def exists(self) -> bool:
        return bool(self.info().type != pyarrow.fs.FileType.NotFound)

    def is_folder(self) -> bool:
        return bool(self.info().type == pyarrow.fs.FileType.Directory)

    def names(self) -> list[str]:
        """What this folder holds, sorted; nothing if it is absent."""
        if self.is_local:  # pyarrow would look at each entry, and fail if one has just gone
            with suppress(FileNotFoundError):
                return sorted(entry.name for entry in Path(self._path).iterdir())
            return []
        selector = pyarrow.fs.FileSelector(self._path, allow_not_found=True)
        return sorted(entry.base_name for entry in self._filesystem.get_file_info(selector))

    def open(self) -> pa.NativeFile:
        """The file, for reading at any position."""
        try:
            return self._filesystem.open_input_file(self._path)
        except FileNotFoundError:
            raise InputError(f"{self} does not exist") from None
        except OSError as error:
            raise InputError(f"cannot read {self}: {error}") from None

    def read(self, limit: int | None = None) -> bytes:
        """The whole file; refused if it is larger than `limit` bytes."""
        with self.open() as file:
            if limit is not None and file.size() > limit:
                raise InputError(f"{self} has {file.size():,} bytes; the limit is {limit:,}")
            return bytes(file.read())

    def write(self, content: bytes | str | pa.Buffer) -> None:
        with self.writing() as file:
            file.write(content.encode() if isinstance(content, str) else content)

    @contextmanager
    def writing(self) -> Iterator[pa.NativeFile]:
        """A stream whose content appears here whole when the block ends well, or not at all."""
        if not self.is_local:
            # Closing an S3 stream publishes it, even after an error: gather the content first.
            gathered = pa.BufferOutputStream()
            yield gathered
            with self._filesystem.open_output_stream(self._path, compression=None) as stream:
                stream.write(gathered.getvalue())
            return
        target = Path(self._path)
        target.parent.mkdir(parents=True, exist_ok=True)
        # Readers of a Parquet folder skip names that start with a dot.
        draft = target.with_name(f".{uuid.uuid4().hex}{UNFINISHED}")
        try:
            with pa.OSFile(str(draft), "wb") as file:
                yield file
                os.fsync(file.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)

    def remove(self) -> None:
        """Delete the file, or the folder and all it holds, if it is there."""
        with suppress(FileNotFoundError):
            if not self.is_folder() or (self.is_local and Path(self._path).is_symlink()):
                self._filesystem.delete_file(self._path)
            elif self.is_local:
                shutil.rmtree(self._path, ignore_errors=True)
            else:
                self._filesystem.delete_dir(self._path)

    @property
    def _filesystem(self) -> pyarrow.fs.FileSystem:
        return pyarrow.fs.LocalFileSystem() if self.is_local else _s3(os.getpid())

    @property
    def _path(self) -> str:
        self._check_roots()  # again: a link may have appeared since
        return self.uri.removeprefix(S3)

    def _check_roots(self) -> None:
        if self.roots is None:
            return
        place = _resolved(self.uri)
        if not any(place.startswith(_resolved(_absolute(root))) for root in self.roots):
            raise InputError(f"{self} is outside the folders this worker may use (--root)")


def start_flushing(file: pa.NativeFile) -> None:
    """Have the disk take what has been written so far, so that closing need not wait for it all."""
    if isinstance(file, pa.OSFile) and sys.platform == "linux":
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def _absolute(place: str) -> str:
    if "\0" in place:
        raise InputError("a path cannot hold a null character")
    if "://" not in place and not place.lower().startswith("s3:"):
        path = Path(place).expanduser().absolute()
        # `..` after a link leads to the parent of the link's target.
        return str(path.resolve() if ".." in path.parts else path)
    # The text is not repeated: it may hold a password.
    key = posixpath.normpath("/" + place.removeprefix(S3)).lstrip("/")
    if not place.startswith(S3) or not key or "?" in key or set(":@") & set(key.split("/")[0]):
        raise InputError(
            "a location is a path or s3://bucket/key; S3 credentials and endpoint "
            "come from the AWS_* environment variables"
        )
    return S3 + key


def _resolved(uri: str) -> str:
    return (uri if uri.startswith(S3) else os.path.realpath(uri)).rstrip("/") + "/"


@cache
def _s3(process: int) -> pyarrow.fs.FileSystem:
    """One client for each process: its connections do not survive a fork."""
    setting = os.environ.get
    return pyarrow.fs.S3FileSystem(
        endpoint_override=setting("AWS_ENDPOINT_URL_S3") or setting("AWS_ENDPOINT_URL"),
        region=setting("AWS_REGION") or setting("AWS_DEFAULT_REGION"),
    )
