"""Interest curves: a plain file of spot rates, or one country of EIOPA's monthly workbook."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from vitalicia.arrays import Floats, Mask
from vitalicia.assumptions import Curve
from vitalicia.errors import InputError, suggest
from vitalicia.inputs.formats.folders import ZIP_MAGIC, first_bytes
from vitalicia.inputs.formats.grid import Grid, read_grid
from vitalicia.inputs.formats.text import read_toml
from vitalicia.inputs.parsing.cells import STORED, plain, shown
from vitalicia.inputs.parsing.numbers import divided
from vitalicia.inputs.parsing.vocabulary import words
from vitalicia.inputs.tables.table_files import name_of, require
from vitalicia.language import N_, _
from vitalicia.schemas.basis import BUILT_IN_CLASSES
from vitalicia.schemas.columns import PERCENTAGE_FROM
from vitalicia.storage import Location

LONGEST_TERM = 1000
EIOPA_SHEETS = {False: "RFR_spot_no_VA", True: "RFR_spot_with_VA"}
_EIOPA_CODE = re.compile(r"([A-Z]{2,3})_(?:(\d\d?)_(\d\d?)_(\d{4})_|(?:[A-Z]+_)*LLP_)")
_COUNTRY_NAMES = {"espana": "spain", "eur": "euro", "eu": "euro"}
_UNITS = {  # parts in a rate of 100%, by the words for them
    1: r"fraction|fraccion|decimal|tanto por uno",
    10_000: r"\bbps?\b|\bpbs?\b|basis points?|puntos basicos",
    1000: r"‰|per mille|por mil\b",
    100: r"(?<![\d ]) *%|^%|per ?cent|por ciento|porcentaje|\bpct\b",
}
_RATE_HEADER = re.compile(
    rf"(?:spot ?rates?|tipo(?: spot)?)(?: (?:in |en )?(?:{'|'.join(_UNITS.values())}))?"
)
_LOWEST_RATE, _HIGH_RATE = -0.03, 0.1
_READINGS = N_(
    "If they are in per cent, head the column `spot_rate (%)`, or write 2% as 0.02, or "
    "with its %. If they are fractions, head it `spot_rate (fraction)`"
)


@dataclass(frozen=True, eq=False)
class CurveWithWarning(Curve):
    """A curve that is used, with a warning."""

    warning: str = ""


def read_curve(location: Location) -> Curve:
    if first_bytes(location) == ZIP_MAGIC:
        from vitalicia.inputs.formats.workbook import Workbook

        if EIOPA_SHEETS[False] in Workbook(location).sheets:
            raise InputError(
                f"{location} is EIOPA's workbook; name a curve in it, as in "
                f'{{ file = "{location.name}", country = "Euro", volatility_adjustment = false }}'
            )
    grid = read_grid(location)
    years = _years(grid, grid.column("year", "years", "año", "años", "plazo"))
    named = (header for header in grid.headers if _RATE_HEADER.fullmatch(" ".join(words(header))))
    column = grid.column("spot_rate", "tipo", "tipo spot", *named)
    per = _stated_unit(grid, column)
    rates = divided(grid.numbers(column, per=per or 1), per or 1)
    signed = np.array([text.endswith(("%", "‰")) for text in grid.texts(column)])
    bare = ~signed & (rates != 0)
    name, warning = name_of(location), ""
    if per is None and signed.any():
        # Beside 0.4%, a bare 0.5 has lost its sign and a bare 0.005 has not.
        fits = np.abs(rates) <= 3 * np.abs(rates[signed]).max()
        require(grid, column, signed | fits, "has no % sign, as other rates have")
    if per is None and bare.any() and not signed.any():
        if (odd := _odd_as_fractions(rates)).any() and not _is_a_runs_copy(location):
            row = int(odd.argmax())
            size = "large" if rates[row] > 0 else "far below 0"
            fault = f"is too {size} for a rate: it would be {rates[row]:.0%}. {_(_READINGS)}"
            raise grid.error(row, column, fault)
        if rates.max() >= _HIGH_RATE:
            warning = _(
                "The rates of the curve {name} reach {rates:.0%}. {readings}.",
                name=name,
                rates=rates.max(),
                readings=_(_READINGS),
            )
    elif per and per > 1 and bare.any() and not signed.any() and np.abs(rates).max() < 0.001:
        raise InputError(
            f"{grid.source}: by its labels the curve is in parts of {per:,}, but then no rate "
            "reaches 0.1%. If that is right, write each rate with its % sign; if they are "
            "fractions, head the column `spot_rate (fraction)`"
        )
    return _curve(name, grid, column, years, rates, warning)


def read_eiopa(location: Location, country: str, volatility_adjustment: bool) -> Curve:
    """`country` is a column's title, such as Euro or Spain, or its code, such as EUR or ES."""
    from vitalicia.inputs.formats.workbook import Workbook

    book, sheet = Workbook(location), EIOPA_SHEETS[volatility_adjustment]
    rows = list(book.rows(book.sheet_named(sheet)))
    source = f"{location}, sheet {shown(sheet)}"
    coded = next((i for i, row in enumerate(rows) if i and any(map(_EIOPA_CODE.match, row))), None)
    if coded is None:
        raise InputError(
            f"{source} has no row of curve codes such as EUR_31_12_2024_SWP or EU_SWP_LLP_20"
        )
    titles = rows[coded - 1]
    codes = {i: code for i, cell in enumerate(rows[coded]) if (code := _EIOPA_CODE.match(cell))}
    wanted = {plain(country), _COUNTRY_NAMES.get(plain(country))}
    column = next((i for i in codes if wanted & {plain(titles[i]), plain(codes[i][1])}), None)
    if column is None:
        choices = suggest(country, (titles[index] for index in codes))
        raise InputError(f"{source} has no curve for {shown(country)}; {choices}")
    term = min(codes) - 1
    figures = {
        line: [row[term], row[column]]
        for line, row in enumerate(rows[coded:], coded + 1)
        if row[term].startswith(STORED) or row[term].isdigit()
    }
    if not any(rate for __, rate in figures.values()):
        raise InputError(f"{source} has no rates for {titles[column]}")
    grid = Grid(source, ["year", titles[column]], list(figures.values()), list(figures), [])
    name = f"EIOPA {titles[column]} {'with' if volatility_adjustment else 'without'} VA"
    years, rates = _years(grid, 0), grid.numbers(1)
    if not all(text.endswith("%") for text in grid.texts(1)):
        # No currency's rate stays high for ever, nor was ever far below 0.
        is_rate = (rates > _LOWEST_RATE) & (np.median(rates) < PERCENTAGE_FROM["technical_rate"])
        require(grid, 1, is_rate, "is not a fraction, as EIOPA's rates are; write it with its %")
    if codes[column][2]:
        if (as_of := _date(*codes[column].group(4, 3, 2))) is None:
            raise InputError(f"{source}: the curve code {shown(rows[coded][column])} holds no date")
    else:
        menu = book.rows("Main_Menu") if "Main_Menu" in book.sheets else ()
        days = (re.search(r"(\d{4})-(\d\d)-(\d\d)", cell) for row in menu for cell in row)
        as_of = next((_date(*day.groups()) for day in days if day), None)
    warning = _(
        "The date of the curve {name} is unknown: {name_2} does not state it.",
        name=name,
        name_2=location.name,
    )
    return replace(_curve(name, grid, 1, years, rates, "" if as_of else warning), as_of=as_of)


def _date(*parts: str) -> date | None:
    with suppress(ValueError):
        return date(*map(int, parts))
    return None


def _years(grid: Grid, column: int) -> Floats:
    years = grid.numbers(column)
    is_year = (years >= 0) & (years <= LONGEST_TERM) & (years == np.floor(years))
    require(grid, column, is_year, f"is not a whole number of years up to {LONGEST_TERM:,}")
    require(grid, column, np.diff(years, prepend=-1) > 0, "is not above the year before it")
    require(grid, column, years[-1:] > 0, "is the only year, and discounts nothing")
    return years


def _curve(name: str, grid: Grid, column: int, years: Floats, rates: Floats, warning: str) -> Curve:
    require(grid, column, np.abs(rates) < 1, "is too large for a rate: it would be 100% or more")
    years, rates = years[years > 0], rates[years > 0]
    return (
        CurveWithWarning(name, years, rates, warning=warning)
        if warning
        else Curve(name, years, rates)
    )


def _stated_unit(grid: Grid, column: int) -> int | None:
    """From the nearest of the column's headers, or else from a title such as `Rates in %`."""
    titles = [re.sub(r"\d[\d.,]* ?(?:%|bps?|pbs?|basis points)", "", t) for t in grid.titles]
    labels = (plain(label).replace("_", " ") for label in reversed([*titles, *grid.stack(column)]))
    said = (per for label in labels for per, pattern in _UNITS.items() if re.search(pattern, label))
    return next(said, None)


def _odd_as_fractions(rates: Floats) -> Mask:
    """The rates that no market has shown, unless they are in per cent.

    Some currencies do have very high short rates, but not along most of a curve, and none climbs
    to them from near 0.
    """
    large = np.abs(rates) >= PERCENTAGE_FROM["technical_rate"]
    shortest = rates[rates != 0][0]
    climbs = (rates >= _HIGH_RATE) & (rates > 3 * shortest)
    mostly = large & (2 * large.sum() > len(rates))
    return np.asarray((rates < _LOWEST_RATE) | (rates >= 1) | mostly | climbs)


def _is_a_runs_copy(location: Location) -> bool:
    """A run keeps its curves as bare fractions, beside a basis that spells out every class."""
    if not (basis := location.beside("basis.toml")).exists():
        return False
    with suppress(InputError, KeyError, TypeError):
        classes = read_toml(basis)["classes"]
        return all(isinstance(classes[name]["tariff"], dict) for name in BUILT_IN_CLASSES)
    return False
