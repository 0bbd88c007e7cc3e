"""The parts that many error messages share."""

import errno
from collections.abc import Iterable
from difflib import get_close_matches

from vitalicia.errors import VitaliciaError
from vitalicia.language.current import current_language
from vitalicia.language.marking import N_, Translated, _
from vitalicia.language.messages import Message

_SYSTEM_CAUSES = Translated(
    {
        errno.ENOENT: N_("no such file or folder"),
        errno.EACCES: N_("permission denied"),
        errno.EPERM: N_("permission denied"),
        errno.EEXIST: N_("a file of that name exists"),
        errno.EISDIR: N_("it is a folder, not a file"),
        errno.ENOTDIR: N_("a part of the path is a file, not a folder"),
        errno.ENAMETOOLONG: N_("the name is too long"),
        errno.ELOOP: N_("its links form a loop"),
        errno.EBUSY: N_("it is in use"),
        errno.EROFS: N_("the disk is read-only"),
        errno.ENOSPC: N_("the disk is full"),
        errno.EDQUOT: N_("the disk quota is used up"),
        errno.EFBIG: N_("the file is too large"),
        errno.EIO: N_("the disk failed to read or write"),
        errno.ESTALE: N_("the network folder is no longer available"),
        errno.EMFILE: N_("too many files are open"),
        errno.ENFILE: N_("too many files are open"),
        errno.ENOMEM: N_("there is not enough memory"),
        errno.ETIMEDOUT: N_("the connection timed out"),
        errno.ECONNREFUSED: N_("the connection was refused"),
        errno.ECONNRESET: N_("the connection was lost"),
    }
)


def suggest(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown `word`: its likely meaning, or else the choices."""
    by_lower_case = {name.lower(): name for name in known}
    if close := get_close_matches(word.lower(), by_lower_case, n=1, cutoff=0.8):
        return _("did you mean {name}?", name=by_lower_case[close[0]])
    return _("use one of {names}", names=", ".join(by_lower_case.values()))


def system_cause(error: OSError, english: str | None = None) -> str:
    """Why the operating system or S3 refused, with the file's name, in the reader's language.

    A sentence that names the file itself passes `english`, the system's words that it would quote.
    """
    if isinstance(error, VitaliciaError):
        return Message.of(error)
    if current_language() == "en":
        return english or str(error)
    if error.errno is None or error.errno not in _SYSTEM_CAUSES:
        return _("the system reports: {words}", words=english or str(error))
    cause = _SYSTEM_CAUSES[error.errno]
    if english:
        return cause
    # Arrow names the file only in its text.
    return f"{error.filename}: {cause}" if error.filename else f"{cause} ({error.strerror})"
