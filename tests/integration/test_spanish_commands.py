"""The command line in a Spanish session: its help, its errors, and the language that it takes."""

import json
import re
import tomllib
from contextlib import nullcontext
from unittest.mock import MagicMock

import pytest
import typer.main

import command_line
from vitalicia.cli.app import app
from vitalicia.errors import VitaliciaError
from vitalicia.language import current_language

ENGLISH = re.compile(
    r"(?<![\w/`-])(the|of|and|is|are|not|for|with|to|from|than|must|give|needs?|usage|options?|"
    r"arguments?|commands?|default|required|env var|str|int|file|try|missing|invalid)(?![\w/`-])",
    re.IGNORECASE,
)


def said(line, **environment):
    """All that the command prints, or the error that stops it."""
    try:
        done = command_line.invoke(line, env=environment, prog_name="vitalicia")
    except VitaliciaError as error:
        return str(error)
    return done.output


def names(command, path=""):
    yield path
    for name, inner in getattr(command, "commands", {}).items():
        yield from names(inner, f"{path} {name}")


@pytest.mark.parametrize("name", list(names(typer.main.get_command(app))))
def test_every_help_is_in_spanish(name):
    text = said(f"{name} --help --language es", COLUMNS="100")
    assert text.startswith("Uso: vitalicia")
    assert ENGLISH.findall(text) == []


def test_the_language_is_asked_for_anywhere_and_the_flag_beats_the_variable():
    assert "Comandos:" in said("--help", VITALICIA_LANGUAGE="es")
    assert "Comandos:" in said("tables", VITALICIA_LANGUAGE="es")
    assert "Options:" in said("run --language=en -h", VITALICIA_LANGUAGE="es")
    assert "año base" in said("--language es tables list", VITALICIA_LANGUAGE="en")
    assert "base year" in said("tables --language es list --language en")
    assert current_language() == "en"


@pytest.mark.parametrize(
    ("line", "error"),
    [
        ("rnu", "No existe el comando 'rnu'. ¿Quería decir 'run'?"),
        ("tables xyz", "No existe el comando 'xyz'."),
        ("--language es", "Falta el comando."),
        ("run", "Falta el argumento 'CARTERA'."),
        ("run x", "Falta la opción '--date'."),
        (
            "tables commutation x --sex H",
            "Valor no válido en '--sex': 'H' no es M (hombre) ni F (mujer).",
        ),
        ("beat", "Falta la opción '--schedule' (o la variable 'VITALICIA_SCHEDULE')."),
        ("tables commutation x", "Falta la opción '--sex'. Elija entre:\n\tM,\n\tF"),
        ("sample --polices 3", "No existe la opción --polices (quizá quería decir --policies)"),
        ("sample -x", "No existe la opción -x"),
        ("sample --out", "La opción '--out' necesita un valor."),
        ("sample --csv=1", "La opción '--csv' no lleva valor."),
        ("sample a b", "Sobran argumentos: a b"),
        ("sample --seed x", "Valor no válido en '--seed': debe ser un número entero"),
        ("serve --port 70000", "Valor no válido en '--port': debe ser menor o igual que 65535"),
        (
            "run x --workers 0",
            "Valor no válido en '--workers' (variable 'VITALICIA_WORKERS'): "
            "debe ser mayor o igual que 1",
        ),
        (
            "run x --confidence 0,99",
            "Valor no válido en '--confidence': debe ser un número, con punto decimal",
        ),
        (
            "tables smooth x --scale raiz",
            "Valor no válido en '--scale': 'raiz' no es ninguno de estos: 'linear', 'log'.",
        ),
    ],
)
def test_typers_errors_are_in_spanish(line, error):
    text = said(line, VITALICIA_LANGUAGE="es")
    assert text.endswith(f"Error: {error}\n")
    assert ENGLISH.findall(text) == []


def test_typers_errors_stay_as_they_are_in_english():
    assert said("run x") == (
        "Usage: vitalicia run [OPTIONS] {PORTFOLIO}\nTry 'vitalicia run -h' for help.\n\n"
        "Error: Missing option '--date'.\n"
    )


def date_flags(command, path=""):
    yield from (f"{path} {p.opts[0]}" for p in command.params if p.metavar == "YYYY-MM-DD")
    for name, inner in getattr(command, "commands", {}).items():
        yield from date_flags(inner, f"{path} {name}")


@pytest.mark.parametrize("flag", list(date_flags(typer.main.get_command(app))))
def test_a_date_flag_takes_the_day_first_and_never_the_month(flag):
    assert "is not a date" not in said(f"{flag} 31/12/2025 --language fr")
    assert "'12/31/2025' is not a date such as" in said(f"{flag} 12/31/2025")


@pytest.mark.parametrize("text", ["31/12/25", "30/02/2025", "2025/12/31", "31-12-2025", ""])
def test_a_doubtful_date_is_refused(text):
    assert "such as 2025-12-31 or, day first, 31/12/2025" in said(f"sample --date '{text}'")


def test_a_date_with_slashes_is_read_day_first(tmp_path):
    assert "--date 2025-02-01 " in said(f"sample --policies 5 --date 1/2/2025 --out {tmp_path}")


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """A folder with a sample, valued in Spanish in `es` and in English in `en`."""
    folder = tmp_path_factory.mktemp("runs")
    said(f"sample --policies 20 --out {folder}")
    inputs = f"{folder}/portfolio.parquet --basis {folder}/basis.toml --date 31/12/2025"
    for code in "es", "en":
        said(f"run {inputs} --out {folder}/{code} --language {code} --workers 1")
    return folder


@pytest.mark.parametrize(
    ("line", "spanish", "english"),
    [
        ("status {run}", "Filas valoradas", "Rows valued"),
        ("explain {run} 00000001", "Provisión matemática", "Contractual reserve"),
        ("resume {run} --workers 1", "Valoración a", "Valuation at"),
        ("rerun {run} --out {run}", "sustituiría", "would replace"),
        ("compare {other} {run} --out {out} --overwrite", "están en", "are in"),
        ("movement {other} {run} --out {out} --overwrite --workers 1", "están en", "are in"),
    ],
)
def test_a_command_speaks_as_its_last_run_unless_asked(runs, tmp_path, line, spanish, english):
    def of(run, other, flag="", **environment):
        places = {"run": runs / run, "other": runs / other, "out": tmp_path / "out"}
        return said(f"{line.format(**places)} {flag}", **environment)

    assert spanish in of("es", "en")
    assert english in of("en", "es")
    assert english in of("es", "es", "--language en")
    assert spanish in of("en", "en", VITALICIA_LANGUAGE="es")


RUN = "run portfolio.parquet --date 31/12/2025"
TERM = "quote --product term --age 40 --benefit 1 --rate 0"


@pytest.mark.parametrize(
    ("line", "error"),
    [
        ("sample --out .", "ya existe"),
        ("demo --out es", "no es una demostración"),
        (f"{RUN} --out es", "contiene una ejecución terminada"),
        (f"{RUN} --out new --patience 3", "solo se usa con --broker"),
        (f"{RUN} --out new --by sex --by sex", "nombra dos veces"),
        (f"{RUN} --out new --broker ftp://x", "el gestor de colas se indica como"),
        ("compare es nothing", "no es la carpeta de una ejecución"),
        ("compare en es --out es/inner", "está dentro de la ejecución"),
        ("resume nothing", "no contiene ninguna ejecución"),
        ("status --json --metrics", "dos formatos de salida"),
        ("submit portfolio.parquet", "necesita --date y --out"),
        ("cancel x", "indique el gestor de colas"),
        ("worker --broker redis://127.0.0.1:1 --root nothing", "no es una carpeta"),
        (f"{TERM} --premium 100.000", "sin separador de miles"),
        (f"{TERM} --class deaht", "no tiene la clase 'deaht'; ¿quería decir death?"),
        ("tables show PER2020_Ind_1er.orden --birth-year 1700", "1800 y 2200, no 1700"),
        ("tables splice PASEM2010 PASEM2010 --age 140 --out t.csv", "anteriores a la edad 140"),
        ("tables close PASEM2010 --ages 80-82 --out t.csv", "al menos cinco edades"),
    ],
)
def test_an_error_is_wholly_in_spanish(runs, monkeypatch, line, error):
    monkeypatch.chdir(runs)
    text = said(line, VITALICIA_LANGUAGE="es").replace(str(runs), "")
    assert error in text
    assert ENGLISH.findall(text) == []


def test_the_samples_basis_differs_by_language_only_in_its_comments(runs, tmp_path):
    said(f"sample --policies 20 --out {tmp_path} --language es")
    english, spanish = ((folder / "basis.toml").read_text("utf-8") for folder in (runs, tmp_path))
    assert tomllib.loads(spanish) == tomllib.loads(english)
    assert ENGLISH.findall(english)
    assert ENGLISH.findall(re.sub(r"file = ", "", spanish)) == []


@pytest.fixture
def submit(tmp_path, monkeypatch):
    """Submits a job file with these further keys, and gives the language queued, or the error."""

    def submit(line, keys, **environment):
        queued = []
        monkeypatch.chdir(tmp_path)
        monkeypatch.setattr("vitalicia.cli.submit.connected", lambda _: nullcontext(MagicMock()))
        monkeypatch.setattr("vitalicia.cli.submit.code_label", str)
        monkeypatch.setattr("vitalicia.queue.broker.client.submit", lambda _, j: queued.append(j))
        job = {"version": 1, "id": "a", "valuation_date": "2025-12-31"}
        places = {"portfolio": "/data/book.csv", "out": "/data/run"}
        (tmp_path / "job.json").write_text(json.dumps(job | places | keys))
        text = said(line, **environment)
        return queued[0].language if queued else text

    return submit


def test_the_flag_gives_a_job_file_the_language_that_it_lacks(submit):
    assert submit("submit job.json --language es", {}) == "es"
    assert submit("--language es submit job.json", {}) == "es"
    assert submit("submit job.json --language es", {"language": "es"}) == "es"
    assert "indica el idioma en" in submit("submit job.json --language es", {"language": "en"})


def test_the_variable_leaves_a_job_file_as_it_is(submit):
    assert submit("submit job.json", {}, VITALICIA_LANGUAGE="es") == "en"
    assert submit("submit job.json", {"language": "es"}, VITALICIA_LANGUAGE="en") == "es"


@pytest.fixture
def extract(tmp_path, monkeypatch):
    """One policy on a man and a woman, under a product code that mapping.toml explains."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "book.csv").write_text(
        "policy_id,item,product,sex,birth_date,issue_date,benefit,premium_type,technical_rate\n"
        "1,1,X1,H,1970-03-01,2020-03-01,1000,single,0.01\n"
        "1,2,X1,M,1970-03-01,2020-03-01,1000,single,0.01\n"
    )
    (tmp_path / "mapping.toml").write_text(
        '[codes.product]\nX1 = "whole_life"\n[constants]\npremium = ""\n'
    )
    return "book.csv --date 31/12/2025"


def test_an_empty_constant_is_said_in_spanish_and_keeps_its_word_in_json(extract):
    line = f"validate {extract} --mapping mapping.toml --language es"
    assert "siempre en blanco" in said(line)
    assert "premium queda en blanco en todas las pólizas." in said(line)
    assert "empty" not in said(line)
    assert json.loads(command_line.invoke(f"{line} --json").stdout)["constants"] == {
        "premium": "empty"
    }


@pytest.mark.parametrize("command", ["validate", "run --out run --overwrite --workers 1"])
def test_unknown_product_codes_point_to_init(extract, command):
    assert "`vitalicia init` prepara" in said(f"{command} {extract} --language es")
    assert "init`" not in said(f"{command} {extract} --mapping mapping.toml --language es")


def test_groups_whose_policies_exceed_the_total_say_why(extract, runs, tmp_path):
    note = "Una póliza con filas en varios grupos cuenta en cada uno de ellos."
    line = f"run {extract} --mapping mapping.toml --out run --workers 1 --language es"
    assert said(f"{line} --by item").count(note) == 2
    assert said(f"{line} --by product --overwrite").count(note) == 1
    assert note in (tmp_path / "run" / "report.html").read_text("utf-8")
    assert note not in (runs / "es" / "report.html").read_text("utf-8")


def test_a_drafted_mapping_says_what_m_means(extract, tmp_path):
    said(f"init {extract} --out draft --language es")
    draft = (tmp_path / "draft" / "mapping.toml").read_text("utf-8")
    assert re.search(r'\[codes.sex\]\n# .*"M" es .*\n(H = .*\n)?M = "F"', draft)
