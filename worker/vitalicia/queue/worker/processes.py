"""What long-running processes share: a name, a way to stop, and children that end with them."""

import ctypes
import os
import signal
import socket
import subprocess
import sys
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import IO, Any

import redis

from vitalicia.queue.broker.step_ledger import Ledger

_PR_SET_PDEATHSIG = 1


def process_name() -> str:
    """A name that is unique even if a restarted container has the same host and process id."""
    return f"{socket.gethostname()}:{os.getpid()}:{uuid.uuid4().hex[:6]}"


def check_password(ledger: Ledger) -> None:
    """Raise if the broker refuses the password. One that is merely down is waited for later."""
    with ledger.address.explained():
        try:
            ledger.redis.ping()
        except redis.AuthenticationError:
            raise
        except (redis.ConnectionError, redis.TimeoutError):
            return


def on_stop_signals(handler: Any = signal.default_int_handler) -> None:
    """Handle SIGINT, SIGTERM and SIGHUP alike: by default, as Ctrl-C is."""
    signal.signal(signal.SIGINT, handler)
    signal.signal(signal.SIGTERM, handler)
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as it is under nohup
        signal.signal(signal.SIGHUP, handler)


class Child:
    """A process in a group of its own, so that Ctrl-C reaches it only through its parent."""

    def __init__(
        self, name: str, command: Sequence[str], settings: dict[str, str], output: IO[Any]
    ) -> None:
        self.name, self._command, self._settings, self._output = name, command, settings, output
        self.start()

    def start(self) -> None:
        self.process = subprocess.Popen(
            self._command,
            env=os.environ | self._settings,
            stdin=subprocess.DEVNULL,
            stdout=self._output,
            stderr=self._output,
            start_new_session=True,
            preexec_fn=die_with_parent,
        )

    def has_ended(self) -> bool:
        return self.process.poll() is not None

    def stop(self, seconds: float) -> None:
        """Ask it to stop; after this long, or at another Ctrl-C, end it and its own children."""
        if self.has_ended():
            return
        self.process.terminate()
        try:
            self.process.wait(seconds)
        except (subprocess.TimeoutExpired, KeyboardInterrupt):
            with suppress(ProcessLookupError):
                os.killpg(self.process.pid, signal.SIGKILL)
            self.process.wait()


@contextmanager
def own_command(
    arguments: Sequence[str], broker_url: str, output: IO[Any], stop_seconds: float
) -> Iterator[Child]:
    """Run a vitalicia command, with the broker's URL in its environment, out of sight of `ps`."""
    # -P: a file in the working folder must not stand in for a module.
    command = [sys.executable, "-P", "-m", "vitalicia", *arguments]
    child = Child(arguments[0], command, {"VITALICIA_BROKER": broker_url}, output)
    try:
        yield child
    finally:
        child.stop(stop_seconds)


def die_with_parent() -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
