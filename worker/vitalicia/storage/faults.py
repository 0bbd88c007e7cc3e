"""Faults of a disk or of S3, which may pass: retrying them, and telling them from a bad file."""

import errno
import functools
import io
import os
import re
import time
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

import pyarrow as pa
import pyarrow.fs

from vitalicia.errors import InputError, StorageError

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
# Arrow gives S3's answer only as text. The excluded codes mean a wrong request, not a fault.
_S3_FAULT = re.compile(
    r"AWS Error (?!ACCESS_DENIED|INVALID_ACCESS_KEY_ID|SIGNATURE_DOES_NOT_MATCH|NO_SUCH_"
    r"|RESOURCE_NOT_FOUND|UNKNOWN \(HTTP status (301|400|403|404))"
)
_S3_ATTEMPTS = 11
_FIRST_PAUSE = 0.025  # seconds; it doubles, as in Arrow's client, to about 25 s in all
# What Arrow reports, and does not retry, when S3's refusal is longer than the bytes asked for.
_SHORT_READ_REFUSED = "Failed to flush response stream"


def raise_if_storage_fault(error: BaseException, place: object) -> None:
    """Raise a StorageError if the disk or S3 caused the error, and not the file's content."""
    if isinstance(error, StorageError):
        raise error
    number = getattr(error, "errno", None)
    if number in _TRANSIENT | _EXHAUSTED or _S3_FAULT.search(str(error)):
        fault = StorageError(f"the storage failed to give {place}: {' '.join(str(error).split())}")
        fault.errno = number
        raise fault from None


def retried(action: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Repeat the action after a disk's transient fault. The S3 client repeats its own requests."""

    @functools.wraps(action)
    def with_retries(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        for pause in PAUSES:
            try:
                return action(*arguments, **keywords)
            except OSError as error:
                if error.errno not in _TRANSIENT:
                    raise
            time.sleep(pause)
        return action(*arguments, **keywords)

    return with_retries


@functools.cache
def s3_client(process: int) -> pyarrow.fs.FileSystem:
    """The S3 client of this process id, since its connections do not survive a fork."""
    setting = os.environ.get
    return pyarrow.fs.S3FileSystem(
        endpoint_override=setting("AWS_ENDPOINT_URL_S3") or setting("AWS_ENDPOINT_URL"),
        region=setting("AWS_REGION") or setting("AWS_DEFAULT_REGION"),
        allow_delayed_open=True,  # a small file is then one request instead of three
        retry_strategy=pyarrow.fs.AwsDefaultS3RetryStrategy(_s3_retries()),
    )


class S3Reader(io.RawIOBase):
    """Reads an S3 object. Unlike Arrow, it retries short reads and names the object in errors."""

    def __init__(self, file: pa.NativeFile, place: object) -> None:
        self._file, self._place = file, place

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        return int(self._file.seek(offset, whence))

    def tell(self) -> int:
        return int(self._file.tell())

    def read(self, size: int | None = -1) -> Any:
        retries = 0
        while True:
            try:
                return self._file.read(None if size == -1 else size)
            except OSError as error:
                if _SHORT_READ_REFUSED not in str(error) or retries == _s3_retries():
                    raise_if_storage_fault(error, self._place)
                    raise
            time.sleep(_FIRST_PAUSE * 2**retries)
            retries += 1


def _s3_retries() -> int:
    attempts = os.environ.get("AWS_MAX_ATTEMPTS") or str(_S3_ATTEMPTS)
    if not attempts.isdecimal() or int(attempts) < 1:
        raise InputError("AWS_MAX_ATTEMPTS must be a whole number, at least 1")
    return int(attempts) - 1
