"""The Spanish catalogues hold exactly the texts that the source marks."""

from collections import Counter
from functools import cache
from pathlib import Path
from string import Formatter

from babel.messages.extract import extract_from_dir
from babel.messages.pofile import read_po

import vitalicia
from vitalicia.language.catalogue import translations

PACKAGE = Path(vitalicia.__file__).parent


@cache
def marked():
    return {(context, text) for _, _, text, _, context in extract_from_dir(PACKAGE)}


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
