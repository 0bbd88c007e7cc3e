"""The Spanish catalogues hold exactly the texts that the source marks, and the help."""

import ast
from collections import Counter
from functools import cache
from pathlib import Path
from string import Formatter

import typer.main
from babel.messages.pofile import read_po

import vitalicia
from vitalicia.cli.app import app
from vitalicia.cli.typer_texts import is_example, paragraphs, value_name
from vitalicia.language.catalogue import translations

PACKAGE = Path(vitalicia.__file__).parent


@cache
def marked():
    return marked_in_source() | set(help_texts(typer.main.get_command(app)))


def help_texts(command):
    for part in (command, *command.params):
        yield from ((None, text) for text in paragraphs(part.help) if not is_example(text))
    yield from (("value", name) for name in map(value_name, command.params) if name)
    for inner in getattr(command, "commands", {}).values():
        yield from help_texts(inner)


def marked_in_source():
    """The context and the text of each marking call. Babel misses some that stand in another."""
    found = set()
    for file in PACKAGE.rglob("*.py"):
        for call in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(call, ast.Call) and isinstance(call.func, ast.Name):
                match call.func.id, call.args:
                    case "_" | "N_", [ast.Constant(text), *_]:
                        found.add((None, text))
                    case "pgettext", [ast.Constant(context), ast.Constant(text), *_]:
                        found.add((context, text))
                    case "ngettext", [ast.Constant(one), ast.Constant(many), *_]:
                        found.add((None, (one, many)))
    return found


@cache
def catalogues():
    found = []
    for path in sorted((PACKAGE / "language" / "es").glob("*.po")):
        with path.open("rb") as file:
            found.append(read_po(file, abort_invalid=True))
    return found


def messages():
    return [message for catalogue in catalogues() for message in catalogue if message.id]


def forms(text):
    return [text] if isinstance(text, str) else list(text)


def placeholders(text):
    return {field[1:] for field in Formatter().parse(text) if field[1] is not None}


def test_every_marked_text_is_translated():
    translated = {(m.context, m.id) for m in messages() if all(forms(m.string)) and not m.fuzzy}
    assert sorted(marked() - translated, key=str) == []


def test_no_translation_is_obsolete_or_repeated():
    held = Counter((message.context, message.id) for message in messages())
    assert sorted(held.keys() - marked(), key=str) == []
    assert [key for key, times in held.items() if times > 1] == []
    assert [key for catalogue in catalogues() for key in catalogue.obsolete] == []


def test_translations_keep_their_placeholders():
    mismatched = [
        spanish
        for message in messages()
        for english, spanish in zip(forms(message.id), forms(message.string), strict=True)
        if placeholders(english) != placeholders(spanish)
    ]
    assert mismatched == []


def test_the_product_reads_the_catalogues_as_babel_does():
    assert translations("es") == {(m.context, forms(m.id)[0]): forms(m.string) for m in messages()}


def test_no_value_is_named_with_the_brackets_and_dots_that_a_usage_line_adds():
    names = [text for context, text in marked() if context == "value"]
    assert "TABLE" in names
    assert [name for name in names if "[" in name or "..." in name] == []
