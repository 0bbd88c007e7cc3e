"""The words for a policy's covers, in cells and in headers."""

from collections.abc import Collection

from vitalicia.inputs.parsing.vocabulary import CHOICES, by_key, key, words
from vitalicia.schemas.columns import COVER_PREFIX

# The cover that the product itself pays, which a row states by leaving `cover` empty.
MAIN_COVER = ""
COVER_SPELLINGS = {
    MAIN_COVER: "fallecimiento, fallecimiento por cualquier causa, muerte, vida, supervivencia,"
    "fallecimiento cualquier causa, supervivencia y fallecimiento, jubilación, principal,"
    "garantía principal, básica, servicio fúnebre, sepelio, death, life, survival, main",
    "disability": "disability, invalidez, incapacidad, invalidez permanente, ipa, iap,"
    "invalidez absoluta, invalidez permanente absoluta, invalidez absoluta y permanente,"
    "invalidez permanente y absoluta, incapacidad permanente, incapacidad permanente absoluta",
    "accident": "accident, accidental death, accidente, accidentes, fallecimiento accidente,"
    "fallecimiento por accidente, fallecimiento accidental, muerte accidental,"
    "muerte por accidente",
    "illness": "illness, critical illness, enfermedad grave, enfermedades graves",
}
USUAL_COVERS = dict.fromkeys(CHOICES["product"], MAIN_COVER) | by_key(COVER_SPELLINGS)
_EVENTS = ("invalidez", "incapacidad", "enfermedad", "accidente", "disability")


def cover_named(text: str, covers: Collection[str]) -> str | None:
    """The one of `covers` that a text means, or else the usual name of what it means, if any."""
    if text in covers:
        return text
    usual = USUAL_COVERS.get(key(text))
    alike = [cover for cover in covers if key(cover) == key(text)]
    if usual and not alike:
        alike = [cover for cover in covers if USUAL_COVERS.get(key(cover)) == usual]
    if len(alike) > 1:
        return None
    return alike[0] if alike else usual


def as_cover(text: str, covers: Collection[str]) -> str:
    """The cover that a cell means; if it is unknown, a name that a basis could give it."""
    named = cover_named(text, covers)
    return ("_".join(words(text)) or text) if named is None else named


def is_complementary(text: str, covers: Collection[str]) -> bool:
    """Whether a text plainly names a complementary cover, even one that has no usual name."""
    return bool(cover_named(text, covers)) or key(text).startswith(_EVENTS)


def cover_in_header(header: str, covers: Collection[str]) -> str | None:
    """The cover whose sum a header such as `cover_accident` or `Capital invalidez` names."""
    if header.startswith(COVER_PREFIX):
        own = header.removeprefix(COVER_PREFIX)
        return next((c for c in (own, own.lower()) if c in covers), own) or None
    first, *rest = words(header) or [""]
    if first not in ("capital", "cap", "cover"):
        return None
    return cover_named(" ".join(word for word in rest if word != "eur"), covers) or None
