"""`tables show`: print a table by age."""

from __future__ import annotations

from typing import Annotated, Any

import typer

from vitalicia.cli.options import LanguageFlag
from vitalicia.cli.output import JsonFlag, print_json, print_table
from vitalicia.cli.tables.arguments import (
    AsCsv,
    BaseYear,
    IssueAgeFlag,
    TableArgument,
    issue_age_of,
    open_table,
)
from vitalicia.errors import InputError
from vitalicia.language import localised


def show(
    source: TableArgument,
    birth_year: Annotated[
        int | None, typer.Option(metavar="YEAR", help="Required for a generational table.")
    ] = None,
    base_year: BaseYear = None,
    issue_age: IssueAgeFlag = None,
    as_csv: AsCsv = False,
    language: LanguageFlag = None,
    as_json: JsonFlag = False,
) -> None:
    """Print q, survivors (l) and complete life expectancy (e) by age."""
    from vitalicia.mortality.life_table import RADIX, LifeTable

    if as_csv and as_json:
        raise InputError("give either --csv or --json, not both")
    table = open_table(source, base_year)
    if table.is_generational and birth_year is None:
        raise InputError(f"table {table.name} is generational: give --birth-year")
    if birth_year is not None and not table.is_generational:
        raise InputError(f"table {table.name} is the same for every generation: omit --birth-year")

    lives = {
        "male": LifeTable(table, "M", birth_year, issue_age=issue_age_of(issue_age)),
        "female": LifeTable(table, "F", birth_year, issue_age=issue_age_of(issue_age)),
    }
    rows: list[dict[str, Any]] = []
    for age in max((life.ages for life in lives.values()), key=len):
        row: dict[str, Any] = {"age": age}
        for sex, life in lives.items():
            lived = age in life.ages
            row[f"q_{sex}"] = round(life.death_probability(age), 12) if lived else 1.0
            row[f"l_{sex}"] = RADIX * life.survival(life.first_age, age - life.first_age)
            row[f"e_{sex}"] = life.life_expectancy(age) if lived else 0.0
        rows.append(row)

    if as_json:
        print_json({"table": table.name, "birth_year": birth_year, "ages": rows})
    elif as_csv:
        print("\n".join(",".join(map(str, line)) for line in (rows[0], *map(dict.values, rows))))
    else:
        formats = {"a": "d", "q": ".7f", "l": ",.2f", "e": ".2f"}
        lines = ([localised(row[key], formats[key[0]]) for key in row] for row in rows)
        print_table(list(rows[0]), lines, labels=0)
