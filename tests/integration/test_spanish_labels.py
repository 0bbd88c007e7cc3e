"""Codes reach a Spanish reader as words: above all M, which would be read as mujer."""

import json
import re
import shutil
from pathlib import Path

import openpyxl
import pytest

import command_line
from small_runs import Report, folder_at, policy, run
from vitalicia.analysis.explain.explanation import explanation_of, stored_policy
from vitalicia.analysis.explain.tables import policy_tables
from vitalicia.errors import InputError
from vitalicia.language import code_label, speaking
from vitalicia.report.formats import choice_label
from vitalicia.schemas.columns import COLUMNS

BASIS = """solvency = true
[scenarios.growth]
lapse = 2
[classes.survival]
first_order = "PER2020_Ind_1er.orden"
second_order = { table = "PER2020_Ind_2ndo.orden", factor = { M = 1.125, F = 0.9 }, select = [0.5] }
"""
BOOK = [
    policy("1", sex="M", sex_2="M", birth_date_2="1950-01-01", reversion=0.5, canal="M"),
    policy("2", canal="M"),
    policy("3", product="term", term_years=1, canal="web"),
]


def printed(line):
    done = command_line.invoke(f"{line} --language es")
    assert done.exit_code == 0, done.output
    return done.output


def cells(file):
    book = openpyxl.load_workbook(file)
    return {cell for sheet in book for row in sheet.values for cell in row}


@pytest.fixture(scope="module")
def valued(tmp_path_factory):
    out = tmp_path_factory.mktemp("sexos") / "run"
    run(out, BOOK, BASIS, language="es", by=["sex", "premium_type"])
    return out


def test_groups_are_in_words_and_the_data_files_keep_their_codes(valued, tmp_path):
    shutil.copytree(valued, tmp_path / "again")
    moved = printed(f"movement {valued} {tmp_path}/again --by sex --out {tmp_path}/moved")
    assert re.search("^Hombres ", moved, re.M)
    assert "Hombres / única" in Report(valued).text
    for folder in (valued, tmp_path / "moved"):
        (book,) = folder.glob("[sm][uo]*.xlsx")
        assert "Hombres" in cells(book)
        assert not {"M", "F", "sex", "single"} & cells(book)
        assert not [row for row in Report(folder).rows if re.match(r"[MF]\b", row[0])]
    summary = json.loads((valued / "summary.json").read_text(encoding="utf-8"))
    assert {group["name"] for group in summary["by"]["sex"]} == {"M", "F"}


def test_a_users_own_column_keeps_its_text(tmp_path):
    report = Report(run(tmp_path / "run", BOOK, language="es", by=["sex", "canal"]))
    assert {"Sexo / canal", "Hombres / M"} <= {row[0] for row in report.rows}


def test_a_policy_is_explained_in_words_beside_the_names_of_its_columns(valued, tmp_path):
    printed(f"explain {valued} 1 --xlsx {tmp_path}/policy.xlsx")
    sheet = {
        row[0]: row[1] for row in openpyxl.load_workbook(tmp_path / "policy.xlsx")["Póliza"].values
    }
    shown = printed(f"explain {valued} 1")
    for label, words in {
        "Sexo (sex)": "hombre",
        "Sexo de la segunda cabeza (sex_2)": "hombre",
        "Tipo de prima (premium_type)": "única",
        "Situación (status)": "en vigor",
        "Criterio de edad": "edad actuarial (cumpleaños más próximo)",
        "Segundo orden": "PER2020_Ind_2ndo.orden × 1,125 (hombres) y 0,9 (mujeres), selección 0,5",
    }.items():
        assert sheet[label] == words
        assert re.search(rf"^{re.escape(label)} +{re.escape(words)}$", shown, re.M)
    assert re.search(r"^Escenario: growth \(best_estimate_growth\) +[\d.]+,\d\d$", shown, re.M)
    assert json.loads(printed(f"explain {valued} 1 --json"))["inputs"]["sex"] == "M"


def test_an_adjusted_table_is_named_in_words_but_for_programs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    adjusted = BASIS.splitlines()[-1].replace("second_order", "tariff")
    Path("basis.toml").write_text(f"{BASIS}{adjusted}\n")
    left = policy("1", exit_date="2024-05-01", exit_cause="death")
    Path("book.csv").write_text(f"{','.join(left)}\n{','.join(map(str, left.values()))}\n")
    flags = "--basis basis.toml"
    printed(f"experience book.csv --from 2021-01-01 --to 2025-12-31 --out study {flags}")
    quote = f"quote --product annuity --age 65 --benefit 1000 --rate 0.01 --by-year {flags}"
    shown = printed(f"{quote} --class survival PASEM2010 --distribution --plot report.html")
    for text in shown, Report(tmp_path).text, Report(tmp_path / "study").text:
        assert "× 1,125 (hombres) y 0,9 (mujeres), selección 0,5" in text
        assert "(men)" not in text
    stored = "PER2020_Ind_2ndo.orden × 1.125 (men), 0.9 (women), select 0.5"
    assert json.loads(printed(f"{quote} --json"))[0]["table"] == f"survival ({stored})"
    study = json.loads(Path("study/experience.json").read_text(encoding="utf-8"))
    assert study["classes"][0]["second_order"] == stored


def test_every_column_and_choice_has_its_words():
    with speaking("es"):
        assert [name for name in COLUMNS if code_label(name) == name] == []
        kept = {
            c for name, own in COLUMNS.items() for c in own.choices if choice_label(name, c) == c
        }
    assert kept == {"natural", "no"}  # which are Spanish too


def test_no_key_of_a_whole_books_policies_is_left_in_english(tmp_path):
    given = Path(__file__).parents[1] / "data" / "reference" / "whole_book"
    printed(
        f"run {given}/portfolio.csv --basis {given}/basis.toml --date 2025-12-31 --workers 1 "
        f"--out {tmp_path}/run"
    )
    folder = folder_at(str(tmp_path / "run"))
    for policy_id in (f"{number:06}" for number in range(0, 320, 8)):
        with speaking("es"):
            tables = policy_tables(explanation_of(stored_policy(folder, policy_id)))
        assert [row.name for table in tables for row in table.rows if row.name[0].islower()] == []


def test_errors_and_warnings_of_explain(valued):
    assert "(situación: vencida)" in printed(f"explain {valued} 3")
    with speaking("es"), pytest.raises(InputError, match="no contiene la póliza '9'"):
        stored_policy(folder_at(str(valued)), "9")


def test_a_quotation_names_the_second_lifes_sex():
    shown = printed(
        "quote --product annuity --age 65 --benefit 1000 --rate 0.02 --sex-2 M --sex-2 F "
        "--age-2 60 --reversion 0.5 --by-year PASEM2010"
    )
    assert "sexo de la segunda cabeza hombre" in shown
    assert not re.search(r"\b[MF]\b", shown)


def test_a_tables_sexes_are_named_in_words():
    assert printed("tables show PASEM2010").split()[:2] == ["edad", "q_hombres"]
    compared = printed("tables compare PASEM2010 PASEM2020_General_2ndo.orden --ages 60-61")
    assert re.findall("^([a-z]+) +60 ", compared, re.M) == ["hombres", "mujeres"]


def test_a_percentage_is_not_broken_across_lines(valued):
    assert "6\N{NO-BREAK SPACE}%" in Report(valued).source
