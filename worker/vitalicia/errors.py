"""Errors whose message is meant for the user, each with its exit code."""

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
