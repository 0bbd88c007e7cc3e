"""Errors whose message is meant for the user, each with its exit code."""

from collections.abc import Iterable
from difflib import get_close_matches

EXIT_REJECTED_ROWS = 3
EXIT_INTERRUPTED = 130  # the shell's code for Ctrl-C, which Typer uses too


class VitaliciaError(Exception):
    """Base of every error that this package raises on purpose."""

    exit_code = 1


class InputError(VitaliciaError):
    """A file, basis, job or argument cannot be used."""

    exit_code = 2


class RunError(VitaliciaError):
    """A run started and could not finish."""


class StorageError(RunError, OSError):
    """A disk or S3 has failed, and may recover. The input is not at fault."""

    def __str__(self) -> str:
        return str(self.args[0])


class TakenOverError(RunError):
    """Another writer has been given the output folder."""


class PolicyWarning(UserWarning):
    """Some policies were valued on a default that may not be what was meant."""


def suggest(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown `word`: its likely meaning, or else the choices."""
    by_lower_case = {name.lower(): name for name in known}
    if close := get_close_matches(word.lower(), by_lower_case, n=1, cutoff=0.8):
        return f"did you mean {by_lower_case[close[0]]}?"
    return "use one of " + ", ".join(by_lower_case.values())
