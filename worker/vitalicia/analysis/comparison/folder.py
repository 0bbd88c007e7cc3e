"""A comparison's folder. Without comparison.json, which is written last, it is unfinished."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from vitalicia.errors import InputError
from vitalicia.runs.folder import JOB, MANIFEST, REPORT
from vitalicia.schemas.comparison import ComparedRun, Comparison
from vitalicia.storage import Location

COMPARISON, COMPARISON_CSV, CHANGES = "comparison.json", "comparison.csv", "changes"
# Marks the other files as ours until comparison.json does; locally, it holds the piles too.
WORK = ".comparing"
CONTENTS = (COMPARISON, REPORT, COMPARISON_CSV, CHANGES)


def usual_place(a: Location, b: Location) -> Location:
    """Beside B."""
    if not b.is_local and b.uri.count("/") < 3:
        raise InputError(f"there is no room beside {b}; name a folder with --out")
    return b.beside(f"{b.name}-vs-{a.name}")


@contextmanager
def claimed(out: Location, a: ComparedRun, b: ComparedRun, overwrite: bool) -> Iterator[Path]:
    """Empty the folder of any earlier comparison, and lend a local folder for working files."""
    _check(out, a, b, overwrite)
    (out / f"{WORK}/claim").write("")
    _clear(out)
    try:
        with tempfile.TemporaryDirectory(dir=(out / WORK).uri if out.is_local else None) as scratch:
            yield Path(scratch)
    except BaseException:
        _clear(out)
        raise
    finally:
        (out / WORK).remove()


def _clear(out: Location) -> None:
    for name in CONTENTS:
        (out / name).remove()


def _check(out: Location, a: ComparedRun, b: ComparedRun, overwrite: bool) -> None:
    for run in Location.of(a.folder), Location.of(b.folder):
        if _within(out, run):
            raise InputError(f"{out} is within the run {run}; name another folder with --out")
        if any(_within(run, out / name) for name in (*CONTENTS, WORK)):
            raise InputError(f"a comparison in {out} would replace the run {run}")
    if out.exists() and not out.is_folder():
        raise InputError(f"{out} is a file, not a folder")
    names = out.names()
    if JOB in names or MANIFEST in names:
        raise InputError(f"{out} holds a run; name another folder with --out")
    if earlier := _comparison_in(out):
        # Comparing the same two runs again loses nothing.
        if (earlier.a, earlier.b) != (a, b) and not overwrite:
            raise InputError(f"{out} holds another comparison; replace it with --overwrite")
    elif WORK not in names and (held := [name for name in CONTENTS if name in names]):
        raise InputError(f"{out} is not a comparison, and has its own {held[0]}; choose another")


def _comparison_in(out: Location) -> Comparison | None:
    with suppress(InputError):
        return Comparison.parse((out / COMPARISON).read(), out)
    return None


def _within(place: Location, folder: Location) -> bool:
    inner, outer = (Path(p.uri).resolve() if p.is_local else Path(p.uri) for p in (place, folder))
    return inner.is_relative_to(outer)
