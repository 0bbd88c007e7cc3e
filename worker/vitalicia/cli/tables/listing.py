"""`vitalicia tables`: look at mortality tables. Its other commands are in the table_* modules."""

from typing import Annotated, Any

import typer

from vitalicia.cli.output import JsonFlag, print_json, print_table
from vitalicia.errors import InputError

app = typer.Typer(
    no_args_is_help=True, rich_markup_mode=None, help="Show, build and project mortality tables."
)

TableArgument = Annotated[str, typer.Argument(help="The name of a bundled table, or a table file.")]
BaseYear = Annotated[
    int | None,
    typer.Option(
        min=1800, max=2200, metavar="YEAR", help="Base year of a file with improvement factors."
    ),
]


@app.command("list")
def list_tables(as_json: JsonFlag = False) -> None:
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
    print_table(["name", "use", "ages", "base year"], rows, labels=2)


@app.command()
def show(
    source: TableArgument,
    birth_year: Annotated[
        int | None, typer.Option(metavar="YEAR", help="Required for a generational table.")
    ] = None,
    base_year: BaseYear = None,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print the result as CSV.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Print q, survivors (l) and complete life expectancy (e) by age."""
    from vitalicia.inputs.tables.named_tables import find_table
    from vitalicia.mortality.life_table import RADIX, LifeTable

    if as_csv and as_json:
        raise InputError("give either --csv or --json, not both")
    table = find_table(source, base_year)
    if table.is_generational and birth_year is None:
        raise InputError(f"table {table.name} is generational: give --birth-year")
    if birth_year is not None and not table.is_generational:
        raise InputError(f"table {table.name} is the same for every generation: omit --birth-year")

    lives = {
        "male": LifeTable(table, "M", birth_year),
        "female": LifeTable(table, "F", birth_year),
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
        lines = ([format(row[key], formats[key[0]]) for key in row] for row in rows)
        print_table(list(rows[0]), lines, labels=0)
