"""How a portfolio file is read: what the user chose, and what was then decided."""

from datetime import date
from typing import Annotated, Literal

from pydantic import Field

from vitalicia.schemas.columns import inputs_among
from vitalicia.schemas.model import Model, StoredMessage

DecimalMark = Literal["point", "comma"]
DateOrder = Literal["dmy", "mdy", "ymd"]
DateOrigin = Literal[
    "excel", "excel-1904", "sas", "unix", "sas-seconds", "unix-seconds", "unix-milliseconds", "spss"
]


class ReadOptions(Model):
    """What a portfolio file cannot say for itself. Each key is also a command-line flag."""

    mapping: str | None = Field(None, description="TOML file of own headers, codes and constants.")
    sheet: str | None = Field(None, description="The sheet of a workbook.")
    encoding: str | None = Field(None, description="The encoding of a text file.")
    delimiter: str | None = Field(None, description="One character, or `tab`.")
    decimal: DecimalMark | None = Field(None, description="The decimal mark of numbers in text.")
    date_order: DateOrder | None = Field(None, description="The order of a date such as 01/02/03.")
    century_start: Annotated[int, Field(ge=1800, le=2100)] | None = Field(
        None, description="Two-digit years lie in the hundred years from this one."
    )
    date_origin: DateOrigin | None = Field(None, description="What dates written as numbers count.")
    m_means: Literal["male", "female"] | None = Field(None, description="The sex that M means.")
    percent: list[str] = Field(default=[], description="Rate columns in which 2 means 2%.")
    fraction: list[str] = Field(default=[], description="Rate columns in which 2 means 200%.")
    extra: list[str] = Field(default=[], description="Headers to carry into the results unread.")


class Rule(Model):
    """How a mapping reads the rows in which each header of `when` holds one of its codes."""

    when: dict[str, list[str]]
    columns: dict[str, list[str]]  # one header each, or several for `item`
    constants: dict[str, str]
    leave_out: str | None  # the reason; "" takes back an earlier rule's

    @property
    def headers(self) -> list[str]:
        return [*self.when, *(header for given in self.columns.values() for header in given)]


class Layout(Model):
    """All that is decided once for a portfolio, so that every chunk is read alike."""

    columns: dict[str, str]  # our name -> the file's header
    # Further headers for a column: each fills other rows, or is another part of `item`.
    merged: dict[str, list[str]] = Field(default={})
    # Columns that are read only in the rows to which they apply.
    where_applicable: list[str] = Field(default=[])
    extra: list[str] = Field(default=[])  # the headers that are not read
    carried: list[str] = Field(default=[])  # those, and the ones that are read as well
    constants: dict[str, str] = Field(default={})
    codes: dict[str, dict[str, str]] = Field(default={})  # by column: a cell -> what it stands for
    rules: list[Rule] = Field(default=[])
    # If the mapping is strict, the columns of words that may hold only their `codes`.
    closed: list[str] = Field(default=[])
    states_paid_up: bool = False  # whether words such as `reducida` in in_force give paid_up
    decimal: DecimalMark = "point"
    date_order: DateOrder = "dmy"
    century_start: int | None = None
    day_zero: date | None = None  # of dates written as numbers
    ticks_a_day: int = 1  # what those numbers count
    percent: list[str] = Field(default=[])
    parquet_schema: str | None = None  # Arrow's serialisation, in base 64
    partition_keys: list[str] = Field(default=[])
    notes: list[str] = Field(default=[])
    warnings: list[StoredMessage] = Field(default=[])

    @property
    def inputs(self) -> list[str]:
        """Our names of all the columns that the decoded rows have."""
        paid_up = ["paid_up"] * self.states_paid_up
        ruled = {name for rule in self.rules for name in (*rule.columns, *rule.constants)}
        return inputs_among({*self.columns, *self.constants, *ruled, *paid_up})

    @property
    def headers_to_carry(self) -> list[str]:
        return self.carried or self.extra  # a stored plan may have only the latter
