"""What `quote` prints, and the files that it writes."""

from collections.abc import Callable

from vitalicia.cli.output import printable
from vitalicia.cli.table_view import lines_of, print_tables
from vitalicia.errors import InputError
from vitalicia.language import _, option_named
from vitalicia.quotes import records
from vitalicia.quotes.prices import Quotation
from vitalicia.quotes.records import Distributions, Years
from vitalicia.report.quote_page import MOST_LINES, quote_page
from vitalicia.report.table import Table
from vitalicia.report.tables import quote as tables
from vitalicia.report.workbook import workbook
from vitalicia.runs.store.csv_text import csv_text
from vitalicia.storage import Location


class QuoteFiles:
    """All are checked before anything is priced. A CSV file holds one table, so it has siblings."""

    def __init__(
        self, out: str | None, plot: str | None, overwrite: bool, by_year: bool, distribution: bool
    ) -> None:
        self._files: dict[str, Location] = {}
        for key, place, suffixes in ("out", out, (".csv", ".xlsx")), ("plot", plot, (".html",)):
            if place is not None and not place.lower().endswith(suffixes):
                raise InputError(
                    _(
                        "{option} needs a file name that ends in {suffixes}, not {place}",
                        option=option_named(key),
                        suffixes=" / ".join(suffixes),
                        place=repr(place),
                    )
                )
        if out and out.lower().endswith(".csv"):
            self._files["prices"] = Location.of(out)
            for name in ["by_year"] * by_year + ["distribution"] * distribution:
                self._files[name] = Location.of(f"{out[:-4]}_{name}{out[-4:]}")
        elif out:
            self._files["workbook"] = Location.of(out)
        if plot:
            self._files["page"] = Location.of(plot)
        for file in self._files.values():
            if file.is_folder():
                raise InputError(_("{file} is a folder", file=str(file)))
            if file.exists() and not overwrite:
                raise InputError(
                    _("{file} exists; give {--overwrite} to replace it", file=str(file))
                )

    def write(
        self, quotation: Quotation, years: Years, distributions: Distributions, warnings: list[str]
    ) -> list[Location]:
        prices, day = quotation.prices, quotation.contracts[0]["issue_date"]

        def sheets() -> bytes:
            described = [tables.price_sheet(quotation), *_studies(quotation, years, distributions)]
            return workbook(described, day, "CSV")

        makers: dict[str, Callable[[], bytes]] = {
            "prices": lambda: _csv(records.price_records(prices)),
            "by_year": lambda: _csv(records.year_records(prices, years)),
            "distribution": lambda: _csv(records.distribution_records(prices, distributions)),
            "workbook": sheets,
            "page": lambda: quote_page(quotation, warnings).encode(),
        }
        contents = {file: makers[name]() for name, file in self._files.items()}
        for file, content in contents.items():
            file.write(content)
        return list(contents)

    @property
    def has_tables(self) -> bool:
        return bool(self._files.keys() - {"page"})


def show(
    quotation: Quotation, years: Years, distributions: Distributions, is_grid: bool, in_short: bool
) -> None:
    """`in_short` is for tables that a file holds whole."""
    print(printable(tables.headline(quotation)), end="\n\n")
    prices = tables.side_by_side(quotation, is_grid, MOST_LINES if in_short else None)
    print(*lines_of(prices)[1:], sep="\n")  # the headline stands for its title
    print_tables([] if in_short else _studies(quotation, years, distributions))


def _studies(quotation: Quotation, years: Years, distributions: Distributions) -> list[Table]:
    return [
        *tables.year_tables(quotation, years),
        *tables.distribution_tables(quotation, distributions),
    ]


def _csv(rows: list[records.Record]) -> bytes:
    return csv_text([list(rows[0]), *(list(row.values()) for row in rows)]).encode()
