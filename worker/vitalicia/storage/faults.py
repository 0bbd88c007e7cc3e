"""Faults of a disk or of S3, which may pass: retrying them, and telling them from a bad file."""

import errno
import functools
import io
import os
import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, ParamSpec, TypeVar

import pyarrow as pa
import pyarrow.fs

from vitalicia.errors import InputError, StorageError
from vitalicia.language import _, system_cause

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

PAUSES = (0.2, 1.0, 3.0)  # seconds
# What a network file system answers while its server is busy or away.
_TRANSIENT = {
    errno.EAGAIN,
    errno.ECONNRESET,
    errno.EHOSTDOWN,
    errno.EHOSTUNREACH,
    errno.EIO,
    errno.ENETUNREACH,
    errno.ENOTCONN,
    errno.ESTALE,
    errno.ETIMEDOUT,
}
_EXHAUSTED = {errno.EDQUOT, errno.EMFILE, errno.ENFILE, errno.ENOMEM, errno.ENOSPC}
# Arrow gives S3's answer only as text. Its name is often lost: a HEAD has no body, and that of a
# GET is written into the caller's buffer. So only these are sure to be lasting refusals.
_S3_ERROR = "AWS Error "
_S3_REFUSAL = re.compile(
    r"AWS Error (ACCESS_DENIED|INVALID_ACCESS_KEY_ID|SIGNATURE_DOES_NOT_MATCH|NO_SUCH_"
    r"|RESOURCE_NOT_FOUND|\[code |UNKNOWN \(HTTP status (301|40[1345]|41\d))"
    r"|ExceptionName: (AuthorizationHeaderMalformed|Invalid(Argument|BucketName|Request)) "
)
# Faults that Arrow's client does not repeat. Expired tokens and KMS's throttling come as 400, and
# the last text is of any refusal that is longer than the bytes asked for.
_S3_UNREPEATED = re.compile(r"UNKNOWN \(HTTP status 40[09]|Failed to flush response stream")
_S3_ATTEMPTS = 11
_FIRST_PAUSE = 0.025  # seconds; it doubles, as in Arrow's client, to about 25 s in all
# Arrow would allow 1 s to connect and 3 s of silence, on Linux too. S3 may send nothing for as long
# as it is copying an object.
_CONNECT_SECONDS, SILENT_SECONDS, COPY_SECONDS = 5, 20, 300


def raise_if_storage_fault(error: BaseException, place: object) -> None:
    """Raise a StorageError if the disk or S3 caused the error, and not the file's content."""
    if isinstance(error, StorageError):
        raise error
    number = getattr(error, "errno", None)
    if number in _TRANSIENT | _EXHAUSTED or _is_s3_fault(error):
        fault = StorageError(
            _(
                "the storage failed to give {place}: {cause}",
                place=place,
                cause=_explained(error),
            )
        )
        fault.errno = number
        raise fault from None


@contextmanager
def replacing(file: object) -> Iterator[None]:
    """A block that moves or replaces the file, which Windows refuses while a program holds it."""
    try:
        yield
    except OSError as error:
        if error.errno not in (errno.EACCES, errno.EBUSY):  # the second is from a Windows share
            raise
        raise StorageError(
            _(
                "cannot replace {file} ({cause}); if it is open in Excel or another program, "
                "close it",
                file=str(file),
                cause=system_cause(error, error.strerror),
            )
        ) from None


def retried(action: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Repeat the action after a disk's passing fault, or one of S3's that Arrow does not repeat."""

    @functools.wraps(action)
    def with_retries(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        retries = 0
        while True:
            try:
                return action(*arguments, **keywords)
            except OSError as error:
                if (pause := _pause_after(error, retries)) is None:
                    raise
            time.sleep(pause)
            retries += 1

    return with_retries


def _pause_after(error: OSError, retries: int) -> float | None:
    """Seconds to wait before another attempt; None if there is to be none."""
    if error.errno in _TRANSIENT:
        return PAUSES[retries] if retries < len(PAUSES) else None
    if isinstance(error, StorageError) or not _is_s3_fault(error):
        return None
    if not _S3_UNREPEATED.search(str(error)):
        return None
    if retries >= _s3_retries():  # as a StorageError, which no caller repeats in its turn
        raise StorageError(_("the storage failed: {cause}", cause=_explained(error))) from None
    s3_client.cache_clear()  # a new client looks for credentials again
    return float(_FIRST_PAUSE * 2**retries)


def _is_s3_fault(error: BaseException) -> bool:
    return _S3_ERROR in str(error) and not _S3_REFUSAL.search(str(error))


def _explained(error: BaseException) -> str:
    cause = system_cause(error, str(error)) if isinstance(error, OSError) else str(error)
    cause = " ".join(cause.split())
    if "HTTP status 400" not in cause:
        return cause
    return _(
        "{cause} (the credentials may have expired, the region may be wrong, or KMS may be busy)",
        cause=cause,
    )


@functools.cache
def s3_client(process: int, silent_seconds: int = SILENT_SECONDS) -> pyarrow.fs.FileSystem:
    """The S3 client of this process id, since its connections do not survive a fork."""
    setting = os.environ.get
    return pyarrow.fs.S3FileSystem(
        endpoint_override=setting("AWS_ENDPOINT_URL_S3") or setting("AWS_ENDPOINT_URL"),
        region=setting("AWS_REGION") or setting("AWS_DEFAULT_REGION"),
        allow_delayed_open=True,  # a small file is then one request instead of three
        retry_strategy=pyarrow.fs.AwsDefaultS3RetryStrategy(_s3_retries()),
        connect_timeout=_CONNECT_SECONDS,
        request_timeout=silent_seconds,
    )


class S3Reader(io.RawIOBase):
    """Reads an S3 object, so that no error of S3's can be taken for a fault in its content."""

    def __init__(self, opener: Callable[[], pa.NativeFile], place: object) -> None:
        self._opener, self._place = opener, place
        self._file, self._has_failed = opener(), False

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        return int(self._file.seek(offset, whence))

    def tell(self) -> int:
        return int(self._file.tell())

    def read(self, size: int | None = -1) -> Any:
        try:
            return self._read_at(self.tell(), None if size == -1 else size)
        except OSError as error:
            raise_if_storage_fault(error, self._place)
            raise InputError(
                _(
                    "cannot read {place}: {cause}",
                    place=self._place,
                    cause=_explained(error),
                )
            ) from None

    @retried
    def _read_at(self, position: int, size: int | None) -> Any:
        if self._has_failed:  # an open file keeps its client, and so its credentials
            self._file = self._opener()
            self._file.seek(position)
        self._has_failed = True
        content = self._file.read(size)
        self._has_failed = False
        return content


def _s3_retries() -> int:
    attempts = os.environ.get("AWS_MAX_ATTEMPTS") or str(_S3_ATTEMPTS)
    if not attempts.isdecimal() or int(attempts) < 1:
        raise InputError(_("AWS_MAX_ATTEMPTS must be a whole number, at least 1"))
    return int(attempts) - 1
