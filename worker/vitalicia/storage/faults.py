"""Telling a fault of the disk or of S3, which may pass, from a fault of the file."""

import errno
import functools
import re
import time
from collections.abc import Callable
from typing import ParamSpec, TypeVar

from vitalicia.errors import StorageError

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
