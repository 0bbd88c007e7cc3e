"""The insured lives that a portfolio has in force at a date."""

from collections.abc import Callable
from datetime import date

import numpy as np

from vitalicia.assumptions import Assumptions
from vitalicia.errors import InputError
from vitalicia.inputs.portfolio.decoding import decode
from vitalicia.inputs.portfolio.opening import Portfolio
from vitalicia.language import _
from vitalicia.mortality.editing.deviation import Census
from vitalicia.runs.steps.chunking import BATCH_ROWS
from vitalicia.schemas.columns import Status
from vitalicia.valuation.engine import Valuer


def take_census(
    portfolio: Portfolio,
    assumptions: Assumptions,
    day: date,
    by_amount: bool,
    warn: Callable[[str], None],
) -> Census:
    """Each policy's first life, at the age and with the status that a run gives it."""
    valuer, batches, rejected = Valuer(assumptions, day), [], 0
    first_fault = ""
    for raw in portfolio.batches(BATCH_ROWS):
        policies = decode(raw, portfolio.layout)
        valued = valuer.value(policies)
        terms = valued.terms
        columns = (
            terms["sex"],
            valued["attained_age"].astype(np.int64),
            terms["birth_year"].astype(np.int64),
            terms["policy_count"].astype(float),
            valued["benefit"] if by_amount else 1.0,
        )
        counted = valued.valid & (valued["status"] == Status.in_force) & (terms["policy_count"] > 0)
        batches.append([np.broadcast_to(column, terms.size)[counted] for column in columns])
        rejected += int((~policies.faults.valid).sum())
        if not first_fault and (fault := policies.faults.first()):
            first_fault = f"{fault[1]}: {fault[2]}"
    if rejected:
        warn(
            _(
                "rejected rows are left out: {rejected:,}, the first for {first_fault}",
                rejected=rejected,
                first_fault=first_fault,
            )
        )
    if not sum(len(batch[0]) for batch in batches):
        raise InputError(_("the portfolio has no valid policy in force at {day}", day=day))
    return Census(*map(np.concatenate, zip(*batches, strict=True)))
