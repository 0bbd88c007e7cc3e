"""`tables blend`: pass from one table to another over some ages."""

from __future__ import annotations

from typing import Annotated

import typer

from vitalicia.cli.options import LanguageFlag
from vitalicia.cli.output import JsonFlag
from vitalicia.cli.tables.arguments import (
    BaseYear,
    open_table,
    span_of,
)
from vitalicia.cli.tables.results import Out, Overwrite, Results


def blend(
    young: Annotated[str, typer.Argument(help="The table up to the first of the ages.")],
    old: Annotated[str, typer.Argument(help="The table from the last of the ages.")],
    ages: Annotated[
        str, typer.Option(metavar="FROM-TO", help="The weight moves evenly over these.")
    ],
    out: Out,
    young_base_year: BaseYear = None,
    old_base_year: BaseYear = None,
    overwrite: Overwrite = False,
    language: LanguageFlag = None,
    as_json: JsonFlag = False,
) -> None:
    """Blend two tables, bundled or files, over a range of ages."""
    from vitalicia.mortality.editing import splice

    results, span = Results(out, None, overwrite), span_of("--ages", ages)
    results.write_table(
        splice.blend(open_table(young, young_base_year), open_table(old, old_base_year), span)
    )
    results.report(as_json)
