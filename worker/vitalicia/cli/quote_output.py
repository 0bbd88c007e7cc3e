"""What `quote` prints, and the files that it writes."""

from collections.abc import Callable

from vitalicia.cli.output import file_to_write, printable
from vitalicia.cli.table_view import lines_of, print_tables
from vitalicia.errors import InputError
from vitalicia.language import _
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
    """The files that `quote` writes, checked before it prices. Each table has its own CSV file."""

    def __init__(
        self, out: str | None, plot: str | None, overwrite: bool, by_year: bool, distribution: bool
    ) -> None:
        if overwrite and out is None and plot is None:
            raise InputError(
                _("--overwrite replaces the file of --out or --plot, which is not given")
            )
        places = {} if out is None else {"workbook": out}
        if out and out.lower().endswith(".csv"):
            studies = ["by_year"] * by_year + ["distribution"] * distribution
            places = {"prices": out} | {name: f"{out[:-4]}_{name}{out[-4:]}" for name in studies}
        self._files = {
            name: file_to_write("out", place, (".csv", ".xlsx"), overwrite)
            for name, place in places.items()
        }
        if plot is not None:
            self._files["page"] = file_to_write("plot", plot, (".html",), overwrite)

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
    """Print the prices and studies; with `in_short`, only the first prices, as a file has all."""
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
