"""`tables commutation`: the commutation columns of one life or two."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Literal

import typer

from vitalicia.cli.options import LanguageFlag, Overwrite
from vitalicia.cli.output import JsonFlag, print_table, require_one_format
from vitalicia.cli.tables.arguments import (
    AsCsv,
    BaseYear,
    IssueAgeFlag,
    ListFile,
    issue_age_of,
    open_mortalities,
    span_of,
)
from vitalicia.cli.tables.results import Results
from vitalicia.errors import InputError
from vitalicia.language import _, code_label, localised

if TYPE_CHECKING:
    from vitalicia.mortality.life_table import LifeTable
    from vitalicia.mortality.table import Table
    from vitalicia.schemas.basis import Law


def commutation(
    source: Annotated[
        str, typer.Argument(help="A bundled table, a file, or a law such as de_moivre:omega=110.")
    ],
    sex: Annotated[Literal["M", "F"], typer.Option(help="The first life's sex.")],
    rate: Annotated[float, typer.Option(metavar="I", help="Yearly interest; 2% is 0.02.")],
    growth: Annotated[
        float, typer.Option(metavar="RATE", help="Yearly geometric growth of the amounts.")
    ] = 0,
    claim_timing: Annotated[
        Literal["end_of_year", "mid_year"], typer.Option(help="When a death is paid.")
    ] = "end_of_year",
    birth_year: Annotated[
        int | None, typer.Option(metavar="YEAR", help="The first life's, on a generational table.")
    ] = None,
    issue_age: IssueAgeFlag = None,
    second_sex: Annotated[
        Literal["M", "F"] | None, typer.Option(help="Add a second life: both must be alive.")
    ] = None,
    age_difference: Annotated[
        int | None,
        typer.Option(metavar="YEARS", help="The second's age less the first's.  [default: 0]"),
    ] = None,
    second_table: Annotated[
        str | None, typer.Option(metavar="TABLE", help="[default: the first life's]")
    ] = None,
    ages: Annotated[
        str | None, typer.Option(metavar="FROM-TO", help="List only these; the sums stay whole.")
    ] = None,
    base_year: BaseYear = None,
    out: ListFile = None,
    overwrite: Overwrite = False,
    as_csv: AsCsv = False,
    language: LanguageFlag = None,
    as_json: JsonFlag = False,
) -> None:
    """List the commutation columns D, N, S, C, M and R, by the first life's age."""
    from vitalicia.mortality.building import require_ages

    require_one_format(as_csv, as_json)
    if second_sex is None and (age_difference, second_table) != (None, None):
        raise InputError(_("a second life needs {--second-sex}"))
    results = Results(out, None, overwrite)
    mortalities = open_mortalities([source, *filter(None, [second_table])], base_year)
    _check_what_tables_need(mortalities, birth_year, issue_age)
    life, second = _life(mortalities[0], sex, birth_year, issue_age), None
    if second_sex:
        second = _life(mortalities[-1], second_sex, birth_year, issue_age, age_difference or 0)
    columns = life.commutation(
        rate, growth=growth, claim_timing=claim_timing, second=second, age_difference=age_difference
    )
    if ages is not None:
        require_ages(span := span_of("--ages", ages), columns.index[0], columns.index[-1])
        columns = columns.loc[span[0] : span[-1]]
    as_text = columns.to_csv(index=False, lineterminator="\n")
    if out:
        results.write_list(as_text)
    if as_csv:
        print(as_text, end="")
        return
    rows = columns.to_dict("records")
    if not as_json:
        formats = {"age": "d", "qx": ".7f"}
        cells = ([localised(row[key], formats.get(key, ",.3f")) for key in row] for row in rows)
        print_table(list(map(code_label, columns)), cells, labels=0)
    results.report(as_json, rate=rate, growth=growth, claim_timing=claim_timing, ages=rows)


def _check_what_tables_need(
    mortalities: list[Table | Law], birth_year: int | None, issue_age: str | None
) -> None:
    from vitalicia.mortality.table import Table

    tables = [each for each in mortalities if isinstance(each, Table)]
    generational = [table.name for table in tables if table.is_generational]
    if generational and birth_year is None:
        raise InputError(
            _("table {name} is generational: give {--birth-year}", name=generational[0])
        )
    if birth_year is not None and not generational:
        raise InputError(_("the rates are the same for every generation: omit {--birth-year}"))
    if issue_age is not None and not any(table.issue_ages for table in tables):
        raise InputError(_("the rates are not select: omit {--issue-age}"))


def _life(
    mortality: Table | Law,
    sex: Literal["M", "F"],
    birth_year: int | None,
    issue_age: str | None,
    older_by: int = 0,
) -> LifeTable:
    """A life so much older than the one whose year of birth and age at issue are given."""
    from vitalicia.mortality.life_table import LifeTable
    from vitalicia.mortality.table import Table

    is_select = isinstance(mortality, Table) and mortality.issue_ages
    issued = issue_age_of(issue_age) if is_select else None
    return LifeTable(
        mortality,
        sex,
        None if birth_year is None else birth_year - older_by,
        issue_age=issued + older_by if isinstance(issued, int) else issued,
    )
