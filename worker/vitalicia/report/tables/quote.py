"""The tables of a quotation: its prices, each contract through its life, and the distributions."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import date
from typing import Any

from vitalicia.language import N_, Translated, _, code_label, localised, percent_sign
from vitalicia.quotes.prices import Quotation, Quote
from vitalicia.quotes.records import Distributions, Years
from vitalicia.report.formats import SEXES, choice_label, figure_of, rate
from vitalicia.report.table import (
    COUNT,
    DATE,
    EVERYWHERE,
    NUMBER,
    PAGE,
    PERCENT,
    PERCENT_CHANGE,
    SCREENS,
    SHEET,
    TERMINAL,
    TEXT,
    Column,
    Figure,
    Format,
    Note,
    Place,
    Row,
    Table,
)
from vitalicia.schemas.columns import COLUMNS, column_named
from vitalicia.valuation.pure_tariff import PERCENTILES

# By whether the premium is given, and whether it is single.
_TITLES = Translated(
    {
        (False, True): N_("The gross single premium for a benefit of {amount}"),
        (False, False): N_("The gross premium for the first year for a benefit of {amount}"),
        (True, True): N_("The benefit that a single premium of {amount} buys"),
        (True, False): N_("The benefit that a premium for the first year of {amount} buys"),
    }
)
_MAIN = (0.05, 0.5, 0.95, 0.995)  # the percentiles that a screen has room for
MEASURES = Translated({0: N_("Benefits"), 1: N_("Benefits less premiums")})


def headline(quotation: Quotation) -> str:
    """What the grid's figures are, and what all its contracts share."""
    finds_benefit, varied = quotation.finds_benefit, quotation.grid.varied
    first, given = quotation.contracts[0], "premium" if finds_benefit else "benefit"
    if not {given, "premium_type"}.intersection(varied):
        title = _TITLES[finds_benefit, first["premium_type"] == "single"]
        title = title.format(amount=localised(first[given], "z,.2f"))
    elif finds_benefit:
        title = _("The benefit that each single premium, or first year's premium, buys")
    else:
        title = _("The gross single premium, or that for the first year")
    rates = {_rate_of(rate) for rate in {one.technical_rate for one in quotation.prices}}
    shared = {"product": code_label(first["product"]), "day": first["issue_date"]}
    if "product" in varied or "date" in varied:
        parts = [shared["product"]] * ("product" not in varied)
        parts += [_("issued on {day}", day=shared["day"])] * ("date" not in varied)
        parts += [_("at {rate}", rate=rate) for rate in rates if len(rates) == 1]
        return ": ".join(filter(None, [title, ", ".join(parts)]))
    if len(rates) == 1:
        return f"{title}: " + _(
            "{product}, issued on {day} at {rates}", **shared, rates=rates.pop()
        )
    if "technical_rate" in varied:
        return f"{title}: " + _("{product}, issued on {day}", **shared)
    return f"{title}: " + _("{product}, issued on {day} at each class's rate", **shared)


def money_of(quotation: Quotation) -> Format:
    """Amounts have more than two decimals where the benefit is small, such as 1."""
    least = min(
        own["premium" if quotation.finds_benefit else "benefit"] for own in quotation.contracts
    )
    decimals = 8 - 2 * min(3, int(math.log10(max(1, least))))
    return Format("money" if decimals == 2 else "factor", decimals)


def label_of(one: Quote, quotation: Quotation) -> str:
    """The words that tell one price of the grid from the others."""
    parts = [quotation.table_of(one)] * (quotation.tariff_count > 1) + [SEXES[one.sex]]
    return ", ".join([*parts, _("age {age}", age=one.age), *terms_in_words(one.varied)])


def terms_in_words(terms: Mapping[str, Any]) -> list[str]:
    return [f"{code_label(name)} {_term(name, value).words}" for name, value in terms.items()]


def side_by_side(quotation: Quotation, is_grid: bool, most: int | None = None) -> Table:
    """The prices for a screen, with the sexes on one line. It has at most `most` lines."""
    prices, sexes, money = quotation.prices, quotation.grid.sexes, money_of(quotation)
    figure = "benefit" if quotation.finds_benefit else "gross_premium"
    columns = [Column(_("Age"), lambda line: line[0].age, COUNT)]
    if "technical_rate" in quotation.grid.varied or len({x.technical_rate for x in prices}) > 1:
        columns.append(Column(_("Rate"), lambda line: _rate_of(line[0].technical_rate), NUMBER))
    columns += _term_columns(quotation, lambda line: line[0], "technical_rate")
    for place, sex in enumerate(sexes):
        people, own = SEXES[sex], {SEXES[sex]: (figure, money)}
        if is_grid:
            own[_("{people}, % of first", people=people)] = "share_of_first", PERCENT
        if quotation.tariff_count > 1:
            own[_("{people} vs first", people=people)] = "against_first_table", PERCENT_CHANGE
        if any(one.stabilised_growth is not None for one in prices):
            title = _("{people}: growth once frozen", people=people)
            own[title] = "stabilised_growth", Format("percent", 4)
        if place:
            own[_("Women vs men")] = "against_men", PERCENT_CHANGE
        columns += [Column(title, _of_sex(place, *cell), cell[1]) for title, cell in own.items()]
    lines = range(0, len(prices), len(sexes))
    notes = [_("“% of first” is a share of the grid's first figure.")] * is_grid
    if is_grid and quotation.tariff_count > 1:
        notes.append(_("“vs first” compares with the same contract on the first table."))
    if most and len(lines) > most:
        notes.append(
            _(
                "These are the first {most:,} of {count:,} lines; {--out} writes them all.",
                most=most,
                count=len(lines),
            )
        )
    rows = [
        Row(quotation.table_of(prices[at]), prices[at : at + len(sexes)]) for at in lines[:most]
    ]
    shown = [Note(note, SCREENS) for note in notes]
    return Table(
        _("Prices"), columns, rows, shown, shown=SCREENS, labels=[_("Table")], chart="prices"
    )


def price_sheet(quotation: Quotation) -> Table:
    money = money_of(quotation)
    columns = [
        *_cell_columns(quotation, lambda one: one),
        Column(_("Benefit"), "benefit", money),
        Column(_("Gross premium"), "gross_premium", money),
        Column(_("Pure premium"), "pure_premium", money),
        Column(_("Single pure premium"), "single_premium", money),
        Column(_("Share of the first"), "share_of_first", PERCENT),
        Column(_("Against the first table"), "against_first_table", PERCENT_CHANGE),
        Column(_("Against men"), "against_men", PERCENT_CHANGE),
    ]
    if any(one.stabilised_growth is not None for one in quotation.prices):
        columns.append(Column(_("Growth once frozen"), "stabilised_growth", PERCENT))
    rows = [Row(quotation.table_of(one), one) for one in quotation.prices]
    notes = [headline(quotation), shared_terms(quotation)]
    return Table(_("Prices"), columns, rows, notes, shown=SHEET, labels=[_("Table")])


def shared_terms(quotation: Quotation) -> str:
    terms = ", ".join(terms_in_words(quotation.grid.common))
    return _("Every contract has: {terms}.", terms=terms) if terms else ""


def year_tables(quotation: Quotation, years: Years) -> Iterator[Table]:
    """The years of each contract: a table each on a screen, and a single one in a sheet."""
    money = money_of(quotation)
    amounts = [
        Column(title, _of_year(name), money, short=short)
        for name, title, short in (
            ("value_of_benefits", _("Value of the benefits"), _("PV benefits")),
            ("value_of_premiums", _("Value of the premiums"), _("PV premiums")),
            ("reserve", _("Reserve"), ""),
            ("premiums", _("Premiums"), ""),
            ("interest", _("Interest"), ""),
            ("payments", _("Payments"), ""),
            ("mortality_credit", _("Mortality credit"), ""),
            ("risk_premium", _("Risk part"), ""),
            ("savings_premium", _("Savings part"), ""),
        )
    ]
    age = Column(
        _("Attained age"), lambda row: row[1].attained_age, COUNT, SHEET | TERMINAL, _("Age")
    )
    notes = [
        _("On the tariff and pure premiums, for lives that are alive, before that day's premium."),
        _("The next reserve is this one + premiums + interest − payments + mortality credit."),
        _("Premiums and payments are a survivor's in the next year. A negative credit is a cost."),
        _("The premiums' risk part is that cost, discounted for a year; the rest is savings."),
    ]
    if any(one.stabilised_growth is not None for one in quotation.prices):
        notes.append(_("The values assume that the premium is frozen, as the reserves do."))
    pairs = list(zip(quotation.prices, years, strict=False))
    for place, (one, own) in enumerate(pairs):
        yield Table(
            _("Through its life: {contract}", contract=label_of(one, quotation)),
            [age, *amounts],
            [Row(anniversary.year, (one, anniversary)) for anniversary in own],
            [Note(note, SCREENS if place == len(pairs) - 1 else PAGE) for note in notes],
            shown=SCREENS,
            labels=[_("Year")],
            chart=f"years {place}",
            scaled=PAGE if money.kind == "money" else Place(0),
        )
    year = Column(_("Year"), lambda row: row[1].year, COUNT)
    yield Table(
        _("By year"),
        [*_cell_columns(quotation, lambda row: row[0]), year, age, *amounts],
        [
            Row(quotation.table_of(one), (one, anniversary))
            for one, own in pairs
            for anniversary in own
        ],
        notes,
        shown=SHEET,
        labels=[_("Table")],
    )


def distribution_tables(quotation: Quotation, distributions: Distributions) -> Iterator[Table]:
    money = money_of(quotation)
    records = [
        (one, MEASURES[measure], found)
        for one, own in zip(quotation.prices, distributions, strict=False)
        for measure, found in enumerate(own)
    ]
    measure = Column(_("Present value of"), lambda row: row[1], TEXT)
    figures = [
        Column(_("Mean"), lambda row: row[2].mean, money),
        Column(_("Standard deviation"), lambda row: row[2].deviation, money, short=_("Deviation")),
        *(
            Column(rate(level), _percentile(level), money, EVERYWHERE if level in _MAIN else SHEET)
            for level in PERCENTILES
        ),
        Column(
            _("Probability of ruin"),
            lambda row: row[2].probability_of_ruin,
            PERCENT,
            short=_("Ruin"),
        ),
    ]
    notes = [
        _("Mean, deviation and percentiles by month of death, on the tariff and pure premiums."),
        _("Ruin means that the benefits are worth more than the single pure premium."),
    ]
    if any(len(own) > 1 for own in distributions):
        notes.append(_("For benefits less premiums, it means a value above 0."))
    if any(own["premium_type"] == "natural" for own in quotation.contracts):
        notes.append(_("A natural premium's contract is its first year."))
    title = _("Distribution")
    rows = [Row(row[1], row, heading=label_of(row[0], quotation)) for row in records]
    shown = [Note(note, SCREENS) for note in notes]
    yield Table(
        title,
        figures,
        rows,
        shown,
        shown=SCREENS,
        labels=[measure.title],
        chart="distributions",
    )
    columns = [*_cell_columns(quotation, lambda row: row[0]), measure, *figures]
    rows = [Row(quotation.table_of(row[0]), row) for row in records]
    yield Table(title, columns, rows, notes, shown=SHEET, labels=[_("Table")])


def _percentile(level: float) -> Callable[[Any], float]:
    return lambda row: float(row[2].percentile(level))


def _of_year(name: str) -> Callable[[Any], Any]:
    return lambda row: "" if (amount := getattr(row[1], name)) is None else amount


def _of_sex(place: int, name: str, form: Format) -> Callable[[Sequence[Quote]], Any]:
    def read(line: Sequence[Quote]) -> Any:
        value = getattr(line[place], name)
        if value is None or not form.signed:
            return "" if value is None else value
        return localised(value, "+z.2%").replace("-", "−")  # even a change of 0 has its sign

    return read


def _cell_columns(quotation: Quotation, quote_of: Callable[[Any], Quote]) -> list[Column]:
    """The columns that tell a sheet's prices apart, beside their mortality table."""
    return [
        Column(_("Sex"), lambda row: SEXES[quote_of(row).sex], TEXT),
        Column(_("Age at issue"), lambda row: quote_of(row).age, COUNT),
        Column(_("Birth date"), lambda row: quote_of(row).birth_date, DATE),
        Column(_("Technical rate"), lambda row: quote_of(row).technical_rate, PERCENT),
        *_term_columns(quotation, quote_of, "technical_rate"),
    ]


def _term_columns(quotation: Quotation, quote_of: Callable[[Any], Quote], but: str) -> list[Column]:
    """A column for each term that varies, except the term `but`."""

    def column(name: str) -> Column:
        return Column(code_label(name), lambda row: _term(name, quote_of(row).varied[name]), NUMBER)

    return [column(name) for name in quotation.grid.varied if name != but]


def _term(name: str, value: Any) -> Figure:
    if value is None or isinstance(value, str):
        return Figure(value and choice_label(name, value), TEXT, choice_label(name, value or ""))
    if isinstance(value, date):
        return Figure(value, DATE, localised(value))
    if name in COLUMNS and column_named(name).kind == "rate":
        return Figure(value, PERCENT, rate(value))
    if float(value).is_integer():
        return Figure(value, COUNT, figure_of(value, 0))
    return Figure(value, NUMBER, localised(value, ",.13g"))


def _rate_of(technical_rate: float) -> str:
    percent = 100 * technical_rate
    is_short = math.isclose(percent, round(percent, 2))
    return localised(percent, ".2f" if is_short else ".6g") + percent_sign()
