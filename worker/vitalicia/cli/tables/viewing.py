"""`tables list`, `show` and `compare`: the commands that print tables."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Annotated, Any

import typer

from vitalicia.cli.options import LanguageFlag, Overwrite
from vitalicia.cli.output import JsonFlag, print_json, print_table, printable, require_one_format
from vitalicia.cli.tables.arguments import (
    AsCsv,
    BaseYear,
    IssueAgeFlag,
    ListFile,
    OneSex,
    Span,
    TableArgument,
    issue_age_of,
    open_table,
    open_tables,
    span_of,
)
from vitalicia.cli.tables.results import Plot, Results
from vitalicia.errors import InputError
from vitalicia.language import _, code_label, localised

if TYPE_CHECKING:
    from vitalicia.mortality.side_by_side import SideBySide


def list_tables(language: LanguageFlag = None, as_json: JsonFlag = False) -> None:
    """Name the bundled tables."""
    from vitalicia.mortality.bundled import DESCRIPTIONS, bundled_table

    listed = [
        {
            "name": table.name,
            "description": DESCRIPTIONS[table.name],
            "first_age": table.first_age,
            "last_age": table.last_age,
            "base_year": table.base_year,
        }
        for table in map(bundled_table, DESCRIPTIONS)
    ]
    if as_json:
        print_json(listed)
        return
    cells = ("{name}", "{description}", "{first_age}-{last_age}")
    rows = (
        [*(cell.format(**row) for cell in cells), str(row["base_year"] or "")] for row in listed
    )
    print_table([_("name"), _("use"), _("ages"), _("base year")], rows, labels=2)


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

    require_one_format(as_csv, as_json)
    table = open_table(source, base_year)
    if table.is_generational and birth_year is None:
        raise InputError(_("table {name} is generational: give {--birth-year}", name=table.name))
    if birth_year is not None and not table.is_generational:
        raise InputError(
            _("table {name} is the same for every generation: omit --birth-year", name=table.name)
        )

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
        print_table(list(map(_title, rows[0])), lines, labels=0)


def _title(key: str) -> str:
    """A column such as q_male, with its words in the reader's language."""
    return "_".join(map(code_label, key.split("_")))


FORMATS = {"q": ".7f", "ratio": ".3f", "e": ".2f", "l": ",.2f", "lambda": "z.4f"}


def compare(
    sources: Annotated[list[str], typer.Argument(metavar="TABLE", help="Ratios are to the first.")],
    birth_year: Annotated[
        int | None, typer.Option(metavar="YEAR", help="Follow this generation.")
    ] = None,
    year: Annotated[
        int | None,
        typer.Option(
            min=1800, max=2300, metavar="YEAR", help="Or take every age in this calendar year."
        ),
    ] = None,
    ages: Span = None,
    sex: OneSex = None,
    measures: Annotated[
        str,
        typer.Option(
            metavar="LIST", help="Any of q, ratio, e, l (survivors), lambda (yearly improvement)."
        ),
    ] = "q,ratio,e",
    issue_age: IssueAgeFlag = None,
    base_year: BaseYear = None,
    out: ListFile = None,
    plot: Plot = None,
    overwrite: Overwrite = False,
    as_csv: AsCsv = False,
    language: LanguageFlag = None,
    as_json: JsonFlag = False,
) -> None:
    """List and plot tables side by side: q, life expectancy (e), survivors and improvement."""
    from vitalicia.mortality.building import for_issue_age
    from vitalicia.mortality.side_by_side import side_by_side
    from vitalicia.schemas.columns import Sex

    require_one_format(as_csv, as_json)
    wanted = list(dict.fromkeys(measure.strip() for measure in measures.split(",")))
    if not set(wanted) <= set(FORMATS):
        raise InputError(
            _(
                "{--measures} takes any of {known}; not {text}",
                known=",".join(FORMATS),
                text=measures,
            )
        )
    results, tables = Results(out, plot, overwrite), open_tables(sources, base_year)
    generational = [table.name for table in tables if table.is_generational]
    if generational and (year is None) == (birth_year is None):
        raise InputError(
            _(
                "table {name} is generational: give either --birth-year or --year",
                name=generational[0],
            )
        )
    if not generational and (year, birth_year) != (None, None):
        raise InputError(
            _("the tables are the same for every generation: omit --birth-year and --year")
        )
    none_select = not any(table.issue_ages for table in tables)
    issued = issue_age_of(issue_age)
    tables = [for_issue_age(t, issued) if t.issue_ages or none_select else t for t in tables]
    span = None if ages is None else span_of("--ages", ages)
    sexes = [Sex[sex]] if sex else list(Sex)
    compared = side_by_side(tables, sexes, birth_year, span, year, wanted)
    if len(set(compared.names)) < len(compared.names):
        compared.names[:] = sources
    header, rows = _listed(compared)
    if plot:
        when = " " + _("in {year}", year=year) if year else ""
        if birth_year:
            when = " " + _("for lives born in {birth_year}", birth_year=birth_year)
        results.write_plot(compared.plot(_("Mortality tables{when}", when=when)))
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
        for number, name in enumerate(compared.names, 1):
            print(f"{number}: {printable(name)}")
        print()
        styles = [FORMATS.get(name.partition("_")[0], "") for name in header]
        cells = (
            [
                "" if cell is None else code_label(localised(cell, s))
                for cell, s in zip(row, styles, strict=True)
            ]
            for row in rows
        )
        print_table(list(map(_title, header)), cells)
    listed = [dict(zip(header, row, strict=True)) for row in rows]
    results.report(as_json, tables=compared.names, birth_year=birth_year, year=year, ages=listed)


def _listed(compared: SideBySide) -> tuple[list[str], list[list[Any]]]:
    """Columns such as q_1 and ratio_2, numbered as the tables are."""
    numbers = range(len(compared.names))
    shown = next(iter(compared.figures.values()))
    columns = [(name, n) for name in shown for n in numbers if n or name != "ratio"]
    rows = []
    for sex, measures in compared.figures.items():
        for place, age in enumerate(compared.ages.tolist()):
            values = (float(measures[name][n, place]) for name, n in columns)
            rows.append([sex, age, *(None if math.isnan(value) else value for value in values)])
    return ["sex", "age", *(f"{name}_{n + 1}" for name, n in columns)], rows
