"""The command line with faults that a test switches on: `python faulty.py FOLDER ARGUMENTS...`.

Each FOLDER/*.fault holds an action and the end of a path, and acts while that file is written.
Every file that is written whole is listed in FOLDER/written.
"""

import os
import re
import resource
import signal
import sys
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from kombu.transport.redis import Channel

from vitalicia.cli import main
from vitalicia.storage import Location

FOLDER = Path(sys.argv.pop(1))
writing, put = Location.writing, Channel._put


def final_place(location):
    """Where a file of a run's draft will be published."""
    return re.sub(r"/unfinished-run-[^/]+(/totals-[^/]+)?", "", location.uri)


def faults(target):
    for file in FOLDER.glob("*.fault"):
        with suppress(FileNotFoundError):
            action, ending = file.read_text().split()
            if target.endswith(ending):
                with file.with_suffix(".hits").open("a") as hits:
                    print(os.getpid(), file=hits)
                yield action, file


@contextmanager
def no_space():
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@contextmanager
def faulty_writing(location, **options):
    with writing(location, **options) as stream, ExitStack() as stack:
        active = dict(faults(final_place(location)))
        if "fill" in active:
            stack.enter_context(no_space())
        yield stream
        while "hold" in active and active["hold"].exists():
            time.sleep(0.02)
        if "crash" in active:
            os.kill(os.getpid(), signal.SIGKILL)
        if "raise" in active:
            raise ValueError("a bug that quotes Mrs Secret")
    with (FOLDER / "written").open("a") as written:
        print(final_place(location), file=written)


def faulty_put(channel, queue, message, **options):
    active = dict(faults(message["headers"].get("task", "")))
    for _ in range(0 if "lose" in active else 2 if "double" in active else 1):
        put(channel, queue, message, **options)


def watch_every_step(folder):
    """The ending RUN@STEP freezes or kills the first process that comes to that step."""
    sys.path.insert(0, str(Path(__file__).parent))
    from vitalicia.queue.worker.steps import Steps
    from writers import before_each_change

    do, runs = Steps.do, []

    def act(step):
        with (FOLDER / "steps").open("a") as steps:
            print(f"{runs[-1]}@{step}", file=steps)
        for action, file in faults(f"{runs[-1]}@{step}"):
            with suppress(FileNotFoundError):
                file.unlink()
                os.kill(os.getpid(), {"freeze": signal.SIGSTOP, "die": signal.SIGKILL}[action])

    Steps.do = lambda steps, step: runs.append(step.run) or do(steps, step)
    before_each_change(folder, act)


def empty_mount(folder):
    """This process finds that folder empty, as a machine that failed to mount it would."""
    path, empty = Location._path.fget, FOLDER / f"mount-{os.getpid()}"
    empty.mkdir()
    Location._path = property(lambda location: path(location).replace(folder, str(empty), 1))


if unmounted := os.environ.get("UNMOUNTED_FOLDER"):
    empty_mount(unmounted)
if watched := os.environ.get("WATCHED_FOLDER"):
    watch_every_step(watched)
Location.writing, Channel._put = faulty_writing, faulty_put
main()
