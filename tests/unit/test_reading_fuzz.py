"""Damaged files, from fixed seeds: a reader either reads them or raises InputError."""

import io
import random
import zipfile
from contextlib import suppress
from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from saving import XTBML, Read, as_table, policies, save_workbook
from vitalicia.errors import InputError
from vitalicia.inputs.basis.curves import read_curve, read_eiopa
from vitalicia.inputs.parsing import numbers
from vitalicia.inputs.portfolio.decoding import decode, raw_texts
from vitalicia.inputs.portfolio.opening import layout_of_table
from vitalicia.inputs.tables.published.answers import SexInput
from vitalicia.inputs.tables.table_files import read_incidence, read_table
from vitalicia.inputs.tables.table_import import TableImport
from vitalicia.schemas.basis import Basis
from vitalicia.schemas.columns import COLUMNS
from vitalicia.schemas.reading import ReadOptions
from vitalicia.storage import Location

ROUNDS = 200
PIECES = [
    *'""\n\n\r;;,,\t.-+%‰€ ()=[]<>/#0019eMHñ\0\ufeff\ue000',
    *("1e999", "-1e308", "9" * 30, "nan", "NA", "#N/A", "Total", "31/02/70", "1.500", "year", "qx"),
]
PORTFOLIO = """Cartera
Póliza;Producto;Sexo;FECHA NAC;Fecha de efecto;Capital;Tipo de prima;Interés;Duración;Nota
01;renta;H;25/03/1970;2020-01-15;1.234,56 €;única;2,5 %;;"a;
b"
02;mixto;M;1-ene-1980;20200115;1.500;nivelada;0,02;10 años;
Total;;;;;2.734,56;;;;
"""
MAPPING = '[columns]\nbenefit = "Capital"\n[codes.sex]\n1 = "M"\n[constants]\ngrowth_rate = 0.02\n'
ROWS = policies(benefit=[1.5, 2], technical_rate=[0.02, None], birth_date=[date(1970, 3, 25)] * 2)


def damaged(data, chance):
    for _ in range(chance.randint(1, 4)):
        start = chance.randrange(len(data) + 1)
        end = start + chance.choice([0, 0, 1, 1, 2, 5, 20])
        piece = chance.choice([chance.choice(PIECES).encode()] * 6 + [b"", chance.randbytes(1)])
        data = data[:start] + piece + data[end:]
    return data


def damaged_inside(data, chance):
    copy = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(copy, "w") as new:
        target = chance.choice(["xl/worksheets/sheet1.xml"] * 8 + old.namelist())
        for name in old.namelist():
            new.writestr(
                name, damaged(old.read(name), chance) if name == target else old.read(name)
            )
    return copy.getvalue()


def overwritten(data, chance):
    data = bytearray(data)
    data[chance.randrange(len(data))] = chance.randrange(256)
    return bytes(data)


def read_portfolio(file, **options):
    found = Read(file.uri, **options)
    for raw in found.portfolio.batches(2):
        for name in found.layout.columns:
            raw_texts(raw, found.layout, name, np.arange(len(raw)))


def read_mapping(file):
    file.beside("portfolio.csv").write(PORTFOLIO)
    read_portfolio(file.beside("portfolio.csv"), mapping=file.uri)


def import_table(file):
    TableImport(SexInput(file), SexInput(file)).table("t").to_csv()


def survives(tmp_path, read, data, damage):
    file, chance = tmp_path / "file", random.Random(1)
    file.write_bytes(data)
    read(Location.of(file))
    for _ in range(ROUNDS):
        file.write_bytes(damage(data, chance))
        with suppress(InputError):
            read(Location.of(file))


@pytest.mark.parametrize(
    ("read", "content"),
    [
        (read_portfolio, PORTFOLIO),
        (read_mapping, MAPPING),
        (read_curve, "year,spot_rate\n1,0.02\n2,2.5%\n"),
        (read_incidence, "age;incidence_male;incidence_female\n60;0,1;0,2\n61;0,2;0,3\n"),
        (lambda file: read_table(file, None), "age,l_male,l_female\n0,100,100\n1,50,60\n2,,5\n"),
        (import_table, "x;qx H;qx M;λ H;λ M\n60;8,1;4;0,02;0\n61;9,3;5;0,01;0\n62;;6;;0\n"),
        (import_table, "year,age,male,female\n2020,60,0.008,0.004\n2021,60,0.007,0.003\n"),
        (lambda file: TableImport(SexInput(file), None).table("t"), XTBML),
    ],
    ids=["portfolio", "mapping", "curve", "incidence", "table", "import", "projected", "xtbml"],
)
def test_damaged_text_raises_nothing_but_input_errors(tmp_path, read, content):
    survives(tmp_path, read, content.encode(), damaged)


@pytest.mark.parametrize("damage", [damaged_inside, overwritten])
def test_a_damaged_workbook_raises_nothing_but_input_errors(tmp_path, damage):
    book = save_workbook(tmp_path / "book.xlsx", ROWS, {"H2": "0%"})
    survives(tmp_path, read_portfolio, book.read_bytes(), damage)


def test_a_damaged_eiopa_workbook_raises_nothing_but_input_errors(tmp_path):
    rows = [[None, "Euro"], [None, "EUR_30_06_2025_SWP"], [1, 0.02], [2, 0.03]]
    data = save_workbook(tmp_path / "book.xlsx", {"RFR_spot_no_VA": rows}).read_bytes()
    survives(tmp_path, lambda file: read_eiopa(file, "Euro", False), data, damaged_inside)


def test_damaged_parquet_raises_nothing_but_input_errors(tmp_path):
    pq.write_table(as_table(ROWS), tmp_path / "book.parquet")
    survives(tmp_path, read_portfolio, (tmp_path / "book.parquet").read_bytes(), overwritten)


def test_any_cells_decode_to_a_value_or_a_fault():
    chance = random.Random(1)
    empty = as_table(policies(**{name: [""] for name in COLUMNS}))
    layout = layout_of_table(empty, ReadOptions(), Basis())
    cells = ["".join(chance.choices(PIECES, k=chance.randint(1, 3))) for _ in range(2000)]
    batch = decode(pa.table(dict.fromkeys(COLUMNS, cells)), layout)
    assert batch.known.num_rows == len(cells)
    assert not any(np.isnan(value) for value in batch.known["benefit"].drop_null().to_pylist())


@pytest.mark.parametrize("mark", ["point", "comma"])
def test_any_amount_reads_back_from_its_formatted_text(mark):
    chance = random.Random(1)
    amounts = [round(10 ** chance.uniform(-2, 10), 2) for _ in range(2000)]
    marks = str.maketrans(".,", ",." if mark == "comma" else ".,")
    texts = pa.array([f"{amount:,.2f} €".translate(marks) for amount in amounts])
    assert numbers.parse(texts, mark, numbers.AMOUNT)[0].tolist() == amounts
