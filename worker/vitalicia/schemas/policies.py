"""A batch of policies as understood, and the rows that cannot be valued."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from vitalicia.arrays import Mask


class Faults:
    """The first fault found in each row of a batch."""

    def __init__(self, size: int) -> None:
        self.causes: list[tuple[str, str]] = []
        self.cause_of_row = np.full(size, -1, np.int32)

    def add(self, rows: Mask | np.bool_ | bool, column: str, reason: str) -> None:
        """Blame `column` in these rows. A reason never quotes the row, so that reasons group."""
        if rows.any() if isinstance(rows, np.ndarray) else rows:
            self.cause_of_row[rows & self.valid] = len(self.causes)
            self.causes.append((column, reason))

    def first(self) -> tuple[int, str, str] | None:
        """The first row at fault, with the column to blame and the reason."""
        if not len(rows := np.flatnonzero(~self.valid)):
            return None
        column, reason = self.causes[self.cause_of_row[rows[0]]]
        return int(rows[0]), column, reason

    @property
    def valid(self) -> Mask:
        return self.cause_of_row < 0


@dataclass(frozen=True)
class Policies:
    """Rows of a portfolio, all of them and in order, whatever form the file had.

    `known` holds those of `COLUMNS` that the portfolio has, in that order and under their own
    names: `policy_id` as string, other text as a dictionary of strings, a choice as a dictionary
    with int8 codes over exactly its `choices`, a date as date32, and every number as float64.
    A cell that is empty or unreadable is null, never NaN; an unreadable one is in `faults`.
    `extra` holds the other columns, untouched.
    """

    known: pa.Table
    extra: dict[str, pa.Array]
    faults: Faults
