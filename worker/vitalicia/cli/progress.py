"""A progress bar on standard error, if that is a terminal."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from vitalicia.language import _


@contextmanager
def progress_bar(doing: str) -> Iterator[Callable[[int, int], None] | None]:
    if not sys.stderr.isatty():
        yield None
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn(doing),
        progress.BarColumn(),
        progress.TextColumn("{task.description}"),
        progress.TimeRemainingColumn(),
    )
    # Without a thread to refresh it, since the process may fork.
    bar = progress.Progress(
        *columns, console=Console(stderr=True), auto_refresh=False, transient=True
    )
    task = bar.add_task("", total=0)

    def show(done: int, total: int) -> None:
        rows = _("{rows_done:,} of {rows:,} rows", rows_done=done, rows=total)
        bar.update(task, completed=done, total=total, description=rows)
        bar.start()
        bar.refresh()

    try:
        yield show
    finally:
        bar.stop()
