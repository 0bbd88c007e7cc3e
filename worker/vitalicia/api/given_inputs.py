"""A table or a dict given to `run`, saved as files, which workers, `resume` and `rerun` need.

They are kept in the run's folder under a digest of their content, so that none replaces another.
"""

import hashlib
import os
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq
import tomli_w

from vitalicia.api.in_memory import load_basis, to_arrow
from vitalicia.errors import InputError, VitaliciaError
from vitalicia.language import _
from vitalicia.runs.folder import RunFolder
from vitalicia.storage import Location

INPUTS = "inputs"
_SAVED = re.compile(r"portfolio-[0-9a-f]{16}\.parquet|basis-[0-9a-f]{16}\.toml")
# The keys of a basis whose text names a file; and those whose text may name a bundled table.
_FILE_KEYS = ("file", "curve", "accounting_curve", "basic", "incidence")
_TABLE_KEYS = ("tariff", "first_order", "second_order", "table")


class GivenInputs:
    def __init__(self, folder: RunFolder) -> None:
        self.folder = folder
        self.contents: dict[Location, bytes | pa.Buffer] = {}

    def portfolio(self, given: Any) -> str:
        """The portfolio's path for the job. A table is saved there on entering the block."""
        if isinstance(given, str | os.PathLike):
            return Location.of(given).uri
        sink = pa.BufferOutputStream()
        try:
            pq.write_table(given if isinstance(given, pa.Table) else to_arrow(given), sink)
        except pa.ArrowException as error:
            raise InputError(
                _("portfolio: the table cannot be saved as Parquet: {error}", error=error)
            ) from None
        return self._place("portfolio-{}.parquet", sink.getvalue())

    def basis(self, given: Any) -> str | None:
        if not isinstance(given, Mapping):
            return None if given is None else Location.of(given).uri
        keys = _as_toml("", given)
        load_basis(keys)  # so that a fault is reported of the dict, and not of a file
        return self._place("basis-{}.toml", tomli_w.dumps(keys).encode()) if keys else None

    def _place(self, name: str, content: bytes | pa.Buffer) -> str:
        file = self.folder / f"{INPUTS}/{name.format(hashlib.sha256(content).hexdigest()[:16])}"
        self.contents[file] = content
        return file.uri

    def __enter__(self) -> None:
        if self.contents:
            self.folder.check_room()
        self.earlier = self._in_use()
        for file, content in self.contents.items():
            if not file.exists():  # a run that is reading it would take a new time for a change
                file.write(content)

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        """Remove what a refused run saved, or what was saved for the run now replaced."""
        if error is not None and not isinstance(error, InputError):
            return  # a worker may yet take the job up
        with suppress(VitaliciaError, OSError):
            if spare := {*self.contents, *self.earlier} - self._in_use():
                for file in spare:
                    file.remove_file()
                (self.folder / INPUTS).remove_if_empty()
                self.folder.location.remove_if_empty()

    def _in_use(self) -> set[Location]:
        """The saved files that the folder's finished or unfinished run names."""
        if not self.folder.location.is_folder():
            return set()
        jobs = filter(None, (self.folder.published_job(), self.folder.unfinished_job()))
        named = {place for job in jobs for place in (job.portfolio, job.basis)}
        names = (Location.of(place).name for place in named if place)
        saved = (self.folder / f"{INPUTS}/{name}" for name in names if _SAVED.fullmatch(name))
        return {file for file in saved if file.uri in named}


def _as_toml(key: str, given: Any) -> Any:
    """A basis's value in TOML's types, with paths made absolute."""
    if isinstance(given, Mapping):
        return {name: _as_toml(name, own) for name, own in given.items() if own is not None}
    if hasattr(given, "tolist"):  # NumPy's or pandas's
        given = given.tolist()
    if isinstance(given, list | tuple):
        return [_as_toml("", item) for item in given]
    text = os.fspath(given) if isinstance(given, os.PathLike) else given
    if isinstance(text, str) and (
        key in _FILE_KEYS or (key in _TABLE_KEYS and text.lower().endswith(".csv"))
    ):
        return Location.of(text).uri
    return text
