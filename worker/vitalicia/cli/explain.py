"""`explain`: how a run valued one policy."""

from dataclasses import asdict
from typing import Annotated

import typer

from vitalicia.cli import options
from vitalicia.cli.output import JsonFlag, file_to_write, print_json, printable, warn
from vitalicia.errors import InputError
from vitalicia.language import _


def explain(
    run: options.RunArgument,
    policy_id: Annotated[str, typer.Argument(metavar="POLICY_ID")],
    row: Annotated[
        int | None, typer.Option(metavar="N", help="Which row, if the id is repeated.")
    ] = None,
    item: Annotated[
        str | None, typer.Option("--item", metavar="ITEM", help="Which of the policy's items.")
    ] = None,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print the years as CSV.")] = False,
    language: options.LanguageFlag = None,
    as_json: JsonFlag = False,
    xlsx: Annotated[
        str | None, typer.Option(metavar="FILE", help="Write a workbook with live formulas.")
    ] = None,
    plot: Annotated[
        str | None, typer.Option(metavar="FILE", help="Write a page that charts its reserves.")
    ] = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Show how a run valued one policy, year by year."""
    from vitalicia.analysis.explain import explanation, tables
    from vitalicia.cli.table_view import lines_of, print_tables
    from vitalicia.report.formats import choice_words
    from vitalicia.runs.folder import RunFolder
    from vitalicia.runs.store.csv_text import csv_text
    from vitalicia.storage import Location

    if as_csv and as_json:
        raise InputError(_("give either --csv or --json, not both"))
    if overwrite and xlsx is None and plot is None:
        raise InputError(_("--overwrite replaces the file of --xlsx or --plot, which is not given"))
    file = None if xlsx is None else file_to_write("xlsx", xlsx, (".xlsx",), overwrite)
    page = None if plot is None else file_to_write("plot", plot, (".html",), overwrite)
    policy = explanation.stored_policy(RunFolder(Location.of(run)), policy_id, row, item)
    found = explanation.explanation_of(policy)
    if file:
        from vitalicia.analysis.explain.workbook.building import policy_workbook

        file.write(policy_workbook(policy, found))
    if page:
        from vitalicia.report.policy_page import policy_page

        count = found.inputs.get("policy_count", 1)
        page.write(policy_page(policy_id, found.years, found.warnings, count))
    if as_json:
        print_json(asdict(found))
    elif (file or page) and not as_csv:
        for written in filter(None, (file, page)):
            print(printable(_("Wrote {file}", file=written)))
    elif not as_csv:
        first, *others = (*tables.policy_tables(found), *tables.reserve_tables(found))
        print(*lines_of(first), sep="\n")
        print_tables(others)
        if found.years:
            note = _(
                "Flows are expected amounts. A reserve is that of a policy still in force that day."
            )
            print("\n" + note)
    elif found.years:
        print(csv_text([list(found.years[0]), *(list(y.values()) for y in found.years)]), end="")
    if not found.years:
        status = choice_words(found.results["status"])
        warn(_("The policy is {status}: it has no reserves.", status=status))
    for warning in found.warnings:
        warn(warning)
