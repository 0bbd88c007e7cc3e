"""`vitalicia tables import`: convert a table as it was published."""

from typing import Annotated, Literal

import typer

from vitalicia.cli.output import JsonFlag, print_json, printable, warn
from vitalicia.errors import InputError


def _option(value_name: str, text: str) -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = typer.Option(metavar=value_name, help=text)
    return option


def import_table(
    file: Annotated[str, typer.Argument(metavar="FILE", help="CSV, .xlsx or XTbML.")],
    out: Annotated[str, _option("TABLE.csv", "The table file to write.")],
    sheet: Annotated[str | None, _option("NAME", "The sheet that has both sexes.")] = None,
    male_sheet: Annotated[str | None, _option("NAME", "The men's sheet.")] = None,
    female_sheet: Annotated[str | None, _option("NAME", "The women's sheet.")] = None,
    female_file: Annotated[str | None, _option("FILE", "The women's, if FILE has men.")] = None,
    both_sexes: Annotated[
        bool, typer.Option("--both-sexes", help="Use a table of one sex for men and women.")
    ] = False,
    age_column: Annotated[str | None, _option("COLUMN", "A header, or a position from 1.")] = None,
    male_column: Annotated[str | None, _option("COLUMN", "Men's rates or survivors.")] = None,
    female_column: Annotated[str | None, _option("COLUMN", "Women's rates or survivors.")] = None,
    male_improvement_column: Annotated[str | None, _option("COLUMN", "Men's λ.")] = None,
    female_improvement_column: Annotated[str | None, _option("COLUMN", "Women's λ.")] = None,
    first_age: Annotated[
        int | None, typer.Option(min=0, max=149, metavar="AGE", help="If no column has the ages.")
    ] = None,
    unit: Annotated[
        Literal["probability", "percent", "per-mille", "survivors"] | None,
        typer.Option(help="[default: detected]"),
    ] = None,
    decimal: Annotated[
        Literal["point", "comma"] | None, typer.Option(help="[default: detected]")
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace TABLE.csv.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Convert a published table into a table file, and say how it was read."""
    from vitalicia.inputs.tables.table_files import name_of
    from vitalicia.inputs.tables.table_import import Place, TableImport
    from vitalicia.storage import Location

    if sheet and (male_sheet or female_sheet):
        raise InputError("give either --sheet, or --male-sheet and --female-sheet")
    if both_sexes and (female_file or female_sheet or female_column or female_improvement_column):
        raise InputError("--both-sexes reads one set of rates; name it with the --male flags alone")
    if bool(male_sheet) != bool(female_sheet) and not (both_sexes or female_file):
        raise InputError("give both --male-sheet and --female-sheet, or one set with --both-sexes")
    target = Location.of(out)
    if target.is_folder():
        raise InputError(f"--out must name a file, and {target} is a folder")
    if target.exists() and not overwrite:
        raise InputError(f"{target} exists; pass --overwrite to replace it")
    male = Place(Location.of(file), male_sheet or sheet, male_column, male_improvement_column)
    female = Place(
        Location.of(female_file or file),
        female_sheet or sheet,
        female_column,
        female_improvement_column,
    )
    job = TableImport(male, None if both_sexes else female, age_column, first_age, unit, decimal)
    table = job.table(name_of(target))
    target.write(table.to_csv())

    for warning in job.warnings:
        warn(warning)
    if as_json:
        ages = {"first_age": table.first_age, "last_age": table.last_age}
        read = {"unit": job.unit, "notes": job.notes, "warnings": job.warnings}
        print_json({"file": str(target), "shape": table.shape, **ages, **read})
        return
    base_year = ", base_year = YEAR" if table.base_year else ""
    for line in (
        *job.notes,
        f"Unit {'given' if unit else 'found'}: {job.unit}.",
        f"Wrote {target}: ages {table.first_age} to {table.last_age}, beyond which nobody lives.",
        f'In a basis: first_order = {{ file = "{target.name}"{base_year} }}',
    ):
        print(printable(line))
