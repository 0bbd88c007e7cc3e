"""What the words of a header, a title or a row's label say about the figures."""

import re
from functools import cache
from typing import Literal

from vitalicia.inputs.parsing.cells import plain
from vitalicia.schemas.basis import MAX_AGE

# `rate` may be q or the central rate m. `other` is a figure from which no table is made.
Measure = Literal["q", "m", "p", "rate", "survivors", "improvement", "other"]
Key = Literal["age", "issue age", "attained age", "year", "duration", "sex"]
FULL_SCALE = {
    "probability": 1,
    "percent": 100,
    "per-mille": 1000,
    "per-10000": 10_000,
    "per-100000": 100_000,
}


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"\b(?:{pattern})\b")


_Q = _words(r"n?q[xy]?|qx[mfh]|riesgo de muerte|probdeath|quotients?|sterbewahrscheinlichkeit\w*")
_LOADING = _words(r"rec|recargos?|loadings?|margins?")
_IMPROVEMENT = _words(
    r"λ[xy]?|lambda[xy]?|mejoras?|improvements?|trends?\w*|tendencia|aa[xy]?|scale|reduction"
)
_MEASURES: dict[Measure, re.Pattern[str]] = {
    "p": _words(r"n?p[xy]?|probsurv|probabili\w+ (?:of |de )?s[ou]\w*v\w+|survival probabili\w+"),
    "m": _words(
        r"n?m[xy]|m [xy]|central(?:es)?|deathrate|tasas? especificas?"
        r"|death rates (?:period|cohort)|age specific (?:death|mortality) rates?"
    ),
    "q": _words(r"probabili\w+|prob"),
    "other": _words(
        r"n?[adentcs][xy]|[de]|esperanza|expecta\w+|lifexp|vivir|vividos|lived"
        r"|\w*pylived|estacionaria|stationary|defunciones|fallecidos|deaths|number ?dying"
        r"|exposures?|expuestos|exposicion|population(?! mortality| life)|poblacion|lapses?|caidas?"
        r"|incidence|invalidez|weights?"
    ),
    "survivors": _words(r"l[xy]?|s[ou]\w*vivientes|survivors|surviving|number of lives"),
    "improvement": _words(r"fac|factor(?:es|s)?"),
    "rate": _words(
        r"tasas? (?:anual |bruta )?(?:de )?mortalidad|(?:mortality|death) rates?"
        r"|taux de mortalite"
        r"|mu[xy]?|μ[xy]?|hazards?|force of mortality|fuerza de mortalidad|instantane[oa]"
    ),
}
_BARE_RATE = _words(r"rates?|tasas?|taux")
_TABLE_TITLE = _words(r"tables?|tablas?|taules?")
_KEYS: dict[Key, re.Pattern[str]] = {
    "issue age": _words(
        r"(?:iss(?:ue)?|entry|select(?:ion)?) age|age at (?:issue|entry|selection)"
        r"|edad (?:de )?(?:entrada|emision|contratacion)"
    ),
    "attained age": _words(r"att(?:ained)? age|edad alcanzada"),
    "age": _words(r"ages?|edad(?:es)?|edat|idade|alter|eta|^x(?: [tn]| \d+)?$"),
    "duration": _words(r"durat?i?on|dur|duracion|policy year|antiguedad"),
    "year": _words(r"years?|ann?o|annee|jahr|periodo?|time|ejercicio|cohorte?|generaci?t?i?on"),
    "sex": _words(r"sex[oe]?|gender|genero|geschlecht"),
}
_SEXES = {
    "male": _words(
        r"males?|m[ae]n|hombres?|varon(?:es)?|masculin[oa]?|hommes?|homens|manner|homes"
    ),
    "female": _words(
        r"females?|wom[ae]n|mujer(?:es)?|femenin[oa]|feminin[oa]?|femmes?|mulheres|frauen|dones"
    ),
}
_LETTERS = {
    "male": _words("[hv]|qxh"),
    "female": _words("f|qxf|[qlλ]y|aay|lambday"),
    "m": _words("m|qxm"),
}
_LONE_LETTER = _words(r"[plde](?! [xy]\b)")
_SYMBOL_COMPANIONS = _words(
    "|".join(sex.pattern for sex in _SEXES.values())
    + r"|[hvmfnxyt]|\d+|per|por|mil|mille|cent|ciento|total"
)
_BOTH = _words(r"ambos|both|unisex|total|^t$")
_UNITS = {
    "per-100000": r"(?<![\d.,])100[., ]?000(?!\d)|cien mil",
    "per-10000": r"(?<![\d.,])10[., ]?000(?!\d)",
    "per-mille": r"‰|0/00|(?:per|por)[ _-]?(?:mil(?:le)?|thousand)(?![a-z])"
    r"|(?<![\d.,])1[., ]?000(?!\d)",
    "percent": r"(?<![\d ])\s*%|^%|per[ _]?cent|por[ _]?ciento|porcentaje|(?<![a-z])pct",
}


@cache
def words_of(text: str) -> str:
    """A label as plain words and numbers: `QxMale_2010` is `qx male 2010`."""
    text = plain(re.sub(r"(?<=[a-z])(?=[A-Z][a-z]{2})", " ", text[:300]))
    return " ".join(re.findall(r"\d+|[^\W\d_]+", text))


def measure_of(label: str, is_own: bool = True) -> Measure | None:
    """The function that a label names. `is_own` marks the header nearest to the figures."""
    text = words_of(label)
    if _Q.search(text):
        return "q"
    if is_own and _LOADING.search(text) and not sex_of(label):
        return "other"
    if _IMPROVEMENT.search(text):
        return "improvement"
    if sex_of(label) in _SEXES and "m" in re.split(r"[\W_]", label):
        return "m"  # the letter cannot be the sex, which is spelt out
    if _SYMBOL_COMPANIONS.sub("", _LONE_LETTER.sub("", text)).strip():
        text = _LONE_LETTER.sub("-", text)  # in NS_P or Class E, the letter is part of a code
    named = (name for name, pattern in _MEASURES.items() if pattern.search(text))
    return next(named, "rate" if is_own and _BARE_RATE.search(text) else None)


def measure_of_title(title: str) -> Measure | None:
    """The function that a title names, ignoring words that only describe its table."""
    measure = measure_of(re.sub(r"(?<!\w)[^\W\d](?!\w)", " ", title), is_own=False)
    is_table = _TABLE_TITLE.search(words_of(title))
    return None if is_table and measure in ("other", "improvement") else measure


def names_improvement(label: str) -> bool:
    return bool(_IMPROVEMENT.search(words_of(label)))


def key_of(header: str) -> Key | None:
    measure = measure_of(header)
    if measure and (measure != "other" or len(header.split()) > 4):
        return None
    if plain(header).replace(" ", "") in ("[x]", "age[x]", "edad[x]"):
        return "issue age"
    return next((name for name, pattern in _KEYS.items() if pattern.search(words_of(header))), None)


def sex_of(label: str, letters: bool = False) -> str | None:
    """The sex that a label names: male, female or both. With `letters`, `m` may be either."""
    text = words_of(label)
    sexes = [sex for sex, pattern in _SEXES.items() if pattern.search(text)]
    if letters and not sexes:
        sexes = [sex for sex, pattern in _LETTERS.items() if pattern.search(text)][:1]
    if len(sexes) == 1:
        return sexes[0]
    return "both" if not sexes and _BOTH.search(text) else None


def unit_of(label: str) -> str | None:
    return next(
        (unit for unit, pattern in _UNITS.items() if re.search(pattern, plain(label))), None
    )


def names_births(label: str) -> bool:
    pattern = r"years? of birth|birth ?years?|yob|cohorte?s?|nac|(?<!al )nacimiento|naissance"
    return bool(_words(pattern).search(words_of(label)))


def names_generations(label: str) -> bool:
    return bool(_words(r"genera[ct]ion\w*").search(words_of(label)))


def duration_of(label: str) -> tuple[float, Literal["issue", "attained"] | None] | None:
    """A label's duration (infinite if ultimate), and whether it implies issue or attained ages."""
    text = plain(label).replace("−", "-").replace("_", " ")
    text = _SEXES["male"].sub("", _SEXES["female"].sub("", text)).strip(" ,()")
    if text == "select":
        return 0, None
    tight = re.sub(r"[\s_{}()]", "", text)
    if match := re.search(r"[ql]\[x(-\d+)?\](?:\+(\d+))?", tight):
        return int(match[2] or 0), "attained" if match[1] else "issue" if match[2] else None
    if re.search(r"[ql]x\+\d+$", tight):
        return float("inf"), "issue"
    if re.search(r"\b(?:ult|ultimate|ultim[oa]s?|definitiv[oa]s?)\b", text):
        return float("inf"), None
    word = r"(?:durat?i?ons?|dur\.?|duracion|d|policy year|year|ano|select)"
    if match := re.fullmatch(rf"(?:{word}[ _]?)?(\d{{1,3}})(?:\.0)? ?(\+|and over|y mas)?", text):
        return (int(match[1]), None) if int(match[1]) <= MAX_AGE else None
    return None
