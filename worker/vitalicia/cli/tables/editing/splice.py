"""`tables splice`: join two tables at an age."""

from __future__ import annotations

from typing import Annotated

import typer

from vitalicia.cli.options import LanguageFlag
from vitalicia.cli.output import JsonFlag
from vitalicia.cli.tables.arguments import (
    BaseYear,
    open_table,
)
from vitalicia.cli.tables.results import Out, Overwrite, Results


def splice(
    young: Annotated[str, typer.Argument(help="The table for the lower ages.")],
    old: Annotated[str, typer.Argument(help="The table for the higher ages.")],
    age: Annotated[
        int, typer.Option(metavar="N", help="The first age taken from the second table.")
    ],
    out: Out,
    young_base_year: BaseYear = None,
    old_base_year: BaseYear = None,
    overwrite: Overwrite = False,
    language: LanguageFlag = None,
    as_json: JsonFlag = False,
) -> None:
    """Join two tables, bundled or files, at an age."""
    from vitalicia.mortality.editing import splice

    results = Results(out, None, overwrite)
    tables = open_table(young, young_base_year), open_table(old, old_base_year)
    results.write_table(splice.splice(*tables, age))
    results.report(as_json)
