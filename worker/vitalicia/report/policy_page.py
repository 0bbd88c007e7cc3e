"""A page with one policy's two reserves, from the valuation date until it ends."""

from collections.abc import Mapping, Sequence
from typing import Any

from vitalicia.charts import NAVY, ORANGE, Axis, Chart, Line, Mark, Points, figure, short_amount
from vitalicia.language import _
from vitalicia.report import markup
from vitalicia.report.formats import BEST_ESTIMATE, CONTRACTUAL, result_label
from vitalicia.report.table import DATE, NUMBER, Column, Row, Table

_COLOURS = {CONTRACTUAL: NAVY, BEST_ESTIMATE: ORANGE}
Years = Sequence[Mapping[str, Any]]  # the lines of an audit trail


def policy_page(policy_id: str, years: Years, warnings: Sequence[str], count: float) -> str:
    """`count` is the number of policies that the row stands for."""
    table = Table(
        _("The reserves side by side"),
        [
            Column(_("Date"), "date", DATE),
            Column(_("Age"), "age", NUMBER),
            *(Column(result_label(name), name) for name in _COLOURS),
        ],
        [Row(year["policy_year"], year) for year in years],
        labels=[_("Policy year")],
        if_empty=_("The policy is not in force, so it has no reserves."),
        chart="reserves" if years else "",
    )
    subtitle = _("Each reserve is that of a policy still in force that day.")
    if count != 1:
        subtitle += " " + _("Amounts are for the {count:,.15g} policies of this row.", count=count)
    sections = markup.table_sections([table], {"reserves": lambda: _chart(years)})
    return markup.page(_("Policy"), policy_id, subtitle, markup.warnings_box(warnings), sections)


def _chart(years: Years) -> markup.Html:
    ages = [year["age"] for year in years]
    marks: list[Mark] = []
    for name, colour in _COLOURS.items():
        amounts = [float("nan") if year[name] is None else year[name] for year in years]
        marks.append(Line(ages, amounts, label=result_label(name), colour=colour))
        marks.append(Points(ages, amounts, colour=colour))
    chart = Chart(_("Reserve"), marks, Axis(_("Age"), whole=True), Axis(format=short_amount))
    return markup.picture(figure([chart], width=800, height=340))
