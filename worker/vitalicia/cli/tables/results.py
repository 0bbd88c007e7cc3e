"""The files that the table-building commands write, and the figures they print."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Annotated, Any

import typer

from vitalicia.cli.encodings import exact_toml
from vitalicia.cli.output import check_replaceable, print_json, print_table, printable
from vitalicia.errors import InputError
from vitalicia.language import N_, Translated, _, code_label, in_words, localised

if TYPE_CHECKING:
    from vitalicia.mortality.table import Table

Out = Annotated[str, typer.Option(metavar="FILE", help="The table file to write (CSV).")]
MaybeOut = Annotated[str | None, typer.Option(metavar="FILE", help="Also write the table (CSV).")]
Plot = Annotated[str | None, typer.Option(metavar="FILE", help="Also draw the result (SVG).")]
_LABELS = Translated({
    "first_year": N_("first year"), "last_year": N_("last year"), "first_age": N_("first age"),
    "last_age": N_("last age"), "ages_at_cap": N_("ages at the cap"),
    "mean_ratio": N_("mean of the ratios"), "lowest_ratio": N_("lowest ratio"),
    "highest_ratio": N_("highest ratio"), "plateau": N_("q levels off at"),
    "start_age": N_("last age kept"), "start_q": N_("last q kept"),
})  # fmt: skip


class Results:
    """The files that a command writes. All are checked before any is written."""

    def __init__(
        self,
        out: str | None,
        plot: str | None,
        overwrite: bool,
        copies: int = 0,
        any_suffix: bool = False,
    ) -> None:
        """Check the files' names. With `copies`, `out` is the stem of that many numbered files."""
        from vitalicia.storage import Location

        self._files, self._numbered = {}, []
        for option, place, suffix in ("--out", out, ".csv"), ("--plot", plot, ".svg"):
            if place is None:
                continue
            self._files[option] = file = Location.of(place)
            if file.is_folder() or not (any_suffix or file.name.lower().endswith(suffix)):
                raise InputError(
                    _(
                        "{option} needs a file name that ends in {suffixes}, not {place}",
                        option=option,
                        suffixes=suffix,
                        place=repr(place),
                    )
                )
            files = [file]
            if copies and option == "--out":
                names = (f"{place[:-4]}_{n + 1:0{len(str(copies))}}.csv" for n in range(copies))
                self._numbered = files = list(map(Location.of, names))
            check_replaceable(files, overwrite)
        self._written: dict[str, Any] = {}

    def write_table(self, table: Table) -> None:
        self._files["--out"].write(table.to_csv())
        self._written["table"] = {
            "file": str(self._files["--out"]),
            "base_year": table.base_year,
            "first_age": table.first_age,
            "last_age": table.last_age,
        }

    def write_tables(self, tables: Iterable[Table]) -> None:
        for file, table in zip(self._numbered, tables, strict=True):
            file.write(table.to_csv())
        self._written["tables"] = list(map(str, self._numbered))

    def write_list(self, text: str) -> None:
        self._files["--out"].write(text)
        self._written["list"] = str(self._files["--out"])

    @property
    def has_table(self) -> bool:
        return "table" in self._written

    def write_plot(self, svg: str) -> None:
        self._files["--plot"].write(svg + "\n")
        self._written["plot"] = str(self._files["--plot"])

    def report(self, as_json: bool, **figures: Any) -> None:
        """Say what was written, and how a basis names the table."""
        if as_json:
            print_json(self._written | figures)
            return
        for file in filter(None, map(self._written.get, ("plot", "list"))):
            print(_("Wrote {file}", file=printable(file)))
        if files := self._written.get("tables"):
            first, last = printable(files[0]), printable(files[-1])
            print(
                _(
                    "Wrote {count:,} tables, {first} to {last}",
                    count=len(files),
                    first=first,
                    last=last,
                )
            )
        if table := self._written.get("table"):
            file = json.dumps(table["file"], ensure_ascii=False)
            base_year = f", base_year = {table['base_year']}" if table["base_year"] else ""
            print(_("Wrote ages {first_age} to {last_age}. In a basis:", **table), end=" ")
            print(exact_toml(printable(f"{{ file = {file}{base_year} }}")))


def print_figures(columns: Mapping[Any, Mapping[str, float]]) -> None:
    """Print a line for each figure, with a column for each sex."""
    rows = (
        [_figure_name(key), *(_figure(key, column[key]) for column in columns.values())]
        for key in next(iter(columns.values()))
    )
    print_table(["", *map(code_label, columns)], rows)


def _figure_name(key: str) -> str:
    """A figure's label from its key, which may hold a year and a percentile: k_in_2050_at_5%."""
    if key in _LABELS:
        return _LABELS[key]
    name, at, percentile = key.partition("_at_")
    if not at:
        return in_words(key)
    if name.startswith("k_in_"):
        name = _("k in {year}", year=name.removeprefix("k_in_"))
    return _("{name} at {percentile:g}%", name=name, percentile=float(percentile.rstrip("%")))


def _figure(key: str, value: float) -> str:
    if isinstance(value, int):
        return localised(value, "d" if key.endswith("_year") else ",")
    return localised(
        value, ".6g" if 0 < abs(value) < 1e-3 else ",.6f" if abs(value) < 10 else ",.3f"
    )
