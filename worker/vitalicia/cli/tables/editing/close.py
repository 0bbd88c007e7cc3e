"""`tables close`: give a table its old ages."""

from __future__ import annotations

import re
from typing import Annotated

import typer

from vitalicia.cli.options import LanguageFlag
from vitalicia.cli.output import JsonFlag, warn
from vitalicia.cli.tables.arguments import (
    BaseYear,
    TableArgument,
    open_table,
    span_of,
)
from vitalicia.cli.tables.results import Out, Overwrite, Plot, Results, print_figures
from vitalicia.errors import InputError
from vitalicia.language import _, in_words


def close(
    source: TableArgument,
    ages: Annotated[str, typer.Option(metavar="FROM-TO", help="Fit the curve to these ages.")],
    out: Out,
    support: Annotated[
        str | None,
        typer.Option(metavar="AGE:Q", help="A point on the curve; AGE:Q:Q for men and women."),
    ] = None,
    from_age: Annotated[
        int | None,
        typer.Option(metavar="AGE", help="The curve's first age.  [default: after those fitted]"),
    ] = None,
    last_age: Annotated[
        int, typer.Option(max=149, metavar="AGE", help="The age at which q is 1.")
    ] = 120,
    base_year: BaseYear = None,
    plot: Plot = None,
    overwrite: Overwrite = False,
    language: LanguageFlag = None,
    as_json: JsonFlag = False,
) -> None:
    """Close a table at old ages with a four-parameter logistic curve."""
    from dataclasses import replace

    from vitalicia.mortality.editing import closing
    from vitalicia.mortality.side_by_side import in_year, side_by_side
    from vitalicia.schemas.columns import Sex

    results, fitted = Results(out, plot, overwrite), span_of("--ages", ages)
    supports = dict(zip((Sex.M, Sex.F), _supports(support), strict=False))
    table = open_table(source, base_year)
    replaced = range(fitted.stop if from_age is None else from_age, last_age + 1)
    closed, curves = closing.close(table, fitted, replaced, supports)
    results.write_table(closed)
    if plot:
        year = table.base_year or int(table.columns.get("year", table.columns["age"]).max())
        both = [in_year(each, year) for each in (replace(closed, name=_("closed")), table)]
        drawn = side_by_side(both, list(Sex), None, range(fitted[0], last_age + 1))
        results.write_plot(
            drawn.plot(_("Closed with a logistic curve from age {replaced}", replaced=replaced[0]))
        )
    if not as_json:
        print_figures(curves)
    for sex, curve in curves.items():
        if curve["largest_error"] > 0.1:
            warn(
                _(
                    "the {sex} curve is up to {largest_error:.0%} off the rates fitted",
                    sex=in_words(sex),
                    largest_error=curve["largest_error"],
                )
            )
    results.report(as_json, curves=curves)


def _supports(text: str | None) -> list[tuple[int, float]]:
    """Men's and women's."""
    if text is None:
        return []
    if not (found := re.fullmatch(r"(\d{1,3}):(\d*\.?\d+)(?::(\d*\.?\d+))?", text)):
        raise InputError(f"--support takes AGE:Q, such as 110:0.55, or 110:0.57:0.54; not {text!r}")
    return [(int(found[1]), float(q)) for q in (found[2], found[3] or found[2])]
