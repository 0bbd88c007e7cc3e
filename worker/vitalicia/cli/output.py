"""Results on standard output, everything else on standard error."""

import json
import os
import shlex
import subprocess
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated, Any

import typer

from vitalicia.cli.encodings import as_printed, print_json_exactly
from vitalicia.errors import InputError
from vitalicia.language import _, option_named

if TYPE_CHECKING:
    from vitalicia.storage import Location


def _prepare_for_json(wanted: bool) -> bool:
    if wanted:
        print_json_exactly()
    return wanted


JsonFlag = Annotated[
    bool, typer.Option("--json", callback=_prepare_for_json, help="Print the result as JSON.")
]


def file_to_write(key: str, place: str, suffixes: tuple[str, ...], overwrite: bool) -> "Location":
    """The file that an option names, if it is of the right kind and may be written."""
    from vitalicia.storage import Location

    if not place.lower().endswith(suffixes) or (file := Location.of(place)).is_folder():
        raise InputError(
            _(
                "{option} needs a file name that ends in {suffixes}, not {place}",
                option=option_named(key),
                suffixes=" / ".join(suffixes),
                place=repr(place),
            )
        )
    check_replaceable([file], overwrite)
    return file


def check_replaceable(files: Iterable["Location"], overwrite: bool) -> None:
    """Refuse to write over any of these files, unless `overwrite` allows it."""
    for file in () if overwrite else files:
        if file.exists():
            raise InputError(_("{file} exists; give {--overwrite} to replace it", file=file))


def require_one_format(as_csv: bool, as_json: bool) -> None:
    if as_csv and as_json:
        raise InputError(_("give either --csv or --json, not both"))


def print_json(result: Any) -> None:
    print(json.dumps(result, indent=2, default=str, allow_nan=False))


def warn(message: str) -> None:
    sys.stdout.flush()  # so that, in one log, a warning follows what it is about
    print(_("warning: {message}", message=printable(message)), file=sys.stderr)


@contextmanager
def unless_unread() -> Iterator[None]:
    """A block whose reader may stop early, as `head` does, without changing the exit code."""
    try:
        yield
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def printable(text: str) -> str:
    """Users' text without the control characters that a terminal would obey."""
    text = text.replace("\N{NO-BREAK SPACE}%", " %")  # as Spanish writes a percentage
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def command_line(*words: str) -> str:
    """A command to paste into this system's terminal. Windows's takes no single quotes."""
    return subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words)


def aligned(header: Sequence[str], rows: Iterable[Sequence[str]], labels: int = 1) -> list[str]:
    """The header, a rule and the rows. The first `labels` columns go left, and figures right."""
    lines = [[as_printed(printable(cell)) for cell in line] for line in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    return [
        "  ".join(
            cell.ljust(width) if index < labels else cell.rjust(width)
            for index, (cell, width) in enumerate(zip(line, widths, strict=True))
        ).rstrip()
        for line in lines
    ]


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]], labels: int = 1) -> None:
    """Print texts in aligned columns, which are never cut or wrapped."""
    for line in aligned(header, rows, labels)[0 if any(header) else 2 :]:
        print(line)


@contextmanager
def progress_bar(doing: str) -> Iterator[Callable[[int, int], None] | None]:
    """A progress bar on standard error, or None if that is not a terminal."""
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
