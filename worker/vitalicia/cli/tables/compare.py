"""`tables compare`: several tables side by side."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Annotated, Any

import typer

from vitalicia.cli.options import LanguageFlag
from vitalicia.cli.output import JsonFlag, print_table, printable, warn
from vitalicia.cli.tables.arguments import (
    AsCsv,
    BaseYear,
    IssueAgeFlag,
    OneSex,
    Span,
    issue_age_of,
    span_of,
)
from vitalicia.cli.tables.results import Overwrite, Plot, Results
from vitalicia.errors import InputError
from vitalicia.language import _, localised

if TYPE_CHECKING:
    from vitalicia.mortality.side_by_side import SideBySide

FORMATS = {"q": ".7f", "ratio": ".3f", "e": ".2f"}


def compare(
    sources: Annotated[
        list[str], typer.Argument(metavar="TABLE...", help="Ratios are to the first.")
    ],
    birth_year: Annotated[
        int | None, typer.Option(metavar="YEAR", help="Follow this generation.")
    ] = None,
    year: Annotated[
        int | None,
        typer.Option(min=1800, max=2300, help="Or take every age in this calendar year."),
    ] = None,
    ages: Span = None,
    sex: OneSex = None,
    issue_age: IssueAgeFlag = None,
    base_year: BaseYear = None,
    out: Annotated[str | None, typer.Option(metavar="FILE", help="Write the list (CSV).")] = None,
    plot: Plot = None,
    overwrite: Overwrite = False,
    as_csv: AsCsv = False,
    language: LanguageFlag = None,
    as_json: JsonFlag = False,
) -> None:
    """List and plot q, its ratio to the first table's, and life expectancy (e)."""
    from vitalicia.inputs.tables.named_tables import find_tables
    from vitalicia.mortality.building import for_issue_age
    from vitalicia.mortality.side_by_side import in_year, side_by_side
    from vitalicia.schemas.columns import Sex

    if as_csv and as_json:
        raise InputError("give either --csv or --json, not both")
    results, tables = Results(out, plot, overwrite), find_tables(sources, base_year)
    for warning in (warning for table in tables for warning in table.warnings):
        warn(warning)
    moving = [table.name for table in tables if table.is_generational]
    if moving and (year is None) == (birth_year is None):
        raise InputError(f"table {moving[0]} is generational: give either --birth-year or --year")
    if not moving and (year, birth_year) != (None, None):
        raise InputError(
            "the tables are the same for every generation: omit --birth-year and --year"
        )
    none_select = not any(table.issue_ages for table in tables)
    issued = issue_age_of(issue_age)
    tables = [for_issue_age(t, issued) if t.issue_ages or none_select else t for t in tables]
    if year is not None:
        tables = [in_year(table, year) for table in tables]
    span = None if ages is None else span_of("--ages", ages)
    found = side_by_side(tables, [Sex[sex]] if sex else list(Sex), birth_year, span)
    if len(set(found.names)) < len(found.names):
        found.names[:] = sources
    header, rows = _listed(found)
    if plot:
        when = (
            " " + _("in {year}", year=year)
            if year
            else " " + _("for lives born in {birth_year}", birth_year=birth_year)
            if birth_year
            else ""
        )
        results.write_plot(found.plot(_("Mortality tables{when}", when=when)))
    as_text = "".join(
        ",".join("" if cell is None else str(cell) for cell in line) + "\n"
        for line in (header, *rows)
    )
    if out:
        results.write_list(as_text)
    if as_csv:
        print(as_text, end="")
        return
    if not as_json:
        for number, name in enumerate(found.names, 1):
            print(f"{number}: {printable(name)}")
        print()
        styles = [FORMATS.get(name.partition("_")[0], "") for name in header]
        cells = (
            [
                "" if cell is None else localised(cell, s)
                for cell, s in zip(row, styles, strict=True)
            ]
            for row in rows
        )
        print_table(header, cells)
    listed = [dict(zip(header, row, strict=True)) for row in rows]
    results.report(as_json, tables=found.names, birth_year=birth_year, year=year, ages=listed)


def _listed(found: SideBySide) -> tuple[list[str], list[list[Any]]]:
    """Columns such as q_1 and ratio_2, numbered as the tables are."""
    numbers = range(len(found.names))
    columns = [(name, n) for name in FORMATS for n in numbers if n or name != "ratio"]
    rows = []
    for sex, measures in found.figures.items():
        for place, age in enumerate(found.ages.tolist()):
            values = (float(measures[name][n, place]) for name, n in columns)
            rows.append([sex, age, *(None if math.isnan(value) else value for value in values)])
    return ["sex", "age", *(f"{name}_{n + 1}" for name, n in columns)], rows
