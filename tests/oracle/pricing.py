"""Premiums, and the amounts that the tariff fixes for good."""

from copy import copy
from dataclasses import replace

from oracle.mortality import NoValueError


def _changed(flows, **terms):
    contract = copy(flows.contract)
    vars(contract).update(terms)
    return replace(flows, contract=contract)


def premium(flows, administration=0.0, acquisition=0.0):
    if any(life.end <= flows.now for life in flows.lives):
        raise NoValueError("priced beyond the table")
    income = (1 - acquisition) * flows.premiums() - flows.refunds()
    # At zero interest, refunds on a certain death equal the premiums but for rounding.
    if income <= 1e-12 * flows.premiums():
        raise NoValueError("no premium exists")
    return (flows.benefits() + flows.expenses(lambda _: administration)) / income


def fix_refund(tariff):
    contract = tariff.contract
    if contract.refund in ("none", "premiums"):
        return
    all_premiums = contract.instalments()[1].sum()
    without, with_refund = (premium(_changed(tariff, refund=kind)) for kind in ("none", "premiums"))
    if contract.refund == "premiums_and_balance":
        contract.balance = all_premiums * without
    else:
        contract.bonus = all_premiums * (with_refund - without)


def stabilised_growth(tariff):
    """By bisection: the reserve rises with the capital's growth."""
    pure, freeze = premium(tariff), 12 * tariff.contract.stabilised_after_years
    if any(life.end <= freeze for life in tariff.lives):
        raise NoValueError("frozen beyond the table")

    def reserve(growth):
        flows = replace(_changed(tariff, frozen_growth=growth), now=freeze)
        return flows.benefits() + pure * (flows.refunds() - flows.premiums())

    target, low, high = reserve(None), -1.0, 10.0
    if not replace(tariff, now=freeze).benefits():
        return tariff.contract.growth_rate  # nothing is left to pay, so any growth will do
    if not reserve(low) < target < reserve(high):
        raise NoValueError("no growth keeps the reserve")
    for _ in range(55):
        middle = (low + high) / 2
        low, high = (middle, high) if reserve(middle) < target else (low, middle)
    return low
