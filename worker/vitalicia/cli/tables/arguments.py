"""Arguments and flags that several `tables` commands share."""

from __future__ import annotations

import functools
import inspect
import re
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Annotated, Any, Literal, get_type_hints

import typer

from vitalicia.cli.output import warn
from vitalicia.errors import InputError
from vitalicia.language import _

if TYPE_CHECKING:
    from vitalicia.assumptions import Mortality
    from vitalicia.mortality.table import Table

TableArgument = Annotated[str, typer.Argument(help="The name of a bundled table, or a table file.")]
BaseYear = Annotated[
    int | None,
    typer.Option(
        min=1800, max=2200, metavar="YEAR", help="Base year of a file with improvement factors."
    ),
]
IssueAgeFlag = Annotated[
    str | None, typer.Option(metavar="AGE", help="In a select table: an age at issue, or ultimate.")
]
Span = Annotated[str | None, typer.Option(metavar="FROM-TO", help="Use only these.")]
OneSex = Annotated[Literal["M", "F"] | None, typer.Option(help="Use only this sex.")]
AsCsv = Annotated[bool, typer.Option("--csv", help="Print the result as CSV.")]
ListFile = Annotated[str | None, typer.Option(metavar="FILE", help="Write the list (CSV).")]
Order = Annotated[
    int, typer.Option(min=1, max=4, metavar="N", help="The order of the differences kept small.")
]
Seed = Annotated[int, typer.Option(min=0, metavar="N", help="The same seed gives the same draws.")]


def with_shared_parameters(command: Callable[..., None]) -> Callable[..., None]:
    """A command's first argument is a dataclass; make its fields parameters of the command."""
    first, *own = inspect.signature(command, eval_str=True).parameters.values()
    types = get_type_hints(first.annotation, include_extras=True)
    fields = inspect.signature(first.annotation).parameters

    @functools.wraps(command)
    def with_fields(**given: Any) -> None:
        command(first.annotation(**{name: given.pop(name) for name in types}), **given)

    shared = [fields[name].replace(annotation=kind) for name, kind in types.items()]
    parameters = [*shared[:2], *own, *shared[2:]]  # the two files come first in the help
    parameters.sort(key=lambda parameter: parameter.default is not parameter.empty)
    with_fields.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_fields.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return with_fields


def open_table(name_or_path: str, base_year: int | None = None) -> Table:
    """A bundled table or a file, with the warnings about how it was read."""
    from vitalicia.inputs.tables.named_tables import find_table

    table = find_table(name_or_path, base_year)
    for warning in table.warnings:
        warn(warning)
    return table


def open_mortalities(named: Sequence[str], base_year: int | None) -> list[Mortality]:
    """Bundled tables, files or laws, with the warnings about how the files were read."""
    from vitalicia.inputs.tables.named_tables import find_mortalities, reading_warnings

    mortalities = find_mortalities(named, base_year)
    for warning in reading_warnings(mortalities):
        warn(warning)
    return mortalities


def open_tables(names_or_paths: Sequence[str], base_year: int | None) -> list[Table]:
    """Bundled tables or files, with their warnings. `base_year` is for those with factors λ."""
    from vitalicia.inputs.tables.named_tables import find_tables, reading_warnings

    tables = find_tables(names_or_paths, base_year)
    for warning in reading_warnings(tables):
        warn(warning)
    return tables


def issue_age_of(text: str | None) -> int | Literal["ultimate"] | None:
    if text is None:
        return None
    if text != "ultimate" and not re.fullmatch(r"\d{1,3}", text):
        raise InputError(_("--issue-age takes a whole age, or ultimate; not {text!r}", text=text))
    return "ultimate" if text == "ultimate" else int(text)


def span_of(option: str, text: str) -> range:
    match = re.fullmatch(r"(\d{1,4})(?:[-–](\d{1,4}))?", text.strip())
    if not match or not (span := range(int(match[1]), int(match[2] or match[1]) + 1)):
        raise InputError(
            _(
                "{option} takes FROM-TO, such as 66-106 or 1984-2014, not {text!r}",
                option=option,
                text=text,
            )
        )
    return span
