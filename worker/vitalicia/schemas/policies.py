"""A batch of decoded policies, and the rows that cannot be valued."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from vitalicia.arrays import Mask
from vitalicia.schemas.columns import inputs_among
from vitalicia.schemas.results import RESULTS

# The results have always kept these names for themselves. A portfolio may have a column of its own
# under the name of any later input, and the results must go on carrying it under that name.
ORIGINAL_COLUMNS = frozenset(
    """policy_id product sex birth_date issue_date benefit premium_type technical_rate
    deferral_years term_years premium_years premium_frequency premium_growth premium
    payment_frequency payment_timing growth_type growth_rate growth_steps claim_timing
    maturity_benefit refund guarantee_years sex_2 birth_date_2 reversion mortality_factor
    stabilised_after_years surrender_value in_care risk_class""".split()  # noqa: SIM905
)
# So the results mark their fields: which later input each one holds, and which are carried.
INPUT_MARK, CARRIED_MARK = b"vitalicia.input", b"vitalicia.carried"
# Likewise a portfolio may have these of its own, so only the mark says which column is our result.
LATER_RESULTS = tuple(name for name, result in RESULTS.items() if result.is_later)
RESULT_MARK = b"vitalicia.result"
ORIGINAL_RESULTS = frozenset(RESULTS).difference(LATER_RESULTS)


def result_fields(schema: pa.Schema) -> dict[str, str]:
    """By our name, the field of a run's results that holds each of `RESULTS`."""
    fields = {}
    for field in schema:
        if mark := (field.metadata or {}).get(RESULT_MARK):
            fields[mark.decode()] = field.name
        elif field.name in ORIGINAL_RESULTS:
            fields[field.name] = field.name
    return fields


def input_fields(schema: pa.Schema) -> dict[str, str]:
    """By our name, the field that holds each input: in a run's results, or in plain rows."""
    is_results = not ORIGINAL_RESULTS.isdisjoint(schema.names)
    fields = {}
    for field in schema:
        marks = field.metadata or {}
        if INPUT_MARK in marks:
            fields[marks[INPUT_MARK].decode()] = field.name
        elif field.name in ORIGINAL_COLUMNS or not (is_results or CARRIED_MARK in marks):
            fields[field.name] = field.name
    return {name: fields[name] for name in inputs_among(fields)}


def without_carried(results: pa.Table) -> pa.Table:
    """A run's figures, and the inputs that gave them under their own names."""
    ours = result_fields(results.schema) | input_fields(results.schema)
    fields = [results.field(stored).with_name(name) for name, stored in ours.items()]
    columns = results.select(list(ours.values())).columns
    return pa.Table.from_arrays(columns, schema=pa.schema(fields))


class Faults:
    """The first fault found in each row of a batch."""

    def __init__(self, size: int) -> None:
        self.causes: list[tuple[str, str]] = []
        self.cause_of_row = np.full(size, -1, np.int32)
        self.excused: Mask | None = None  # rows that are left out, which no fault can reject

    def add(self, rows: Mask | np.bool_ | bool, column: str, reason: str) -> None:
        """Blame `column` in these rows. A reason never quotes the row, so that reasons group."""
        if rows.any() if isinstance(rows, np.ndarray) else rows:
            if self.excused is not None and not (rows := rows & ~self.excused).any():
                return
            self.cause_of_row[rows & self.valid] = len(self.causes)
            self.causes.append((column, reason))

    def replace(self, rows: Mask, column: str, reason: str) -> None:
        """Blame `column` in these rows, whatever was blamed before."""
        self.cause_of_row[rows] = -1
        self.add(rows, column, reason)

    def first(self) -> tuple[int, str, str] | None:
        """The first row at fault, with the column to blame and the reason."""
        if not len(rows := np.flatnonzero(~self.valid)):
            return None
        column, reason = self.causes[self.cause_of_row[rows[0]]]
        return int(rows[0]), column, reason

    @property
    def valid(self) -> Mask:
        return self.cause_of_row < 0

    @property
    def to_value(self) -> Mask:
        """The rows that are neither rejected nor left out."""
        return self.valid if self.excused is None else self.valid & ~self.excused


@dataclass(frozen=True)
class Policies:
    """Rows of a portfolio, all of them and in order, whatever form the file had.

    `known` holds those of `COLUMNS` that the portfolio has, then its covers, under their own
    names: `policy_id` as string, other text as a dictionary of strings, a choice as a dictionary
    with int8 codes over exactly its `choices`, a date as date32, and every number as float64.
    A cell that is empty or unreadable is null, never NaN; an unreadable one is in `faults`.
    `extra` holds the columns to carry, untouched; some of them may also have been read.
    `as_written` names those of them that are called as our column is, and read alike in any style.
    `left_out` has each row's reason for not being valued, or null, as a dictionary of strings;
    it is None if no rule of the mapping leaves rows out. Any cell of such a row may be null.
    """

    known: pa.Table
    extra: dict[str, pa.Array]
    faults: Faults
    as_written: frozenset[str] = frozenset()
    left_out: pa.Array | None = None
