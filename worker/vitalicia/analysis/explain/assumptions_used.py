"""What the engine derived and assumed for one policy, in words."""

import math
from collections.abc import Sequence
from typing import Any

from vitalicia.assumptions import Assumptions, ClassAssumptions, Curve
from vitalicia.schemas.columns import ACCOUNTS, Floor, Product, Status
from vitalicia.valuation.basis.classes import PackedClass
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
    for name, span in (
        ("months_to_start", terms.start),
        ("months_to_end", terms.end),
        ("months_of_premiums", terms.premium_end),
    ):
        if any(not column.endswith("_years") for column in span.sources):
            derived[name] = span.months
    numbers = {name: float(number.item()) for name, number in derived.items()}
    return {name: number for name, number in numbers.items() if not math.isnan(number)}


def floors(valued: Valued) -> dict[str, float]:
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
        Floor.zero.name: 0.0,
        **{name: count * amount.item() for name, amount in amounts.items() if amount.item()},
    }


def assumptions_used(assumptions: Assumptions, valued: Valued) -> dict[str, str]:
    code = int(valued.terms["risk_class"][0])
    given, used = list(assumptions.classes.values())[code], valued.basis.classes[code]
    share = given.tariff_male_share
    words = {
        "age_basis": given.settings.age_basis,
        "tariff": given.tariff.name + ("" if share is None else f", unisex with {share:.0%} men"),
        "first_order": given.first_order.name,
        "second_order": given.second_order.name,
        "contractual_interest": _interest(
            valued["accounting_rate"][0], assumptions.accounting_curve
        ),
        "best_estimate_interest": _interest(valued["expected_rate"][0], given.best_estimate_curve),
        "administration": f"{used.administration:.4%} of the benefit, each year",
        "acquisition": f"{used.acquisition:.2%} of premiums",
        "expense": f"{valued['expected_expense'][0]:,.2f} a year, rising {used.inflation:.2%}",
        "commission": f"{used.commission:.2%} of premiums",
    }
    if valued.terms["product"][0] == Product.unit_linked:
        words["contractual_interest"] = "none: the reserve is the balance"
    if valued["status"][0] != Status.in_force:
        for name in ("contractual_interest", "best_estimate_interest", "expense"):
            words[name] = "none: the policy is not in force"
    return words | _further_loadings(used, valued) | _lapses_and_care(given, valued)


def _interest(rate: float, curve: Curve | None) -> str:
    return curve.name if curve and math.isnan(rate) else f"{rate:.4%}"


def _further_loadings(used: PackedClass, valued: Valued) -> dict[str, str]:
    """Those that are not 0."""
    first_year, of_benefits = "{:.2%} of the first year's premiums", "{:.2%} of the benefits"
    loadings = {
        "per_policy": (used.per_policy, "{:,.2f} a year"),
        "initial": (used.initial, first_year),
        "initial_amount": (used.initial_amount, "{:,.2f} at issue"),
        "claims": (used.claims, of_benefits),
        "accounting_expense": (used.accounting_expense, "at least {:,.2f} a year"),
        "first_year_commission": (used.first_year_commission, first_year),
        "claims_expense": (used.claims_expense, of_benefits),
    }
    if used.initial or used.initial_amount:
        loadings["inventory_premium"] = (valued["inventory_share"][0], "{:.4%} of the premium")
    return {name: text.format(value) for name, (value, text) in loadings.items() if value}


def _lapses_and_care(given: ClassAssumptions, valued: Valued) -> dict[str, str]:
    def listed(shares: Sequence[float], decimals: int) -> str:
        return ", ".join(f"{share:.{decimals}%}" for share in shares)

    words = {}
    if given.lapse:
        has_account = valued.terms["product"][0] in ACCOUNTS
        shares = listed(given.surrender_shares(has_account), 0)
        paid_of = "the balance" if has_account else "the tariff reserve"
        words["lapses"] = f"{listed(given.lapse, 2)}, paying {shares} of {paid_of}"
    if given.care:
        source = given.care.incidence
        incidence = f"polynomial {source}" if isinstance(source, tuple) else source.name
        words["care"] = f"incidence {incidence}, mortality times {given.care.mortality_factor:g}"
    return words
