"""`vitalicia run --broker` with running workers, beside the same run on local cores.

    python benchmarks/through_celery.py [POLICIES]

The two take turns, and each time is the best of five whole processes. The exit code is 1 if a goal
is missed or the results differ.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

from batch import BOOK, VITALICIA, book, goal, missed, run

ROUNDS = 5


def timed(portfolio: Path, *flags: object) -> tuple[float, list[str]]:
    """The seconds that a run takes, and the hashes of its results."""
    seconds, _ = run(portfolio, *flags, repeats=1)
    manifest = json.loads((portfolio.with_name("out") / "manifest.json").read_text())
    return seconds, [part["sha256"] for part in manifest["results"]]


def peak_megabytes(pid: int) -> float:
    """Of a process or the largest of its descendants, from Linux's /proc."""
    status = Path(f"/proc/{pid}/status").read_text()
    own = int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6
    children = subprocess.run(["pgrep", "-P", str(pid)], capture_output=True).stdout.split()
    return max([own, *(peak_megabytes(int(child)) for child in children)])


def compare(folder: Path, policies: int) -> None:
    portfolio, broker = book(folder, policies), ["--broker", folder / "vitalicia-broker"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([*VITALICIA, "serve"], cwd=folder, **pipes) as server:
        try:
            server.stdout.readline()  # the broker is up
            timed(book(folder, 1000), *broker)  # and now the workers
            rounds = [(timed(portfolio), timed(portfolio, *broker)) for _ in range(ROUNDS)]
            if sys.platform == "linux":
                goal("largest server process", peak_megabytes(server.pid), 600, " MB")
        finally:
            server.terminate()
    if any(here[1] != there[1] for here, there in rounds):
        sys.exit("the results differ")
    local, queued = (min(seconds for seconds, _ in runs) for runs in zip(*rounds, strict=True))
    print(f"{policies:,} policies: {local:.2f} s locally, {queued:.2f} s through Celery")
    goal("through Celery, over the local run", queued / local, 1.3)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        compare(Path(scratch), int(sys.argv[1]) if sys.argv[1:] else BOOK)
    sys.exit(bool(missed))
