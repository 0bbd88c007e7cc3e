"""Portfolio rows as plain values, and where two rows of results differ."""

import csv
import math
from datetime import date

from oracle.covers import has_covers
from oracle.mortality import NoValueError
from oracle.valuation import value

WHOLE_NUMBERS = ("years", "months", "month", "frequency", "steps", "issue_age", "issue_age_2")


def _parsed(column, text):
    if "date" in column:
        return date.fromisoformat(text)
    if column == "policy_id" or text[0].isalpha():
        return text
    return int(text) if column.endswith(WHOLE_NUMBERS) else float(text)


def read_policies(path):
    with path.open() as file:
        rows = list(csv.DictReader(file))
    return [{column: _parsed(column, text) for column, text in row.items() if text} for row in rows]


def scale(policy, results):
    """The size of a policy, to which tolerances are relative."""
    amounts = [policy.get(name, 0) for name in ("benefit", "current_benefit", "account_value")]
    figures = [abs(results.get(name) or 0) for name in ("single_premium", "best_estimate_reserve")]
    return max(max(amounts) * policy.get("policy_count", 1), *figures)


def tolerance(policy):
    is_integrated = policy.get("payment_frequency") == 0 or policy["product"] == "care_annuity"
    is_integrated |= policy.get("premium_frequency") == 0 and policy["premium_type"] == "level"
    return 1e-6 if is_integrated else 1e-9


def catastrophe_tolerance(policy):
    """With covers, the catastrophe's deaths can be placed within a month in several ways."""
    if not has_covers(policy):
        return 0
    sums = [amount for column, amount in policy.items() if column.startswith("cover_")]
    largest = max([policy.get("benefit", policy.get("current_benefit")), *sums])
    return 2e-5 * largest * policy.get("policy_count", 1)


def differences(policy, expected, found, allowed, allowed_growth):
    """The columns of `expected` that `found` misses; a NaN or no column misses everything."""
    wrong = {}
    for column, figure in expected.items():
        theirs = found.get(column, float("nan"))
        if column == "floors":
            continue
        if column == "reserve_floor":
            # Where two floors are equal but for rounding, either name is right.
            amounts = expected["floors"]
            right = theirs in amounts and amounts[figure] - amounts[theirs] <= allowed
        elif figure is None:
            right = column in found and math.isnan(theirs)
        elif isinstance(figure, str):
            right = theirs == figure
        else:
            limit = allowed_growth if column == "stabilised_growth" else allowed
            if column.endswith("scr_catastrophe"):
                limit += catastrophe_tolerance(policy)
            right = abs(theirs - figure) <= limit
        if not right:
            wrong[column] = (figure, theirs)
    return wrong


def disagreement(policy, day, basis, found):
    """Where the engine's row differs from the oracle's, as {column: (oracle, engine)}."""
    reason = found["reject_reason"] if isinstance(found["reject_reason"], str) else None
    try:
        expected = value(policy, day, basis)
    except NoValueError as error:
        return {} if reason else {"reject_reason": (str(error), None)}
    if reason:
        return {"reject_reason": (None, reason)}
    allowed = 2e-6 + tolerance(policy) * scale(policy, expected)
    return differences(policy, expected, found, allowed, tolerance(policy))
