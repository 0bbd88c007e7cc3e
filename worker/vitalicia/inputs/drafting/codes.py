"""What the codes of an extract's columns mean, where that can be told."""

from typing import NamedTuple

from vitalicia.arrays import strings
from vitalicia.inputs.drafting import guesses
from vitalicia.inputs.drafting.extract import Extract
from vitalicia.inputs.parsing import cover_words, neutral, vocabulary
from vitalicia.inputs.portfolio.inference.doubts import code_meaning
from vitalicia.inputs.portfolio.inference.survey import SEXES
from vitalicia.inputs.portfolio.mapping import FREQUENCIES, OPEN
from vitalicia.schemas.basis import BUILT_IN_CLASSES
from vitalicia.schemas.columns import COLUMNS

_TIMES_A_YEAR = {"0", "1", "2", "3", "4", "6", "12", "14"}
_LETTERS = {"male": "M", "female": "F"}


class Code(NamedTuple):
    text: str
    rows: int
    meaning: str | int  # as a mapping writes it; OPEN if it cannot be told


def codes_of(extract: Extract, name: str) -> list[Code]:
    """The codes of one of our columns, or none if the extract lacks it."""
    if name not in extract.columns:
        return []
    counted = extract.codes(extract.columns[name])
    texts = [text for text, __ in counted]
    optional = not COLUMNS[name].required and name not in neutral.MAY_BE_CODED
    read, positions, __ = neutral.distinct_values(strings(texts), COLUMNS[name], None, optional)
    # A 5 among the frequencies shows that they are all the company's own codes.
    are_own = name in FREQUENCIES and any(t.isdecimal() and t not in _TIMES_A_YEAR for t in texts)
    return [
        Code(
            text,
            rows,
            OPEN if are_own else _meaning(extract, name, text) if read[place].as_py() else "",
        )
        for (text, rows), place in zip(counted, positions.tolist(), strict=True)
    ]


def products_without_class(extract: Extract) -> list[Code]:
    """The products for which a class of their own is drafted, unless the extract has classes."""
    products = [] if "risk_class" in extract.columns else codes_of(extract, "product")
    return [code for code in products if len(products) > 1 and code.text not in BUILT_IN_CLASSES]


def _meaning(extract: Extract, name: str, text: str) -> str | int:
    word = vocabulary.key(text)
    if name in SEXES and len(word) == 1:
        return _sex(extract, word)
    if name == "cover":
        return OPEN if (cover := cover_words.cover_named(text, ())) is None else cover
    if COLUMNS[name].kind == "text":
        return text
    if name == "in_force" and word in vocabulary.PAID_UP:
        return "paid_up"
    if (meaning := code_meaning(text, name, extract.columns[name])) is None:
        return OPEN
    return int(meaning) if name in FREQUENCIES and meaning else meaning


def _sex(extract: Extract, letter: str) -> str:
    is_alone = not any(extract.survey.evidence(other, *SEXES) for other in "fhv")
    if letter == "m" and is_alone and not extract.options.m_means:
        return OPEN
    sure = {"f": "female", "v": "male"} | extract.format.letters
    return _LETTERS.get(sure.get(letter, ""), OPEN)


def likely_meanings(name: str, code: str, descriptions: list[str]) -> list[str]:
    """The candidates for a code that cannot be told."""
    known = vocabulary.COUNT_WORDS.get(name) or vocabulary.CHOICES.get(name, {})
    if name == "in_force":
        known = known | dict.fromkeys(vocabulary.PAID_UP, "paid_up")
    known = cover_words.USUAL_COVERS if name == "cover" else known
    return guesses.meanings_like(code, descriptions, {} if name in SEXES else known)
