"""V₁ and its variants, the tariff reserve, and the floors of the contractual reserve."""

from dataclasses import replace
from datetime import date

from oracle.clock import add_months
from oracle.interest import curve, flat
from oracle.mortality import on_table
from oracle.payments import net_worth


def _loaded_flows(policy, order, time, expense, care):
    flows = policy.flows(policy.lives[order], time, policy.account(policy.market({})), care)
    premiums = policy.counted * flows.premiums
    on_claims = policy.loadings["claims"] * flows.benefits
    return {
        "premiums": premiums,
        "benefits": flows.benefits + policy.charged * flows.refunds,
        "expenses": expense * flows.expenses + on_claims + (1 - policy.inventory_share) * premiums,
    }


def accounting_flows(policy, order):
    expense = max(policy.yearly_loading, policy.settings.get("accounting_expense", 0))
    return _loaded_flows(policy, order, policy.now, expense, policy.care)


def reserve(policy, order, discount):
    """V₁, with the table and the discounting given."""
    return net_worth(accounting_flows(policy, order), discount, policy.now)


def tariff_reserve(policy, time):
    if not on_table(policy.lives["price"], time):
        return 0.0

    def worth(care):
        flows = _loaded_flows(policy, "price", time, policy.yearly_loading, care)
        return net_worth(flows, flat(policy.rate), time)

    if not (care := policy.tariff_care) or time == policy.now:
        return worth(care)
    # A later reserve of a care annuity is the mean of its two states, as the tariff expects them.
    active, in_care = policy.flows(policy.lives["price"], policy.now, None, care).states(time)
    held = active * worth(care) + in_care * worth(replace(care, already=True))
    return held / (active + in_care) if held else 0.0


def accounting_discount(policy):
    keys, issue = policy.settings, policy.contract.issue_date
    if policy.contract.product == "unit_linked":
        return policy.market({})
    if "accounting_rate" in policy.row:
        return flat(policy.row["accounting_rate"])
    if "accounting_curve" in keys and issue >= keys.get("accounting_curve_from", date(2016, 1, 1)):
        choices = flat(policy.rate), curve(policy.folder / keys["accounting_curve"], policy.now)
        return max(choices, key=lambda discount: reserve(policy, "first_order", discount))
    if (
        issue < keys.get("accounting_rate_cap_from", date.min)
        and policy.contract.product != "funeral"
    ):
        return flat(policy.rate)
    return flat(min(policy.rate, keys.get("accounting_rate_cap", policy.rate)))


def unearned_premium(policy):
    contract = policy.contract
    if contract.pays_continuously:
        return 0.0
    times, amounts = contract.instalments()
    paid = int(sum(times <= policy.now if policy.paid_today else times < policy.now))
    if not paid:
        return 0.0
    marks = [*times, contract.end]
    begins, ends = (add_months(contract.issue_date, int(m)) for m in marks[paid - 1 : paid + 1])
    return policy.charged * amounts[paid - 1] * (ends - policy.day).days / (ends - begins).days


def floors(policy, discount):
    """The floors that apply, by name."""
    contract = policy.contract
    amounts = {"zero": 0.0, "surrender_value": contract.surrender_value}
    if policy.settings.get("tariff_floor", True):
        is_on_table = on_table(policy.lives["tariff"], policy.now)
        amounts["tariff"] = reserve(policy, "tariff", discount) if is_on_table else 0.0
    is_short = contract.product in ("term", "funeral") and contract.end <= 12
    if is_short or contract.premium_type == "natural":
        amounts["unearned_premium"] = unearned_premium(policy)
    if policy.is_account:
        amounts["account_value"] = contract.account_value
    if contract.product == "funeral" and policy.settings.get("collective"):
        return {name: x for name, x in amounts.items() if x > 0 or name == "tariff"}
    return amounts
