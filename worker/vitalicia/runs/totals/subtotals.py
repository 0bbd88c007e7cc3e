"""What a batch adds to the summary, as integers: they add up the same in any order."""

import itertools
import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from vitalicia.arrays import Floats, Integers, Mask, either, to_numpy
from vitalicia.language import python_wording
from vitalicia.numerics.exact_sums import UNIT, add_up_groups, to_units
from vitalicia.runs.figure_checks import Findings, findings_of, merged_findings
from vitalicia.runs.row_keys import item_of
from vitalicia.runs.store.plan import Subtotals
from vitalicia.runs.totals.book_figures import accounting_sums, collective_sums, is_in_force
from vitalicia.runs.totals.lines import line_sums
from vitalicia.runs.totals.treaties import treaty_sums
from vitalicia.schemas.closing import PolicyDifference
from vitalicia.schemas.columns import HALF_A_CENT, Floor, Product, Sex, Status
from vitalicia.schemas.policies import Faults, Policies
from vitalicia.schemas.results import DEVIATION
from vitalicia.schemas.summary import Dimension, LeftOutReason, PolicyShortfall, RejectReason
from vitalicia.valuation.engine import Valued
from vitalicia.valuation.outcome import FLOOR_AMOUNT, WITHOUT_LAPSES

AGE_BANDS = ("0-19", *(f"{age}-{age + 9}" for age in range(20, 90, 10)), "90+")
LARGEST_SHORTFALLS, LARGEST_DIFFERENCES = 10, 20
REPRICED, RUN_OFF, PROCESS_RISK = "repriced", "run_off", "process_risk"
FLOORS, NOTICE, LEFT_OUT = "floors", "notice", "left_out"
COUNTED = 8  # the sums that `counted` gives


def age_bands(ages: Integers) -> Integers:
    """Each age's place in AGE_BANDS."""
    return np.clip(ages // 10 - 1, 0, len(AGE_BANDS) - 1)


def dimensions(class_names: Iterable[str]) -> dict[Dimension, tuple[str, ...]]:
    return {
        "product": Product.labels(),
        "risk_class": tuple(class_names),
        "sex": Sex.labels(),
        "age_band": AGE_BANDS,
        "status": Status.labels(),
    }


def subtotals_of(valued: Valued, ids: pa.Array, policies: Policies, first_row: int) -> Subtotals:
    """A batch's subtotals. A group's sums are those of `counted`, then of `amount_names`."""
    margins, faults = valued["margin"], policies.faults
    has_premium = valued.terms.given("premium") | valued.terms.given("current_premium")
    repriced = valued.valid & (valued["pays_premiums"] > 0) & ~has_premium
    sums = _group_sums(valued) | {REPRICED: [int(np.count_nonzero(repriced))]}
    sums |= {f"{NOTICE}/{key}": [count] for key, count in valued.notices.items()}
    sums |= _floor_sums(valued) | accounting_sums(valued) | collective_sums(valued)
    sums |= treaty_sums(valued) | line_sums(valued)
    sums |= {f"{LEFT_OUT}/{reason}": [rows] for reason, rows in count_left_out(policies).items()}
    if (run_off := valued.run_off()).any():
        sums[RUN_OFF] = to_units(run_off)
    if valued.process_risk:
        sums[PROCESS_RISK] = _process_risk(valued)
    rows = np.flatnonzero(_is_short(valued))
    largest = [
        PolicyShortfall(
            row=first_row + row,
            policy_id=ids[row].as_py(),
            item=item_of(policies.known, row),
            product=Product(valued.terms["product"][row]).name,
            contractual_reserve=valued["contractual_reserve"][row],
            best_estimate_reserve=valued["best_estimate_reserve"][row],
            amount=-margins[row],
        )
        for row in smallest(rows, margins[rows], LARGEST_SHORTFALLS).tolist()
    ]
    return Subtotals(
        sums=sums,
        largest_shortfalls=largest,
        reject_reasons=reject_reasons(faults, first_row),
        findings=findings_of(valued, policies.known, first_row),
        python_wording=python_wording(reason for _, reason in faults.causes),
    )


def reject_reasons(faults: Faults, first_row: int) -> list[RejectReason]:
    return [
        RejectReason(column=column, reason=reason, rows=len(rows), first_row=first_row + rows[0])
        for index, (column, reason) in enumerate(faults.causes)
        if len(rows := np.flatnonzero(faults.cause_of_row == index))
    ]


def count_left_out(policies: Policies) -> Counter[str]:
    """How many rows of a batch are left out, by reason."""
    counts = Counter[str]()
    if policies.left_out is not None:
        rows = np.bincount(to_numpy(policies.left_out.drop_null())).tolist()
        for reason, count in zip(policies.left_out.dictionary.to_pylist(), rows, strict=False):
            counts[reason] += count
    return +counts


def left_out_reasons(counts: Mapping[str, int]) -> list[LeftOutReason]:
    """One entry for each reason, the commonest first."""
    in_order = sorted(counts, key=lambda reason: (-counts[reason], reason))
    return [LeftOutReason(reason=reason, rows=counts[reason]) for reason in in_order]


def smallest(rows: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    if len(rows) > count:
        kept = values <= np.partition(values, count)[count]
        rows, values = rows[kept], values[kept]
    return rows[np.argsort(values, kind="stable")[:count]]


def _is_short(valued: Valued) -> Mask:
    return valued.valid & (valued["margin"] <= -HALF_A_CENT)


def counted(valued: Valued) -> Floats:
    """The counts that start every group's sums, for each row.

    They are the rows, their `policy_count`, the rows that fall short and their shortfall; and, of
    those in force, the rows, their `policy_count`, and their yearly and single premiums.
    """
    short, counts = _is_short(valued), either(valued.valid, valued.terms["policy_count"], 0.0)
    in_force = is_in_force(valued)
    of_all = valued.valid, counts, short, either(short, -valued["margin"], 0.0)
    return np.stack([*of_all, in_force, counts * in_force, *valued.premiums_in_force(in_force)])


def _group_sums(valued: Valued) -> dict[str, list[int]]:
    terms, labels = valued.terms, dimensions(valued.terms.class_names)
    ages, statuses = valued["attained_age"].astype(np.int32), valued["status"].astype(np.int8)
    bands = age_bands(ages)
    codes: list[Integers] = [terms["product"], terms["risk_class"], terms["sex"], bands, statuses]
    places, used = combinations_in_use(codes, [len(n) for n in labels.values()], valued.valid)
    parts = (counted(valued), valued.outcomes[: len(valued.amount_names)])
    sums = np.concatenate([add_up_groups(places, 1 + len(used[0]), p) for p in parts], axis=1)
    by_group = {}
    for (dimension, names), code in zip(labels.items(), used, strict=True):
        for index in set(code.tolist()):
            by_group[f"{dimension}/{names[index]}"] = to_units(sums[1:][code == index].sum(axis=0))
    return by_group


def _floor_sums(valued: Valued) -> dict[str, list[int]]:
    """For each floor, the rows in which it binds and what it adds to them."""
    rows = np.flatnonzero(valued.valid & (valued["reserve_floor"] > 0))
    amounts = np.stack([np.ones(len(rows)), valued[FLOOR_AMOUNT][rows]])
    sums = add_up_groups(valued["reserve_floor"][rows].astype(np.int64), len(Floor), amounts)
    return {f"{FLOORS}/{floor.name}": to_units(sums[floor]) for floor in Floor if sums[floor].any()}


def _process_risk(valued: Valued) -> list[int]:
    """The rows covered and left out, then the covered rows' reserve, mean and variance.

    The last two sums are their third moment, and the squares of their policies' variances.
    """
    in_force = is_in_force(valued)
    rows = np.flatnonzero(in_force & valued.has_deviation)
    amounts = np.stack([valued["contractual_reserve"][rows], valued[WITHOUT_LAPSES][rows]])
    reserve, mean = to_units(add_up_groups(np.zeros_like(rows), 1, amounts)[0])
    deviation = valued[DEVIATION][rows]
    count = np.broadcast_to(valued.terms["policy_count"], in_force.shape)[rows]
    count = np.where(count > 0, count, 1)  # a row of no policies has no deviation
    powers = (
        deviation**2,
        valued["skewness"][rows] * deviation**3 / count**0.5,
        deviation**4 / count,
    )
    spread = [sum(map(round, (power * UNIT).tolist())) for power in powers]
    return [len(rows), int(in_force.sum()) - len(rows), reserve, mean, *spread]


def merged(parts: Iterable[Subtotals]) -> Subtotals:
    sums: dict[str, list[int]] = {}
    largest: list[PolicyShortfall] = []
    reasons: list[RejectReason] = []
    differences: list[PolicyDifference] = []
    wording: dict[str, str] = {}
    findings: Findings = {}
    for part in parts:
        findings = merged_findings([findings, part.findings])
        wording |= part.python_wording
        for name, values in part.sums.items():
            pairs = itertools.zip_longest(sums.get(name, ()), values, fillvalue=0)
            sums[name] = [one + other for one, other in pairs] if name in sums else values
        largest = sorted([*largest, *part.largest_shortfalls], key=lambda p: (-p.amount, p.row))
        del largest[LARGEST_SHORTFALLS:]
        reasons = merged_reasons([*reasons, *part.reject_reasons])
        differences += part.largest_differences
        differences.sort(key=lambda policy: (-abs(policy.difference), policy.row))
        del differences[LARGEST_DIFFERENCES:]
    return Subtotals(
        sums=sums,
        largest_shortfalls=largest,
        reject_reasons=reasons,
        largest_differences=differences,
        findings=findings,
        python_wording=wording,
    )


def merged_reasons(reasons: Iterable[RejectReason]) -> list[RejectReason]:
    """One entry for each cause, the commonest first."""
    by_cause: dict[tuple[str, str], RejectReason] = {}
    for new in sorted(reasons, key=lambda reason: reason.first_row):
        known = by_cause.get(cause := (new.column, new.reason))
        by_cause[cause] = known.model_copy(update={"rows": known.rows + new.rows}) if known else new
    return sorted(by_cause.values(), key=lambda reason: (-reason.rows, reason.first_row))


def combinations_in_use(
    codes: Sequence[Integers], sizes: Sequence[int], counted: Mask | None = None
) -> tuple[NDArray[np.int64], tuple[Integers, ...]]:
    """Each row's place among the combinations that occur, and their codes in each dimension.

    Places start at 1. Place 0 takes the rows that are not `counted`, whatever their codes.
    """
    kind = np.int16 if math.prod(sizes) < np.iinfo(np.int16).max else np.int64  # narrow is quick
    cells: Integers = np.zeros((), kind)
    for code, size in zip(codes, sizes, strict=True):
        cells = cells * size + code.astype(kind, copy=False)
    cells = (cells + 1 if counted is None else (cells + 1) * counted).astype(np.int64, copy=False)
    in_use = np.bincount(cells, minlength=1) > 0
    in_use[0] = True
    places = (np.cumsum(in_use) - 1).take(cells)
    return places, np.unravel_index(np.flatnonzero(in_use[1:]), sizes)
