"""Cells of any Arrow type as text, and the few operations on text that the parsers share."""

import unicodedata
from collections.abc import Mapping
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from vitalicia.arrays import Integers, Mask, from_numpy, strings, to_numpy, whole
from vitalicia.language import _

# Starts a number that the file stored as a number, in a column that also holds text. Such a
# number has a decimal point and no grouping, whatever the style of the text around it.
STORED = "\ue000"
# Columns that readers of text and sheets add to the raw rows.
LINE = "__line__"
ROW_FAULT = "__row_fault__"
CARRIED = "__carried__"  # starts the name of a column's copy with the type that the results give it

SPACES = " \t\r\n\u00a0\u2007\u2009\u200b\u202f\ufeff"
LARGEST_WHOLE_FLOAT = 2.0**53
_SAMPLE = 256
_UNSPACED_ASCII = bytes(range(33, 127))
_NO_VALUE = r"^(?:(?i:na|n/a|nan|nat|null|<na>)|None|NONE|\\N)$"


def plain(text: str) -> str:
    """The text without case, accents or stray spaces."""
    text = unicodedata.normalize("NFKD", text.removeprefix(STORED).strip(SPACES).casefold())
    if not text.isascii():
        text = "".join(letter for letter in text if not unicodedata.combining(letter))
    return " ".join(text.split())


def shown(text: str) -> str:
    """A cell or header, quoted and cut short for a message."""
    text = text.replace(STORED, "")
    return repr(text if len(text) <= 60 else text[:57] + "...")


def line_of(source: object, line: int) -> str:
    return _("{source}, line {line}", source=source, line=line)


def sheet_of(file: object, sheet: str) -> str:
    return _("{file}, sheet {sheet}", file=file, sheet=shown(sheet))


def value_type(kind: pa.DataType) -> pa.DataType:
    return kind.value_type if pa.types.is_dictionary(kind) else kind


def is_number(kind: pa.DataType) -> bool:
    return bool(
        pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)
    )


def is_text(kind: pa.DataType) -> bool:
    return kind in (pa.string(), pa.large_string(), pa.string_view())


def is_moment(kind: pa.DataType) -> bool:
    return bool(pa.types.is_date(kind) or pa.types.is_timestamp(kind))


def undictionaried(array: pa.Array) -> pa.Array:
    if not pa.types.is_dictionary(array.type):
        return array
    values = array.dictionary  # Arrow cannot take from the string views that Polars makes
    return (as_text(values) if pa.types.is_string_view(values.type) else values).take(array.indices)


def as_text(array: pa.Array, mark_numbers: bool = False) -> pa.Array:
    """Any array as strings, null where it is null or NaN. Whole numbers have only digits."""
    array = undictionaried(array)
    try:
        texts = array.cast(pa.string())
    except pa.ArrowException:
        return strings([_any_as_text(cell) for cell in array])
    if pa.types.is_floating(array.type):
        values = to_numpy(array.cast(pa.float64()), np.nan)
        is_whole = (np.abs(values) < LARGEST_WHOLE_FLOAT) & (values == np.floor(values))
        digits = from_numpy(np.where(is_whole, values, 0).astype(np.int64), is_whole)
        texts = where(is_whole | np.isnan(values), digits.cast(pa.string()), texts)
    elif pa.types.is_decimal(array.type):
        texts = replace(texts, r"\.0*$", "")
    if mark_numbers and is_number(array.type):
        return pc.utf8_replace_slice(texts, 0, 0, STORED)
    return texts


def _any_as_text(cell: pa.Scalar) -> str:
    with suppress(ValueError, OverflowError, pa.ArrowException):
        value = cell.as_py()
        if isinstance(value, bytes):
            return value.decode("cp1252", "replace")
        return "" if value is None else str(value)
    return "\ufffd"


def distinct(
    column: pa.Array | pa.ChunkedArray, codes: Mapping[str, str] | None = None
) -> tuple[pa.Array, Integers]:
    """The different cells of a column, and the position among them of each row's cell.

    The cells are trimmed text with `codes` replaced, and "" where there is no value. Parsing
    these alone makes a column of dates, rates or words nearly free.
    """
    dictionary, positions = encoded(column)
    return cleaned(dictionary, codes), positions


def encoded(column: pa.Array | pa.ChunkedArray) -> tuple[pa.Array, Integers]:
    """The cells as text, and each row's position among them; an empty row's is past the last."""
    array = whole(column)
    if array.type in (pa.float64(), pa.int64(), pa.int32()):  # cheaper than writing each out
        array = array.dictionary_encode()
    elif not pa.types.is_dictionary(array.type):
        array = as_text(array, mark_numbers=True)
        if len(array) > _SAMPLE and (quick := _encoded_without_hashing(array)):
            return quick
        array = array.dictionary_encode()
    dictionary = as_text(array.dictionary, mark_numbers=True)
    return dictionary, to_numpy(array.indices.cast(pa.int32()), len(dictionary))


def _encoded_without_hashing(texts: pa.Array) -> tuple[pa.Array, Integers] | None:
    """A faster `encoded` for a column of one word, single letters or amounts; else None."""
    sample = texts.slice(0, _SAMPLE)
    kinds, data = len(sample.unique()), bytes_of(texts)
    if kinds > 0.98 * _SAMPLE and not texts.null_count:
        return texts, np.arange(len(texts), dtype=np.int32)
    width, surplus = divmod(len(data), len(texts))
    if texts.null_count or surplus or not width or (lengths(texts) != width).any():
        return None
    if width == 1 and data.max() < 128:
        letters = np.flatnonzero(np.bincount(data))
        lookup = np.zeros(128, np.int32)
        lookup[letters] = np.arange(len(letters))
        return strings([chr(letter) for letter in letters]), lookup.take(data)
    if kinds == 1 and np.array_equal(data[width:], data[:-width]):
        return texts.slice(0, 1), np.zeros(len(texts), np.int32)
    return None


def cleaned(dictionary: pa.Array, codes: Mapping[str, str] | None) -> pa.Array:
    """The texts trimmed, with `codes` replaced and "" for a missing value, and one more ""."""
    texts = filled(pa.concat_arrays([dictionary, strings([""])]))
    if only(texts, b"0123456789.,-/") and not codes:
        return texts
    texts = trimmed(texts)
    if codes:
        texts = strings([codes.get(plain(text), text) for text in texts.to_pylist()])
    return replace(texts, _NO_VALUE, "")


def places_among(texts: pa.Array, codes: list[str]) -> Integers:
    """Each trimmed text's place among `codes`, which are `plain`; past the last if it is none."""
    bare = pc.utf8_ltrim(texts, STORED)
    if len(texts) > _SAMPLE and only(bare, _UNSPACED_ASCII):
        plainer = pc.ascii_lower(bare)
    else:
        plainer = strings([plain(text) for text in texts.to_pylist()])
    return to_numpy(pc.index_in(plainer, strings(codes)), len(codes))


def rows_of(array: pa.Array, rows: Mask) -> pa.Array:
    """Some rows of any array. Arrow cannot filter the string views that Polars makes."""
    return (as_text(array) if pa.types.is_string_view(array.type) else array).filter(
        from_numpy(rows)
    )


def as_utf8(texts: pa.Array) -> pa.Array:
    """The texts as valid UTF-8, which Parquet does not check."""
    try:
        texts.validate(full=True)
    except pa.ArrowInvalid:
        return as_text(texts.view(pa.binary()))
    return texts


def trimmed(texts: pa.Array) -> pa.Array:
    """The texts without outer spaces, or the ="..." that keeps Excel from converting a cell."""
    texts = pc.utf8_trim(as_utf8(texts), SPACES)
    return replace(texts, '^="(.*)"$', r"\1") if b'="' in content(texts) else texts


def filled(texts: pa.Array) -> pa.Array:
    """The texts with "" in place of null."""
    return pc.coalesce(texts, strings([""])[0]) if texts.null_count else texts


def lengths(texts: pa.Array) -> Integers:
    return to_numpy(pc.binary_length(texts))


def bytes_of(texts: pa.Array) -> Integers:
    """The bytes of all the cells, end to end, without a copy."""
    if len(texts) == 0 or texts.buffers()[2] is None:
        return np.zeros(0, np.uint8)
    offsets = np.frombuffer(texts.buffers()[1], np.int32, len(texts) + 1, 4 * texts.offset)
    return np.frombuffer(texts.buffers()[2], np.uint8)[offsets[0] : offsets[-1]]


def content(texts: pa.Array) -> bytes:
    return bytes_of(texts).tobytes()


def ends_in_digit(texts: pa.Array) -> Mask:
    if not len(data := bytes_of(texts)):
        return np.zeros(len(texts), np.bool_)
    offsets = np.frombuffer(texts.buffers()[1], np.int32, len(texts) + 1, 4 * texts.offset)
    last = data.take(offsets[1:] - (offsets[0] + 1), mode="clip")
    return np.asarray((offsets[1:] > offsets[:-1]) & (last - np.uint8(ord("0")) < 10))


def only(texts: pa.Array, allowed: bytes) -> bool:
    """Whether the cells have only `allowed` characters. It is far quicker than a pattern."""
    if not len(data := bytes_of(texts)):
        return True
    gaps = set(range(data.min(), int(data.max()) + 1)).difference(allowed)
    if len(gaps) <= 3:  # then comparisons, which run many bytes at a time, beat a look-up
        return not any((data == gap).any() for gap in gaps)
    return not data.tobytes().translate(None, allowed)


def matches(texts: pa.Array, pattern: str) -> Mask:
    return to_numpy(pc.match_substring_regex(texts, pattern))


def replace(texts: pa.Array, pattern: str, replacement: str) -> pa.Array:
    return pc.replace_substring_regex(texts, pattern, replacement)


def where(condition: Mask, chosen: pa.Array, otherwise: pa.Array) -> pa.Array:
    return pc.if_else(from_numpy(condition), chosen, otherwise)


def nulled(texts: pa.Array) -> pa.Array:
    """The texts with null in place of ""."""
    written = lengths(texts) > 0
    return texts if written.all() else where(written, texts, pa.nulls(len(texts), pa.string()))
