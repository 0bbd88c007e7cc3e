"""What every form of portfolio offers, and the steps from there to a layout."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from vitalicia.arrays import present, whole
from vitalicia.errors import InputError
from vitalicia.inputs.parsing import cells, dates
from vitalicia.inputs.parsing.cells import STORED, shown
from vitalicia.inputs.portfolio import headers
from vitalicia.inputs.portfolio.inferred_format import InferredFormat
from vitalicia.inputs.portfolio.mapping import Mapping
from vitalicia.inputs.portfolio.survey import Survey
from vitalicia.schemas.columns import COLUMNS
from vitalicia.schemas.reading import Layout, ReadOptions

SURVEY_ROWS = 250_000
PANDAS_INDEX = "__index_level_"


class Source(ABC):
    """Rows under named columns. `layout` is called once, before `tables`."""

    row_word = "row"
    day_zero = dates.EXCEL_DAY_ZERO
    own_options: tuple[str, ...] = ()
    row_groups: list[list[int]] | None = None
    names: list[str]
    rows: int  # known once the layout is

    def __init__(self, place: object, options: ReadOptions, mapping: Mapping) -> None:
        self.place, self.options, self.mapping = place, options, mapping
        self.notes: list[str] = []
        self.warnings: list[str] = []
        forms = {"sheet": "a workbook", "encoding": "a text file", "delimiter": "a text file"}
        for option, form in forms.items():
            if getattr(options, option) is not None and option not in self.own_options:
                raise InputError(f"--{option} applies to {form}, and {place} is not one")

    @abstractmethod
    def tables(self, size: int) -> Iterator[pa.Table]:
        """All the raw rows; `size` is a hint."""

    @abstractmethod
    def tables_to_survey(self, found: headers.Headers) -> Iterator[pa.Table]:
        """All the rows, with at least the columns that leave something to decide."""

    def own_layout(self) -> dict[str, Any]:
        return {}

    def layout(self) -> Layout:
        names = [name for name in self.names if not name.startswith(PANDAS_INDEX)]
        found = headers.match(names, self.mapping, self.options.extra, self.place)
        survey = Survey(found.columns, self.mapping.codes, self.row_word)
        for table in self.tables_to_survey(found):
            survey.add(table)
        self.rows = sum(map(sum, self.row_groups)) if self.row_groups is not None else survey.rows
        inferred = InferredFormat(survey, self.options, self.place)
        style = inferred.style(self.day_zero)
        return Layout(
            columns=found.columns,
            extra=found.extra,
            constants=self.mapping.constants,
            notes=self.notes + inferred.notes + self._column_notes(found),
            warnings=self.warnings + found.warnings + inferred.warnings,
            **style,
            **self.own_layout(),
        )

    def check_stored(self, sample: pa.Table, found: headers.Headers) -> None:
        """Refuse a column whose type cannot be ours, and doubt timestamps just short of a day."""
        for name, header in found.columns.items():
            if header not in sample.column_names:
                continue
            array = whole(sample[header])
            kind = cells.value_type(array.type)
            if pa.types.is_nested(kind) or _counts_other_units(kind):
                wanted = "single values" if pa.types.is_nested(kind) else "numbers, dates or text"
                raise InputError(f"{self.place}: {shown(header)} holds {kind}, not {wanted}")
            if COLUMNS[name].kind == "date" and pa.types.is_timestamp(kind):
                self._check_times(cells.undictionaried(array), header)

    def _check_times(self, array: pa.Array, header: str) -> None:
        try:
            seconds = dates.local_seconds(array)[present(array)] % 86_400
        except pa.ArrowException:
            zone = array.type.tz
            raise InputError(f"{self.place}: {shown(header)} has an unknown zone, {zone}") from None
        if len(seconds) and np.isin(seconds, (22 * 3600, 23 * 3600)).all():
            self.warnings.append(
                f"The timestamps in {shown(header)} are at 22:00 or 23:00, as a local midnight is "
                "in UTC, so its dates may be a day early. Save the column as dates."
            )

    def _column_notes(self, found: headers.Headers) -> list[str]:
        notes = [
            f"Every policy has {name} {value.removeprefix(STORED) or 'empty'}."
            for name, value in self.mapping.constants.items()
        ]
        if found.extra:
            notes.append(f"Carried into the results unread: {', '.join(map(shown, found.extra))}.")
        return notes


def _counts_other_units(kind: pa.DataType) -> bool:
    """Spans of time, and pandas' periods, would be read as the integers they are stored as."""
    is_period = getattr(kind, "extension_name", "") == "pandas.period"
    return bool(is_period or pa.types.is_duration(kind) or pa.types.is_time(kind))


def rebatched(tables: Iterable[pa.Table], size: int) -> Iterator[pa.Table]:
    """The same rows in tables of exactly `size`, but for the last."""
    held: list[pa.Table] = []
    rows = 0
    for table in tables:
        held.append(table)
        rows += table.num_rows
        while rows >= size:
            joined = pa.concat_tables(held)
            yield joined.slice(0, size)
            rows -= size
            held = [joined.slice(size)] if rows else []
    if rows:
        yield pa.concat_tables(held)
