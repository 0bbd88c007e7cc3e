"""The tables of life underwriting capital, the risk margin and process risk."""

from collections.abc import Iterator
from dataclasses import replace

from vitalicia.language import _, in_words
from vitalicia.report.formats import rate, result_label
from vitalicia.report.table import (
    COUNT,
    FACTOR,
    FILES,
    ONE_VALUE,
    PERCENT,
    SHEET,
    TERMINAL,
    Figure,
    Note,
    Row,
    Table,
    figure,
)
from vitalicia.schemas.summary import Capital, ProcessRisk


def capital_steps(capital: Capital) -> list[tuple[str, float]]:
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

    steps = [*(figure(*step) for step in capital_steps(capital)), total]
    rows = [replace(row, shown=SHEET | TERMINAL) for row in steps]  # the page has them in a chart
    rows += [
        figure(result_label(f"scr_lapse_{name}"), amount, shown=FILES)
        for name, amount in capital.lapse_shocks.items()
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
    amount = [replace(ONE_VALUE[0], title=_("Amount"))]
    yield Table(_("Capital"), amount, rows, notes, labels=[_("Risk")], chart="capital")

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
        Row(_("Care annuities: {name}", name=result_label(name)), rise, short=result_label(name))
        for name, rise in (capital.health or {}).items()
    ]
    note = _(
        "Care annuities are health business, so their shocks are outside the life capital "
        "and the risk margin. The incidence of care is not shocked."
    )
    rise = [replace(ONE_VALUE[0], title=_("Rise in the best estimate"))]
    yield Table(
        _("Care annuities"), rise, rows, [Note(note)], sheet=_("Capital"), is_subsection=True
    )


def process_risk_table(risk: ProcessRisk | None) -> Table:
    if risk is None:
        return Table(_("Process risk"))
    # While the outcome can vary, a probability is not rounded to certainty.
    limits = {1.0: _("over 99.99%"), 0.0: _("under 0.01%")} if risk.standard_deviation else {}
    probability = risk.probability_sufficient
    rows = [
        figure(_("Single-life rows in force"), risk.policies, COUNT),
        figure(_("Left out: two lives, or care"), risk.policies_left_out, COUNT),
        figure(_("Contractual reserve of those covered"), risk.contractual_reserve, shown=FILES),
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
        if_empty=_("No single-life policy is in force."),
    )
