"""One policy's expected cash flows, by period from the valuation date."""

import numpy as np

from oracle.best_estimate import BestEstimate
from oracle.mortality import LAST_AGE
from oracle.payments import Payments, due
from oracle.priced_policy import PricedPolicy
from oracle.reserves import accounting_discount, accounting_flows

KINDS = ("premiums", "benefits", "expenses", "surrenders", "bonuses")
HORIZON = 12 * 2 * LAST_AGE


def cash_flows(row, day, basis, months=1):
    """{"first_order", "best_estimate" or "reinsurance": {kind or "pv_" + kind: by period}}.

    A period is so many `months`, and item 0 is the one that begins on the valuation date.
    The first order's present values add up to V₁ and `bonus_balance`, without the floors.
    """
    policy = PricedPolicy(row, day, basis, cut_every=months)
    first_order = best_estimate = ceded = {}
    accounting = market = None
    if policy.status == "in_force":
        estimate = BestEstimate(policy)
        accounting, market = accounting_discount(policy), estimate.discount({})
        first_order, best_estimate = accounting_flows(policy, "first_order"), estimate.flows({})
        ceded = policy.cession.flows(best_estimate)
        for flows in (first_order, best_estimate):
            flows["benefits"] += due(policy.now, policy.contract.bonus_balance)
    return {
        "first_order": _by_period(policy, first_order, accounting, months),
        "best_estimate": _by_period(policy, best_estimate, market, months),
        "reinsurance": _by_period(policy, ceded, market, months),
    }


def _by_period(policy, flows, discount, months):
    columns = {}
    for kind in KINDS:
        expected, present = np.zeros((2, HORIZON // months + 1))
        for times, amounts, closing in flows.get(kind, Payments()).parts:
            elapsed = (times - policy.now) / months
            # On the day between two periods, a claim or a payment in arrears is in the earlier.
            periods = (np.ceil(elapsed) - 1 if closing else np.floor(elapsed)).astype(int)
            amounts = policy.contract.policy_count * amounts
            np.add.at(expected, periods, amounts)
            np.add.at(present, periods, amounts * discount(times) / discount(policy.now))
        columns |= {kind: expected, f"pv_{kind}": present}
    for prefix in ("", "pv_"):
        columns[f"{prefix}benefits"] += columns[f"{prefix}bonuses"]
    return columns
