"""What the engine derived and assumed for one policy, in words."""

import math
from typing import Any

from vitalicia.assumptions import Assumptions, ClassAssumptions, Curve
from vitalicia.language import N_, _, localised, number_list
from vitalicia.mortality.adjusted import name_in_words
from vitalicia.report.formats import rate as as_rate
from vitalicia.report.settings import (
    Setting,
    class_settings,
    cover_settings,
    general_settings,
    listed_multiples,
    treaty_settings,
)
from vitalicia.schemas.columns import (
    ACCOUNTS,
    Floor,
    LifeStatus,
    PremiumType,
    Product,
    Status,
    cover_column,
)
from vitalicia.valuation.audit import is_renewed
from vitalicia.valuation.basis.classes import PackedClass
from vitalicia.valuation.contracts.legs import FIRST_COVER_SUM
from vitalicia.valuation.contracts.terms.policy_terms import PROFILES
from vitalicia.valuation.engine import Valued


def derived_inputs(valued: Valued) -> dict[str, float]:
    terms = valued.terms
    derived: dict[str, Any] = {
        "technical_rate": terms["technical_rate"],
        "age_at_issue": terms["age"] / 12,
    }
    if terms.given("sex_2").any():
        derived["age_at_issue_2"] = terms["age_2"] / 12
    if terms["today"] >= 0:
        derived["years_since_issue"] = terms["today"] / 12
    if terms.given("current_benefit").any():
        derived["benefit"] = valued["benefit"]
    if terms.changed("extra_mortality").any():
        derived["mortality_factor"] = terms["mortality_factor"]
    is_worked_back = terms.given("current_premium") & ~terms.given("premium")
    if (is_worked_back | terms.given("instalment") | terms.paid_up).any():
        derived["premium"] = valued["premium"]
    for name, span in (
        ("months_to_start", terms.start),
        ("months_to_end", terms.end),
        ("months_of_premiums", terms.premium_end),
    ):
        if any(not column.endswith("_years") for column in span.sources):
            derived[name] = span.months
    numbers = {name: float(number.item()) for name, number in derived.items()}
    return {name: number for name, number in numbers.items() if not math.isnan(number)}


def floors(valued: Valued, assumptions: Assumptions) -> dict[str, float]:
    """The contractual reserve before its floors, then each floor that the policy has."""
    if valued["status"][0] != Status.in_force:
        return {}
    amounts = {
        Floor.surrender_value.name: valued.terms["surrender_value"],
        Floor.tariff.name: valued["tariff_floor"],
        Floor.unearned_premium.name: valued["unearned_premium"],
        Floor.account_value.name: valued["account_floor"],
    }
    count = valued.terms["policy_count"].item()
    return {
        "before_floors": count * valued["reserve_before_floors"].item(),
        **({} if _is_collective(valued, assumptions) else {Floor.zero.name: 0.0}),
        **{name: count * amount.item() for name, amount in amounts.items() if amount.item()},
    }


def _class_of(valued: Valued, assumptions: Assumptions) -> ClassAssumptions:
    return list(assumptions.classes.values())[int(valued.terms["risk_class"][0])]


def _is_collective(valued: Valued, assumptions: Assumptions) -> bool:
    is_funeral = valued.terms["product"][0] == Product.funeral
    return bool(_class_of(valued, assumptions).collective and is_funeral)


def assumptions_used(assumptions: Assumptions, valued: Valued) -> dict[str, str]:
    given = _class_of(valued, assumptions)
    used = valued.basis.classes[int(valued.terms["risk_class"][0])]
    share = given.tariff_male_share
    words = {
        "age_basis": given.settings.age_basis,
        "tariff": name_in_words(given.tariff)
        + ("" if share is None else _(", unisex with {share:.0%} men", share=share)),
        "first_order": name_in_words(given.first_order),
        "second_order": name_in_words(given.second_order),
        "contractual_interest": _interest(
            valued["accounting_rate"][0], assumptions.accounting_curve
        ),
        "best_estimate_interest": _interest(valued["expected_rate"][0], given.best_estimate_curve),
        "administration": _(
            "{administration:.4%} of the benefit, each year", administration=used.administration
        ),
        "acquisition": _("{acquisition:.2%} of premiums", acquisition=used.acquisition),
        "expense": _(
            "{expected_expense:,.2f} a year, rising {inflation:.2%}",
            expected_expense=valued["expected_expense"][0],
            inflation=used.inflation,
        ),
        "commission": _("{commission:.2%} of premiums", commission=used.commission),
    }
    if valued.terms["product"][0] in ACCOUNTS:
        words["tariff"] = _(
            "{name}, only for the floor: an account has no price", name=name_in_words(given.tariff)
        )
    if valued.terms["product"][0] == Product.unit_linked:
        words["contractual_interest"] = words["best_estimate_interest"]
    if valued["status"][0] != Status.in_force:
        for name in ("contractual_interest", "best_estimate_interest", "expense"):
            words[name] = _("none: the policy is not in force")
    words |= _further_loadings(used, valued) | _lapses_and_care(given, valued)
    words |= _covers(given, valued) | _beyond_the_tariff(assumptions, valued)
    return words | _of_the_contract(assumptions, given, valued)


def _in_a_line(settings: dict[str, Setting]) -> str:
    """The settings of one cover or treaty, without the name that starts each label."""
    return "; ".join(f"{own.label.partition(', ')[2]}: {own.text}" for own in settings.values())


def _covers(given: ClassAssumptions, valued: Valued) -> dict[str, str]:
    held = int(valued.terms["sums_given"].item()) >> FIRST_COVER_SUM
    covers = {n: own for place, (n, own) in enumerate(given.covers.items()) if held >> place & 1}
    words = {cover_column(n): _in_a_line(cover_settings(n, own)) for n, own in covers.items()}
    if any(cover.ends_policy for cover in covers.values()):
        words["exits"] = _("q and survival count deaths, and the claims that end the policy")
    return words


def _beyond_the_tariff(assumptions: Assumptions, valued: Valued) -> dict[str, str]:
    """Renewals, profit sharing, expenses and reinsurance, where they apply to this policy."""
    given, terms, words = _class_of(valued, assumptions), valued.terms, {}
    settings = class_settings(given)
    if is_renewed(valued, assumptions):
        words["guaranteed_renewal"] = _(
            "the best estimate goes on into each renewal, at the tariff's premium for that year; "
            "the contractual reserve holds the current year alone"
        )
        if given.lapse:
            rates = settings["lapse"].text
            words["lapses"] = _("{rates}, at each renewal and paying nothing", rates=rates)
    if not terms.is_any("premium_type", PremiumType.natural).any():
        if given.profit_sharing and terms["product"][0] != Product.unit_linked:
            sharing = {k: own for k, own in settings.items() if k.startswith("profit_sharing.")}
            words["profit_sharing"] = _in_a_line(sharing)
        if rate := given.settings.best_estimate.investment_expense:
            words["investment_expense"] = _("{rate} of the reserve, each year", rate=as_rate(rate))
    if terms["bonus_balance"].item():
        words["bonus_balance"] = _(
            "added to both reserves after the floors, as a benefit due today"
        )
    if given.settings.unexpired_expenses:
        words["unexpired_expenses"] = _("the reserves hold the expense until the next anniversary")
    if _is_collective(valued, assumptions):
        words["collective"] = _("the reserve has no floor at zero")
    if code := int(terms["treaty"].item()):
        name, treaty = list(assumptions.basis.treaties.items())[code - 1]
        words["treaty"] = f"{name} ({_in_a_line(treaty_settings(name, treaty))})"
        words["ceded_share"] = localised(valued["ceded_share"][0], ".4%")
    return words


def _of_the_contract(
    assumptions: Assumptions, given: ClassAssumptions, valued: Valued
) -> dict[str, str]:
    """What the basis adds to the policy's own columns, and how to read its figures."""
    terms, profiles = valued.terms, list(assumptions.basis.profiles.values())
    words = {
        f"{name}_multiples": listed_multiples(profiles[code - 1])
        for name in PROFILES
        if (code := int(terms[name].item())) > 0
    }
    settings = general_settings(assumptions) | class_settings(given)
    if terms["payment_frequency"].item() == 14:
        words["extra_payment_months"] = settings["extra_payment_months"].text
    if assumptions.basis.premiums_due_today == "paid":
        words["premiums_due_today"] = settings["premiums_due_today"].text
    if terms.is_any("premium_type", PremiumType.level).any() and not terms["counts_premiums"].any():
        words["future_premiums"] = _("left out: they lie outside the contract")
    if not given.tariff_floor:
        words["tariff_floor"] = settings["tariff_floor"].text
    if terms.given("sex_2").any() and not terms.changed("reversion").any():
        until_second = terms.is_any("life_status", LifeStatus.last_survivor).any()
        words["two_lives"] = (
            _("q and survival are those of the couple, until the second death")
            if until_second
            else _("q and survival are those of the couple, until the first death")
        )
    if (count := terms["policy_count"].item()) != 1:
        words["amounts"] = _(
            "the inputs are for one policy, and all results for {count:,.15g}", count=count
        )
    return words


def _interest(rate: float, curve: Curve | None) -> str:
    return curve.name if curve and math.isnan(rate) else localised(rate, ".4%")


def _further_loadings(used: PackedClass, valued: Valued) -> dict[str, str]:
    """The other loadings and expenses that are not 0, in words."""
    first_year, of_benefits = (
        N_("{value:.2%} of the first year's premiums"),
        N_("{value:.2%} of the benefits"),
    )
    loadings = {
        "per_policy": (used.per_policy, N_("{value:,.2f} a year")),
        "initial": (used.initial, first_year),
        "initial_amount": (used.initial_amount, N_("{value:,.2f} at issue")),
        "claims": (used.claims, of_benefits),
        "accounting_expense": (used.accounting_expense, N_("at least {value:,.2f} a year")),
        "first_year_commission": (used.first_year_commission, first_year),
        "claims_expense": (used.claims_expense, of_benefits),
    }
    if used.initial or used.initial_amount:
        loadings["inventory_premium"] = (
            valued["inventory_share"][0],
            N_("{value:.4%} of the premium"),
        )
    return {name: _(text, value=value) for name, (value, text) in loadings.items() if value}


def _lapses_and_care(given: ClassAssumptions, valued: Valued) -> dict[str, str]:
    words = {}
    if given.lapse:
        has_account = valued.terms["product"][0] in ACCOUNTS
        shares = number_list(map(as_rate, given.surrender_shares(has_account)))
        paid_of = _("the balance") if has_account else _("the tariff reserve")
        rates = number_list(localised(lapse, ".2%") for lapse in given.lapse)
        words["lapses"] = _(
            "{rates}, paying {shares} of {paid_of}", rates=rates, shares=shares, paid_of=paid_of
        )
        if given.lapse_in_payment and valued.terms["product"][0] == Product.annuity:
            words["lapse_in_payment"] = _("the annuity can be surrendered until its cover ends")
    if given.care:
        source = given.care.incidence
        incidence = (
            _("polynomial {source}", source=source) if isinstance(source, tuple) else source.name
        )
        words["care"] = _(
            "incidence {incidence}, mortality times {mortality_factor:g}",
            incidence=incidence,
            mortality_factor=given.care.mortality_factor,
        )
    return words
