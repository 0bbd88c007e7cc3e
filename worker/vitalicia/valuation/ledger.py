"""The layout of expected cash flows: which bases they are on, and which items they have."""

from vitalicia.arrays import Floats

# The reinsurer's flows add up to the recoverable: its commission is among its expenses.
BASES = ("first_order", "best_estimate", "reinsurance")
CASH_FLOWS = ("premiums", "benefits", "expenses", "surrenders")
BONUS_ITEMS = ("bonuses", "pv_bonuses")  # the part of the benefits that is discretionary
# `floor` is what the floors add to the contractual reserve; `reserve` is at the period's start.
ITEMS = (*CASH_FLOWS, *(f"pv_{name}" for name in CASH_FLOWS), "floor", "reserve", *BONUS_ITEMS)


def net_present_value(items: dict[str, Floats]) -> Floats:
    """Each period's part of the reserve, from a ledger's columns."""
    outgo = items["pv_benefits"] + items["pv_expenses"] + items["pv_surrenders"]
    return outgo - items["pv_premiums"] + items["floor"]
