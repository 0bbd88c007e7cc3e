"""The insured lives that a portfolio has in force at a date."""

from collections.abc import Callable
from datetime import date

import numpy as np
import pyarrow.compute as pc

from vitalicia.arrays import to_numpy, whole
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
        valued, known = valuer.value(policies), policies.known
        results, ones = valued.columns(), np.ones(raw.num_rows)
        counted = "policy_count" in known.column_names
        counts = to_numpy(known["policy_count"], null=1) if counted else ones
        columns = (
            to_numpy(whole(known["sex"]).indices),
            to_numpy(results["attained_age"]),
            to_numpy(pc.year(known["birth_date"])),
            counts,
            to_numpy(known["benefit"]) if by_amount else ones,
        )
        in_force = valued.valid & (to_numpy(results["status"].indices) == Status.in_force)
        batches.append([column[in_force & (counts > 0)] for column in columns])
        rejected += int((~valued.valid).sum())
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
        raise InputError(f"the portfolio has no valid policy in force at {day}")
    return Census(*map(np.concatenate, zip(*batches, strict=True)))
