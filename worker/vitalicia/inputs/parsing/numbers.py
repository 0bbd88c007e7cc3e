"""Numbers as stored and as written: 1.234,56 €, 1,234.56, 2,5 %."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from vitalicia.arrays import Floats, Mask, from_numpy, present, to_numpy
from vitalicia.inputs.parsing import cells
from vitalicia.inputs.parsing.cells import STORED
from vitalicia.schemas.columns import Column
from vitalicia.schemas.reading import DecimalMark

MARKS: dict[DecimalMark, str] = {"point": ".", "comma": ","}
_PLAIN = b"0123456789-"


@dataclass(frozen=True)
class Notation:
    """What may surround the digits in a column, and whether thousands may be grouped."""

    unit: str
    grouped: bool = False


AMOUNT = Notation(r"(?i)^(?:€|eur) *| *(?:€|eur|euros?)$", grouped=True)
RATE = Notation(" *[%‰]$")
COUNT = Notation(r"(?i) *(?:a[ñn]os?|years?)$")
ANY = Notation(RATE.unit, grouped=True)
NOTATIONS = {"amount": AMOUNT, "rate": RATE, "number": RATE, "count": COUNT}
_MONTHS = Notation(r"(?i) *(?:mes|meses|months?)$")
_OWN_NOTATIONS = {
    "deferral_months": _MONTHS,
    "term_months": _MONTHS,
    "premium_months": _MONTHS,
    "payment_frequency": Notation(r"(?i) *(?:pagas?|payments?)$"),
    "policy_count": Notation(r"(?i) *(?:p[oó]lizas?|policies)$", grouped=True),
}


def notation_of(column: Column) -> Notation:
    return _OWN_NOTATIONS.get(column.name) or NOTATIONS[column.kind]


def parse(texts: pa.Array, decimal: DecimalMark, notation: Notation) -> tuple[Floats, Mask]:
    """The value of each trimmed text, NaN if it has none, and which had a % or ‰ sign."""
    mark, signed = MARKS[decimal], np.zeros(len(texts), np.bool_)
    if cells.only(texts, _PLAIN + mark.encode()):
        with suppress(pa.ArrowInvalid):
            return _cast(texts, cells.lengths(texts) > 0, mark), signed
    bare = _bare(texts, notation)
    if (stored := to_numpy(pc.starts_with(bare, STORED))).any():
        restyled = pc.replace_substring(pc.utf8_ltrim(bare, STORED), ".", mark)
        bare = cells.where(stored, restyled, bare)
    valid = cells.matches(bare, _pattern(mark, notation))
    for separator in (" ", _other(mark)):
        bare = pc.replace_substring(bare, separator, "")
    values = _cast(pc.utf8_ltrim(bare, "+"), valid, mark)
    for sign, divisor in (("%", 100), ("‰", 1000)):
        if (has_sign := to_numpy(pc.match_substring(texts, sign))).any():
            values, signed = np.where(has_sign, divided(values, divisor), values), signed | has_sign
    return values, signed


def styles(texts: pa.Array, notation: Notation) -> dict[str, Mask]:
    """Which texts need a decimal `point`, which a `comma`, and which could have `either`."""
    if cells.only(texts, _PLAIN):
        return {}
    for style, mark in MARKS.items():
        if (shown := _show_plainly(texts, mark)) is not None:
            return dict.fromkeys((*MARKS, "either"), np.zeros_like(shown)) | {style: shown}
    bare = _bare(texts, notation)
    point, comma = (cells.matches(bare, _pattern(mark, notation)) for mark in ".,")
    either = point & comma
    if either.any():
        either &= cells.matches(bare, "[.,]")
    return {"point": point & ~comma, "comma": comma & ~point, "either": either}


def _show_plainly(texts: pa.Array, mark: str) -> Mask | None:
    """Which texts have the mark, if all are bare digits and none could be grouped in thousands."""
    if not cells.only(texts, b"0123456789" + mark.encode()):
        return None
    places, sizes = to_numpy(pc.find_substring(texts, mark), -1), cells.lengths(texts)
    marked = places >= 0
    is_once = np.count_nonzero(cells.bytes_of(texts) == ord(mark)) == np.count_nonzero(marked)
    in_doubt = marked & ((sizes - places == 4) | (sizes == 1))
    return marked if is_once and not in_doubt.any() else None


def divided(values: Floats, divisor: int) -> Floats:
    """The quotient, as exactly the float that its decimals would be read as: 3.5% is 0.035."""
    quotient = values / divisor
    with np.errstate(over="ignore", invalid="ignore"):
        rounded = np.round(quotient, 14)
        return np.where(np.abs(rounded - quotient) <= 4e-16 * np.abs(quotient), rounded, quotient)


def stored(array: pa.Array) -> pa.Array:
    """A numeric array as float64, null for NaN; each value is the decimal its writer meant."""
    if pa.types.is_integer(array.type):
        return array.cast(pa.float64(), safe=False)
    if pa.types.is_decimal128(array.type) and (quick := _small_decimals(array)) is not None:
        return quick
    if array.type != pa.float64():  # a direct cast would turn a float32 0.035 into 0.0350000001
        array = array.cast(pa.string()).cast(pa.float64())
    missing = np.isnan(values := to_numpy(array))
    return from_numpy(values, present(array) & ~missing) if missing.any() else array


def _small_decimals(array: pa.Array) -> pa.Array | None:
    words = np.frombuffer(array.buffers()[1] or b"", np.int64, 2 * len(array), 16 * array.offset)
    low, high, valid = words[::2], words[1::2], present(array)
    fits = (high == low >> 63) & (np.abs(low) < cells.LARGEST_WHOLE_FLOAT)
    if not 0 <= array.type.scale <= 22 or not fits[valid].all():
        return None
    return from_numpy(low / 10.0**array.type.scale, valid)


def _bare(texts: pa.Array, notation: Notation) -> pa.Array:
    """The texts without units, and with a minus sign in place of brackets or SAP's final dash."""
    if to_numpy(pc.ends_with(texts, "-")).any() or b"(" in cells.content(texts):
        texts = cells.replace(texts, r"^(?:\((\d.*)\)|(\d.*)-)$", r"-\1\2")
    if cells.only(texts, _PLAIN + b".," + STORED.encode()):
        return texts
    for odd, usual in (("\u2212", "-"), ("\u00a0", " "), ("\u202f", " "), ("\u2009", " ")):
        if odd.encode() in cells.content(texts):
            texts = pc.replace_substring(texts, odd, usual)
    return cells.replace(texts, notation.unit, "")


def _pattern(mark: str, notation: Notation) -> str:
    grouped = rf"|[1-9]\d{{0,2}}(?:[ {_other(mark)}]\d{{3}})+" if notation.grouped else ""
    return rf"^[+-]?(?:(?:\d+{grouped})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d{{1,3}})?$"


def _other(mark: str) -> str:
    return "," if mark == "." else "."


def _cast(texts: pa.Array, valid: Mask, mark: str) -> Floats:
    texts = texts.filter(from_numpy(valid))
    if mark != ".":
        texts = pc.replace_substring(texts, mark, ".")
    values = np.full(len(valid), np.nan)
    values[valid] = to_numpy(texts.cast(pa.float64()))
    return values
