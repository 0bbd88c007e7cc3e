"""`init`: draft the mapping and the basis of an extract."""

from __future__ import annotations

import tomllib
from typing import TYPE_CHECKING, Annotated

import typer

from vitalicia.cli import options
from vitalicia.cli.output import check_replaceable, command_line, printable
from vitalicia.cli.reading import with_read_options
from vitalicia.errors import InputError
from vitalicia.language import _

if TYPE_CHECKING:
    from vitalicia.schemas.reading import ReadOptions

MAPPING, BASIS = "mapping.toml", "basis.toml"


@with_read_options
def init(
    extract: Annotated[str, typer.Argument(metavar="EXTRACT", help=options.PORTFOLIO_FORMS)],
    valuation_date: options.ValuationDate,
    out: options.OutFolder = ".",
    overwrite: options.Overwrite = False,
    language: options.LanguageFlag = None,
    *,
    reading: ReadOptions,
) -> None:
    """Draft the mapping and the basis of your own extract."""
    from vitalicia.inputs.drafting.basis_draft import basis_text
    from vitalicia.inputs.drafting.extract import Extract
    from vitalicia.inputs.drafting.mapping_draft import mapping_text
    from vitalicia.inputs.portfolio.mapping import open_lines
    from vitalicia.inputs.portfolio.opening import portfolio_files
    from vitalicia.storage import Location
    from vitalicia.valuation.contracts.dates import check_valuation_date

    if reading.mapping:
        raise InputError(_("`init` writes a new mapping, so it takes no {--mapping}"))
    check_valuation_date(valuation_date)
    place, folder = Location.of(extract), Location.of(out)
    portfolio_files(place)
    check_replaceable([folder / MAPPING, folder / BASIS], overwrite)
    surveyed = Extract(place, reading)
    mapping, basis = mapping_text(surveyed), basis_text(surveyed, valuation_date)
    (folder / MAPPING).write(mapping)
    (folder / BASIS).write(basis)
    paths = [name if out == "." else f"{out.rstrip('/')}/{name}" for name in (MAPPING, BASIS)]
    steps = _(
        "Rows read: {rows:,}. Columns: {columns:,}.\n\n"
        '1. In {mapping}, check the guesses and replace each "?". Open lines: {open:,}.\n'
        "2. In {basis}, give the figures of the lines that start with #.\n"
        "3. Value the extract:",
        rows=surveyed.rows,
        columns=len(surveyed.headers),
        mapping=printable(paths[0]),
        basis=printable(paths[1]),
        open=len(open_lines(tomllib.loads(mapping))),
    )
    flags = ["--mapping", paths[0], "--basis", paths[1], "--date", str(valuation_date)]
    print(f"{steps}\n\n  {command_line('vitalicia', 'run', extract, *flags, '--out', 'first-run')}")
