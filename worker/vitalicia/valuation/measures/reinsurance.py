"""Reinsurance: the share that a policy cedes, and the reinsurer's part of its flows."""

import math

from vitalicia.numerics.compiled import compiled, inlined
from vitalicia.valuation.contracts.drawing_up import current_benefit_multiple
from vitalicia.valuation.measures.premiums import largest_sum
from vitalicia.valuation.projection.values import Amount, Flows, net_outgo
from vitalicia.valuation.workspace import Policy


@inlined
def ceded_share(policy: Policy) -> float:
    """The policy's own share, or quota + (1 − quota) · max(0, 1 − retention / S)."""
    treaty, terms = policy.treaty, policy.terms
    if not math.isnan(terms.ceded_share):
        return terms.ceded_share
    insured = largest_sum(policy) * current_benefit_multiple(policy.work.contract, terms.today)
    if math.isnan(treaty.retention) or not insured > 0:
        return treaty.quota
    return treaty.quota + (1 - treaty.quota) * max(0.0, 1 - treaty.retention / insured)


@inlined
def is_on_original_terms(policy: Policy) -> bool:
    return math.isnan(policy.treaty.price)


@inlined
def ceded_flows(flows: Flows[Amount], policy: Policy, priced: Flows[Amount]) -> Flows[Amount]:
    """The reinsurer's flows, whose net outgo is the recoverable. Its commission is an expense.

    A risk premium is a multiple of the claims in `priced`, which a shock may leave unchanged.
    """
    share, treaty, none = policy.outcome.ceded_share, policy.treaty, 0 * flows.premiums
    if is_on_original_terms(policy):
        premiums = share * flows.premiums
        benefits, surrenders = share * flows.benefits, share * flows.surrenders
        return Flows(
            premiums, benefits, treaty.commission * premiums, surrenders, share * flows.bonuses
        )
    premiums = share * treaty.price * (priced.benefits - priced.bonuses)
    return Flows(premiums, share * (flows.benefits - flows.bonuses), none, none, none)


@compiled
def set_reinsurance(policy: Policy, flows: Flows[float]) -> None:
    """Set the ceded share, recoverable and ceded reserve, from the best estimate's flows."""
    outcome = policy.outcome
    outcome.ceded_share = ceded_share(policy)
    outcome.reinsurance_recoverable = net_outgo(ceded_flows(flows, policy, flows))
    if is_on_original_terms(policy):
        outcome.ceded_reserve = outcome.ceded_share * outcome.contractual_reserve
