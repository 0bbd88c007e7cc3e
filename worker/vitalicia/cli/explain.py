"""`explain`: how a run valued one policy."""

from dataclasses import asdict
from typing import Annotated

import typer

from vitalicia.cli import options
from vitalicia.cli.output import (
    JsonFlag,
    file_to_write,
    print_json,
    printable,
    require_one_format,
    warn,
)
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

    require_one_format(as_csv, as_json)
    if overwrite and xlsx is None and plot is None:
        raise InputError(_("--overwrite replaces the file of --xlsx or --plot, which is not given"))
    file = None if xlsx is None else file_to_write("xlsx", xlsx, (".xlsx",), overwrite)
    page = None if plot is None else file_to_write("plot", plot, (".html",), overwrite)
    policy = explanation.stored_policy(RunFolder(Location.of(run)), policy_id, row, item)
    explained = explanation.explanation_of(policy)
    if file:
        from vitalicia.analysis.explain.workbook.building import policy_workbook

        file.write(policy_workbook(policy, explained))
    if page:
        from vitalicia.report.policy_page import policy_page

        count = explained.inputs.get("policy_count", 1)
        page.write(policy_page(policy_id, explained.years, explained.warnings, count))
    if as_json:
        print_json(asdict(explained))
    elif (file or page) and not as_csv:
        for written in filter(None, (file, page)):
            print(printable(_("Wrote {file}", file=written)))
    elif not as_csv:
        first, *others = (*tables.policy_tables(explained), *tables.reserve_tables(explained))
        print(*lines_of(first), sep="\n")
        print_tables(others)
        if explained.years:
            note = _(
                "Flows are expected amounts. A reserve is that of a policy still in force that day."
            )
            print("\n" + note)
    elif explained.years:
        print(
            csv_text([list(explained.years[0]), *(list(y.values()) for y in explained.years)]),
            end="",
        )
    if not explained.years:
        status = choice_words(explained.results["status"])
        warn(_("The policy is {status}: it has no reserves.", status=status))
    for warning in explained.warnings:
        warn(warning)
