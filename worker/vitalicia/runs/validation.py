"""A dry run: what a portfolio is understood to hold, and what a run would reject."""

import tempfile
from collections import Counter
from collections.abc import Iterator
from datetime import date

import numpy as np
import pyarrow as pa

from vitalicia.arrays import from_numpy, whole
from vitalicia.assumptions import Assumptions
from vitalicia.inputs.basis.basis_warnings import basis_warnings, portfolio_warnings
from vitalicia.inputs.portfolio.decoding import decode, raw_texts
from vitalicia.inputs.portfolio.mapping import constants_as_shown
from vitalicia.inputs.portfolio.opening import Portfolio
from vitalicia.language import Rank, most_serious_first, ranked
from vitalicia.runs.steps.chunking import BATCH_ROWS
from vitalicia.runs.totals.book_figures import is_in_force
from vitalicia.runs.totals.column_names import results_warnings
from vitalicia.runs.totals.ids import find_repeated, hash_ids, hashes_file
from vitalicia.runs.totals.subtotals import merged_reasons, reject_reasons
from vitalicia.schemas.columns import Product
from vitalicia.schemas.model import Model
from vitalicia.schemas.policies import Policies
from vitalicia.schemas.summary import RejectReason, RepeatedIds
from vitalicia.storage import Location
from vitalicia.valuation.contracts.terms.notices import notice_texts
from vitalicia.valuation.engine import Valuer
from vitalicia.valuation.results import results_table


class Example(RejectReason):
    value: str


class Validation(Model):
    rows: int
    policies: int  # the rows that would be valued, whether in force or not
    rows_in_force: int
    rejected: int
    columns: dict[str, str]
    merged: dict[str, list[str]]
    constants: dict[str, str]
    extra: list[str]
    notes: list[str]
    products: dict[str, int]
    reject_reasons: list[Example]
    repeated_ids: RepeatedIds
    warnings: list[str]


def validate(portfolio: Portfolio, assumptions: Assumptions, valuation_date: date) -> Validation:
    """Check every row. The kernel runs too, since some faults show only in pricing."""
    layout, valuer = portfolio.layout, Valuer(assumptions, valuation_date)
    classes: set[str] = set()
    notices: Counter[str] = Counter()
    in_force: dict[int, int] = {}  # by batch, since the portfolio may be read twice
    of_columns: list[str] = []

    def checked(notices: Counter[str]) -> Iterator[tuple[pa.Table, Policies, pa.Table]]:
        for batch, raw in enumerate(portfolio.batches(BATCH_ROWS)):
            policies = decode(raw, layout)
            valued = valuer.value(policies)
            if not in_force:
                of_columns.extend(results_warnings(results_table(policies, valued, 1).schema))
            in_force[batch] = int(is_in_force(valued).sum())
            classes.update(valued.classes_in_use())
            notices.update(valued.notices)
            valid = from_numpy(valued.valid)
            yield raw, policies, policies.known.select(["policy_id", "product"]).filter(valid)

    reasons: list[RejectReason] = []
    values: dict[int, str] = {}
    products: Counter[str] = Counter()
    rows, hash_files = 0, list[Location]()
    with tempfile.TemporaryDirectory() as scratch:
        for raw, policies, kept in checked(notices):
            of_batch = reject_reasons(policies.faults, rows + 1)
            for reason in of_batch:
                position = np.array([reason.first_row - rows - 1])
                values[reason.first_row] = raw_texts(raw, layout, reason.column, position)[0]
            reasons = merged_reasons([*reasons, *of_batch])
            counts = whole(kept["product"]).value_counts().to_pylist()
            products.update({entry["values"]: entry["counts"] for entry in counts})
            hash_files.append(Location.of(scratch) / str(len(hash_files)))
            hash_files[-1].write(hashes_file([hash_ids(kept["policy_id"])]))
            rows += raw.num_rows
        repeated = find_repeated(
            hash_files,
            products.total(),
            lambda: (whole(kept[0]) for _, _, kept in checked(Counter())),
        )
    return Validation(
        rows=rows,
        policies=products.total(),
        rows_in_force=sum(in_force.values()),
        rejected=rows - products.total(),
        columns=layout.columns,
        merged=layout.merged,
        constants=constants_as_shown(layout.constants),
        extra=layout.extra,
        notes=layout.notes,
        products={name: products[name] for name in Product.labels() if products[name]},
        reject_reasons=[Example(**r.model_dump(), value=values[r.first_row]) for r in reasons],
        repeated_ids=repeated,
        warnings=most_serious_first(
            [
                *layout.warnings,
                *basis_warnings(assumptions, valuation_date),
                *portfolio_warnings(assumptions.basis, classes),
                *notice_texts(notices),
                *(ranked(Rank.minor, text) for text in of_columns),
            ]
        ),
    )
