"""The files that the table-building commands write."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING, Annotated, Any

import typer

from vitalicia.cli.output import print_json, printable
from vitalicia.errors import InputError

if TYPE_CHECKING:
    from vitalicia.mortality.table import Table

Out = Annotated[str, typer.Option(metavar="FILE", help="The table file to write (CSV).")]
Plot = Annotated[str | None, typer.Option(metavar="FILE", help="Also draw the result (SVG).")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace files that exist.")]


class Results:
    """Destinations, all checked before any is written."""

    def __init__(self, out: str | None, plot: str | None, overwrite: bool) -> None:
        from vitalicia.storage import Location

        self._files = {}
        for option, place, suffix in ("--out", out, ".csv"), ("--plot", plot, ".svg"):
            if place is None:
                continue
            self._files[option] = file = Location.of(place)
            if file.is_folder() or not file.name.lower().endswith(suffix):
                raise InputError(f"{option} needs a file name that ends in {suffix}, not {place!r}")
            if file.exists() and not overwrite:
                raise InputError(f"{file} exists; give --overwrite to replace it")
        self._written: dict[str, Any] = {}

    def write_table(self, table: Table) -> None:
        self._files["--out"].write(table.to_csv())
        self._written["table"] = {
            "file": str(self._files["--out"]),
            "base_year": table.base_year,
            "first_age": table.first_age,
            "last_age": table.last_age,
        }

    def write_plot(self, svg: str) -> None:
        self._files["--plot"].write(svg + "\n")
        self._written["plot"] = str(self._files["--plot"])

    def report(self, as_json: bool, **figures: Any) -> None:
        """Say what was written, and how a basis names the table."""
        if as_json:
            print_json(self._written | figures)
            return
        if "plot" in self._written:
            print(f"Wrote {printable(self._written['plot'])}")
        if table := self._written.get("table"):
            file = json.dumps(table["file"], ensure_ascii=False)
            base_year = f", base_year = {table['base_year']}" if table["base_year"] else ""
            print(f"Wrote ages {table['first_age']} to {table['last_age']}. In a basis:", end=" ")
            print(printable(f"{{ file = {file}{base_year} }}"))
