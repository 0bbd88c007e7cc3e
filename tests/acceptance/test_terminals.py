"""What every command does with a narrow encoding, and with a flag given twice."""

import json
import os
import tomllib
from typing import Annotated

import pytest
import typer
from typer.main import get_command
from typer.testing import CliRunner

from support import ROOT, vitalicia
from vitalicia.cli.app import app
from vitalicia.cli.repeated_flags import WarningOfRepeats

CENSUS = ROOT / "tests" / "data" / "field-cases" / "experience-latin-terminal" / "census.csv"
PERIOD = ["--from", "2021-01-01", "--to", "2025-12-31"]
ENCODINGS = ["iso8859-15", "cp1252", "cp850", "ascii"]
NAME = "año–Ł€😀"


def on_terminal(encoding, *arguments, **options):
    environment = os.environ | {"PYTHONIOENCODING": encoding}
    return vitalicia(*arguments, env=environment, encoding=encoding, **options)


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_a_study_prints_its_intervals_on_any_terminal(tmp_path, encoding):
    done = on_terminal(encoding, "experience", CENSUS, *PERIOD, "--out", tmp_path / "out")
    (total,) = (line.split() for line in done.stdout.splitlines() if line.startswith("Total"))
    assert total[2] == "1"
    assert ("–" if encoding == "cp1252" else "-") in total[-1]


@pytest.mark.parametrize("encoding", ["iso8859-15", "ascii"])
def test_names_stay_exact_in_json_and_in_lines_for_a_basis(tmp_path, encoding):
    header, row = CENSUS.read_text().split()
    (tmp_path / "a.csv").write_text(f"{header},risk_class\n{row},{NAME}\n", encoding="utf-8")
    tables = 'first_order = "PASEM2010"\nsecond_order = "PASEM2010"'
    (tmp_path / "b.toml").write_text(f'[classes."{NAME}"]\n{tables}', encoding="utf-8")
    command = ["experience", tmp_path / "a.csv", *PERIOD, "--basis", tmp_path / "b.toml"]
    command += ["--out", tmp_path / "out", "--overwrite", "--language", "es"]
    printed = on_terminal(encoding, *command, "--json").stdout
    assert printed.isascii()
    assert json.loads(printed) == json.loads((tmp_path / "out" / "experience.json").read_bytes())

    lines = on_terminal(encoding, *command).stdout.splitlines()
    (heading,) = (line for line in lines if line.startswith("[classes"))
    assert list(tomllib.loads(heading)["classes"]) == [NAME]
    assert len({len(line) for line in lines[3:7]}) == 1  # the table is still aligned


def test_an_error_keeps_its_exit_code_and_is_readable(tmp_path):
    done = on_terminal(
        "ascii", "validate", tmp_path / "pólizas–1.csv", "--date", PERIOD[3], expect=2
    )
    assert "polizas-1.csv" in done.stderr


@pytest.mark.parametrize("encoding", ["cp850", "ascii"])
def test_help_and_usage_errors_are_in_the_terminals_encoding(encoding):
    assert "--out" in on_terminal(encoding, "tables", "import", "--help").stdout
    assert "'1-2'" in on_terminal(encoding, "run", "--date", "1–2", expect=2).stderr


def test_a_name_that_the_locale_cannot_decode_is_refused_plainly(tmp_path):
    ascii_locale = os.environ | {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    command = ["experience", CENSUS, *PERIOD, "--out", tmp_path / "año"]
    assert "PYTHONUTF8" in vitalicia(*command, env=ascii_locale, expect=2).stderr


def commands(group=None, path=()):
    for name, command in (group or get_command(app)).commands.items():
        if hasattr(command, "commands"):
            yield from commands(command, (*path, name))
        else:
            yield (*path, name), command


def test_every_command_warns_of_repeats():
    assert {isinstance(command, WarningOfRepeats) for __, command in commands()} == {True}


def warnings_of(capsys, *arguments):
    """Of reading the arguments alone."""
    path, command = next(found for found in commands() if arguments[: len(found[0])] == found[0])
    command.make_context("vitalicia", list(arguments[len(path) :])).close()
    return capsys.readouterr().err.splitlines()


RUN = ("run", "book.csv", "--date", "2025-12-31", "--out", "a")


@pytest.mark.parametrize(
    ("more", "warning"),
    [
        (["--out=b"], "--out was given 2 times; only the last is used: b"),
        (["--overwrite"] * 3, "--overwrite was given 3 times; only the last is used: --overwrite"),
        (
            ["--reconcile-tolerance", "1", "--tolerance", "2"],
            "--reconcile-tolerance/--tolerance was given 2 times; only the last is used: 2",
        ),
        (
            ["--broker", "x", "--broker", "redis://:se@cret@127.0.0.1:1"],
            "--broker was given 2 times; only the last is used: redis://***@127.0.0.1:1",
        ),
        (["--by", "sex", "--by", "product"], None),
        (["--basis", "--out"], None),
    ],
)
def test_a_flag_given_twice_is_named_with_the_value_used(capsys, more, warning):
    assert warnings_of(capsys, *RUN, *more) == ([f"warning: {warning}"] if warning else [])


def test_short_forms_and_opposites_are_one_flag():
    own = typer.Typer()

    @own.command(cls=WarningOfRepeats)
    def command(wait: bool = True, rows: Annotated[int, typer.Option("--rows", "-n")] = 1):
        print(wait, rows)

    done = CliRunner().invoke(own, ["--wait", "--rows", "2", "--no-wait", "-n3"])
    assert done.stdout == "False 3\n"
    assert [line.split()[-1] for line in done.stderr.splitlines()] == ["--no-wait", "3"]


def test_the_warning_is_in_the_commands_language_and_leaves_json_alone():
    done = vitalicia("tables", "list", "--json", "--language", "en", "--language=es")
    assert json.loads(done.stdout)
    assert done.stderr == "aviso: --language se ha indicado 2 veces; solo se usa la última: es\n"
