"""Life underwriting capital, the risk margin and process risk."""

from vitalicia.charts import waterfall
from vitalicia.language import _, in_words, localised
from vitalicia.report.formats import SHOCK_TITLES, count, figure_of, rate, share
from vitalicia.report.markup import NOTHING, Html, note, picture, section, table, tag
from vitalicia.schemas.summary import Capital, ProcessRisk, Summary


def capital_section(summary: Summary) -> Html:
    if (capital := summary.capital) is None:
        return NOTHING
    lapse = (
        _("Lapse ({lapse_scenario})", lapse_scenario=in_words(capital.lapse_scenario))
        if capital.lapse_scenario
        else _("Lapse")
    )
    steps = [
        (lapse if r == "lapse" else in_words(r).capitalize(), a) for r, a in capital.risks.items()
    ]
    steps.append((_("Diversification"), -capital.diversification))
    chart = waterfall(None, steps, (_("Life underwriting capital"), capital.total), figure_of)
    scenarios = "; ".join(
        f"{in_words(name)} {figure_of(a)}" for name, a in capital.lapse_shocks.items()
    )
    return section(
        _("Capital"),
        note(_("Standard formula: Delegated Regulation (EU) 2015/35, articles 136 to 143.")),
        picture(
            chart, _("Lapse is the worst of three scenarios: {scenarios}.", scenarios=scenarios)
        ),
        *_risk_margin(capital),
        *_health(capital),
        kind="whole",
    )


def _health(capital: Capital) -> list[Html]:
    if not capital.health:
        return []
    rows = [(SHOCK_TITLES[name], figure_of(amount)) for name, amount in capital.health.items()]
    return [
        tag("h3", _("Care annuities")),
        note(
            _(
                "They are health business, so their shocks are outside the life capital "
                "and the risk margin. The incidence of care is not shocked."
            )
        ),
        table((_("Shock"), _("Rise in the best estimate")), rows),
    ]


def _risk_margin(capital: Capital) -> list[Html]:
    margin = capital.risk_margin
    rows = [(_("Cost of capital"), rate(margin.cost_of_capital))]
    if margin.decay != 1:
        rows.append(
            (
                _("Weight of year t"),
                _("max({decay:g}^t, {floor:g})", decay=margin.decay, floor=margin.floor),
            )
        )
    rows.append((_("Risk margin, simplified"), figure_of(margin.amount)))
    return [
        tag("h3", _("Risk margin: a simplification")),
        table(("", ""), rows),
        note(
            _(
                "Today's life underwriting capital is run off in step with the benefits "
                "and expenses still to be paid. Not modelled, in the capital or the risk "
                "margin: {not_modelled} risk. Neither is a complete Solvency II figure.",
                not_modelled=", ".join(map(in_words, capital.not_modelled)),
            )
        ),
    ]


def process_risk_section(risk: ProcessRisk | None) -> Html:
    if risk is None:
        return NOTHING
    if not risk.policies:
        return section(_("Process risk"), note(_("No single-life policy is in force.")))
    chance = localised(risk.probability_sufficient, ".2%")
    if risk.standard_deviation:
        chance = {localised(1, ".2%"): _("over 99.99%"), localised(0, ".2%"): _("under 0.01%")}.get(
            chance, chance
        )
    rows = [
        (_("Single-life rows in force"), count(risk.policies)),
        (_("Left out: two lives, or care"), count(risk.policies_left_out)),
        (_("Contractual reserve of those covered"), figure_of(risk.contractual_reserve)),
        (_("Expected present value, without lapses"), figure_of(risk.expected_value)),
        (_("Standard deviation"), figure_of(risk.standard_deviation)),
        (_("Chance that the contractual reserve suffices"), chance),
        (
            _("Loading for {confidence} confidence", confidence=rate(risk.confidence)),
            figure_of(risk.loading),
        ),
    ]
    if risk.loading_share is not None:
        rows.append(
            (_("Loading as a share of the expected value"), share(risk.loading_share, 1, 2))
        )
    words = _(
        "Chance alone, with independent lives and the tables taken as right. The "
        "normal approximation used is poor for few policies, or where a few large ones "
        "dominate."
    )
    return section(_("Process risk"), note(words), table(("", ""), rows), kind="whole")
