"""One policy's valuation, year by year."""

from datetime import date
from typing import Any

import numpy as np

from vitalicia.assumptions import Assumptions
from vitalicia.numerics.compiled import Record
from vitalicia.schemas.columns import Status
from vitalicia.schemas.policies import Policies
from vitalicia.valuation.contracts import dates
from vitalicia.valuation.engine import Valued, Valuer
from vitalicia.valuation.ledger import BASES, CASH_FLOWS, ITEMS, net_present_value
from vitalicia.valuation.outcome import OUTCOME_NAMES
from vitalicia.valuation.values import BOTH, FIRST, SECOND

RESERVE_OF = dict(zip(BASES, ("contractual_reserve", "best_estimate_reserve"), strict=True))


def audit_trail(
    policy: Policies, assumptions: Assumptions, valuation_date: date
) -> tuple[Valued, list[dict[str, Any]]]:
    """A line for each policy year still to run; the first starts at the valuation date.

    Survival, discount and reserve are at the line's date; q and the flows are for its period.
    """
    valuer = Valuer(assumptions, valuation_date, audit_trail=True)
    valued = valuer.value(policy)
    if not valued.valid[0] or valued["status"][0] != Status.in_force:
        return valued, []
    terms, ledgers = next(valued.terms.blocks()), valued.books.ledgers
    years = int(terms["today"][0] / 12) + np.arange(ledgers[0]["rows"])
    # A reserve is that of a policy whose lives are all still there, so each is valued afresh.
    later = terms.repeat(len(years))
    later["now"] = np.maximum(terms["today"], 12 * years)
    outcomes, _ = valuer.run_kernel([later], np.ones(len(later), bool))
    at_each = dict(zip(OUTCOME_NAMES, outcomes, strict=True))
    days = dates.add_months(valued.terms["issue_date"], 12 * years)
    columns: dict[str, list[Any]] = {
        "policy_year": (years + 1).tolist(),
        "date": [max(valuation_date, dates.to_date(day)) for day in days.tolist()],
        "age": ((terms["age"] + later["now"]) / 12).tolist(),
    }
    for (basis, reserve), ledger in zip(RESERVE_OF.items(), ledgers, strict=True):
        figures = _figures(ledger, years, reverts=terms["reversion"][0] > 0)
        columns |= {f"{basis}_{name}": values for name, values in figures.items()}
        reserves = zip(at_each["fault"], at_each[reserve].tolist(), strict=True)
        columns[reserve] = [None if fault else amount for fault, amount in reserves]
    with_flows = np.flatnonzero(ledgers["items"][:, : len(years)].any(axis=(0, 2)))
    count = with_flows.max(initial=0) + 1
    return valued, [
        {name: column[line] for name, column in columns.items()} for line in range(count)
    ]


def _figures(ledger: Record, years: np.ndarray, reverts: bool) -> dict[str, list[float | None]]:
    def from_today(by_anniversary: np.ndarray) -> list[Any]:
        return [1.0, *by_anniversary[years[1:]].tolist()]

    alive = from_today(ledger["alive"][FIRST])
    pairs = zip(alive, [*alive[1:], None], strict=True)
    items = dict(zip(ITEMS, ledger["items"][: len(years)].T, strict=True))
    return {
        "q": [
            1 - after / before if before and after is not None else None for before, after in pairs
        ],
        "survival": alive,
        **({"survival_2": from_today(ledger["alive"][SECOND])} if reverts else {}),
        "persistency": from_today(ledger["staying"][BOTH]),
        "discount": from_today(ledger["discount"]),
        **{name: items[name].tolist() for name in (*CASH_FLOWS, "floor")},
        "present_value": net_present_value(items).tolist(),
    }
