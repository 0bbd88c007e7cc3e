"""`sample`: something to try the product on."""

from datetime import date
from typing import Annotated

import typer

from vitalicia.cli import options
from vitalicia.cli.output import check_replaceable, command_line
from vitalicia.language import _

SAMPLE_DATE = date(2025, 12, 31)


def sample(
    out: options.OutFolder = "sample",
    policies: options.Policies = 10_000,
    valuation_date: Annotated[
        date | None,
        options.date_option("--date", f"They are in force on this day.  [default: {SAMPLE_DATE}]"),
    ] = None,
    seed: Annotated[
        int, typer.Option(min=0, metavar="N", help="Another seed gives another portfolio.")
    ] = 1,
    as_csv: Annotated[bool, typer.Option("--csv", help="Write CSV instead of Parquet.")] = False,
    overwrite: options.Overwrite = False,
    language: options.LanguageFlag = None,
) -> None:
    """Write an invented portfolio and a commented basis."""
    from vitalicia.sample.book import BASIS, BASIS_FILES, portfolio_name, sample_files, write_sample
    from vitalicia.storage import Location

    folder, day, name = Location.of(out), valuation_date or SAMPLE_DATE, portfolio_name(as_csv)
    check_replaceable([folder / file for file in (name, *BASIS_FILES)], overwrite)
    with sample_files(folder, (name, *BASIS_FILES)):
        write_sample(folder, policies, day, seed, as_csv)
    portfolio, basis = (command_line(f"{out.rstrip('/')}/{file}") for file in (name, BASIS))
    print(
        _("Wrote {policies:,} policies and their basis. To value them:", policies=policies) + "\n"
    )
    print(f"  vitalicia run {portfolio} --basis {basis} --date {day} --out first-run")
