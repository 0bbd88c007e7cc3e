"""One policy's row of results."""

from oracle.best_estimate import SHOCKS, BestEstimate
from oracle.covers import takes_covers
from oracle.mortality import NoValueError
from oracle.payments import net_worth
from oracle.priced_policy import PricedPolicy
from oracle.reserves import accounting_discount, floors, reserve

RESERVES = ["contractual_reserve", "best_estimate_reserve", "margin"]
RESERVES += ["margin_mortality", "margin_interest", "margin_other"]
TOO_LARGE = 1e13


def value(row, day, basis):
    """The result columns, and `floors`: V₁ (as "none") and each floor that applies, by name."""
    policy = PricedPolicy(row, day, basis)
    amounts, candidates = dict.fromkeys(_columns(basis.keys), 0.0), {"none": 0.0}
    if policy.status == "in_force":
        found, candidates = _reserves(policy)
        amounts = {column: found[column] for column in amounts}
        if basis.keys.get("solvency") and takes_covers(row):
            best = found["best_estimate_reserve"] - policy.contract.bonus_balance
            amounts["capital_at_risk"] = max(0, _largest_claim_today(policy) - best)
    count = policy.contract.policy_count
    results = {column: x and count * float(x) for column, x in (policy.prices | amounts).items()}
    if any(abs(x or 0) >= TOO_LARGE for x in (*results.values(), count * candidates["none"])):
        raise NoValueError("too large to be held to the cent")
    binding = max(candidates, key=candidates.get)
    if policy.contract.frozen_growth is not None:
        results["stabilised_growth"] = policy.contract.frozen_growth
    return results | {
        "status": policy.status,
        "reserve_floor": binding if candidates[binding] - candidates["none"] >= 0.005 else "none",
        "floors": {name: count * float(x) for name, x in candidates.items()},
    }


def _columns(keys):
    """The amounts that a basis with these keys gives for a policy in force."""
    columns = RESERVES + [f"best_estimate_{name}" for name in keys.get("scenarios", {})]
    classes = keys.get("classes", {}).values()
    if any("profit_sharing" in own for own in classes):
        columns += ["discretionary_benefits", "time_value"]
    if keys.get("treaties"):
        columns += ["reinsurance_recoverable", "ceded_reserve"]
    if keys.get("solvency"):
        has_disability = keys.get("covers") or any("care" in own for own in classes)
        shocks = [x for x in (*SHOCKS, "lapse_mass") if x != "disability" or has_disability]
        prefixes = ("scr", "net_scr") if keys.get("treaties") else ("scr",)
        columns += [f"{prefix}_{shock}" for prefix in prefixes for shock in shocks]
    return columns


def _reserves(policy):
    accounting, estimate = accounting_discount(policy), BestEstimate(policy)
    market, flows = estimate.discount({}), estimate.flows({})
    first = reserve(policy, "first_order", accounting)
    second = reserve(policy, "second_order", accounting)
    third = reserve(policy, "second_order", market)
    candidates = {"none": first} | floors(policy, accounting)
    contractual, best = max(candidates.values()), net_worth(flows, market, policy.now)
    margin, allocated = contractual - best, policy.contract.bonus_balance
    figures = contractual + allocated, best + allocated, margin
    figures += first - second, second - third, margin - first + third
    amounts = dict(zip(RESERVES, figures, strict=True))
    for name, scenario in policy.settings.get("scenarios", {}).items():
        amounts[f"best_estimate_{name}"] = estimate.value(scenario) + allocated
    bonuses = certain = flows["bonuses"].worth(market, policy.now)
    if bonuses:
        certain = estimate.flows({"certain_yield": True})["bonuses"].worth(market, policy.now)
    amounts |= {
        "discretionary_benefits": bonuses,
        "time_value": bonuses - certain,
        "reinsurance_recoverable": net_worth(policy.cession.flows(flows), market, policy.now),
        "ceded_reserve": policy.cession.share_of_savings * contractual,
    }
    if policy.settings.get("solvency"):
        amounts |= _shocks(policy, estimate, flows)
    return amounts, candidates


def _largest_claim_today(policy):
    """On death, or on all the disability covers together."""
    contract, (life,) = policy.contract, policy.lives["second_order"]
    if not contract.start <= policy.now < contract.end:
        return 0.0
    on_disability = sum(
        amount
        for name, amount in contract.covers.items()
        if life.table.covers[name].risk == "disability"
        and life.age(policy.now) < life.table.covers[name].until_age
    )
    return max(0 if contract.cover else contract.benefit, on_disability) * contract.current_multiple


def _shocks(policy, estimate, unshocked):
    market, cession = estimate.discount({}), policy.cession

    def gross_and_net(flows, priced_on=None):
        gross = net_worth(flows, market, policy.now)
        return gross, gross - net_worth(cession.flows(flows, priced_on), market, policy.now)

    (best, net_best), rises = gross_and_net(unshocked), {}
    for name, shock in SHOCKS.items():
        flows = estimate.flows(shock) | {"bonuses": unshocked["bonuses"]}
        gross, net = gross_and_net(flows, None if "lapse" in shock else unshocked)
        rises |= {f"scr_{name}": gross - best, f"net_scr_{name}": net - net_best}
    owed = estimate.surrender_today() + unshocked["bonuses"].worth(market, policy.now)
    rises["scr_lapse_mass"] = 0.4 * (owed - best)
    rises["net_scr_lapse_mass"] = 0.4 * ((1 - cession.share_of_savings) * owed - net_best)
    return {column: max(0, rise) for column, rise in rises.items()}
