"""Interest curves: a file of spot rates, or one country of EIOPA's monthly term structures."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from vitalicia.arrays import Floats, Mask
from vitalicia.assumptions import Curve
from vitalicia.errors import InputError
from vitalicia.inputs.formats.folders import ZIP_MAGIC, first_bytes
from vitalicia.inputs.formats.grid import Grid, Page, read_page
from vitalicia.inputs.formats.sections import is_figure
from vitalicia.inputs.parsing.cells import plain, sheet_of, shown
from vitalicia.inputs.parsing.numbers import divided
from vitalicia.inputs.parsing.row_labels import read_age
from vitalicia.inputs.parsing.vocabulary import words
from vitalicia.inputs.tables.table_files import name_of
from vitalicia.language import N_, _, suggest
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
_YEAR_HEADER = re.compile(r"\b(?:years?|yrs?|anos?)\b")
_TERM_HEADER = re.compile(r"\b(?:terms?|maturity|maturities|tenors?|plazos?|vencimientos?)\b")
_OTHER_TERMS = re.compile(
    r"\b(?:months?|mes(?:es)?|days?|dias?|quarters?|trimestres?|semestres?)\b"
)
_SPOT = re.compile(r"\b(?:spot\w*|zero\w*|zc|cupon cero|contado|etti|rfr)\b")
_NOT_SPOT = re.compile(
    r"\b(?:forwards?|fwd|implicitos?|factor(?:es|s)?|df|par|swaps?|prices?|precios?|continu\w+"
    r"|semi ?annual\w*|monthly|mensual(?:es)?)\b"
)
_LOWEST_RATE, _HIGH_RATE = -0.03, 0.1
_READINGS = N_(
    "If they are in per cent, head the column `spot_rate (%)`, or write 2% as 0.02, or "
    "with its %. If they are fractions, head it `spot_rate (fraction)`"
)


@dataclass(frozen=True, eq=False)
class CurveWithWarning(Curve):
    """A curve that can be used, with a warning about how its file was read."""

    warning: str = ""


def is_eiopas_workbook(location: Location) -> bool:
    if first_bytes(location) != ZIP_MAGIC:
        return False
    from vitalicia.inputs.formats.workbook import Workbook

    return not set(EIOPA_SHEETS.values()).isdisjoint(Workbook(location).sheets)


def read_curve(location: Location, title: str | None = None, in_fractions: bool = False) -> Curve:
    """A file's curve. `title` names its column; `in_fractions` overrides its unit."""
    if is_eiopas_workbook(location):
        raise InputError(
            _(
                '{location} is EIOPA\'s workbook; name a curve in it, as in {{ file = "{name}", '
                'country = "Euro", volatility_adjustment = false }}',
                location=location,
                name=location.name,
            )
        )
    return _page_curve(location, title, None, in_fractions)


def read_eiopa(location: Location, country: str, volatility_adjustment: bool) -> Curve:
    """EIOPA's curve for `country`, a column's title (Euro, Spain) or its code (EUR, ES)."""
    from vitalicia.inputs.formats.workbook import Workbook

    if not is_eiopas_workbook(location):
        return _page_curve(location, country, volatility_adjustment)
    book, sheet = Workbook(location), EIOPA_SHEETS[volatility_adjustment]
    records = list(enumerate(book.rows(book.sheet_named(sheet)), 1))
    menu = book.rows("Main_Menu") if "Main_Menu" in book.sheets else ()
    days = (re.search(r"(\d{4})-(\d\d)-(\d\d)", cell) for row in menu for cell in row)
    as_of = next((_date(*day.groups()) for day in days if day), None)
    page = Page(sheet_of(location, sheet), records)
    return _eiopa_curve(page, location.name, country, volatility_adjustment, as_of)


def _page_curve(
    location: Location, title: str | None, adjusted: bool | None, in_fractions: bool = False
) -> Curve:
    """The curve of a text file or a lone sheet; `adjusted` is None without a country."""
    page = read_page(location)
    if _row_of_codes(page) is not None:
        _check_adjustment(page, adjusted)
        return _eiopa_curve(page, location.name, title, adjusted, None)
    grid = page.grid()
    name = f"{name_of(location)} {title}" if title else name_of(location)
    term, says_years = _year_column(grid)
    column, says_spot = _rate_column(grid, term, title, location.name)
    years, warnings = _years(grid, term), grid.warnings
    if not ((says_years and says_spot) or adjusted is not None):
        warning = _(
            "The curve {name} is read as yearly spot rates in {rates}, for terms of {first:g} "
            "to {last:g} years in {years}. The headers year and spot_rate confirm that.",
            name=name,
            rates=shown(grid.headers[column]),
            years=shown(grid.headers[term]),
            first=years[0],
            last=years[-1],
        )
        warnings.append(warning)
    per = 1 if in_fractions else _stated_unit(grid, column)
    rates = divided(grid.numbers(column, per=per or 1), per or 1)
    signed = np.array([text.endswith(("%", "‰")) for text in grid.texts(column)])
    bare = ~signed & (rates != 0)
    if per is None and signed.any():
        # Beside 0.4%, a bare 0.5 has lost its sign and a bare 0.005 has not.
        fits = np.abs(rates) <= 3 * np.abs(rates[signed]).max()
        grid.require(column, signed | fits, _("has no % sign, as other rates have"))
    if per is None and bare.any() and not signed.any():
        if (odd := _odd_as_fractions(rates)).any():
            row = int(odd.argmax())
            fault = (
                _("is too large for a rate: it would be {rate:.0%}", rate=rates[row])
                if rates[row] > 0
                else _("is too far below 0 for a rate: it would be {rate:.0%}", rate=rates[row])
            )
            raise grid.error(row, column, f"{fault}. {_(_READINGS)}")
        if rates.max() >= _HIGH_RATE:
            reach = _(
                "The rates of the curve {name} reach {rates:.0%}. {readings}.",
                name=name,
                rates=rates.max(),
                readings=_(_READINGS),
            )
            warnings.append(reach)
    elif per and per > 1 and bare.any() and not signed.any() and np.abs(rates).max() < 0.001:
        raise InputError(
            _(
                "{source}: by its labels the curve is in parts of {per:,}, but then no rate "
                "reaches 0.1%. If that is right, write each rate with its % sign; if they are "
                "fractions, head the column `spot_rate (fraction)`",
                source=grid.source,
                per=per,
            )
        )
    return _curve(name, grid, column, years, rates, " ".join(warnings))


def _heading(grid: Grid, column: int) -> str:
    return " ".join(words(" ".join(grid.stack(column))))


def _year_column(grid: Grid) -> tuple[int, bool]:
    """The column of terms, and whether its header says that they are years."""
    if (named := grid.find("year", "years", "año", "años", "plazo")) is not None:
        return named, True
    filled = [n for n in range(len(grid.headers)) if grid.has_figures(n)]
    whole = [n for n in filled if all(map(read_age, grid.texts(n)))]
    terms = [n for n in whole or filled[:1] if not _OTHER_TERMS.search(_heading(grid, n))]
    for pattern in _YEAR_HEADER, _TERM_HEADER:
        if named_so := [n for n in terms if pattern.search(_heading(grid, n))]:
            return named_so[0], pattern is _YEAR_HEADER
    # Rows that count from 0 under no known header may be just numbered.
    if terms == filled[:1] != [] and grid.texts(terms[0])[0] != "0":
        return terms[0], False
    raise InputError(
        _(
            "{source} has no column of terms in whole years; above its figures it has {listing}. "
            "Head that column `year`",
            source=grid.source,
            listing=grid.listing,
        )
    )


def _rate_column(grid: Grid, term: int, title: str | None, file: str) -> tuple[int, bool]:
    """The column of spot rates, and whether its header or the basis says that it has them."""
    columns = [n for n in range(len(grid.headers)) if n != term and grid.has_figures(n)]
    if title is not None:
        names = _names_of(title)
        named = [n for n in columns if names & set(map(plain, [grid.headers[n], *grid.stack(n)]))]
        if not named:
            choices = suggest(title, (grid.headers[n] for n in columns))
            raise InputError(
                _(
                    "{source} has no curve for {title}; {choices}",
                    source=grid.source,
                    title=shown(title),
                    choices=choices,
                )
            )
        columns = named
    else:
        own = (header for header in grid.headers if _RATE_HEADER.fullmatch(" ".join(words(header))))
        if (column := grid.find("spot_rate", "tipo", "tipo spot", *own)) is not None:
            return column, True
        columns = [n for n in columns if n > term or not all(map(read_age, grid.texts(n)))]
    spots = [n for n in columns if not _NOT_SPOT.search(_heading(grid, n))]
    if not spots:
        raise InputError(
            _(
                "{source} has no column of yearly compounded spot rates; above its figures it has "
                "{listing}. If one of them holds such rates, head it `spot_rate`",
                source=grid.source,
                listing=grid.listing,
            )
        )
    if len(spots) > 1:
        raise _several_curves(grid.source, file, [grid.headers[n] for n in spots])
    return spots[0], title is not None or bool(_SPOT.search(_heading(grid, spots[0])))


def _names_of(title: str) -> set[str]:
    return {plain(title), _COUNTRY_NAMES.get(plain(title), plain(title))}


def _several_curves(source: str, file: str, titles: list[str]) -> InputError:
    return InputError(
        _(
            '{source} has several curves ({titles}); name one, as in {{ file = "{file}", column '
            '= "{first}" }}',
            source=source,
            titles=", ".join(map(shown, titles[:12])),
            file=file,
            first=titles[0],
        )
    )


def _row_of_codes(page: Page) -> int | None:
    """The position of the row of EIOPA's curve codes, which stands under the countries."""
    rows = enumerate(row for __, row in page.records)
    return next((n for n, row in rows if n and any(map(_EIOPA_CODE.match, row))), None)


def _check_adjustment(page: Page, adjusted: bool | None) -> None:
    """A sheet saved by itself has lost its name, but its row VA still shows which one it was."""
    row = next((row for __, row in page.records if "VA" in row[:2]), None)
    if row and adjusted is not None and any(map(is_figure, row)) != adjusted:
        fault = (
            N_(
                "by its row VA, {source} holds the curves without volatility adjustment; change "
                "volatility_adjustment, or save the other sheet"
            )
            if adjusted
            else N_(
                "by its row VA, {source} holds the curves with volatility adjustment; change "
                "volatility_adjustment, or save the other sheet"
            )
        )
        raise InputError(_(fault, source=page.source))


def _eiopa_curve(
    page: Page, file: str, country: str | None, adjusted: bool | None, as_of: date | None
) -> Curve:
    """One column of a sheet in EIOPA's layout, dated by its code or else by `as_of`."""
    source, width = page.source, max((len(row) for __, row in page.records), default=0)
    if (coded := _row_of_codes(page)) is None:
        raise InputError(
            _(
                "{source} has no row of curve codes such as EUR_31_12_2024_SWP or EU_SWP_LLP_20",
                source=source,
            )
        )
    rows = [[cell.strip() for cell in row] + [""] * (width - len(row)) for __, row in page.records]
    titles = rows[coded - 1]
    codes = {i: code for i, cell in enumerate(rows[coded]) if (code := _EIOPA_CODE.match(cell))}
    if country is None and len(codes) > 1:
        raise _several_curves(source, file, [titles[index] for index in codes])
    wanted = _names_of(country or titles[min(codes)])
    column = next((i for i in codes if wanted & {plain(titles[i]), plain(codes[i][1])}), None)
    if column is None:
        choices = suggest(str(country), (titles[index] for index in codes))
        raise InputError(
            _(
                "{source} has no curve for {title}; {choices}",
                source=source,
                title=shown(str(country)),
                choices=choices,
            )
        )
    term = min(codes) - 1
    figures = {
        line: [row[term], row[column]]
        for (line, __), row in zip(page.records[coded:], rows[coded:], strict=True)
        if is_figure(row[term])
    }
    if not any(rate for __, rate in figures.values()):
        raise InputError(
            _("{source} has no rates for {title}", source=source, title=titles[column])
        )
    headers, lines = ["year", titles[column]], list(figures)
    grid = Grid(source, headers, list(figures.values()), lines, [], None, page.delimiter == ",")
    name = f"EIOPA {titles[column]}" + {None: "", True: " with VA", False: " without VA"}[adjusted]
    years, rates = _years(grid, 0), grid.numbers(1)
    if not all(text.endswith("%") for text in grid.texts(1)):
        # No currency's rate stays high for ever, nor was ever far below 0.
        is_rate = (rates > _LOWEST_RATE) & (np.median(rates) < PERCENTAGE_FROM["technical_rate"])
        grid.require(1, is_rate, _("is not a fraction, as EIOPA's rates are; write it with its %"))
    if codes[column][2] and (as_of := _date(*codes[column].group(4, 3, 2))) is None:
        raise InputError(
            _(
                "{source}: the curve code {code} holds no date",
                source=source,
                code=shown(rows[coded][column]),
            )
        )
    warning = _(
        "The date of the curve {name} is unknown: {file} does not state it.", name=name, file=file
    )
    return replace(_curve(name, grid, 1, years, rates, "" if as_of else warning), as_of=as_of)


def _date(*parts: str) -> date | None:
    with suppress(ValueError):
        return date(*map(int, parts))
    return None


def _years(grid: Grid, column: int) -> Floats:
    labels = list(map(read_age, grid.texts(column)))  # as in `10Y` or `10 años`
    if all(label and label.span == 1 for label in labels):
        years = np.array([label.age for label in labels if label], dtype=np.float64)
    else:
        years = grid.numbers(column)
    is_year = (years >= 0) & (years <= LONGEST_TERM) & (years == np.floor(years))
    grid.require(
        column, is_year, _("is not a whole number of years up to {most:,}", most=LONGEST_TERM)
    )
    grid.require(column, np.diff(years, prepend=-1) > 0, _("is not above the year before it"))
    grid.require(column, years[-1:] > 0, _("is the only year, and discounts nothing"))
    return years


def _curve(name: str, grid: Grid, column: int, years: Floats, rates: Floats, warning: str) -> Curve:
    grid.require(column, np.abs(rates) < 1, _("is too large for a rate: it would be 100% or more"))
    years, rates = years[years > 0], rates[years > 0]
    if warning:
        return CurveWithWarning(name, years, rates, warning=warning)
    return Curve(name, years, rates)


def _stated_unit(grid: Grid, column: int) -> int | None:
    """The parts in 100% that the column's nearest header, or else a title, states."""
    titles = [re.sub(r"\d[\d.,]* ?(?:%|bps?|pbs?|basis points)", "", t) for t in grid.titles]
    labels = (plain(label).replace("_", " ") for label in reversed([*titles, *grid.stack(column)]))
    stated = (
        per for label in labels for per, pattern in _UNITS.items() if re.search(pattern, label)
    )
    return next(stated, None)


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


def curve_to_csv(curve: Curve) -> str:
    """A file that reads back with no question: it states its unit if the rates leave any doubt."""
    rates = curve.spot_rates
    is_plain = rates.min() >= _LOWEST_RATE and rates.max() < _HIGH_RATE
    return curve.to_csv().replace("spot_rate", "spot_rate" if is_plain else "spot_rate (fraction)")
