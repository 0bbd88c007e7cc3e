"""One policy's row of results."""

from oracle.best_estimate import SHOCKS, BestEstimate
from oracle.mortality import NoValueError
from oracle.priced_policy import PricedPolicy
from oracle.reserves import accounting_discount, floors, reserve

RESERVES = ["contractual_reserve", "best_estimate_reserve", "margin"]
RESERVES += ["margin_mortality", "margin_interest", "margin_other"]
TOO_LARGE = 1e13


def value(row, day, basis):
    """The result columns, and `floors`: V₁ (as "none") and each floor that applies, by name."""
    policy = PricedPolicy(row, day, basis)
    columns = RESERVES + [f"best_estimate_{name}" for name in basis.keys.get("scenarios", {})]
    if basis.keys.get("solvency"):
        columns += [f"scr_{shock}" for shock in (*SHOCKS, "lapse_mass")]
    amounts, candidates = dict.fromkeys(columns, 0.0), {"none": 0.0}
    if policy.status == "in_force":
        amounts, candidates = _reserves(policy)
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


def _reserves(policy):
    accounting, estimate = accounting_discount(policy), BestEstimate(policy)
    first = reserve(policy, "first_order", accounting)
    second = reserve(policy, "second_order", accounting)
    third = reserve(policy, "second_order", estimate.discount({}))
    candidates = {"none": first} | floors(policy, accounting)
    contractual, best = max(candidates.values()), estimate.value({})
    margin = contractual - best
    figures = contractual, best, margin, first - second, second - third, margin - first + third
    amounts = dict(zip(RESERVES, figures, strict=True))
    for name, scenario in policy.settings.get("scenarios", {}).items():
        amounts[f"best_estimate_{name}"] = estimate.value(scenario)
    if policy.settings.get("solvency"):
        for name, shock in SHOCKS.items():
            amounts[f"scr_{name}"] = max(0, estimate.value(shock) - best)
        amounts["scr_lapse_mass"] = 0.4 * max(0, estimate.surrender_today() - best)
    return amounts, candidates
