"""Life underwriting capital, the risk margin and process risk."""

from vitalicia.charts import waterfall
from vitalicia.report.formats import SHOCK_TITLES, count, figure_of, rate, share
from vitalicia.report.markup import NOTHING, Html, note, picture, section, table, tag
from vitalicia.schemas.summary import Capital, ProcessRisk, Summary


def capital_section(summary: Summary) -> Html:
    if (capital := summary.capital) is None:
        return NOTHING
    lapse = f"Lapse ({capital.lapse_scenario})" if capital.lapse_scenario else "Lapse"
    steps = [(lapse if r == "lapse" else r.capitalize(), a) for r, a in capital.risks.items()]
    steps.append(("Diversification", -capital.diversification))
    chart = waterfall(None, steps, ("Life underwriting capital", capital.total), figure_of)
    scenarios = "; ".join(f"{name} {figure_of(a)}" for name, a in capital.lapse_shocks.items())
    return section(
        "Capital",
        note("Standard formula: Delegated Regulation (EU) 2015/35, articles 136 to 143."),
        picture(chart, f"Lapse is the worst of three scenarios: {scenarios}."),
        *_risk_margin(capital),
        *_health(capital),
        kind="whole",
    )


def _health(capital: Capital) -> list[Html]:
    if not capital.health:
        return []
    rows = [(SHOCK_TITLES[name], figure_of(amount)) for name, amount in capital.health.items()]
    return [
        tag("h3", "Care annuities"),
        note(
            "They are health business, so their shocks are outside the life capital and the risk "
            "margin. The incidence of care is not shocked."
        ),
        table(("Shock", "Rise in the best estimate"), rows),
    ]


def _risk_margin(capital: Capital) -> list[Html]:
    margin = capital.risk_margin
    rows = [("Cost of capital", rate(margin.cost_of_capital))]
    if margin.decay != 1:
        rows.append(("Weight of year t", f"max({margin.decay:g}^t, {margin.floor:g})"))
    rows.append(("Risk margin, simplified", figure_of(margin.amount)))
    return [
        tag("h3", "Risk margin: a simplification"),
        table(("", ""), rows),
        note(
            "Today's life underwriting capital is run off in step with the benefits and expenses "
            "still to be paid. Not modelled, in the capital or the risk margin: "
            f"{', '.join(capital.not_modelled)} risk. Neither is a complete Solvency II figure."
        ),
    ]


def process_risk_section(risk: ProcessRisk | None) -> Html:
    if risk is None:
        return NOTHING
    if not risk.policies:
        return section("Process risk", note("No single-life policy is in force."))
    chance = f"{risk.probability_sufficient:.2%}"
    if risk.standard_deviation:
        chance = {"100.00%": "over 99.99%", "0.00%": "under 0.01%"}.get(chance, chance)
    rows = [
        ("Single-life policies in force", count(risk.policies)),
        ("Left out: two lives, or care", count(risk.policies_left_out)),
        ("Contractual reserve of those covered", figure_of(risk.contractual_reserve)),
        ("Expected present value, without lapses", figure_of(risk.expected_value)),
        ("Standard deviation", figure_of(risk.standard_deviation)),
        ("Chance that the contractual reserve suffices", chance),
        (f"Loading for {rate(risk.confidence)} confidence", figure_of(risk.loading)),
    ]
    if risk.loading_share is not None:
        rows.append(("Loading as a share of the expected value", share(risk.loading_share, 1, 2)))
    words = (
        "Chance alone, with independent lives and the tables taken as right. The normal "
        "approximation used is poor for few policies, or where a few large ones dominate."
    )
    return section("Process risk", note(words), table(("", ""), rows), kind="whole")
