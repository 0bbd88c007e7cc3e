"""The parallel run: our reserve against the one that another system wrote in the portfolio."""

from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa

from vitalicia.arrays import Floats, Mask, present, to_numpy, whole
from vitalicia.inputs.parsing import cells, numbers
from vitalicia.inputs.portfolio.headers import find
from vitalicia.language import N_, _, option_named
from vitalicia.numerics.exact_sums import UNIT, exact_total, to_amount
from vitalicia.runs.row_keys import item_of
from vitalicia.runs.store.plan import Plan, Subtotals
from vitalicia.runs.totals.book_figures import is_in_force
from vitalicia.runs.totals.group_sums import add_up, sums_of_groups
from vitalicia.runs.totals.grouping import Groups, Names, reading_order, sums_by_group
from vitalicia.runs.totals.subtotals import LARGEST_DIFFERENCES, smallest
from vitalicia.schemas.closing import Agreement, PolicyDifference, Reconciliation
from vitalicia.schemas.columns import HALF_A_CENT, Product
from vitalicia.schemas.job import Job
from vitalicia.schemas.policies import Policies
from vitalicia.schemas.reading import DecimalMark, Layout
from vitalicia.valuation.contracts.terms.cell_rules import MAX_AMOUNT
from vitalicia.valuation.engine import Valued

_COMPARED, _REJECTED, _BY_MAPPING = "reconciled", "reconciled_rejects", "reconciled_left_out"
_SUMS = 10  # of each group, as `_agreement` unpacks them
_DEFAULT_TOLERANCE = 0.01
_NOISE = 1e-7  # 100.01 less 100 is a little more than 0.01 in floating point
_LEFT_OUT = N_(
    "Rows left out of the parallel run: {empty_cells:,} in force with an empty cell in {column} "
    "and {unreadable_cells:,} with an unreadable one. Their reserve here is "
    "{ours_not_compared:z,.2f}."
)
_ONLY_THERE = N_(
    "Rows that are not in force here, but have a reserve in {column}: {rows:,}. They are compared, "
    "against a reserve of 0."
)
_REJECTS_LEFT_OUT = N_(
    "Rejected rows that have a figure in {column}: {rejected_rows:,}, for {rejected_amount:z,.2f} "
    "in all. They are left out of the parallel run."
)
_LEFT_OUT_BY_MAPPING = N_(
    "Rows that the mapping leaves out and that have a figure in {column}: {left_out_rows:,}, for "
    "{left_out_amount:z,.2f} in all. They are not in the parallel run."
)


def reconciled_header(wanted: str, layout: Layout) -> str:
    headers = dict.fromkeys([*layout.headers_to_carry, *layout.columns.values()])
    return find(wanted, list(headers), option_named("reconcile"))


def reconcile_batch(
    plan: Plan,
    raw: pa.Table,
    policies: Policies,
    valued: Valued,
    groups: Groups,
    ids: pa.Array,
    first_row: int,
) -> Subtotals:
    assert plan.job.reconcile is not None
    column = whole(raw[reconciled_header(plan.job.reconcile, plan.layout)])
    theirs, is_empty = _amounts(column, plan.reconciled_decimal)
    is_read = np.abs(theirs) < MAX_AMOUNT
    theirs, ours = np.where(is_read, theirs, 0), valued[_reserve(plan.job)]
    # A row that holds no policy in force in either system would be a match of 0 with 0.
    in_force = is_in_force(valued) & (valued.terms["policy_count"] > 0)
    only_there = valued.valid & ~in_force & (np.abs(theirs) >= HALF_A_CENT)
    compared, gaps = in_force & is_read | only_there, np.abs(ours - theirs)
    unreadable = valued.valid & ~(is_read | is_empty)
    amount, share = _tolerance(plan.job)
    allowed = np.maximum((share or 0) * np.abs(theirs), HALF_A_CENT if amount is None else amount)
    lines = [
        only_there,
        valued.valid & ~(in_force | only_there | unreadable),
        in_force & is_empty,
        unreadable,
        np.where(valued.valid & ~is_read, ours, 0),
        compared,
        compared & (gaps <= allowed + _NOISE),
        *(np.where(compared, amounts, 0) for amounts in (ours, theirs, gaps)),
    ]
    sums = sums_of_groups(_COMPARED, groups, np.stack(lines))
    left_out = np.zeros_like(is_read) if valued.left_out is None else valued.left_out
    for key, unvalued in (_REJECTED, ~valued.valid & ~left_out), (_BY_MAPPING, left_out):
        figures = theirs[unvalued & is_read]
        sums[key] = [len(figures), exact_total(figures)]
    rows = np.flatnonzero(compared & (gaps >= HALF_A_CENT))
    largest = [
        PolicyDifference(
            row=first_row + row,
            policy_id=ids[row].as_py(),
            item=item_of(policies.known, row),
            product=Product(valued.terms["product"][row]).name,
            ours=ours[row],
            theirs=theirs[row],
            difference=ours[row] - theirs[row],
        )
        for row in smallest(rows, -gaps[rows], LARGEST_DIFFERENCES).tolist()
    ]
    return Subtotals(sums=sums, largest_differences=largest)


def _amounts(column: pa.Array, decimal: DecimalMark) -> tuple[Floats, Mask]:
    """The other system's amounts, NaN where unreadable, and which of the cells are empty."""
    if cells.is_number(cells.value_type(column.type)):
        stored = numbers.stored(cells.undictionaried(column))
        return to_numpy(stored, np.nan), ~present(stored)
    texts, positions = cells.distinct(column)
    values, __ = numbers.parse(texts, decimal, numbers.AMOUNT)
    return values.take(positions), (cells.lengths(texts) == 0).take(positions)


def _reserve(job: Job) -> str:
    return f"{job.reconcile_with or 'contractual'}_reserve"


def _tolerance(job: Job) -> tuple[float | None, float | None]:
    """The tolerance as an amount and as a share of the other figure; one of them is None."""
    if isinstance(given := job.reconcile_tolerance, str):
        return None, float(given.removesuffix("%")) / 100
    return _DEFAULT_TOLERANCE if given is None else given, None


def reconciliation(plan: Plan, columns: Sequence[str], book: Subtotals) -> Reconciliation | None:
    if plan.job.reconcile is None:
        return None
    groups, (rejected, rejected_amount) = sums_by_group(book.sums, _COMPARED), book.sums[_REJECTED]
    amount, share = _tolerance(plan.job)
    return Reconciliation(
        column=reconciled_header(plan.job.reconcile, plan.layout),
        reserve=_reserve(plan.job),
        tolerance=amount,
        relative_tolerance=share,
        by=list(columns),
        total=_agreement((), add_up([[0] * _SUMS, *groups.values()])),
        groups=[_agreement(names, groups[names]) for names in reading_order(columns, groups)],
        rejected_rows=rejected,
        rejected_amount=to_amount(rejected_amount),
        left_out_rows=book.sums[_BY_MAPPING][0],
        left_out_amount=to_amount(book.sums[_BY_MAPPING][1]),
        largest_differences=book.largest_differences,
    )


def _agreement(names: Names, sums: list[int]) -> Agreement:
    only_there, in_neither, empty, unreadable, left_out, compared, within, ours, theirs, gaps = sums
    return Agreement(
        names=list(names),
        compared=compared // UNIT,
        within_tolerance=within // UNIT,
        share_within_tolerance=within / compared if compared else None,
        ours=to_amount(ours),
        theirs=to_amount(theirs),
        difference=to_amount(ours - theirs),
        absolute_differences=to_amount(gaps),
        empty_cells=empty // UNIT,
        unreadable_cells=unreadable // UNIT,
        ours_not_compared=to_amount(left_out),
        compared_not_in_force=only_there // UNIT,
        not_in_force=in_neither // UNIT,
    )


def reconciliation_warnings(reconciled: Reconciliation) -> Iterator[str]:
    total, column = reconciled.total, reconciled.column
    if total.empty_cells or total.unreadable_cells:
        yield _(_LEFT_OUT, column=column, **dict(total))
    if total.compared_not_in_force:
        yield _(_ONLY_THERE, column=column, rows=total.compared_not_in_force)
    if reconciled.rejected_rows:
        yield _(_REJECTS_LEFT_OUT, **dict(reconciled))
    if reconciled.left_out_amount:
        yield _(_LEFT_OUT_BY_MAPPING, **dict(reconciled))
