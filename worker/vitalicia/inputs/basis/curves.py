"""Interest curves: a plain file of spot rates, or one country of EIOPA's monthly workbook."""

import re
from contextlib import suppress
from dataclasses import replace
from datetime import date

import numpy as np

from vitalicia.assumptions import Curve
from vitalicia.errors import InputError, suggest
from vitalicia.inputs.formats.folders import ZIP_MAGIC, first_bytes
from vitalicia.inputs.formats.grid import Grid, read_grid
from vitalicia.inputs.parsing.cells import STORED, plain, shown
from vitalicia.inputs.tables.table_files import name_of, require
from vitalicia.schemas.columns import PERCENTAGE_FROM
from vitalicia.storage import Location

LONGEST_TERM = 1000
EIOPA_SHEETS = {False: "RFR_spot_no_VA", True: "RFR_spot_with_VA"}
_EIOPA_CODE = re.compile(r"([A-Z]{2,3})_(\d\d?)_(\d\d?)_(\d{4})_")
_SPANISH_COUNTRIES = {"espana": "spain"}


def read_curve(location: Location) -> Curve:
    if first_bytes(location) == ZIP_MAGIC:
        from vitalicia.inputs.formats.workbook import Workbook

        if EIOPA_SHEETS[False] in Workbook(location).sheets:
            raise InputError(
                f"{location} is EIOPA's workbook; name a curve in it, as in "
                f'{{ file = "{location.name}", country = "Euro", volatility_adjustment = false }}'
            )
    grid = read_grid(location)
    years = grid.column("year", "years", "año", "años", "plazo")
    return _curve(name_of(location), grid, years, grid.column("spot_rate", "tipo", "tipo spot"))


def read_eiopa(location: Location, country: str, volatility_adjustment: bool) -> Curve:
    """`country` is a column's title, such as Euro or Spain, or its code, such as EUR or ES."""
    from vitalicia.inputs.formats.workbook import Workbook

    book, sheet = Workbook(location), EIOPA_SHEETS[volatility_adjustment]
    rows = list(book.rows(book.sheet_named(sheet)))
    source = f"{location}, sheet {shown(sheet)}"
    coded = next((i for i, row in enumerate(rows) if i and any(map(_EIOPA_CODE.match, row))), None)
    if coded is None:
        raise InputError(f"{source} has no row of curve codes such as EUR_31_12_2024_SWP")
    titles = rows[coded - 1]
    codes = {i: code for i, cell in enumerate(rows[coded]) if (code := _EIOPA_CODE.match(cell))}
    wanted = _SPANISH_COUNTRIES.get(plain(country), plain(country))
    column = next((i for i in codes if wanted in (plain(titles[i]), plain(codes[i][1]))), None)
    if column is None:
        choices = suggest(country, (titles[index] for index in codes))
        raise InputError(f"{source} has no curve for {shown(country)}; {choices}")
    term = min(codes) - 1
    figures = {
        line: [row[term], row[column]]
        for line, row in enumerate(rows[coded:], coded + 1)
        if row[term].startswith(STORED) or row[term].isdigit()
    }
    if not any(rate for _, rate in figures.values()):
        raise InputError(f"{source} has no rates for {titles[column]}")
    grid = Grid(source, ["year", titles[column]], list(figures.values()), list(figures), [])
    name = f"EIOPA {titles[column]} {'with' if volatility_adjustment else 'without'} VA"
    curve = _curve(name, grid, 0, 1)
    with suppress(ValueError):
        return replace(curve, as_of=date(*map(int, codes[column].group(4, 3, 2))))
    raise InputError(f"{source}: the curve code {shown(rows[coded][column])} holds no date")


def _curve(name: str, grid: Grid, year_column: int, rate_column: int) -> Curve:
    years, rates = grid.numbers(year_column), grid.numbers(rate_column)
    is_year = (years >= 0) & (years <= LONGEST_TERM) & (years == np.floor(years))
    require(grid, year_column, is_year, f"is not a whole number of years up to {LONGEST_TERM:,}")
    require(grid, year_column, np.diff(years, prepend=-1) > 0, "is not above the year before it")
    require(grid, year_column, years[-1:] > 0, "is the only year, and discounts nothing")
    # Some currencies do have short rates above the threshold, but not most of a curve.
    large = np.abs(rates) >= PERCENTAGE_FROM["technical_rate"]
    is_rate = ~large if 2 * large.sum() > len(rates) else np.abs(rates) < 1
    require(grid, rate_column, is_rate, "is too large for a rate; write 2% as 0.02, or with its %")
    return Curve(name, years[years > 0], rates[years > 0])
