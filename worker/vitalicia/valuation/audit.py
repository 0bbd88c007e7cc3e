"""One policy's valuation, year by year."""

from copy import copy
from datetime import date
from typing import Any

import numpy as np

from vitalicia.arrays import Floats
from vitalicia.assumptions import Assumptions
from vitalicia.numerics.exact_sums import to_amounts
from vitalicia.schemas.columns import PremiumType, Status
from vitalicia.schemas.policies import Faults, Policies
from vitalicia.valuation.contracts import dates
from vitalicia.valuation.engine import Valued, Valuer
from vitalicia.valuation.ledger import BASES, CASH_FLOWS, ITEMS, net_present_value
from vitalicia.valuation.measures.cash_flows import Trail

RESERVE_OF = dict(zip(BASES, ("contractual_reserve", "best_estimate_reserve"), strict=False))
FACTORS = ("q", "survival", "survival_2", "persistency", "discount")
CEDED_OF = dict(zip(RESERVE_OF.values(), ("ceded_reserve", "reinsurance_recoverable"), strict=True))


def audit_trail(
    policy: Policies, assumptions: Assumptions, valuation_date: date
) -> tuple[Valued, list[dict[str, Any]]]:
    """A valuation, and a line for each year to run; the first starts at the valuation date.

    Survival, discount and reserve are at the line's date; q and the flows are for its period.
    """
    valuer = Valuer(assumptions, valuation_date, audit_trail=True)
    valued = valuer.value(policy, np.zeros(1, np.int64))
    if not valued.valid[0] or valued["status"][0] != Status.in_force:
        return valued, []
    terms, flows = valued.terms, to_amounts(valued.cash_flows(0))
    today = terms["today"][0]
    years = int(today / 12) + np.arange(np.flatnonzero(flows.any(axis=(0, 2))).max(initial=0) + 1)
    times = np.maximum(today, 12 * years)
    days = dates.add_months(terms["issue_date"], 12 * years)
    columns: dict[str, list[Any]] = {
        "policy_year": (years + 1).tolist(),
        "date": [max(valuation_date, dates.to_date(day)) for day in days.tolist()],
        "age": ((terms["age"] + times) / 12).tolist(),
    }
    # A reserve is that of a policy whose lives are all still there, so each is valued afresh.
    at_each = [_valued_at(valuer, valued, time) for time in times]
    for place, (basis, reserve) in enumerate(RESERVE_OF.items()):
        trail, reverts = valued.totals.trails[place], terms.changed("reversion").any()
        figures = _figures(trail, flows[place, : len(years)], reverts)
        columns |= {f"{basis}_{name}": values for name, values in figures.items()}
        columns[reserve] = [later[reserve].item() if later.valid[0] else None for later in at_each]
    if is_renewed(valued, assumptions):  # the contractual reserve holds only the current year
        for name in ("contractual_reserve", *(f"first_order_{name}" for name in FACTORS)):
            if name in columns:
                columns[name] = [columns[name][0], *[None] * len(years)]
    expected, ceded = (dict(zip(ITEMS, own[: len(years)].T, strict=True)) for own in flows[1:])
    if expected["bonuses"].any():
        columns["best_estimate_bonuses"] = expected["bonuses"].tolist()
    if valued["ceded_share"][0]:
        columns |= {f"reinsurance_{name}": ceded[name].tolist() for name in CASH_FLOWS}
        columns["reinsurance_present_value"] = net_present_value(ceded).tolist()
    return valued, [
        {name: column[line] for name, column in columns.items()} for line in range(len(years))
    ]


def is_renewed(valued: Valued, assumptions: Assumptions) -> bool:
    """Whether a policy's premium is natural, and its class guarantees the renewals."""
    given = list(assumptions.classes.values())[int(valued.terms["risk_class"][0])]
    is_natural = valued.terms.is_any("premium_type", PremiumType.natural).any()
    return given.guaranteed_renewal and bool(is_natural)


def _valued_at(valuer: Valuer, valued: Valued, time: float) -> Valued:
    terms = copy(valued.terms)
    terms["later"] = np.float64(time)
    return valuer.value_terms(terms, Faults(1), np.zeros(1, np.int64))


def _figures(trail: Trail, flows: Floats, reverts: bool) -> dict[str, list[Any]]:
    """One basis's columns. Its factors are empty after its contract ends, as at a renewal."""

    def from_today(by_anniversary: Floats) -> list[Any]:
        return [1.0, *by_anniversary[1 : trail.years].tolist(), *[None] * len(flows)]

    alive = from_today(trail.survival)
    pairs = zip(alive, [*alive[1:], None], strict=True)
    items = dict(zip(ITEMS, flows.T, strict=True))
    return {
        "q": [
            1 - after / before if before and after is not None else None for before, after in pairs
        ],
        "survival": alive,
        **({"survival_2": from_today(trail.survival_2)} if reverts else {}),
        "persistency": from_today(trail.persistency),
        "discount": from_today(trail.discount),
        **{name: items[name].tolist() for name in (*CASH_FLOWS, "floor")},
        "present_value": net_present_value(items).tolist(),
    }
