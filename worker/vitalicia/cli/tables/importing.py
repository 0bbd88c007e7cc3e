"""`vitalicia tables import`: convert a table as it was published."""

from typing import Annotated, Literal

import typer

from vitalicia.cli.options import LanguageFlag, Overwrite
from vitalicia.cli.output import JsonFlag, print_json, printable, warn
from vitalicia.cli.tables.arguments import open_table
from vitalicia.cli.tables.results import Results
from vitalicia.errors import InputError
from vitalicia.language import _, in_words


def _option(value_name: str, text: str) -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = typer.Option(metavar=value_name, help=text)
    return option


def import_table(
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="CSV, text in columns, .xlsx or XTbML.")
    ],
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
        int | None,
        typer.Option(
            min=0, max=149, metavar="AGE", help="The first age, if no column has the ages."
        ),
    ] = None,
    unit: Annotated[
        Literal["probability", "percent", "per-mille", "per-10000", "per-100000", "survivors"]
        | None,
        typer.Option(help="[default: detected]"),
    ] = None,
    decimal: Annotated[
        Literal["point", "comma"] | None, typer.Option(help="[default: detected]")
    ] = None,
    last_age: Annotated[
        int | None, typer.Option(min=0, max=149, metavar="AGE", help="Leave out older ages.")
    ] = None,
    only: Annotated[
        list[str] | None, _option("LABEL", "Read only what has this label or title. Repeatable.")
    ] = None,
    rates: Annotated[
        Literal["q", "m", "p"] | None,
        typer.Option(help="q: probabilities of death; m: central rates; p: of survival."),
    ] = None,
    year: Annotated[int | None, _option("YEAR", "Take this year alone, as a static table.")] = None,
    years_are: Annotated[
        Literal["calendar", "birth"] | None, typer.Option(help="What the file's years are.")
    ] = None,
    select_ages: Annotated[
        Literal["issue", "attained"] | None, typer.Option(help="The ages of a select table's rows.")
    ] = None,
    improvement: Annotated[
        Literal["lambda", "trend", "reduction", "change", "multiplier", "none"] | None,
        typer.Option(help="A factor f gives q·exp(-ft), q·exp(ft), q(1-f)^t, q(1+f)^t or q·f^t."),
    ] = None,
    improvement_unit: Annotated[
        Literal["fraction", "percent"] | None, typer.Option(help="Whether 2% is 0.02 or 2.")
    ] = None,
    base_table: Annotated[
        str | None, _option("TABLE", "FILE is an improvement scale, to apply to this table.")
    ] = None,
    base_year: Annotated[
        int | None,
        typer.Option(min=1800, max=2200, metavar="YEAR", help="The year of the base rates."),
    ] = None,
    overwrite: Overwrite = False,
    language: LanguageFlag = None,
    as_json: JsonFlag = False,
) -> None:
    """Convert a published table into a table file, and say how it was read."""
    from vitalicia.inputs.tables.published.answers import SexInput
    from vitalicia.inputs.tables.table_files import name_of
    from vitalicia.inputs.tables.table_import import TableImport
    from vitalicia.storage import Location

    if sheet and (male_sheet or female_sheet):
        raise InputError(_("give either --sheet, or --male-sheet and --female-sheet"))
    if both_sexes and (female_file or female_sheet or female_column or female_improvement_column):
        raise InputError(
            _("--both-sexes reads one set of rates; name it with the --male flags alone")
        )
    if bool(male_sheet) != bool(female_sheet) and not (both_sexes or female_file):
        raise InputError(
            _("give both --male-sheet and --female-sheet, or one set with --both-sexes")
        )
    if improvement == "none" and (male_improvement_column or female_improvement_column):
        raise InputError(_("--improvement none leaves the factors out, so name no column for them"))
    if rates and unit == "survivors":
        raise InputError(_("give either --rates or --unit survivors"))
    results, target = Results(out, None, overwrite, any_suffix=True), Location.of(out)
    male = SexInput(Location.of(file), male_sheet or sheet, male_column, male_improvement_column)
    womens_file = Location.of(female_file or file)
    female = SexInput(womens_file, female_sheet or sheet, female_column, female_improvement_column)
    job = TableImport(
        male,
        None if both_sexes else female,
        age_column,
        first_age,
        unit,
        decimal,
        last_age=last_age,
        only=tuple(only or ()),
        rates=rates,
        year=year,
        years_are=years_are,
        select_ages=select_ages,
        improvement=improvement,
        improvement_unit=improvement_unit,
    )
    if base_table is None:
        table = job.table(name_of(target))
        if base_year and not table.base_year:
            raise InputError(_("--base-year needs improvement factors, and the table has none"))
    else:
        table = job.scaled(open_table(base_table), base_year)
    results.write_table(table)

    for warning in job.warnings:
        warn(warning)
    if as_json:
        ages = {"first_age": table.first_age, "last_age": table.last_age}
        read = {"unit": job.unit, "notes": job.notes, "warnings": job.warnings}
        print_json({"file": str(target), "shape": table.shape, **ages, **read})
        return
    dated = f", base_year = {base_year or 'YEAR'}" if table.base_year else ""
    if job.unit and unit:
        job.note(_("Unit given: {unit}.", unit=in_words(job.unit)))
    elif job.unit:
        job.note(_("Unit found: {unit}.", unit=in_words(job.unit)))
    for line in (
        *job.notes,
        _(
            "Wrote {target}: ages {first_age} to {last_age}, beyond which nobody lives.",
            target=target,
            first_age=table.first_age,
            last_age=table.last_age,
        ),
        _("In a basis:") + f' first_order = {{ file = "{target.name}"{dated} }}',
    ):
        print(printable(line))
