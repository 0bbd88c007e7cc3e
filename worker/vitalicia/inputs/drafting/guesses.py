"""What a header or a code may mean. These are bolder than a run's guesses: the user checks them."""

import re
from collections.abc import Iterable, Iterator
from functools import cache
from itertools import islice

from vitalicia.inputs.parsing import cover_words, header_words, vocabulary
from vitalicia.inputs.portfolio import headers
from vitalicia.inputs.portfolio.headers import Candidate
from vitalicia.inputs.portfolio.mapping import FREQUENCIES
from vitalicia.schemas.columns import COLUMNS, cover_column

_PREFIXES: tuple[str, ...] = ("cod", "codigo", "cd", "imp", "importe", "pct", "porc", "ind", "id")
_PREFIXES += ("num", "numero", "nro", "no")
_SHORT_WORDS = header_words.ABBREVIATIONS | vocabulary.by_key(
    {
        "nacimiento": "nac, nacim",
        "poliza": "pol",
        "producto": "prod",
        "modalidad": "mod",
        "garantia": "gar",
        "situacion": "sit",
        "efecto": "efec, efe",
        "tecnico": "tec",
        "tipo": "tip, tp",
        "revalorizacion": "ipc, indexación",
    }
)
_COMMON_WORDS = frozenset((*_PREFIXES, "fecha", "date", "tipo", "type", "tasa", "rate", "anos"))
_COMMON_WORDS |= {"anual", "annual"}
# A line of business holds several products, so it suggests none.
_LINES_OF_BUSINESS = ("ahorro", "riesgo", "vidaahorro", "vidariesgo")
_ITEM_WORDS = ("aseg", "certif", "orden", "insured", "member", "seq", "item", "titular")
# Added to the rank of a guess that had to rewrite the header.
_REWRITTEN = 10


def guesses(header: str) -> Iterator[Candidate]:
    """The columns that a header names, as it stands or without its prefix and abbreviations."""
    words = [_SHORT_WORDS.get(word, word) for word in vocabulary.words(header[:200])]
    bare = words[1:] if words[:1] and words[0] in _PREFIXES else words
    for penalty, text in ((0, header), (_REWRITTEN, " ".join(words)), (_REWRITTEN, " ".join(bare))):
        for known in filter(None, (headers.recognise(text), headers.recognise_tentative(text))):
            yield Candidate(known[0] + penalty, known[1], header)
        if cover := cover_words.cover_in_header(text, ()):
            yield Candidate(2 + penalty, cover_column(cover), header)


def is_either_frequency(header: str) -> bool:
    words = [word for word in vocabulary.words(header) if word not in _PREFIXES]
    return set(headers.resembled(" ".join(words))) == set(FREQUENCIES)


def numbers_the_insured(header: str) -> bool:
    return any(word.startswith(_ITEM_WORDS) for word in vocabulary.words(header))


def columns_like(header: str) -> list[str]:
    """The columns whose usual headers share words with this one, the likeliest first."""
    words = {_SHORT_WORDS.get(word, word) for word in vocabulary.words(header[:200])}
    stems = [word[:5] for word in words - _COMMON_WORDS if len(word) > 2]
    scores = {
        name: max(sum(w.startswith(tuple(stems)) for w in one) / (len(one) + 1) for one in usual)
        for name, usual in _usual_words().items()
    }
    alike = sorted(filter(scores.__getitem__, scores), key=lambda name: -scores[name])
    return list(dict.fromkeys([*headers.resembled(header), *alike]))


@cache
def _usual_words() -> dict[str, list[list[str]]]:
    known = header_words.HEADER_SPELLINGS, header_words.TENTATIVE_SPELLINGS
    lines = {name: ",".join([name, *(k[name] for k in known if name in k)]) for name in COLUMNS}
    return {name: list(map(vocabulary.words, line.split(","))) for name, line in lines.items()}


def meanings_like(code: str, descriptions: Iterable[str], known: dict[str, str]) -> list[str]:
    """The `known` meaning of a code's description, and of the words that its letters begin."""
    keys = [key for key in map(vocabulary.key, descriptions) if key not in _LINES_OF_BUSINESS]
    longest_first = sorted((word for word in known if len(word) > 2), key=len, reverse=True)
    described = (known[word] for key in keys for word in longest_first if key.startswith(word))
    letters = "".join(filter(str.isalpha, vocabulary.key(code)))
    telling = [word for word in known if not word.startswith(("prima", "seguro"))]
    begun = [known[word] for word in telling if letters and word.startswith(letters)]
    if not begun and len(letters) > 1:  # MX for mixto
        begun = [known[w] for w in telling if re.sub(r"\B[aeiou]", "", w).startswith(letters)]
    return list(dict.fromkeys([*islice(described, 1), *begun]))[:3]
