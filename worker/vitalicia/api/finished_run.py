"""A finished run's folder, read as pandas tables."""

import io
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from functools import cached_property
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from vitalicia.errors import InputError
from vitalicia.language import _, addressing_python, suggest
from vitalicia.runs.folder import CASH_FLOWS, REJECTS, RunFolder
from vitalicia.runs.store.csv_text import GUARDED_FORMULA
from vitalicia.runs.store.fingerprints import content_fingerprint
from vitalicia.runs.store.finished import altered
from vitalicia.runs.totals.summary_files import summary_lines
from vitalicia.storage import Location


def open_run(path: str | os.PathLike[str]) -> "FinishedRun":
    """The finished run in a folder or at an s3:// address, by this version or an earlier one."""
    return FinishedRun(path)


class FinishedRun:
    """A finished run. Each table is read on first use, never from a run that replaced this one."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        with addressing_python():
            self._folder = RunFolder(Location.of(path))
            self._manifest = self._folder.manifest()
            self._summary = self._folder.summary(self._manifest)

    def __repr__(self) -> str:
        counts = f"{self._summary.policies:,} rows valued, {self._summary.rejected:,} rejected"
        if self._summary.left_out:
            counts += f", {self._summary.left_out:,} left out"
        if in_force := self._summary.in_force:
            counts = f"{in_force.policies:,.15g} policies in force, {counts}"
        return f"<FinishedRun at {self.valuation_date}: {counts}, in {self.path}>"

    @property
    def path(self) -> str:
        """The run's folder, or its s3:// address."""
        return str(self._folder)

    @property
    def valuation_date(self) -> date:
        """The day on which the portfolio was valued."""
        return self._summary.valuation_date

    @property
    def totals(self) -> dict[str, float]:
        """The total of each result over all rows valued; `in_force` has the premiums in force."""
        return dict(self._summary.totals)

    @property
    def in_force(self) -> dict[str, float] | None:
        """The policies, rows and premiums in force; None for a run by a version before 1.2."""
        totals = self._summary.in_force
        return totals.model_dump() if totals else None

    @property
    def warnings(self) -> list[str]:
        """The run's warnings, the most serious first."""
        return [self._summary.python_wording.get(text, text) for text in self._summary.warnings]

    @property
    def details(self) -> dict[str, Any]:
        """All of summary.json, with the capital, the scenarios and the supervisor's figures."""
        return self._summary.model_dump()

    @cached_property
    def summary(self) -> pd.DataFrame:
        """The lines of summary.csv, unrounded: the total, and then each group."""
        header, *lines = summary_lines(self._summary, float, float)
        return pd.DataFrame(lines, columns=header)

    @cached_property
    def results(self) -> pd.DataFrame:
        """One row for each row valued or left out, in the portfolio's order."""
        return self.read_results().to_pandas()

    def read_results(self, columns: Sequence[str] | None = None) -> pa.Table:
        """The results as an Arrow table. A few columns of a large run need far less memory."""
        wanted = [columns] if isinstance(columns, str) else columns
        tables = []
        with self._reading():
            for part in self._manifest.results:
                with (self._folder / part.path).open() as stream:
                    file = pq.ParquetFile(stream)
                    names = file.schema_arrow.names
                    for name in wanted or ():
                        if name not in names:
                            raise InputError(f"columns: {name!r}: {suggest(name, names)}")
                    tables.append(file.read(wanted))
        return pa.concat_tables(tables)

    @cached_property
    def rejects(self) -> pd.DataFrame:
        """One row for each rejected row, with its cells as they were written."""
        table = pd.read_csv(io.BytesIO(self._output(REJECTS)), dtype=str, keep_default_na=False)
        for name in table.columns:
            if name in ("row", "line"):
                table[name] = pd.to_numeric(table[name]).astype("Int64")
            else:
                table[name] = table[name].str.replace(GUARDED_FORMULA, r"\1\2", regex=True)
        return table.assign(reason=table["reason"].replace(self._summary.python_wording))

    @cached_property
    def cash_flows(self) -> pd.DataFrame:
        """The cash flows by basis, product and period, and by the groups of `by`."""
        if not self._manifest.job.cash_flow_periods:
            raise InputError(_("the run in {path} was made without cashflows=True", path=self.path))
        return pq.ParquetFile(pa.BufferReader(self._output(CASH_FLOWS))).read().to_pandas()

    def _output(self, name: str) -> bytes:
        with self._reading():
            content = (self._folder / name).read()
            if content_fingerprint(name, content) not in self._manifest.outputs:
                raise altered(self._folder / name)
        return content

    @contextmanager
    def _reading(self) -> Iterator[None]:
        with addressing_python(), self._folder.reading(self._manifest):
            yield
