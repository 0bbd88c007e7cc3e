"""The S3 client, which repeats a request that fails for a cause that may pass."""

import io
import os
import time
from functools import cache
from typing import Any

import pyarrow as pa
import pyarrow.fs

from vitalicia.errors import InputError
from vitalicia.storage.faults import raise_if_storage_fault

_ATTEMPTS = 11
_FIRST_PAUSE = 0.025  # seconds; it doubles, as in Arrow's client, to about 25 s in all
# What Arrow reports, and does not retry, when S3's refusal is longer than the bytes asked for.
_SHORT_READ_REFUSED = "Failed to flush response stream"


@cache
def filesystem(process: int) -> pyarrow.fs.FileSystem:
    """The S3 client of this process id, since its connections do not survive a fork."""
    setting = os.environ.get
    return pyarrow.fs.S3FileSystem(
        endpoint_override=setting("AWS_ENDPOINT_URL_S3") or setting("AWS_ENDPOINT_URL"),
        region=setting("AWS_REGION") or setting("AWS_DEFAULT_REGION"),
        allow_delayed_open=True,  # a small file is then one request instead of three
        retry_strategy=pyarrow.fs.AwsDefaultS3RetryStrategy(_retries()),
    )


class RetryingReader(io.RawIOBase):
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
                if _SHORT_READ_REFUSED not in str(error) or retries == _retries():
                    raise_if_storage_fault(error, self._place)
                    raise
            time.sleep(_FIRST_PAUSE * 2**retries)
            retries += 1


def _retries() -> int:
    attempts = os.environ.get("AWS_MAX_ATTEMPTS") or str(_ATTEMPTS)
    if not attempts.isdecimal() or int(attempts) < 1:
        raise InputError("AWS_MAX_ATTEMPTS must be a whole number, at least 1")
    return int(attempts) - 1
