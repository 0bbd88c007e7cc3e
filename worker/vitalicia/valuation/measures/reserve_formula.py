"""The one formula of every reserve: future outgo less future premiums."""

import math
from typing import Generic, NamedTuple

from vitalicia.numerics.compiled import inlined
from vitalicia.valuation.basis.classes import PackedClass
from vitalicia.valuation.outcome import Outcome
from vitalicia.valuation.projection.values import Amount, Values


class Charges(NamedTuple):
    """The premiums and loadings that turn `Values` into money."""

    benefit_unit: float
    claims: float  # a share of the benefits
    refunded: float  # P
    received: float
    commission: float
    first_year_commission: float
    expense: float  # a year
    surrenders: float  # 1 where lapses count, else 0


class ItemisedFlows(NamedTuple, Generic[Amount]):
    premiums: Amount
    benefits: Amount
    expenses: Amount
    surrenders: Amount


@inlined
def itemised(values: Values[Amount], charges: Charges) -> ItemisedFlows[Amount]:
    commissions = charges.received * (
        charges.commission * values.premiums
        + charges.first_year_commission * values.first_year_premiums
    )
    benefits = charges.benefit_unit * values.benefits
    return ItemisedFlows(
        charges.received * values.premiums,
        benefits + charges.refunded * values.refunds,
        charges.expense * values.expenses + charges.claims * benefits + commissions,
        charges.surrenders * values.surrenders,
    )


@inlined
def net_outgo(flows: ItemisedFlows[Amount]) -> Amount:
    return flows.benefits + flows.expenses + flows.surrenders - flows.premiums


@inlined
def reserve(values: Values[Amount], charges: Charges) -> Amount:
    return net_outgo(itemised(values, charges))


@inlined
def yearly_loading(risk_class: PackedClass, benefit: float) -> float:
    return risk_class.administration * benefit + risk_class.per_policy


@inlined
def contractual_charges(risk_class: PackedClass, outcome: Outcome, least_expense: float) -> Charges:
    """For V₁ = B′ + E + P · R − κ · min(P, gross premium) · A. An account has no gross premium."""
    premium = outcome.contract_premium
    capitalised = premium if outcome.lacks_prices else min(premium, outcome.gross_premium)
    expense = max(least_expense, yearly_loading(risk_class, outcome.benefit))
    loading = 1 - outcome.inventory_share
    return Charges(
        outcome.benefit_unit, risk_class.claims, premium, capitalised, loading, 0.0, expense, 0.0
    )


@inlined
def expected_charges(risk_class: PackedClass, outcome: Outcome, expense_multiple: float) -> Charges:
    expense, premium = risk_class.expense, outcome.contract_premium
    if math.isnan(expense):
        expense = yearly_loading(risk_class, outcome.benefit)
    return Charges(
        outcome.benefit_unit,
        risk_class.claims_expense * expense_multiple,
        premium,
        premium,
        risk_class.commission,
        risk_class.first_year_commission,
        expense * expense_multiple,
        1.0,
    )
