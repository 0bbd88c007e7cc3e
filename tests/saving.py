"""Small files saved the ways that people save them, and read back."""

import csv
import io
from datetime import date

import openpyxl
import pyarrow as pa

from support import REFERENCE
from vitalicia.inputs.portfolio.decoding import decode
from vitalicia.inputs.portfolio.opening import open_portfolio
from vitalicia.schemas.basis import Basis
from vitalicia.schemas.columns import COLUMNS
from vitalicia.schemas.reading import ReadOptions
from vitalicia.storage import Location

POLICY = {
    "policy_id": "007",
    "product": "term",
    "sex": "F",
    "birth_date": "1970-03-25",
    "issue_date": "2020-01-15",
    "benefit": "1000",
    "premium_type": "level",
}
XTBML = """<?xml version="1.0" encoding="utf-8"?>
<XTbML><ContentClassification><ContentType>Group Life</ContentType></ContentClassification>
<Table><MetaData><ScalingFactor>0</ScalingFactor><AxisDef><AxisName>Age</AxisName></AxisDef>
</MetaData><Values><Axis>
<Y t="60">0.0081</Y>
<Y t="61">0.0093</Y><Y t="62"></Y></Axis></Values></Table></XTbML>"""


def policies(**columns):
    """A header and rows: POLICY as often as the given columns are long. None drops a column."""
    size = max((len(cells) for cells in columns.values() if cells is not None), default=1)
    table = {name: [cell] * size for name, cell in POLICY.items()} | columns
    table = {name: cells for name, cells in table.items() if cells is not None}
    return [list(table), *map(list, zip(*table.values(), strict=True))]


def as_table(rows, **arrays):
    header, *body = rows
    return pa.table({name: [row[i] for row in body] for i, name in enumerate(header)} | arrays)


def save_text(path, rows, delimiter=";", encoding="utf-8", **dialect):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, **dialect).writerows(rows)
    path.write_bytes(text.getvalue().encode(encoding))
    return path


def save_workbook(path, sheets, formats=None):
    """`sheets` is rows, or rows by sheet name; `formats` is number formats by cell."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in (sheets if isinstance(sheets, dict) else {"Hoja1": sheets}).items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        for cell, code in (formats or {}).items():
            sheet[cell].number_format = code
    book.save(path)
    return path


WITH_PROFILES = Basis(profiles={"flat": [1.0]})


class Read:
    """A whole portfolio, decoded: `read[column]` is its values and `read.faults` is by row."""

    def __init__(self, path, size=1000, basis=WITH_PROFILES, **options):
        self.portfolio = open_portfolio(Location.of(path), ReadOptions(**options), basis)
        self.layout = self.portfolio.layout
        self.rows, self.faults = [], {}
        for raw in self.portfolio.batches(size):
            batch = decode(raw, self.layout)
            for row, cause in enumerate(batch.faults.cause_of_row):
                if cause >= 0:
                    self.faults[len(self.rows) + row] = batch.faults.causes[cause]
            extra = {name: array.to_pylist() for name, array in batch.extra.items()}
            self.rows += [
                known | {name: values[row] for name, values in extra.items()}
                for row, known in enumerate(batch.known.to_pylist())
            ]
        self.notes = " ".join(self.layout.notes)
        self.warnings = " ".join(self.layout.warnings)

    def __getitem__(self, column):
        return [row[column] for row in self.rows]


def core_portfolio():
    """The header and typed rows of the core reference portfolio."""
    with (REFERENCE / "core" / "portfolio.csv").open(encoding="utf-8", newline="") as file:
        header, *rows = csv.reader(file)
    types = {"date": date.fromisoformat, "amount": float, "rate": float, "count": int}
    readers = [types.get(COLUMNS[name].kind, str) for name in header]
    return header, [
        [read(cell) if cell else None for read, cell in zip(readers, row, strict=True)]
        for row in rows
    ]
