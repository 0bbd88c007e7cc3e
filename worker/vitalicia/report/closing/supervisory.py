"""The figures that the supervisor's life templates ask for."""

from collections.abc import Callable, Sequence

from vitalicia.language import N_, Translated, _
from vitalicia.report.closing.groups import group_header, group_label, group_rows, in_force_cells
from vitalicia.report.formats import BEST_ESTIMATE, Unit
from vitalicia.report.markup import NOTHING, Html, Row, note, section, table, tag
from vitalicia.schemas.closing import GroupFigures, SupervisoryFigures

AMOUNT_TITLES = Translated(
    {
        "pv_benefits": N_("Benefits"),
        "pv_expenses": N_("Expenses"),
        "pv_surrenders": N_("Surrenders"),
        "pv_premiums": N_("Less premiums"),
        BEST_ESTIMATE: N_("Best estimate"),
        "surrender_today": N_("Surrender values"),
        "capital_at_risk": N_("Capital at risk"),
    }
)
FLOW_TITLES = Translated(
    {
        "benefits": N_("Benefits"),
        "expenses": N_("Expenses"),
        "surrenders": N_("Surrenders"),
        "premiums": N_("Less premiums"),
    }
)
# Which of the bands of years each column of the table by group adds up.
SPANS = {
    "1–5": slice(0, 5),
    "6–10": slice(5, 10),
    "11–20": slice(10, 20),
    "21–30": slice(20, 30),
    "31–40": slice(30, 31),
    "41–50": slice(31, 32),
    N_("Later"): slice(32, 33),
}


def supervisory_section(figures: SupervisoryFigures | None) -> Html:
    if figures is None:
        return NOTHING
    unit = Unit.fitting(figures.total.amounts.values())

    def amounts(group: GroupFigures) -> list[str]:
        policies = in_force_cells(group.in_force, unit)[0]
        return [policies, *(unit(group.amounts[name]) for name in AMOUNT_TITLES)]

    return section(
        _("Figures for the supervisor"),
        note(
            _(
                "The best estimate by its present values, and what surrenders or deaths "
                "today would cost. A policy's capital at risk is the cost of its death "
                "less its best estimate, and at least 0: Delegated Regulation (EU) "
                "2015/35, article 251."
            )
            + " ",
            unit.words,
        ),
        _by_group(
            figures, [_("Policies in force"), *AMOUNT_TITLES.values()], amounts, "supervisory.csv"
        ),
        *_flows(figures),
    )


def _by_group(
    figures: SupervisoryFigures,
    header: Sequence[str],
    cells: Callable[[GroupFigures], list[str]],
    file: str,
) -> Html:
    rows = group_rows(
        figures.groups,
        lambda group: group.amounts[BEST_ESTIMATE],
        lambda group: [group_label(figures.by, group.names), *cells(group)],
        file,
    )
    total = Row("total", [_("Total"), *cells(figures.total)])
    return table([group_header(figures.by), *header], [*rows, total])


def _net(group: GroupFigures, span: slice) -> float:
    totals = {name: sum(by_band[span]) for name, by_band in group.flows.items()}
    return totals["benefits"] + totals["expenses"] + totals["surrenders"] - totals["premiums"]


def _band_title(band: str) -> str:
    first, *words = band.split()
    if words and words[-1].isdigit():
        return _("{first} to {last}", first=first, last=words[-1])
    return _("{count} and later", count=first) if words else first


def _flows(figures: SupervisoryFigures) -> list[Html]:
    if not figures.years:
        return [note(_("A run with --cashflows also gives the undiscounted flows by year."))]
    book = figures.total
    unit = Unit.fitting(map(sum, book.flows.values()))

    def line(title: str, span: slice) -> list[str]:
        flows = (unit(sum(book.flows[name][span])) for name in FLOW_TITLES)
        return [title, *flows, unit(_net(book, span))]

    def net(group: GroupFigures) -> list[str]:
        return [unit(_net(group, span)) for span in SPANS.values()]

    rows = [line(_band_title(band), slice(n, n + 1)) for n, band in enumerate(figures.years)]
    header = _("Year"), *FLOW_TITLES.values(), _("Net outgo")
    return [
        tag("h3", _("Undiscounted net outgo, by years from the valuation date")),
        note(_("supervisory_flows.csv has each group's flows by item and year.") + " ", unit.words),
        _by_group(figures, [_(span) for span in SPANS], net, "supervisory_flows.csv"),
        tag("h3", _("Undiscounted flows of the whole portfolio")),
        table(header, [*rows, Row("total", line(_("Total"), slice(None)))]),
    ]
