"""The supervisor's templates, as the sheets of templates.xlsx. The labels are our own."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from vitalicia.language import N_, Translated, _
from vitalicia.report.formats import BEST_ESTIMATE, result_label
from vitalicia.report.table import SHEET, Column, Row, Table, at
from vitalicia.report.tables.cash_flows import band_title
from vitalicia.report.tables.risk import minimum_capital_table
from vitalicia.schemas.closing import YEAR_BANDS, Line, LineFigures, TemplateFigures
from vitalicia.schemas.summary import Capital, Summary, Totals

LINE_TITLES = Translated(
    {
        Line.with_profit: N_("With profit"),
        Line.unit_linked: N_("Unit-linked business"),
        Line.other_life: N_("Other life"),
        Line.health: N_("Health"),
        Line.funeral: N_("Funeral, in no line"),
    }
)
_LIFE = (Line.with_profit, Line.unit_linked, Line.other_life)
# The columns of guaranteed benefits, discretionary benefits, expenses and premiums.
_FLOW_CODES = {
    Line.with_profit: ("C0011", "C0015", "C0020", "C0030"),
    Line.unit_linked: ("C0051", "C0055", "C0060", "C0070"),
    Line.other_life: ("C0091", "C0095", "C0100", "C0110"),
    Line.health: ("C0211", "C0215", "C0220", "C0230"),
    Line.funeral: ("", "", "", ""),
}
_SECOND_HAND = N_(
    "The codes are second-hand, from an extract of EIOPA's taxonomy 2.8.2. Check them before you "
    "file. An empty cell is unknown, and not 0."
)
_FUNERAL = N_(
    "Funeral business is shown apart and has no code, since its line is the insurer's choice."
)


def template_tables(summary: Summary) -> Iterator[Table]:
    figures, capital = summary.templates, summary.capital
    if figures is None or capital is None:
        return
    notes = [_("Reserves at {valuation_date}", valuation_date=summary.valuation_date) + "."]
    if not summary.reinsurance:
        notes.append(_("The basis has no treaty, so nothing is ceded."))
    if summary.rejected:
        notes.append(_("Rows rejected: {rejected:,}", rejected=summary.rejected) + ".")
    sheets = _provisions(figures), _flows(figures), _life_risks(capital, figures.shares_profits)
    for table in sheets:
        yield replace(table, notes=[_(_SECOND_HAND), *table.notes, *notes], shown=SHEET)
    minimum = minimum_capital_table(figures)
    yield replace(minimum, notes=[*minimum.notes, *notes])


def _coded(code: str, title: str) -> str:
    return f"{code} {title}".strip()


def _provisions(figures: TemplateFigures) -> Table:
    def column(code: str, title: str, lines: Sequence[Line]) -> Column:
        amounts = [figures.lines[n.name].amounts for n in lines if n.name in figures.lines]

        def cell(read: Callable[[Totals], float | None]) -> float | None:
            parts = [part for part in map(read, amounts) if part is not None]
            return sum(parts) if amounts and len(parts) == len(amounts) else None

        return Column(_coded(code, title), cell)

    def of_line(code: str, line: Line) -> Column:
        return column(code, LINE_TITLES[line], [line])

    def benefits(amounts: Totals) -> float:
        return amounts["pv_benefits"] + amounts["pv_surrenders"]

    def provisions(amounts: Totals) -> float | None:
        return amounts[BEST_ESTIMATE] + amounts["risk_margin"] if "risk_margin" in amounts else None

    columns = [
        *map(of_line, ("C0020", "C0030", "C0060"), _LIFE),
        column("C0150", _("Total of the three life lines"), _LIFE),
        of_line("C0160", Line.health),
        of_line("", Line.funeral),
        column("", _("Whole portfolio"), list(Line)),
    ]
    discretionary = at("discretionary_benefits")
    rows = [
        Row(["R0030", _("Gross best estimate")], at(BEST_ESTIMATE)),
        Row(["R0040", result_label("reinsurance_recoverable")], at("reinsurance_recoverable")),
        Row(["R0080", _("Recoverable after the adjustment")], at("adjusted_recoverable")),
        Row(["R0090", _("Net best estimate")], at("net_best_estimate")),
        Row(["R0100", _("Risk margin, simplified")], at("risk_margin")),
        Row(["R0200", _("Technical provisions")], provisions, "total"),
        Row(["R0230", _("Benefits, with surrenders")], benefits),
        Row(["R0240", _("of which guaranteed")], lambda a: benefits(a) - discretionary(a)),
        Row(["R0250", _("of which discretionary")], discretionary),
        Row(["R0260", _("Expenses")], at("pv_expenses")),
        Row(["R0270", _("Premiums")], at("pv_premiums")),
        Row(["R0300", _("Surrender values")], at("surrender_today")),
    ]
    notes = [
        _(
            "Technical provisions. Left empty: a line with no policy, and the risk margin and "
            "total of health business. Left out: accepted reinsurance, the split by options and "
            "guarantees, provisions calculated as a whole, and the transitional measures."
        ),
        _(
            "The risk margin is shared out by each line's own life capital. A bonus_balance is "
            "among the guaranteed benefits, and not in the surrender values."
        ),
        _(_FUNERAL),
    ]
    return Table("S.12.01", columns, rows, notes, labels=[_("Code"), _("Item")])


def _flow_items(line: LineFigures) -> list[list[float]]:
    flows = line.flows
    paid = zip(flows["benefits"], flows["surrenders"], flows["bonuses"], strict=True)
    guaranteed = [benefits + surrenders - bonuses for benefits, surrenders, bonuses in paid]
    return [guaranteed, flows["bonuses"], flows["expenses"], flows["premiums"]]


def _flows(figures: TemplateFigures) -> Table:
    titles = _("Guaranteed benefits"), _("Discretionary benefits"), _("Expenses"), _("Premiums")
    columns = [
        Column(_coded(code, f"{LINE_TITLES[line]}: {title}"), at(line.name, item))
        for line, codes in _FLOW_CODES.items()
        for item, (code, title) in enumerate(zip(codes, titles, strict=True))
    ]
    items = {name: _flow_items(line) for name, line in figures.lines.items()}

    def over(bands: slice) -> dict[str, list[float]]:
        return {name: [sum(item[bands]) for item in of_line] for name, of_line in items.items()}

    rows = [
        Row([f"R{10 * (n + 1):04}", band_title(band)], over(slice(n, n + 1)))
        for n, band in enumerate(YEAR_BANDS)
    ]
    rows.append(Row(["", _("Total")], over(slice(None)), "total"))
    notes = [
        _(
            "Undiscounted flows of the gross best estimate, by year from the valuation date. "
            "Guaranteed benefits include surrenders. Left empty: a line with no policy. Left "
            "out: other inflows, accepted reinsurance and the recoverables' flows."
        ),
        _(_FUNERAL),
    ]
    return Table("S.13.01", columns, rows, notes, labels=[_("Code"), _("Year")])


def _life_risks(capital: Capital, shares_profits: bool) -> Table:
    def risk(code: str, name: str) -> Row:
        return Row([code, result_label(f"scr_{name}")], capital.risks.get(name, 0.0))

    rows = [
        risk("R0100", "mortality"),
        risk("R0200", "longevity"),
        risk("R0300", "disability"),
        Row(["R0400", _("Lapse")], capital.risks["lapse"]),
        *(
            Row([code, result_label(f"scr_lapse_{name}")], capital.lapse_shocks[name], "part")
            for code, name in {"R0410": "up", "R0420": "down", "R0430": "mass"}.items()
        ),
        risk("R0500", "expense"),
        risk("R0700", "catastrophe"),
        Row(["R0800", _("Diversification")], -capital.diversification),
        Row(["R0900", _("Life underwriting capital")], capital.total, "total"),
    ]
    columns = [
        Column(
            _coded("C0060", _("After bonuses absorb losses")),
            lambda amount: None if shares_profits else amount,
        ),
        Column(_coded("C0080", _("Before bonuses absorb losses")), float),
    ]
    notes = [
        _(
            "Life underwriting risk, after reinsurance in both columns. It includes funeral "
            "business, and not care annuities. Left empty: C0060, where a class shares profits. "
            "Left out: revision risk, and the assets and liabilities before and after each shock."
        )
    ]
    return Table("S.26.03", columns, rows, notes, labels=[_("Code"), _("Risk")])
