"""Solvency II life shocks: Delegated Regulation (EU) 2015/35, articles 137 to 143."""

from vitalicia.numerics.compiled import compiled
from vitalicia.numerics.records import Records
from vitalicia.valuation.basis.classes import AssumptionChange, PackedClass
from vitalicia.valuation.basis.discounting import Interest
from vitalicia.valuation.contracts.legs import LAPSE_END, LegsOfProduct
from vitalicia.valuation.outcome import Outcome
from vitalicia.valuation.risk.changes import best_estimate_under
from vitalicia.valuation.workspace import Workspace

# The fields of a AssumptionChange, for each shock in the order of its result column.
SHOCK_CHANGES = (
    {"mortality": 1.15},
    {"mortality": 0.8},
    {"catastrophe": 0.0015},
    {"expense": 1.1, "inflation": 0.01},
    {"lapse": 1.5},
    {"lapse": 0.5, "largest_lapse_fall": 0.2},
)
CHANGING_SHOCKS = len(SHOCK_CHANGES)
MASS_LAPSE = 0.4


@compiled
def apply_shocks(
    work: Workspace,
    product: LegsOfProduct,
    risk_class: PackedClass,
    outcome: Outcome,
    changes: Records[AssumptionChange],
    interest: Interest,
) -> float:
    """It returns their sum, which shows whether any is out of bounds."""
    can_lapse = work.contract.dates[LAPSE_END] > 12 * (work.projection.first_year + 1)
    rises = work.shock_rises
    for shock in range(CHANGING_SHOCKS):
        change, rises[shock] = changes[shock], 0.0
        if can_lapse or change.lapse == 1:
            shocked = best_estimate_under(work, product, risk_class, outcome, change, interest)
            rises[shock] = max(0.0, shocked - outcome.best_estimate_reserve)
    outcome.scr_mortality, outcome.scr_longevity = rises[0], rises[1]
    outcome.scr_catastrophe, outcome.scr_expense = rises[2], rises[3]
    outcome.scr_lapse_up, outcome.scr_lapse_down = rises[4], rises[5]
    loss = outcome.surrender_today - outcome.best_estimate_reserve
    outcome.scr_lapse_mass = MASS_LAPSE * max(0.0, loss)
    return float(rises[0] + rises[1] + rises[2] + rises[3] + rises[4] + rises[5])
