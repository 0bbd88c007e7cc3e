"""Exact sums by the groups of `--by`, or else by product, and the supervisor's figures."""

from collections.abc import Iterable, Sequence

import numpy as np

from vitalicia.arrays import Floats
from vitalicia.numerics.exact_sums import UNIT, add_up_groups, to_amount, to_units
from vitalicia.runs.totals.cash_flows import CashFlowWriter
from vitalicia.runs.totals.grouping import (
    Groups,
    Names,
    check_group_count,
    key_of,
    reading_order,
    sums_by_group,
)
from vitalicia.runs.totals.subtotals import counted
from vitalicia.schemas.basis import Basis
from vitalicia.schemas.closing import YEAR_BANDS, GroupFigures, SupervisoryFigures
from vitalicia.schemas.in_force import InForceTotals
from vitalicia.schemas.job import Job
from vitalicia.valuation.engine import Valued
from vitalicia.valuation.ledger import CASH_FLOWS
from vitalicia.valuation.outcome import BREAKDOWN

GROUP, FIGURES = "group", "figures"
_AMOUNTS = ("best_estimate_reserve", *BREAKDOWN)


def wants_figures(job: Job, basis: Basis) -> bool:
    return bool(job.cash_flow_periods or job.by or basis.solvency or basis.scenarios)


def sums_of_groups(kind: str, groups: Groups, *amounts: Floats) -> dict[str, list[int]]:
    """Add up amounts by group. Each array is by figure and row, and 0 in rejected rows."""
    parts = [add_up_groups(groups.places, len(groups.names), part) for part in amounts]
    sums = np.concatenate(parts, axis=1)
    used = np.flatnonzero(sums.any(axis=(1, 2)))
    keys = (key_of(kind, groups.names[place]) for place in used.tolist())
    return dict(zip(keys, to_units(sums[used]), strict=True))


def own_group_sums(valued: Valued, groups: Groups) -> dict[str, list[int]]:
    """The sums of each group of `by`, laid out as those of the summary's other groups."""
    amounts = valued.outcomes[: len(valued.amount_names)]
    return sums_of_groups(GROUP, groups, counted(valued), amounts)


def check_group_sums(sums: dict[str, list[int]], by: Sequence[str]) -> None:
    check_group_count(sum(key.startswith(f"{GROUP}/") for key in sums), by)


def figure_sums(valued: Valued, groups: Groups) -> dict[str, list[int]]:
    first = valued.names.index(BREAKDOWN[0])
    breakdown = valued.outcomes[first : first + len(BREAKDOWN)]
    return sums_of_groups(FIGURES, groups, np.stack([valued.valid, valued[_AMOUNTS[0]]]), breakdown)


def add_up(lines: Iterable[list[int]]) -> list[int]:
    return [sum(column) for column in zip(*lines, strict=True)]


def supervisory_figures(
    sums: dict[str, list[int]],
    columns: Sequence[str],
    flows: CashFlowWriter | None,
    in_force: dict[Names, InForceTotals | None],
) -> SupervisoryFigures:
    """The supervisor's figures. `in_force` is by group, with the book's under `()`."""
    groups, no_flows = sums_by_group(sums, FIGURES), np.zeros((len(CASH_FLOWS), len(YEAR_BANDS)))
    total = add_up([[0] * (1 + len(_AMOUNTS)), *groups.values()])
    return SupervisoryFigures(
        by=list(columns),
        years=list(YEAR_BANDS) if flows else [],
        total=_figures((), total, in_force[()], flows.book_in_bands() if flows else None),
        groups=[
            _figures(n, groups[n], in_force[n], flows.in_bands.get(n, no_flows) if flows else None)
            for n in reading_order(columns, groups)
        ],
    )


def _figures(
    names: Names, sums: list[int], in_force: InForceTotals | None, flows: Floats | None
) -> GroupFigures:
    return GroupFigures(
        names=list(names),
        policies=sums[0] // UNIT,
        in_force=in_force,
        amounts=dict(zip(_AMOUNTS, map(to_amount, sums[1:]), strict=True)),
        flows={} if flows is None else dict(zip(CASH_FLOWS, flows.tolist(), strict=True)),
    )
