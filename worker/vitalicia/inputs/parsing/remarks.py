"""The words that mark a row under a table as a summary or a note, and not as data."""

import re

from vitalicia.inputs.parsing.cells import plain

_SUMMARY = re.compile(
    r"[\W_]*(?:gran |grand |sub-? ?)?(?:total(?:es|s)?|sumas?|sum|sumatorio|medias?|promedios?"
    r"|mean|average|avg|mediana?|m(?:in|ax)(?:imo|imum)?|recuento|count|desviacion|desv|std"
    r"|standard deviation|todas|todos|all|overall|resumen|summary)\b"
)
_NOTE = re.compile(
    r"[*#©†]|\(?\d\) |(?:fuentes?|sources?|notas?|notes?|observaciones|elabora\w+|generado"
    r"|generated|copyright|datos|fin del?|end of)\b|[^\W\d][^:]*:(?: |$)"
)


def is_summary(cell: str) -> bool:
    """Whether a cell begins as `Total`, `Suma` or `Media` do."""
    return bool(_SUMMARY.match(plain(cell[:100])))


def is_note(cell: str) -> bool:
    """Whether a cell begins as `Fuente: INE` or `(1) Provisional` do, or is a sentence."""
    text = plain(cell[:200])
    return bool(_NOTE.match(text)) or (text[:1].isalpha() and len(text.split()) > 3)
