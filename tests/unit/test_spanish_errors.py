"""In a Spanish session, whatever stops the work is said in Spanish."""

import ast
import errno
import os
import re
from pathlib import Path

import pytest

import vitalicia
from vitalicia.errors import InputError
from vitalicia.inputs.basis.basis_file import read_basis
from vitalicia.inputs.basis.curves import read_curve
from vitalicia.inputs.portfolio.mapping import read_mapping
from vitalicia.inputs.portfolio.opening import open_portfolio
from vitalicia.inputs.tables.published.answers import SexInput
from vitalicia.inputs.tables.table_files import read_table
from vitalicia.inputs.tables.table_import import TableImport
from vitalicia.language import speaking, system_cause
from vitalicia.queue.schedule.beat import read_schedules
from vitalicia.schemas.basis import Basis
from vitalicia.schemas.job import Job
from vitalicia.schemas.reading import ReadOptions
from vitalicia.storage import Location

PACKAGE = Path(vitalicia.__file__).parent
MARKS = ("_", "N_", "ngettext", "pgettext", "command")
# Calls whose text becomes part of an error. Pydantic and the mapping's reader report a ValueError.
CARRIERS = ("BadParameter", "PolicyWarning", "require", "ask")
VALUE_ERRORS_ARE_SHOWN = ("schemas", "inputs")
WORDS = re.compile(r"(?<![-\w])[a-z]{2,}[,;]? | [a-z]{2}")


def error_classes(trees):
    classes = [node for tree in trees for node in ast.walk(tree) if isinstance(node, ast.ClassDef)]
    names = {"VitaliciaError"}
    while new := {c.name for c in classes if names & set(map(ast.unparse, c.bases))} - names:
        names |= new
    return names


def unmarked(node, assigned):
    """The literal words that an expression can yield, through the function's variables too."""
    if isinstance(node, ast.Constant) and WORDS.search(str(node.value)):
        yield node.value
    elif isinstance(node, ast.Name):
        for value in assigned.pop(node.id, ()):
            yield from unmarked(value, assigned)
    elif isinstance(node, ast.Call) and ast.unparse(node.func) in MARKS:
        values = [part.value for part in node.keywords]
        yield from (text for value in values for text in unmarked(value, assigned))
    elif isinstance(node, ast.Call) and ast.unparse(node.func) not in ("joined", "Message"):
        return  # what it returns is not known
    elif isinstance(node, ast.IfExp):
        yield from (text for part in (node.body, node.orelse) for text in unmarked(part, assigned))
    elif not isinstance(node, ast.Subscript | ast.Compare):
        yield from (
            text for part in ast.iter_child_nodes(node) for text in unmarked(part, assigned)
        )


def unmarked_errors(tree, carriers):
    for function in (node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)):
        assigned = {}
        for node in ast.walk(function):
            if isinstance(node, ast.Assign | ast.AugAssign):
                target = node.targets[0] if isinstance(node, ast.Assign) else node.target
                assigned.setdefault(ast.unparse(target), []).append(node.value)
        for call in (node for node in ast.walk(function) if isinstance(node, ast.Call)):
            called = ast.unparse(call.func)
            if called.rpartition(".")[2] in carriers or called.endswith("grid.error"):
                yield from (text for given in call.args for text in unmarked(given, assigned))


@pytest.mark.parametrize(
    ("body", "found"),
    [
        ('raise InputError(f"{x} is empty")', [" is empty"]),
        ('fault = "has no age"; raise InputError(joined(": ", [x, fault]))', ["has no age"]),
        ('raise InputError(_("{x}: {why}", x=x, why="too long"))', ["too long"]),
        ('grid.require(0, x, "is negative")', ["is negative"]),
        ('raise InputError(f"{x}: " + _("is empty"))', []),
    ],
)
def test_unmarked_text_is_found(body, found):
    tree = ast.parse(f"def check(x): {body}")
    assert list(unmarked_errors(tree, {"InputError", *CARRIERS})) == found


def test_no_error_has_unmarked_text():
    trees = {file: ast.parse(file.read_text(encoding="utf-8")) for file in PACKAGE.rglob("*.py")}
    carriers, found = {*error_classes(trees.values()), *CARRIERS}, []
    assert {"InputError", "StorageError", "OutsideRootsError"} <= carriers
    for file, tree in trees.items():
        is_shown = file.relative_to(PACKAGE).parts[0] in VALUE_ERRORS_ARE_SHOWN
        texts = unmarked_errors(tree, carriers | {"ValueError"} if is_shown else carriers)
        found += [f"{file.relative_to(PACKAGE)}: {text}" for text in texts]
    assert found == []


def portfolio(file):
    return open_portfolio(file, ReadOptions(), Basis())


def table(file):
    return read_table(file, None)


def published_table(file):
    return TableImport(SexInput(file), SexInput(file)).table("name")


def job(file):
    return Job.parse(file.read(), "job")


ENGLISH = re.compile(r"\b(the|is|not|must|should|has|of|and|with|input|cannot|line|pass|use one)\b")
HEADER = "policy_id;product;sex;birth_date;issue_date;benefit;premium_type"
ROW = "1;annuity;F;13/03/1955;01/03/2020;1200;single"
SCHEDULE = '[schedules.a]\nportfolio = "p"\nout = "o"\ntime = "02:30"\n'
ERRORS = [
    (read_basis, "tecnical_rate = 0.02", "no existe la clave 'tecnical_rate'; ¿quería decir tech"),
    (read_basis, "technical_rate = 2.5", "2.5 sería un 250\xa0% anual; el 2,5 % se escribe 0.025"),
    (read_basis, 'technical_rate = "2%"', "technical_rate: debe ser un número como 0.025"),
    (read_basis, "technical_rate = 0,02", "línea 1, columna 19, sobra algo después del valor; esc"),
    (read_basis, "technical_rate =\xa00.02", "espacios de no separación"),
    (read_basis, "age_basis = “last”", "comillas tipográficas"),
    (read_basis, 'accounting_curve = "C:\\curvas"', "lleva una barra invertida"),
    (read_basis, "solvency = true\nsolvency = true\n", "línea 2, columna 16, hay una clave o una"),
    (read_basis, 'age_basis = "last\n', "faltan las comillas de cierre"),
    (read_basis, "[profiles]\na = [1, 2", "al final del archivo, falta una coma o el ] de cierre"),
    (read_basis, 'age_basis = "x"', "age_basis: debe ser 'nearest', 'last' o 'exact'"),
    (read_basis, 'solvency = "sí"', "solvency: debe ser true o false"),
    (read_basis, "loadings = 3", "loadings: debe ser una sección"),
    (read_basis, "loadings.acquisition = 1.5", "loadings.acquisition: debe ser menor que 1"),
    (read_basis, 'accounting_curve_from = "1/1/2016"', "debe ser una fecha como 2025-12-31"),
    (read_basis, "classes.death.lapse = 0.05", "classes.death.lapse: debe ser una lista"),
    (read_basis, "[classes.nueva]", "classes.nueva: una clase nueva necesita first_order"),
    (read_basis, 'accounting_curve = "c.csv"', "c.csv no existe"),
    (
        read_basis,
        'classes.death.first_order = { file = "t.csv", base_year = 1 }',
        "base_year: debe ser 1800 como mínimo",
    ),
    (read_mapping, "[columnas]", "no existe la sección 'columnas'"),
    (read_mapping, '[columns]\nsexo = "S"', "[columns] no admite la clave 'sexo'"),
    (
        read_mapping,
        '[[rules]]\nleave_out = "x"',
        "regla 1: when debe indicar encabezados y códigos",
    ),
    (read_mapping, "[reading]\ncentury_start = 2500", "century_start: debe ser 2100 como máximo"),
    (read_schedules, SCHEDULE, "schedules.a.timezone: es un dato obligatorio"),
    (read_schedules, SCHEDULE + 'timezone = "Madrid"', "'Madrid' no es una zona horaria"),
    (job, '{"version": 2}', "version: debe ser 1; id: es un dato obligatorio"),
    (read_curve, "year,spot_rate\n1,2.5\n2,2.6", "línea 2: 'spot_rate' ('2.5') es demasiado alto"),
    (read_curve, "year;spot_rate\n1;0,02\n2;x", "línea 3: 'spot_rate' ('x') no es un número con c"),
    (read_curve, "\n" * 1200 + "year,spot_rate\n2,0.02\n1,0.02", "línea 1203: 'year' ('1') no es"),
    (table, "age,q_male,q_female\n20,,0.001\n21,0.1,0.1", "q_male no tiene valor a la edad 20"),
    (table, "%PDF-1.7", "es un PDF"),
    (published_table, "edad,a,b\n60,0.01,0.02\n61,0.02,0.03", "identifique las tasas de cada sexo"),
    (published_table, "edad,hombres,mujeres\n60,0.01,0.01\n65,0.02,0.02", "salta a la edad 65"),
    (portfolio, "", "no contiene datos"),
    (portfolio, "policy_id;product\n1;annuity", "no tiene columna para sex, birth_date"),
    (portfolio, f"{HEADER};sex\n{ROW};F", "tiene dos columnas llamadas 'sex'"),
    (portfolio, f"{HEADER};tecnical_rate\n{ROW};0", "¿la columna 'tecnical_rate' corresponde a"),
    (portfolio, "x\n" * 1500 + f"{HEADER}\n{ROW}", "tiene 1.500 filas por encima de la cabecera"),
]


@pytest.mark.parametrize(("read", "text", "said"), ERRORS, ids=[said for *_, said in ERRORS])
def test_a_faulty_file_is_refused_in_spanish(tmp_path, read, text, said):
    (file := tmp_path / "archivo").write_text(text, encoding="utf-8")
    with speaking("es"), pytest.raises(InputError) as refusal:
        read(Location.of(file))
    message = str(refusal.value).replace(str(tmp_path), "")
    assert said in message
    assert ENGLISH.findall(message) == []


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (b"PAR1 cut short", "no es un archivo Parquet completo y legible: "),
        (b"PK\x03\x04 cut short", "no se puede leer como libro .xlsx: "),
    ],
)
def test_a_librarys_words_follow_the_cause_in_spanish(tmp_path, content, said):
    (file := tmp_path / "cartera").write_bytes(content)
    with speaking("es"), pytest.raises(InputError, match=f"^{re.escape(f'{file} {said}')}."):
        portfolio(Location.of(file))


@pytest.mark.parametrize("language", ["en", "es"])
def test_a_missing_column_says_why_its_header_was_not_read(tmp_path, language):
    header = HEADER.replace("birth_date", "edad de entrada")
    (file := tmp_path / "cartera.csv").write_text(f"{header}\n{ROW}\n")
    with speaking(language), pytest.raises(InputError, match=r"issue_age.*'13/03/1955'"):
        portfolio(Location.of(file))


def test_the_systems_refusals_are_in_spanish_and_unchanged_in_english(tmp_path):
    denied = OSError(errno.EACCES, os.strerror(errno.EACCES), "base.toml")
    rare = OSError(errno.EXDEV, "Invalid cross-device link")
    assert [system_cause(denied), system_cause(rare)] == [str(denied), str(rare)]
    with speaking("es"):
        assert system_cause(denied) == "base.toml: permiso denegado"
        assert system_cause(rare) == f"error del sistema: {rare}"
        with pytest.raises(InputError, match=r"^no se puede leer .*: es una carpeta"):
            read_basis(Location.of(tmp_path))
