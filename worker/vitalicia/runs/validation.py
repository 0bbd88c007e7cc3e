"""A dry run: what a portfolio is understood to hold, and what a run would reject."""

import tempfile
from collections import Counter
from collections.abc import Iterator
from datetime import date

import numpy as np
import pyarrow as pa

from vitalicia.arrays import from_numpy
from vitalicia.assumptions import Assumptions
from vitalicia.inputs.basis.basis_warnings import basis_warnings, portfolio_warnings
from vitalicia.inputs.portfolio.decoding import decode, raw_texts
from vitalicia.inputs.portfolio.mapping import constants_as_shown
from vitalicia.inputs.portfolio.opening import Portfolio
from vitalicia.language import Rank, most_serious_first, ranked
from vitalicia.runs.figure_checks import Findings, figure_warnings, findings_of, merged_findings
from vitalicia.runs.row_keys import row_keys
from vitalicia.runs.steps.chunking import BATCH_ROWS
from vitalicia.runs.totals.book_figures import is_in_force
from vitalicia.runs.totals.column_names import results_warnings
from vitalicia.runs.totals.ids import find_repeated, hash_ids, hashes_file
from vitalicia.runs.totals.subtotals import (
    count_left_out,
    left_out_reasons,
    merged_reasons,
    reject_reasons,
)
from vitalicia.schemas.columns import Product
from vitalicia.schemas.model import Model
from vitalicia.schemas.policies import Policies
from vitalicia.schemas.summary import LeftOutReason, RejectReason, RepeatedIds
from vitalicia.storage import Location
from vitalicia.valuation.contracts.terms.notices import notice_texts, unused_key_warnings
from vitalicia.valuation.engine import Valued, Valuer
from vitalicia.valuation.results import results_table


class Example(RejectReason):
    value: str


class Validation(Model):
    rows: int
    policies: int  # the rows that would be valued, whether in force or not
    rows_in_force: int
    rejected: int
    left_out: int
    columns: dict[str, str]
    merged: dict[str, list[str]]
    constants: dict[str, str]
    extra: list[str]
    notes: list[str]
    products: dict[str, int]
    reject_reasons: list[Example]
    left_out_reasons: list[LeftOutReason]
    repeated_ids: RepeatedIds
    warnings: list[str]


def validate(portfolio: Portfolio, assumptions: Assumptions, valuation_date: date) -> Validation:
    """Check every row. The kernel runs too, since some faults show only in pricing."""
    layout, valuer = portfolio.layout, Valuer(assumptions, valuation_date)

    def checked() -> Iterator[tuple[pa.Table, Policies, Valued]]:
        for raw in portfolio.batches(BATCH_ROWS):
            policies = decode(raw, layout)
            yield raw, policies, valuer.value(policies)

    def valued_keys(policies: Policies, valued: Valued) -> pa.Array:
        return row_keys(policies.known).filter(from_numpy(valued.valid))

    reasons: list[RejectReason] = []
    values: dict[int, str] = {}
    classes: set[str] = set()
    findings: Findings = {}
    products, notices, left_out = Counter[str](), Counter[str](), Counter[str]()
    rows, in_force, of_columns, hash_files = 0, 0, list[str](), list[Location]()
    with tempfile.TemporaryDirectory() as scratch:
        for raw, policies, valued in checked():
            if not rows:
                of_columns = list(results_warnings(results_table(policies, valued, 1).schema))
            of_batch = reject_reasons(policies.faults, rows + 1)
            for reason in of_batch:
                position = np.array([reason.first_row - rows - 1])
                values[reason.first_row] = raw_texts(raw, layout, reason.column, position)[0]
            reasons = merged_reasons([*reasons, *of_batch])
            findings = merged_findings([findings, findings_of(valued, policies.known, rows + 1)])
            counts = np.bincount(valued.terms["product"][valued.valid], minlength=len(Product))
            products.update(dict(zip(Product.labels(), counts.tolist(), strict=True)))
            classes.update(valued.classes_in_use())
            notices.update(valued.notices)
            left_out.update(count_left_out(policies))
            hash_files.append(Location.of(scratch) / str(len(hash_files)))
            hash_files[-1].write(hashes_file([hash_ids(valued_keys(policies, valued))]))
            rows, in_force = rows + raw.num_rows, in_force + int(is_in_force(valued).sum())
        repeated = find_repeated(
            hash_files, products.total(), lambda: (valued_keys(*batch[1:]) for batch in checked())
        )
    warnings = [
        *figure_warnings(findings, products.total()),
        *layout.warnings,
        *basis_warnings(assumptions, valuation_date),
        *portfolio_warnings(assumptions.basis, classes),
        *unused_key_warnings(assumptions, notices, classes),
        *notice_texts(notices),
        *(ranked(Rank.minor, text) for text in of_columns),
    ]
    return Validation(
        rows=rows,
        policies=products.total(),
        rows_in_force=in_force,
        rejected=rows - products.total() - left_out.total(),
        left_out=left_out.total(),
        columns=layout.columns,
        merged=layout.merged,
        constants=constants_as_shown(layout.constants),
        extra=layout.extra,
        notes=layout.notes,
        products={name: products[name] for name in Product.labels() if products[name]},
        reject_reasons=[Example(**r.model_dump(), value=values[r.first_row]) for r in reasons],
        left_out_reasons=left_out_reasons(left_out),
        repeated_ids=repeated,
        warnings=most_serious_first(warnings),
    )
