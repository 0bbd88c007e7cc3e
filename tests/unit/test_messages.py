"""A message names a flag on the command line and an argument in Python."""

import ast
import pickle
import re
from pathlib import Path

import vitalicia
from vitalicia.errors import InputError
from vitalicia.language import _, joined, speaking
from vitalicia.language.messages import READING_KEYS, SWITCHES
from vitalicia.schemas.job import Job
from vitalicia.schemas.reading import ReadOptions

PACKAGE = Path(vitalicia.__file__).parent
# No public function leads to these.
ONLY_FOR_COMMANDS = ("cli", "report", "valuation/experience", "queue/broker/embedded.py")
PLAIN_FLAG = re.compile(r"(?<![^\s(])--[a-z]")


def plain_flags(source):
    """Texts with a flag that is not a placeholder, in backticks, or worded for both readers."""
    exempt = set()
    for node in ast.walk(ast.parse(source)):
        is_call = isinstance(node, ast.Call)
        if is_call and ast.unparse(node.func) in ("Message", "command", "command_option"):
            exempt.update(ast.walk(node))
        elif isinstance(node, ast.Expr):
            exempt.add(node.value)
        elif isinstance(node, ast.Constant) and node not in exempt:
            text = re.sub("`[^`]*`", "", str(node.value))
            if PLAIN_FLAG.search(text):
                yield text


def test_no_flag_that_can_reach_python_is_plain_text():
    assert list(plain_flags('raise InputError(f"{x}: pass --sheet")')) == [": pass --sheet"]
    assert [
        (file.name, text)
        for file in PACKAGE.rglob("*.py")
        if not file.relative_to(PACKAGE).as_posix().startswith(ONLY_FOR_COMMANDS)
        for text in plain_flags(file.read_text(encoding="utf-8"))
    ] == []


def test_the_options_are_those_of_a_job():
    assert READING_KEYS.keys() == ReadOptions.model_fields.keys()
    assert {key for key, field in Job.model_fields.items() if field.annotation is bool} == SWITCHES


def test_both_wordings_survive_nesting_and_another_process_and_users_text_is_left_alone():
    inner = InputError(_("pass {--extra:{header}}", header="'a --by {b}'"))
    outer = joined(": ", ["x --out", _("{cause}", cause=inner)])
    (message,) = pickle.loads(pickle.dumps(InputError(outer))).args
    assert message == "x --out: pass --extra 'a --by {b}'"
    assert message.for_python == """x --out: pass reading={"extra": ['a --by {b}']}"""


def test_a_translation_has_both_wordings():
    with speaking("es"):
        message = _("has a two-digit year; see {--century-start}")
    assert "año" in message
    assert message.endswith(" --century-start")
    assert message.for_python.endswith(' reading["century_start"]')
