"""The tables of expected cash flows, and the figures that the supervisor's templates ask for."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from vitalicia.language import N_, Translated, _, in_words
from vitalicia.report.formats import BEST_ESTIMATE
from vitalicia.report.table import (
    FILES,
    ONE_VALUE,
    PAGE,
    SHEET,
    YEAR,
    Column,
    Format,
    Note,
    Row,
    Table,
    at,
    figure,
)
from vitalicia.report.tables.common import (
    WHAT_IS_COUNTED,
    group_labels,
    group_names,
    in_force_columns,
)
from vitalicia.schemas.closing import GroupFigures, SupervisoryFigures

FLOWS = ("premiums", "benefits", "expenses", "surrenders")
PERIOD_ENDS = (1, 2, 3, 4, 5, 10, 20, 30, 50)
# Each group has over a hundred flows, and more groups would take seconds to write.
MOST_GROUPS_WITH_FLOWS = 500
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


def _flow_title(name: str) -> str:
    return in_words(name).capitalize()


def band_title(band: str) -> str:
    return band.replace(" to ", "–").replace(" and later", "+")


def _net_outgo(flows: Mapping[str, float]) -> float:
    return flows["benefits"] + flows["expenses"] + flows["surrenders"] - flows["premiums"]


def _flow_columns() -> list[Column]:
    return [
        *(Column(_flow_title(name), name) for name in FLOWS),
        Column(_("Net outgo"), _net_outgo, shown=PAGE),
    ]


def cash_flow_tables(
    flows: Sequence[Mapping[str, Any]], mean_term: float | None
) -> Iterator[Table]:
    """The page adds up the best estimate's flows by period; the sheet has each basis and year."""
    columns = [*_flow_columns(), Column(_("Present value"), "present_value")]

    def period(start: int, end: int) -> dict[str, float]:
        lines = [f for f in flows if f["basis"] == "best_estimate" and start < f["year"] <= end]
        return {name: sum(line[name] for line in lines) for name in (*FLOWS, "present_value")}

    if flows:
        last = max(line["year"] for line in flows)
        ends = [*(end for end in PERIOD_ENDS if end < last), last]
        rows = [
            Row(f"{start + 1}–{end}" if end > start + 1 else str(end), period(start, end))
            for start, end in zip([0, *ends], ends, strict=False)
        ]
        rows.append(Row(_("Total"), period(0, last), "total"))
        note = _(
            "On the best-estimate basis and gross of reinsurance, by year from the valuation "
            "date. cashflows.parquet has every basis, by product."
        )
        yield Table(
            _("Cash flows"),
            columns,
            rows,
            [note],
            shown=PAGE,
            labels=[_("Year")],
            chart="cash flows",
            scaled=PAGE,
        )
    if mean_term is not None:
        note = _(
            "The middle of each year is weighted by the present value of its benefits, "
            "expenses and surrenders."
        )
        rows = [figure(_("Mean term of the outgo, in years"), mean_term, Format("number", 1))]
        yield Table(
            _("Mean term"),
            ONE_VALUE,
            rows,
            [Note(note, PAGE)],
            sheet=_("Summary"),
            is_subsection=True,
        )
    bases = {"first_order": _("First order"), "best_estimate": _("Best estimate")}
    bases["reinsurance"] = _("Reinsurance")
    bonuses = [Column(_("Bonuses, among the benefits"), "bonuses")]
    note = _(
        "These are the whole portfolio's flows, by year from the valuation date. "
        "cashflows.parquet has the full table, by product and group."
    )
    yield Table(
        _("Cash flows"),
        [
            Column(_("Year"), "year", YEAR),
            *columns,
            Column(_("Expected reserve"), "reserve"),
            *(bonuses if flows and "bonuses" in flows[0] else ()),
        ],
        [Row(bases[line["basis"]], line) for line in flows],
        [note],
        shown=SHEET,
        labels=[_("Valuation basis")],
        file="cashflows.parquet",
    )


def supervisory_tables(figures: SupervisoryFigures | None) -> Iterator[Table]:
    if figures is None:
        return
    rows = [Row(group_names(figures.by, group.names), group) for group in figures.groups]
    notes: list[str | Note] = [
        _(
            "The best estimate by its present values, and what surrenders or deaths "
            "today would cost. A policy's capital at risk is the cost of its death or disability "
            "less its best estimate, and at least 0: Delegated Regulation (EU) "
            "2015/35, article 251."
        ),
        Note(_(WHAT_IS_COUNTED), SHEET),
    ]
    if not figures.years:
        notes.append(_("A run with --cashflows also gives the undiscounted flows by year."))
    by_group = Table(
        _("Figures for the supervisor"),
        [
            *in_force_columns(SHEET, SHEET),
            *(Column(title, at("amounts", name)) for name, title in AMOUNT_TITLES.items()),
        ],
        [*rows, Row(_("Total"), figures.total, "total")],
        notes,
        shown=FILES,
        labels=group_labels(figures.by),
        sheet=_("Supervisor"),
        scaled=PAGE,
        size=at("amounts", BEST_ESTIMATE),
        file="supervisory.csv",
    )
    yield by_group
    if figures.years:
        yield from _undiscounted_flows(figures, replace(by_group, file="supervisory_flows.csv"))


def _undiscounted_flows(figures: SupervisoryFigures, by_group: Table) -> Iterator[Table]:
    def over(span: slice, group: GroupFigures) -> dict[str, float]:
        return {name: sum(by_band[span]) for name, by_band in group.flows.items()}

    def net_column(title: str, span: slice) -> Column:
        return Column(_(title), lambda group: _net_outgo(over(span, group)))

    yield replace(
        by_group,
        title=_("Undiscounted net outgo, by years from the valuation date"),
        columns=[net_column(title, span) for title, span in SPANS.items()],
        notes=[_("supervisory_flows.csv has each group's flows by item and year.")],
        shown=PAGE,
        is_subsection=True,
    )
    bands = list(map(band_title, figures.years))
    rows = [Row(band, over(slice(n, n + 1), figures.total)) for n, band in enumerate(bands)]
    rows.append(Row(_("Total"), over(slice(None), figures.total), "total"))
    yield Table(
        _("Undiscounted flows of the whole portfolio"),
        _flow_columns(),
        rows,
        shown=PAGE,
        labels=[_("Year")],
        is_subsection=True,
        scaled=PAGE,
    )

    notes = [_("Undiscounted, on the best-estimate basis, by year from the valuation date.")]
    groups, width = by_group.rows, len(figures.by)
    if len(figures.groups) > MOST_GROUPS_WITH_FLOWS:
        groups = groups[-1:]
        notes.append(_("There are too many groups to show. supervisory_flows.csv has them all."))
    yield Table(
        _("Supervisor, flows"),
        [Column(band, at(n)) for n, band in enumerate(bands)],
        [
            Row(
                [*row.names, *[""] * (width - len(row.names)), _flow_title(name)],
                row.record.flows[name],
                row.style,
            )
            for row in groups
            for name in FLOWS
        ],
        notes,
        shown=SHEET,
        labels=[*by_group.labels, _("Item")],
        file=by_group.file,
    )
