"""A quotation as a page: its grid, the reserve through each contract's life, and distributions."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from vitalicia.charts import PALETTE, Axis, Bars, Chart, Line, Mark, Points, figure, short_amount
from vitalicia.charts.svg import MUTED
from vitalicia.language import _
from vitalicia.quotes.prices import Quotation, Quote
from vitalicia.report import markup
from vitalicia.report.formats import SEXES, group_title, percent_tick
from vitalicia.report.markup import Html, join, note, picture, tag
from vitalicia.report.table import Table
from vitalicia.report.tables import quote as tables
from vitalicia.valuation.pure_tariff import Anniversary, Distribution

MOST_DRAWN, MOST_LINES = len(PALETTE), 200
_BINS, _MOST_BARS = 40, 12
_AMOUNT = Axis(format=short_amount)
_PERCENT = Axis(format=percent_tick)
_LEAST_DRAWN = 1e-4  # of probabilities on a logarithmic scale


def quote_page(quotation: Quotation, warnings: Sequence[str]) -> str:
    """The first `MOST_DRAWN` contracts have their years and their distributions on it."""
    years, distributions = quotation.through_life(MOST_DRAWN), quotation.distributions(MOST_DRAWN)
    charts: dict[str, Callable[[], Html]] = {
        "prices": partial(_prices, quotation),
        "reserves": partial(_reserves, quotation, years),
        "distributions": partial(_distributions, quotation, distributions),
        **{f"years {place}": partial(_through_life, own) for place, own in enumerate(years)},
    }
    remarks = [tables.shared_terms(quotation)]
    if len(quotation.prices) > MOST_DRAWN:
        remarks.append(
            _(
                "The reserves and distributions are those of the first {most} of the {count:,} "
                "contracts.",
                most=MOST_DRAWN,
                count=len(quotation.prices),
            )
        )
    if not all(distributions):
        remarks.append(_("A contract with two lives, care or covers has no distribution."))
    described = [
        tables.side_by_side(quotation, True, MOST_LINES),
        *tables.distribution_tables(quotation, distributions),
        *[Table(_("The reserves side by side"), chart="reserves")] * (len(years) > 1),
        *tables.year_tables(quotation, years),
    ]
    products = dict.fromkeys(group_title("product", own["product"]) for own in quotation.contracts)
    heading = _("Quotation"), ", ".join(products), tables.headline(quotation)
    body = note(" ".join(remarks)), markup.warnings_box(warnings)
    return markup.page(*heading, *body, markup.table_sections(described, charts))


def _prices(quotation: Quotation) -> Html:
    """A line by age for each contract and table or, at a single age, a bar for each."""
    prices, sexes = quotation.prices, quotation.grid.sexes
    if len(prices) == 1:
        return markup.NOTHING
    name = "benefit" if quotation.finds_benefit else "gross_premium"
    title = _("Benefit") if quotation.finds_benefit else _("Gross premium")
    at_one_age = len(prices) // len(quotation.grid.lives)
    is_by_age = at_one_age < len(prices)
    count, most = at_one_age // len(sexes), MOST_DRAWN if is_by_age else _MOST_BARS
    top = max(
        getattr(one, name)
        for at in range(min(count, most) * len(sexes))
        for one in prices[at::at_one_age]
    )
    charts = []
    for place, sex in enumerate(sexes):
        # An unseen point at the top gives both sexes one scale.
        marks: list[Mark] = [Points([prices[0].age * is_by_age] * 2, [0, top], opacity=0)]
        for line in range(min(count, most)):
            own = sorted(prices[line * len(sexes) + place :: at_one_age], key=lambda one: one.age)
            amounts, label = [getattr(one, name) for one in own], _contract(own[0], quotation)
            colour = PALETTE[line % len(PALETTE)]
            if is_by_age:
                ages = [one.age for one in own]
                marks += [
                    Line(ages, amounts, label=label, colour=colour),
                    Points(ages, amounts, colour=colour),
                ]
            else:
                marks.append(Bars([line], amounts, label=f"{line + 1}: {label}", colour=colour))
        numbers = Axis(categories=[str(line + 1) for line in range(min(count, most))])
        x = Axis(_("Age at issue"), whole=True) if is_by_age else numbers
        charts.append(Chart(f"{title}: {SEXES[sex]}", marks, x, _AMOUNT))
    height = 260 + 18 * min(count, most)
    svg = figure(charts, columns=len(sexes), width=800 // len(sexes), height=height)
    caption = _("The first {most} of {count:,} contracts are drawn.", most=most, count=count)
    return picture(svg, caption if count > most else "")


def _contract(one: Quote, quotation: Quotation) -> str:
    table = [quotation.table_of(one)] * (quotation.tariff_count > 1 or not one.varied)
    return ", ".join([*tables.terms_in_words(one.varied), *table])


def _reserves(quotation: Quotation, years: Sequence[Sequence[Anniversary]]) -> Html:
    marks = [
        Line(
            [row.year for row in own],
            [round(row.reserve, 8) for row in own],
            label=tables.label_of(one, quotation),
            colour=colour,
        )
        for one, own, colour in zip(quotation.prices, years, PALETTE, strict=False)
    ]
    chart = Chart(_("Reserve"), marks, Axis(_("Years from issue"), whole=True), _AMOUNT)
    return picture(figure([chart], width=800, height=360))


def _through_life(anniversaries: Sequence[Anniversary]) -> Html:
    def lines(labels: dict[str, str], rows: Sequence[Anniversary]) -> list[Mark]:
        years = [row.year for row in rows]
        kind = Line if len(rows) > 1 else Points
        return [
            kind(years, [round(getattr(row, name), 8) for row in rows], label=label, colour=colour)
            for (name, label), colour in zip(labels.items(), PALETTE, strict=False)
        ]

    values = {
        "reserve": _("Reserve"),
        "value_of_benefits": _("Benefits"),
        "value_of_premiums": _("Premiums"),
    }
    title = _("The parts of each year's premium")
    parts = {"risk_premium": _("Risk part"), "savings_premium": _("Savings part")}
    if not any(row.premiums for row in anniversaries[1:]):
        title = _("What moves the reserve each year")
        parts = {
            "interest": _("Interest"),
            "payments": _("Payments"),
            "mortality_credit": _("Mortality credit"),
        }
    year = Axis(_("Years from issue"), whole=True)
    reserve, *others = lines(values, anniversaries)
    charts = [
        Chart(_("Values on each anniversary"), [*others, reserve], year, _AMOUNT),
        Chart(title, lines(parts, anniversaries[:-1]), year, _AMOUNT),
    ]
    return picture(figure(charts, columns=2, width=400, height=260))


def _distributions(quotation: Quotation, distributions: Sequence[Sequence[Distribution]]) -> Html:
    figures = []
    for one, own in zip(quotation.prices, distributions, strict=False):
        charts = []
        for place, distribution in enumerate(own):
            # Where one outcome is nearly certain, as under term cover, bars would show only that.
            is_spread = distribution.probabilities.max() < 0.5
            charts += [_histogram(tables.MEASURES[place], distribution)] * bool(is_spread)
            if not is_spread or len(own) == 1:
                charts.append(_tail(tables.MEASURES[place], distribution))
        if charts:
            svg = figure(charts, columns=2, width=400, height=240)
            figures += [tag("h3", tables.label_of(one, quotation)), picture(svg)]
    return join(*figures)


def _histogram(title: str, distribution: Distribution) -> Chart:
    """Bars of equal width, of which those that mean ruin are stacked in another colour."""
    low, high = distribution.values[0], distribution.values[-1]
    width = (high - low) / _BINS or abs(high) / _BINS or 1
    places = np.rint((distribution.values - low) / width).astype(int)
    safe, ruin = (
        np.bincount(places, distribution.probabilities * chosen)
        for chosen in (~distribution.is_ruin, distribution.is_ruin)
    )
    x = low + width * np.arange(len(safe))
    marks = [
        Bars(x, safe, width=0.9 * width, label=_("The premium suffices")),
        Bars(x, safe + ruin, base=safe, width=0.9 * width, label=_("Ruin"), colour=PALETTE[1]),
    ]
    heading = _("{measure}: probability by amount", measure=title)
    return Chart(heading, marks, Axis(_("Present value"), format=short_amount), _PERCENT)


def _tail(title: str, distribution: Distribution) -> Chart:
    at_least = distribution.probabilities[::-1].cumsum()[::-1]
    steps = np.append(at_least, 0).repeat(2)[1:-1]
    steps[steps < _LEAST_DRAWN] = np.nan
    span = [min(0.5, np.nanmin(steps)), 1]
    marks = [
        Line(distribution.values.repeat(2), steps),
        Line(
            [distribution.funds] * 2,
            span,
            label=_("Ruin is beyond this"),
            colour=MUTED,
            dashed=True,
        ),
    ]
    heading = _("{measure}: probability of more", measure=title)
    x, y = Axis(_("Present value"), format=short_amount), replace(_PERCENT, log=True)
    return Chart(heading, marks, x, y)
