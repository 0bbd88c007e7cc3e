"""The tables of life underwriting and minimum capital, the risk margin and process risk."""

from collections.abc import Iterator
from dataclasses import replace

from vitalicia.language import N_, Translated, _, in_words
from vitalicia.report.formats import rate, result_label
from vitalicia.report.table import (
    COUNT,
    EVERYWHERE,
    FACTOR,
    FILES,
    ONE_VALUE,
    PERCENT,
    SHEET,
    TERMINAL,
    Column,
    Figure,
    Note,
    Row,
    Table,
    at,
    figure,
)
from vitalicia.schemas.closing import TemplateFigures
from vitalicia.schemas.summary import Capital, CombinedRisks, ProcessRisk

_VOLUME_TITLES = Translated(
    {
        "guaranteed_with_profit": N_("With profit: guaranteed part"),
        "discretionary_benefits": N_("With profit: discretionary benefits"),
        "unit_linked": N_("Unit-linked business"),
        "other": N_("Other life and health"),
        "capital_at_risk": N_("Capital at risk"),
    }
)


def capital_steps(capital: CombinedRisks) -> list[tuple[str, float]]:
    """Each risk's capital, and the diversification. They add up to the total."""
    steps = [
        (_("Lapse") if risk == "lapse" else result_label(f"scr_{risk}"), amount)
        for risk, amount in capital.risks.items()
    ]
    return [*steps, (_("Diversification"), -capital.diversification)]


def capital_tables(capital: Capital | None) -> Iterator[Table]:
    if capital is None:
        return
    margin = capital.risk_margin
    total = figure(_("Life underwriting capital"), capital.total, style="total")
    risk_margin = figure(_("Risk margin, simplified"), margin.amount, style="total")
    yield Table(
        _("Summary"),
        ONE_VALUE,
        [replace(row, style="") for row in (total, risk_margin)],
        shown=SHEET,
    )

    views: list[CombinedRisks] = [capital, *filter(None, [capital.gross])]

    def columns(title: str) -> list[Column]:
        titles = [_("After reinsurance"), _("Before reinsurance")] if capital.gross else [title]
        return [Column(title, at(place)) for place, title in enumerate(titles)]

    # The page has the steps in a chart, which has no room for the gross ones.
    shown = EVERYWHERE if capital.gross else SHEET | TERMINAL
    rows = [
        Row(steps[0][0], [amount for __, amount in steps], shown=shown)
        for steps in zip(*map(capital_steps, views), strict=True)
    ]
    rows.append(Row(total.name, [view.total for view in views], "total", shown))
    rows += [
        Row(result_label(f"scr_lapse_{name}"), [v.lapse_shocks[name] for v in views], shown=FILES)
        for name in capital.lapse_shocks
    ]
    notes: list[str | Note] = [
        _("Standard formula: Delegated Regulation (EU) 2015/35, articles 136 to 143.")
    ]
    if worst := capital.lapse_scenario:
        notes.append(
            Note(_("Lapse is the worst of its three shocks: {name}.", name=in_words(worst)))
        )
    notes.append(
        Note(_("Neither the capital nor the risk margin is a complete Solvency II figure."), SHEET)
    )
    if capital.gross:
        notes.append(_("The capital and the risk margin are those after reinsurance."))
    yield Table(
        _("Capital"), columns(_("Amount")), rows, notes, labels=[_("Risk")], chart="capital"
    )

    decay = FILES if margin.decay != 1 else SHEET
    rows = [
        risk_margin,
        Row(
            _("Cost of capital"),
            Figure(margin.cost_of_capital, PERCENT, rate(margin.cost_of_capital)),
        ),
        figure(_("Risk margin: yearly decay"), margin.decay, FACTOR, shown=decay),
        figure(_("Risk margin: floor of the decay"), margin.floor, FACTOR, shown=decay),
        *(
            figure(_("Discounted capital of year {year}", year=year), amount, shown=SHEET)
            for year, amount in enumerate(margin.discounted_capital, 1)
        ),
    ]
    risks = ", ".join(map(in_words, capital.not_modelled))
    notes = [
        _(
            "Today's life underwriting capital is run off in step with the benefits "
            "and expenses still to be paid. Not modelled, in the capital or the risk "
            "margin: {not_modelled} risk. Neither is a complete Solvency II figure.",
            not_modelled=risks,
        ),
        Note(_("Not modelled: {not_modelled} risk.", not_modelled=risks), TERMINAL),
    ]
    yield Table(_("Risk margin"), ONE_VALUE, rows, notes, is_subsection=True)

    rows = [
        Row(
            _("Care annuities: {name}", name=result_label(name)),
            [at("health", name)(view) for view in views],
            short=result_label(name),
        )
        for name in capital.health or {}
    ]
    note = _(
        "Care annuities are health business, so their shocks are outside the life capital "
        "and the risk margin. They are not combined into a health capital."
    )
    rise = columns(_("Rise in the best estimate"))
    yield Table(
        _("Care annuities"), rise, rows, [Note(note)], sheet=_("Capital"), is_subsection=True
    )


def minimum_capital_table(figures: TemplateFigures | None) -> Table:
    if figures is None:
        return Table(_("Minimum capital"))
    minimum = figures.minimum_capital
    rows = [
        Row(_VOLUME_TITLES[name], (volume := minimum.volumes[name], factor, volume * factor))
        for name, factor in minimum.factors.items()
    ]
    rows.append(Row(_("Linear minimum capital"), ("", "", minimum.total), "total"))
    notes: list[str | Note] = [
        _(
            "Delegated Regulation (EU) 2015/35, article 251. Each volume is net of reinsurance, "
            "and at least 0. Left out: the corridor of 25 to 45% of the solvency capital "
            "requirement and the absolute floor, so this is not the requirement itself. No "
            "template's codes are given for it."
        ),
        Note(_("Each volume is net of reinsurance, and at least 0."), TERMINAL),
        Note(_("This is before the corridor and the absolute floor."), TERMINAL),
    ]
    if funeral := figures.lines.get("funeral"):
        note = _(
            "Funeral business is left out. Its net best estimate is {net_best_estimate:,.2f}, "
            "and its net capital at risk {net_capital_at_risk:,.2f}.",
            **funeral.amounts,
        )
        notes.append(Note(note))
    columns = [
        Column(_("Volume"), at(0)),
        Column(_("Factor"), at(1), PERCENT),
        Column(_("Amount"), at(2)),
    ]
    return Table(_("Minimum capital"), columns, rows, notes)


def process_risk_table(risk: ProcessRisk | None) -> Table:
    if risk is None:
        return Table(_("Process risk"))
    # While the outcome can vary, a probability is not rounded to certainty.
    limits = {1.0: _("over 99.99%"), 0.0: _("under 0.01%")} if risk.standard_deviation else {}
    probability = risk.probability_sufficient
    rows = [
        figure(_("Rows in force that are included"), risk.policies, COUNT),
        figure(
            _("Left out: two lives, care, or complementary covers"), risk.policies_left_out, COUNT
        ),
        figure(_("Contractual reserve of those included"), risk.contractual_reserve, shown=FILES),
        figure(_("Expected present value, without lapses"), risk.expected_value),
        figure(_("Standard deviation"), risk.standard_deviation),
        Row(
            _("Probability that the reserve suffices"),
            Figure(probability, PERCENT, limits.get(round(probability, 4), "")),
        ),
        Row(_("Confidence"), Figure(risk.confidence, PERCENT, rate(risk.confidence))),
        figure(_("Loading for that confidence"), risk.loading),
        figure(
            _("Loading as a share of the expected value"), risk.loading_share, PERCENT, shown=FILES
        ),
    ]
    note = _(
        "Chance alone, with independent lives and the tables taken as right. The "
        "normal approximation used is poor for few policies, or where a few large ones "
        "dominate."
    )
    return Table(
        _("Process risk"),
        ONE_VALUE,
        rows if risk.policies else [replace(row, shown=SHEET) for row in rows],
        [note, Note(_("These use the normal approximation."), TERMINAL)],
        if_empty=_("No policy is in force on one life, without care or complementary covers."),
    )
