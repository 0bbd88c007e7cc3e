"""Premiums, and the amounts that the tariff fixes for good."""

from copy import copy
from dataclasses import dataclass, replace
from typing import Any

from oracle.basis import LOADINGS
from oracle.mortality import NoValueError, on_table

NO_LOADINGS = dict.fromkeys(LOADINGS, 0)


def yearly_loading(contract, loadings):
    return loadings["administration"] * contract.benefit + loadings["per_policy"]


@dataclass(frozen=True)
class Tariff:
    """A contract's flows at the moment of pricing, at the technical rate."""

    flows: Any
    discount: Any

    def worth(self, kind):
        return getattr(self.flows, kind).worth(self.discount, self.flows.now)

    def with_flows(self, **changes):
        return replace(self, flows=replace(self.flows, **changes))

    def with_terms(self, **terms):
        contract = copy(self.flows.contract)
        vars(contract).update(terms)
        return self.with_flows(contract=contract)

    def loaded_outgo(self, loadings):
        """B′ + E."""
        expenses = yearly_loading(self.flows.contract, loadings) * self.worth("expenses")
        return (1 + loadings["claims"]) * self.worth("benefits") + expenses

    def premium(self, loadings=NO_LOADINGS):
        if not on_table(self.flows.lives, self.flows.now):
            raise NoValueError("priced beyond the table")
        income = (1 - loadings["acquisition"]) * self.worth("premiums") - self.worth("refunds")
        income -= loadings["initial"] * self.worth("first_year_premiums")
        # At zero interest, refunds on a certain death equal the premiums but for rounding.
        if income <= 1e-12 * self.worth("premiums"):
            raise NoValueError("no premium exists")
        once = loadings["initial_amount"] if self.flows.now == 0 else 0
        return (self.loaded_outgo(loadings) + once) / income

    def refunding(self, loadings=NO_LOADINGS):
        """Under a cash refund, this tariff with the least premium that pays for its own refund."""
        if self.flows.contract.refund != "cash":
            return self

        def gap(refunded):
            return self.with_terms(balance=refunded).premium(loadings) - refunded

        # The gap is convex. Go down it until it is negative, and then bisect.
        low, high = 0.0, 1e13
        while gap(high) > 0:
            if high - low < 1e-9 * high:
                raise NoValueError("no premium pays for its own refund")
            one, other = (2 * low + high) / 3, (low + 2 * high) / 3
            low, high = (low, other) if gap(one) < gap(other) or gap(other) <= 0 else (one, high)
        low = 0.0
        for _ in range(90):
            middle = (low + high) / 2
            low, high = (middle, high) if gap(middle) > 0 else (low, middle)
        return self.with_terms(balance=low)

    def inventory_share(self, loadings):
        """κ."""
        if not (gross := self.premium(loadings)):
            return 1 - loadings["acquisition"]
        outgo = self.loaded_outgo(loadings) + gross * self.worth("refunds")
        return outgo / (gross * self.worth("premiums"))

    def refund_amounts(self):
        """The balance to refund, and the bonus."""
        contract = self.flows.contract
        if contract.refund in ("none", "premiums", "cash"):
            return 0.0, 0.0
        all_premiums = contract.instalments()[1].sum()
        without, refunded = (self.with_terms(refund=x).premium() for x in ("none", "premiums"))
        if contract.refund == "premiums_and_balance":
            return all_premiums * without, 0.0
        return 0.0, all_premiums * (refunded - without)

    def stabilised_growth(self):
        """By bisection: the reserve rises with the capital's growth."""
        contract = self.flows.contract
        pure, freeze = self.premium(), 12 * contract.stabilised_after_years
        if not on_table(self.flows.lives, freeze):
            raise NoValueError("frozen beyond the table")
        later = self.with_flows(now=freeze)

        def reserve(growth):
            frozen = later.with_terms(frozen_growth=growth)
            net_premiums = frozen.worth("premiums") - frozen.worth("refunds")
            return frozen.worth("benefits") - pure * net_premiums

        if not later.worth("benefits"):
            return contract.growth_rate  # nothing is left to pay, so any growth will do
        target, low, high = reserve(None), -1.0, 10.0
        if not reserve(low) < target < reserve(high):
            raise NoValueError("no growth keeps the reserve")
        for _ in range(55):
            middle = (low + high) / 2
            low, high = (middle, high) if reserve(middle) < target else (low, middle)
        return low
