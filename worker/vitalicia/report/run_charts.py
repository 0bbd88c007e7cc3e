"""The charts and key figures on a run's page."""

import numpy as np
import pyarrow as pa

from vitalicia.arrays import Floats, to_numpy
from vitalicia.charts import (
    BLUE,
    NAVY,
    ORANGE,
    Axis,
    Bars,
    Chart,
    Line,
    figure,
    short_amount,
    tornado,
    waterfall,
)
from vitalicia.language import _
from vitalicia.report.formats import (
    BEST_ESTIMATE,
    CONTRACTUAL,
    NO_FIGURE,
    bracketed_share,
    count,
    figure_of,
    result_label,
    share,
)
from vitalicia.report.markup import NOTHING, Html, key_figures, picture
from vitalicia.report.tables.cash_flows import FLOWS
from vitalicia.report.tables.closing import share_within, tolerance_of
from vitalicia.report.tables.risk import capital_steps
from vitalicia.schemas.closing import Reconciliation
from vitalicia.schemas.summary import Capital, Group, Summary

# The charts stop once this share of the flows is past: the rest would be an invisible tail.
SHARE_DRAWN = 0.999
FEWEST_YEARS = 10


def headline(summary: Summary) -> Html:
    totals = summary.totals
    remarks = {
        CONTRACTUAL: _("First-order basis"),
        BEST_ESTIMATE: _("Second-order basis"),
        "margin": _(
            "{margin} of the contractual reserve",
            margin=share(totals["margin"], totals[CONTRACTUAL], 2),
        )
        if totals[CONTRACTUAL] >= 0.005
        else _("Contractual reserve less best estimate"),
    }
    if movement := summary.movement:
        for name in remarks:
            moved = movement.totals[name]
            relative = bracketed_share(moved, totals[name] - moved)
            remarks[name] = _(
                "Change: {moved}{relative}", moved=figure_of(moved, signed=True), relative=relative
            )
    return key_figures(
        *(
            (result_label(name), figure_of(totals[name]), remark)
            if summary.policies
            else (result_label(name), NO_FIGURE, _("No policy was valued"))
            for name, remark in remarks.items()
        )
    )


def age_charts(groups: list[Group]) -> Html:
    if len(groups) < 2:
        return NOTHING

    def bars(name: str, shift: float, width: float, colour: str) -> Bars:
        places = [n + shift for n in range(len(groups))]
        amounts = [round(group.totals[name], 2) for group in groups]  # or noise would be drawn
        return Bars(places, amounts, width=width, label=result_label(name), colour=colour)

    # A band is named by its first age, as nine whole names would not fit.
    ages = Axis(_("attained age, from"), categories=[g.name.partition("-")[0] for g in groups])
    reserves = [bars(CONTRACTUAL, -0.19, 0.36, NAVY), bars(BEST_ESTIMATE, 0.19, 0.36, BLUE)]
    charts = [
        Chart(_("Reserves by age"), reserves, ages, Axis(format=short_amount)),
        Chart(
            _("Margin by age"), [bars("margin", 0, 0.6, ORANGE)], ages, Axis(format=short_amount)
        ),
    ]
    return picture(figure(charts, columns=2, width=400, height=250))


def margin_chart(summary: Summary) -> Html:
    start, end = ((result_label(n), summary.totals[n]) for n in (CONTRACTUAL, BEST_ESTIMATE))
    steps = [
        (_("Second-order mortality"), -summary.totals["margin_mortality"]),
        (_("Best-estimate interest"), -summary.totals["margin_interest"]),
        (_("Other"), -summary.totals["margin_other"]),
    ]
    caption = _(
        "The table is changed first, then the discounting; a step down is margin. "
        "Other: floors, premium above the tariff, expenses, lapses and guaranteed renewals."
    )
    if summary.totals.get("discretionary_benefits"):
        caption += " " + _("Future bonuses are in that step too.")
    return picture(waterfall(start, steps, end, figure_of), caption)


def agreement_figures(run: Reconciliation) -> Html:
    total, within = run.total, share_within(run.total)
    relative = share(total.difference, total.theirs, 3, signed=True)
    rows = _(
        "{within_tolerance} of {compared} rows compared",
        within_tolerance=count(total.within_tolerance),
        compared=count(total.compared),
    )
    return key_figures(
        (
            _("Difference"),
            figure_of(total.difference, signed=True),
            _("{difference} of the other system's", difference=relative),
        ),
        (_("Without signs"), figure_of(total.absolute_differences), _("No difference is set off")),
        (
            _("Within {tolerance}", tolerance=tolerance_of(run).words),
            NO_FIGURE if within is None else share(within, 1, 2),
            rows,
        ),
    )


def scenario_chart(summary: Summary) -> Html:
    changes = [(scenario.name, scenario.change) for scenario in summary.scenarios]
    chart = tornado(changes, lambda amount: figure_of(amount, signed=True))
    return picture(chart, _("The change in the best estimate."))


def capital_chart(capital: Capital) -> Html:
    total = _("Life underwriting capital"), capital.total
    return picture(waterfall(None, capital_steps(capital), total, figure_of))


def _by_year(flows: pa.Table, basis: str) -> dict[str, Floats]:
    chosen, years = np.array(flows["basis"].to_pylist()) == basis, to_numpy(flows["year"])
    return {
        name: np.bincount(years - 1, to_numpy(flows[name]) * chosen).astype(np.float64)
        for name in (*FLOWS, "reserve")
    }


def cash_flow_charts(flows: pa.Table) -> Html:
    best, first = _by_year(flows, "best_estimate"), _by_year(flows, "first_order")
    past = np.cumsum(sum(np.abs(best[name]) for name in FLOWS))
    drawn = max(FEWEST_YEARS, int(np.searchsorted(past, SHARE_DRAWN * past[-1])) + 1)
    best, first = ({n: np.pad(v, (0, drawn + 1)) for n, v in b.items()} for b in (best, first))
    years, paid = range(1, drawn + 1), best["benefits"][:drawn]
    outgo = paid + best["expenses"][:drawn] + best["surrenders"][:drawn]
    bars = [
        Bars(years, paid.tolist(), label=_("Benefits"), colour=NAVY),
        Bars(years, outgo.tolist(), base=paid.tolist(), label=_("Other outgo"), colour=ORANGE),
        Bars(years, (-best["premiums"][:drawn]).tolist(), label=_("Premiums"), colour=BLUE),
    ]
    held = [basis["reserve"][: drawn + 1].tolist() for basis in (first, best)]
    lines = [
        Line(range(drawn + 1), held[0], label=_("First order"), colour=NAVY),
        Line(range(drawn + 1), held[1], label=_("Best estimate"), colour=BLUE, dashed=True),
    ]
    amount = Axis(format=short_amount)
    charts = [
        Chart(_("Outgo, and premiums below zero"), bars, Axis(_("year"), whole=True), amount),
        Chart(_("Expected reserve"), lines, Axis(_("years from now"), whole=True), amount),
    ]
    caption = _(
        "Drawn to year {drawn}, by which {share_drawn:.1%} of the flows have fallen due.",
        drawn=drawn,
        share_drawn=SHARE_DRAWN,
    )
    svg = figure(charts, columns=2, width=400, height=260)
    return picture(svg, caption if drawn < len(past) else "")
