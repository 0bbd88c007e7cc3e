"""Every payment that a contract may still make or receive, leg by leg."""

from vitalicia.numerics.compiled import Record, compiled
from vitalicia.valuation.annuity_flows import list_continuous_payments, list_instalments
from vitalicia.valuation.contract import (
    capital_at_maturity,
    premium_in_year,
    year_of,
)
from vitalicia.valuation.death_flows import (
    list_balance_refunds,
    list_death_capitals,
    list_premium_refunds,
)
from vitalicia.valuation.flows import (
    CAPITALS,
    CLAIMS,
    LEGS,
    PREMIUMS,
    REFUNDS,
    UPKEEP,
    add_at_anniversary,
    add_flow,
)
from vitalicia.valuation.growth import tabulate_growth


@compiled
def list_flows(flows: Record, contract: Record, now: float, horizon: int) -> None:
    """The flows still to come at `now`, in the policy years before `horizon`."""
    flows.now, flows.count = now, 0
    end = min(contract.end, horizon)
    tabulate_growth(flows, contract)
    if contract.pays_annuity and contract.payment_step:
        list_instalments(flows, contract, end)
    elif contract.pays_annuity:
        list_continuous_payments(flows, contract, end)
    flows.first[CAPITALS] = flows.count
    if contract.pays_at_maturity and contract.end < horizon:
        add_at_anniversary(flows, contract.end, capital_at_maturity(contract))
    if contract.bonus and contract.bonus_year < horizon:
        add_at_anniversary(flows, contract.bonus_year, contract.bonus)
    flows.first[CLAIMS] = flows.count
    for again in range(int(contract.pays_on_death) + int(contract.pays_again_at_maturity)):
        list_death_capitals(flows, contract, end, again > 0)
    if contract.balance:
        list_balance_refunds(flows, contract, end)
    flows.first[REFUNDS] = flows.count
    if contract.refund_end:
        list_premium_refunds(flows, contract, min(contract.refund_end, end))
    flows.first[PREMIUMS] = flows.count
    _list_premiums(flows, contract, min(contract.premium_end, end))
    flows.first[UPKEEP] = flows.count
    # Nothing is charged at the end of cover; the entry there records survival and discount.
    for year in range(year_of(now), end + 1):
        add_at_anniversary(flows, year, 1.0 if year < end else 0.0)
    flows.first[LEGS] = flows.count


@compiled
def _list_premiums(flows: Record, contract: Record, end: int) -> None:
    step = contract.premium_step
    for year in range(year_of(flows.now), end):
        instalment = premium_in_year(contract, year) * step / 12
        time = 12.0 * year
        while time < 12 * (year + 1):
            if time >= flows.now:
                add_flow(flows, time, instalment, year, time)
            time += step
