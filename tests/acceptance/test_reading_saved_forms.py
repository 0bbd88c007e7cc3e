"""One portfolio, saved in each form that users have, is valued to the same bits."""

import csv
from datetime import date, datetime, time
from decimal import Decimal

import pyarrow.parquet as pq
import pytest

import command_line
from saving import as_table, core_portfolio, policies, save_text, save_workbook
from support import REFERENCE, real_file
from vitalicia.inputs.basis.curves import read_eiopa
from vitalicia.inputs.tables.table_files import read_table
from vitalicia.mortality.bundled import bundled_table
from vitalicia.schemas.columns import COLUMNS
from vitalicia.storage import Location

CORE = REFERENCE / "core"
HEADER, ROWS = core_portfolio()
SPANISH_HEADER = [
    *("Nº Póliza", "PRODUCTO", "Sexo", "FECHA NAC", "Fecha de efecto", "Capital (€)"),
    *("Tipo de prima", "Duración", "Diferimiento", "Años de pago", "Fraccionamiento"),
    *("Crecimiento prima", "Prima", "Frecuencia renta", "Momento de pago", "Revalorización"),
    *("Pago del siniestro", "Clase de riesgo", "Interés técnico"),
]
SPANISH = {
    "annuity": "Renta",
    "term": "TEMPORAL",
    "whole_life": "Vida entera",
    "funeral": "decesos",
    "endowment": "Mixto",
    "pure_endowment": "Capital diferido",
    "M": "H",
    "F": "M",
    "single": "Única",
    "level": "Nivelada",
    "advance": "Anticipada",
    "arrears": "Vencida",
    "end_of_year": "Fin de año",
    "mid_year": "Mitad de año",
    "immediate": "Inmediato",
}
FREQUENCIES = {1: "Anual", 2: "Semestral", 4: "Trimestral", 12: "Mensual"}
SWAP_MARKS = str.maketrans(".,", ",.")


def written(**styles):
    """The rows, with each cell passed through the style for its column or kind of column."""
    ways = [styles.get(name) or styles.get(COLUMNS[name].kind) for name in HEADER]
    return [
        [
            way(cell) if way and cell is not None else cell
            for way, cell in zip(ways, row, strict=True)
        ]
        for row in ROWS
    ]


def percent(rate):
    return Decimal(repr(rate)).scaleb(2)


def in_spanish():
    rows = written(
        choice=lambda label: f" {SPANISH.get(label, label)} ",
        date=lambda day: f"{day:%d/%m/%Y}",
        amount=lambda amount: f"{amount:,} €".translate(SWAP_MARKS),
        rate=lambda rate: f"{percent(rate):f} %".translate(SWAP_MARKS),
        premium_frequency=lambda times: FREQUENCIES.get(times, times),
    )
    total = ["TOTAL", None, None, None, None, "1.000.000,00 €"]
    return [["Cartera a 31/12/2025"], [], SPANISH_HEADER, *rows[:9], [], *rows[9:], [], total]


def as_text(delimiter=",", encoding="utf-8", quoting=csv.QUOTE_MINIMAL, **styles):
    rows = [HEADER, *written(**styles)]
    return lambda path: save_text(path, rows, delimiter, encoding, quoting=quoting)


def as_parquet(**styles):
    return lambda path: pq.write_table(as_table([HEADER, *written(**styles)]), path)


def as_folder(path):
    path.mkdir()
    loosely_typed = written(date=str, count=float, amount=lambda amount: Decimal(repr(amount)))
    for number, rows in enumerate((ROWS[:1], loosely_typed[1:200], ROWS[200:])):
        pq.write_table(as_table([HEADER, *rows]), path / f"part-{number}.parquet")


PERCENT_FLAGS = "--percent technical_rate --percent growth_rate --percent premium_growth"
FORMS = {
    "spanish windows": (lambda path: save_text(path, in_spanish(), ";", "cp1252"), ""),
    "spanish unicode text": (lambda path: save_text(path, in_spanish(), "\t", "utf-16"), ""),
    "spanish text cells": (lambda path: save_workbook(path, in_spanish()), ""),
    "typed cells": (lambda path: save_workbook(path, [HEADER, *ROWS]), ""),
    "english grouping": (as_text(",", "utf-8-sig", csv.QUOTE_ALL, amount="{:,}".format), ""),
    "compact dates": (as_text("\t", date="{:%Y%m%d}".format, choice=str.swapcase), ""),
    "month first": (as_text(date="{:%m/%d/%Y}".format), ""),
    "day numbers": (as_text(";", date=lambda day: (day - date(1899, 12, 30)).days), ""),
    "short years": (as_text(issue_date="{:%d-%m-%y}".format), "--century-start 1950"),
    "bare percentages": (as_text(rate=percent), PERCENT_FLAGS),
    "parquet": (as_parquet(), ""),
    "timestamps": (as_parquet(date=lambda day: datetime.combine(day, time(9)), count=float), ""),
    "folder": (as_folder, ""),
}


def command(*arguments):
    done = command_line.invoke(arguments)
    assert done.exit_code == 0, done.output
    return done


def valued(portfolio, out, *flags, basis=CORE / "basis.toml", day="2025-12-31"):
    command("run", portfolio, "--date", day, "--basis", basis, "--out", out, "--workers", 1, *flags)
    return pq.read_table(out / "results")


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    results = valued(CORE / "portfolio.csv", tmp_path_factory.mktemp("plain") / "run")
    assert results.num_rows == len(ROWS)
    return results.to_pylist()


@pytest.mark.parametrize("form", FORMS)
def test_the_core_portfolio_gives_identical_results_in_every_form(tmp_path, expected, form):
    save, flags = FORMS[form]
    save(tmp_path / "portfolio")
    results = valued(tmp_path / "portfolio", tmp_path / "run", "--chunk-size", 150, *flags.split())
    assert results.to_pylist() == expected


def imported(tmp_path, name, flags, base_year=None):
    command("tables", "import", real_file(name), "--out", tmp_path / "table.csv", *flags.split())
    return read_table(Location.of(tmp_path / "table.csv"), base_year)


def test_the_per2000_sheets_price_the_published_annuities(tmp_path):
    sheets = "--male-sheet PERM2000P --female-sheet PERF2000P"
    imported(tmp_path, "Tablas PER 2000 y 2020.xlsx", sheets, 2000)
    basis = tmp_path / "basis.toml"
    basis.write_text('[classes.survival]\ntariff = { file = "table.csv", base_year = 2000 }\n')
    same = {"product": "annuity", "premium_type": "single", "benefit": 10_000}
    same |= {"birth_date": "1962-01-01", "issue_date": "2022-01-01", "technical_rate": 0.0046}
    rows = policies(sex=["M", "F"], **{name: [cell] * 2 for name, cell in same.items()})
    portfolio = save_text(tmp_path / "annuities.csv", rows)
    results = valued(portfolio, tmp_path / "run", basis=basis, day="2022-01-01")
    assert results["single_premium"].to_pylist() == pytest.approx([256_131.70, 300_723.20], abs=0.1)


@pytest.mark.parametrize(
    ("name", "flags", "official"),
    [
        ("per2020_col_1ord.csv", "", "PER2020_Col_1er.orden"),
        (
            "pasem2020.csv",
            "--first-age 0 --male-column PASEM2020_Rel_M_1ord --female-column PASEM2020_Rel_F_1ord",
            "PASEM2020_Rel_1er.orden",
        ),
        (
            "Tablas PER 2000 y 2020.xlsx",
            "--male-sheet PERM_2020_Indiv_2Orden --female-sheet PERF_2020_Indiv_2Orden",
            "PER2020_Ind_2ndo.orden",
        ),
    ],
)
def test_other_transcriptions_import_as_the_bundled_tables(tmp_path, name, flags, official):
    bundled = bundled_table(official)
    table = imported(tmp_path, name, flags, bundled.base_year)
    assert table.columns.keys() == bundled.columns.keys()
    for column, values in table.columns.items():
        # The bundled tables have the decimals that were printed: three or four.
        assert values == pytest.approx(bundled.columns[column][: len(values)], abs=5.1e-4)


def test_an_xtbml_table_keeps_its_ages(tmp_path):
    table = imported(tmp_path, "GKM95.xtbml.xml", "--both-sexes")
    assert (table.first_age, table.last_age) == (15, 120)
    assert table.columns["q_male_per_mille"][[0, -1]].tolist() == [1.5785, 1000]


def test_the_euro_curve_is_read_from_eiopas_workbook():
    book = Location.of(real_file("EIOPA_RFR_20241231_Term_Structures.xlsx"))
    curve = read_eiopa(book, "Euro", False)
    assert curve.spot_rates[[0, 9, 149]].tolist() == [0.02236, 0.02267, 0.03097]
    assert (curve.years[-1], curve.as_of) == (150, date(2024, 12, 31))
    assert read_eiopa(book, "Euro", True).spot_rates[0] == 0.02466
