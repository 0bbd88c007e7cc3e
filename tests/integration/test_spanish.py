"""What a reader of Spanish is shown, and what must not depend on the language."""

import json
import re
import shutil
from datetime import date
from string import Formatter

import openpyxl
import pyarrow.parquet as pq
import pytest

import command_line
from small_runs import Report, policy, run
from studies import csv_rows
from support import ROOT
from vitalicia.errors import InputError
from vitalicia.language import localised, long_date, month_name, speaking
from vitalicia.language.catalogue import translations
from vitalicia.schemas.columns import COLUMNS
from vitalicia.schemas.results import RESULTS
from vitalicia.schemas.schedule import Schedule

BOOK = """policy_id;product;sex;birth_date;issue_date;benefit;premium_type;technical_rate;\
term_years;exit_date;exit_cause;saldo otro
1;annuity;F;13/03/1955;01/03/2020;12000,50;single;0,02;;;;100
2;term;M;01/03/1975;01/03/2020;150000;level;0,02;20;;;
3;endowment;M;01/03/1975;01/03/2020;50000;level;0,02;20;01/03/2024;lapse;5
4;whole_life;F;01/03/1945;01/03/2010;9000;level;0,02;;01/06/2023;death;5
5;whole_life;F;01/03/2045;01/03/2010;9000;level;0,02;;;;5
6;term;F;01/03/1965;01/03/2020;mucho;level;0,02;10;;;5
6;funeral;M;01/03/1965;01/03/2020;4000;level;0,02;;;;5
7;term;F
"""
BASIS = """solvency = true
[scenarios.tipos]
rate_shift = 0.005
[classes.survival]
first_order = "PER2020_Ind_1er.orden"
second_order = "PER2020_{}_2ndo.orden"
lapse = [0.055, 0.03]
"""
CLOSE = (
    "--date 2025-12-31 --cashflows --process-risk --reconcile 'saldo otro' --by sex --by product"
)
# Names of the built-in classes, of the basis's keys, of codes, commands and folders.
NAMES = """survival death classes lapse
utf per orden ind col rel pasem general ndo er sha utc mucho single decesos
permf annuity nearest none age file table compare policies"""


def command(line, expect=(0, 3), **environment):
    done = command_line.invoke(line, env=environment)
    assert done.exit_code in expect, done.output
    return done.output


def words(text):
    """Without what is code: files, flags, hashes, TOML and names with an underscore."""
    code = r"\S*[_/\\]\S*|\S+\.[a-z]{3,}\b|--\S+|\b[0-9a-f]{12,}\b|^\S+ = .*|^\[.*"
    text = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", text)  # the boxes for signatures adjoin
    return set(re.findall(r"[^\W\d_]{2,}", re.sub(code, " ", text.lower(), flags=re.M)))


def foreign(text):
    """The words that no translation has, and the numbers and dates written as in English."""
    spanish = " ".join(
        literal
        for forms in translations("es").values()
        for form in forms
        for literal, *_ in Formatter().parse(form)
    )
    with speaking("es"):
        known = words(" ".join([spanish, NAMES, *COLUMNS, *RESULTS, *map(month_name, range(12))]))
    prose = re.sub(
        r"artículos? [\d., y]+|\S*/\S*[a-z]\S*|^\S+ = .*|vitalicia [\d.]+", "", text, flags=re.M
    )
    english = re.findall(r"\d\.\d\d?(?![\d.])|\d,\d{3}\.\d|\d{4}-\d\d-\d\d", prose)
    return sorted(words(text) - known) + english


@pytest.fixture(scope="module")
def close(tmp_path_factory):
    """A folder of runs and analyses, and what each Spanish command printed."""
    folder = tmp_path_factory.mktemp("cierre")
    (folder / "cartera.csv").write_text(BOOK)
    (folder / "a.toml").write_text(BASIS.format("Ind"))
    (folder / "b.toml").write_text(BASIS.format("Col"))
    lines = [
        f"run cartera.csv --basis a.toml --out a {CLOSE}",
        "rerun a --basis b.toml --out b",
        "run cartera.csv --basis b.toml --date 2026-12-31 --out c",
        "compare e b --out comparación",
        "movement e c --out movimiento",
        "experience cartera.csv --from 2021-01-01 --to 2025-12-31 --out estudio",
        "validate cartera.csv",
        "explain a 1",
        "status a",
        "resume a",
        "quote --product term --term 10 --age 50 --benefit 100000 --rate 0.0046 PASEM2010",
        "tables list",
        "tables show PASEM2010",
        "tables close PASEM2010 --ages 75-98 --out tabla.csv",
    ]
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        command(f"run cartera.csv --basis a.toml --out e {CLOSE}")
        inherits = ("rerun", "resume")
        printed = {
            line: command(line + " --language es" * (not line.startswith(inherits)))
            for line in lines
        }
    return folder, printed


def test_no_english_reaches_a_spanish_reader(close):
    folder, printed = close
    reports = ("a", "b", "comparación", "movimiento", "estudio")
    texts = printed | {name: Report(folder / name).text for name in reports}
    texts["rejects"] = " ".join(row["reason"] for row in csv_rows(folder / "a" / "rejects.csv"))
    assert {name: found for name, text in texts.items() if (found := foreign(text))} == {}
    assert {"contractual", "reserve", "with"} & set(foreign(Report(folder / "e").text))


def test_the_report_uses_the_professions_terms_and_notation(close):
    report = Report(close[0] / "a")
    summary = json.loads((close[0] / "a" / "summary.json").read_text(encoding="utf-8"))
    units, cents = f"{summary['totals']['contractual_reserve']:_.2f}".split(".")
    assert report.row("Provisión matemática")[-1] == f"{units.replace('_', '.')},{cents}"
    assert "Provisiones a 31 de diciembre de 2025" in report.text
    assert '<html lang="es">' in report.source


def test_what_programs_read_is_the_same_in_both_languages(close):
    english, spanish = close[0] / "e", close[0] / "a"
    for name in ("results", "cashflows.parquet"):
        assert pq.read_table(english / name).equals(pq.read_table(spanish / name))
    for name in ("summary.csv", "supervisory.csv", "reconciliation.csv"):
        assert (english / name).read_bytes() == (spanish / name).read_bytes()
    one, other = (csv_rows(folder / "rejects.csv") for folder in (english, spanish))
    assert [row | {"reason": ""} for row in one] == [row | {"reason": ""} for row in other]
    assert other[0]["reason"] == "es posterior a la fecha de efecto"


def test_english_after_spanish_has_no_spanish_left(close, tmp_path):
    shutil.copytree(close[0] / "b", tmp_path / "b")
    line = f"compare {close[0]}/a {tmp_path}/b --language en"
    assert "Mortality in 2025 differs" in command(line)
    text = Report(tmp_path / "b-vs-a").text
    assert text.count("Accounts are projected deterministically") == 1
    assert "póliza" not in text
    assert "Valuation at" in command(f"rerun {close[0]}/a --out {tmp_path}/c --language en")


@pytest.mark.parametrize(("language", "title"), [("es", "Limitaciones"), ("en", "Limits")])
@pytest.mark.parametrize("analysis", ["compare", "movement"])
def test_a_spanish_run_of_release_1_1_has_each_limit_once_and_no_false_difference(
    tmp_path, analysis, language, title
):
    stored = ROOT / "tests" / "data" / "run-1.1.0-es"
    later = run(tmp_path / "later", stored / "cartera.csv", stored / "basis.toml", language="es")
    line = f"{analysis} {stored}/run {later} --out {tmp_path}/out --language {language}"
    command(line)
    record = next((tmp_path / "out").glob("*.json")).read_text(encoding="utf-8")
    assert [difference["key"] for difference in json.loads(record)["differences"]] == [
        "program_version"
    ]
    sheet = openpyxl.load_workbook(tmp_path / "out" / "summary.xlsx")[title]
    __, *shared, of_release = (row[0] for row in sheet.values)
    current = run(
        tmp_path / "own", stored / "cartera.csv", stored / "basis.toml", language=language
    )
    assert shared == current.summary().limits
    assert of_release.startswith({"es": "La versión 1.1.0 no", "en": "Version 1.1.0 did"}[language])


@pytest.mark.parametrize(
    ("job", "process", "title"), [("es", "en", "Limitaciones"), ("en", "es", "Limits")]
)
def test_the_language_is_the_jobs_and_not_the_processs(tmp_path, monkeypatch, job, process, title):
    monkeypatch.setenv("VITALICIA_LANGUAGE", process)
    with speaking(process):
        folder = run(tmp_path / "run", [policy("1")], language=job)
    assert title in Report(folder).headings


def test_a_schedule_gives_its_language_to_each_night():
    keys = {
        "time": "02:00",
        "timezone": "UTC",
        "portfolio": "/book.csv",
        "out": "/runs",
        "language": "es",
    }
    assert Schedule.parse(keys, "test").job("night", date(2025, 12, 31)).language == "es"


def test_the_variable_stands_in_for_the_flag_and_an_unknown_language_is_refused(tmp_path):
    assert "año base" in command("tables list", VITALICIA_LANGUAGE="es")
    assert "unknown language 'fr': use en" in command("tables list --language fr", expect=[2])
    for line, variable in ("tables list", "es"), ("--language es tables list", None):
        refusal = command(f"{line} --language fr", expect=[2], VITALICIA_LANGUAGE=variable)
        assert "no existe el idioma 'fr': use en (inglés)" in refusal
    with pytest.raises(InputError, match="language: input should be 'en' or 'es'"):
        run(tmp_path / "run", [policy("1")], language="fr")


def test_numbers_and_dates():
    day = date(2025, 3, 1)
    with speaking("es"):
        assert (localised(-1234.5, ",.2f"), localised(0.025, ".1%")) == ("-1.234,50", "2,5\xa0%")
        assert (localised(day), long_date(day)) == ("01/03/2025", "1 de marzo de 2025")
        assert localised("1.5") == "1.5"
    assert (localised(-1234.5, ",.2f"), localised(day)) == ("-1,234.50", "2025-03-01")
