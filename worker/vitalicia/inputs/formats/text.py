"""Text files in the encodings that Excel, Windows and older systems write."""

import codecs
import io
import re
import tomllib
from collections.abc import Iterator
from typing import IO, Any

from vitalicia.errors import InputError
from vitalicia.inputs.formats import limits
from vitalicia.language import untranslated
from vitalicia.storage import Location

BLOCK = 4 * limits.MEBIBYTE
USUAL_CODE_PAGE = "cp1252"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel file; save it as plain .xlsx",
    b"\x1f\x8b": "compressed; unpack it first",
    b"%PDF": "a PDF",
    b"PAR1": "Parquet, not text",
    b"PK\x03\x04": "a workbook or archive, not text",
    b"ARROW1": "an Arrow file; save it as Parquet",
}
_ASCII = bytes(range(128))
_EXPECTED = frozenset("áéíóúüñçàèòïÁÉÍÓÚÜÑÇÀÈÒºª€‰’“”–·\u00a0")


def read_text(location: Location) -> str:
    """The text of a small file, whatever its encoding."""
    data = location.read(limits.SMALL_FILE_BYTES)
    encoding = detect_encoding(io.BytesIO(data), location)
    return "".join(blocks(io.BytesIO(data), encoding, location))


def read_toml(location: Location) -> dict[str, Any]:
    text = read_text(location)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        comma = re.search(r"^[^#\n]*= *-?\d+,\d+ *(#|$)", text, re.MULTILINE)
        hint = "; write numbers with a decimal point" if comma else ""
        raise InputError(f"{location} is not valid TOML: {error}{hint}") from None


def detect_encoding(file: IO[bytes], source: object) -> str:
    """The encoding that a byte-order mark names, or else UTF-8 or the likeliest code page."""
    head = file.read(4096)
    for start, description in _OTHER_FORMATS.items():
        if head.startswith(start):
            raise InputError(f"{source} is {description}")
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if 4 * head.count(0) > len(head):
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    file.seek(0)
    decoder, valid, invalid = codecs.getincrementaldecoder("utf-8")("ignore"), 0, 0
    seen: set[int] = set()
    while block := file.read(BLOCK):
        if high := block.translate(None, _ASCII):
            decoded = len(decoder.decode(block).encode().translate(None, _ASCII))
            valid, invalid = valid + decoded, invalid + len(high) - decoded
            seen.update(high)
    if valid >= invalid:  # a stray byte in UTF-8 is reported, with its line, when it is read
        return "utf-8"
    # General detectors confuse the Latin code pages on data files; these differ in Spanish letters.
    return max(
        (USUAL_CODE_PAGE, "cp850", "mac-roman"),
        key=lambda page: len(_EXPECTED & set(bytes(seen).decode(page, "ignore"))),
    )


def check_encoding(name: str) -> str:
    try:
        "a".encode(name).decode(name, "replace")
    except (LookupError, ValueError):
        raise InputError(
            untranslated(
                "{--encoding}: {name!r} is not an encoding; try utf-8 or cp1252", name=name
            )
        ) from None
    return name


def blocks(file: IO[bytes], encoding: str, source: object) -> Iterator[str]:
    """The text in pieces of whole lines, each line ending in a line feed."""
    decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)(), translate=True)
    rest, lines_before, more = "", 0, True
    while more:
        more = bool(data := file.read(BLOCK))
        try:
            text = rest + decoder.decode(data, final=not more)
        except UnicodeError as error:
            good = error.object[: error.start] if isinstance(error, UnicodeDecodeError) else b""
            line = lines_before + good.count(b"\n") + 1
            raise InputError(
                untranslated(
                    "{source}, line {line}: the text is not {encoding}; save it as UTF-8, or name "
                    "a portfolio's encoding with {--encoding}",
                    source=source,
                    line=line,
                    encoding=encoding,
                )
            ) from None
        if "\0" in text:
            raise InputError(f"{source} is not text, Parquet or .xlsx: it holds null characters")
        if not lines_before:
            text = text.removeprefix("\ufeff")
        if not more:
            text = text.rstrip("\x1a") + "\n"  # DOS ends a file with Ctrl-Z
        _check_line_lengths(text, lines_before, source)
        lines, ending, rest = text.rpartition("\n")
        lines_before += lines.count("\n") + len(ending)
        if ending and (more or lines):
            yield lines + ending


def _check_line_lengths(text: str, lines_before: int, source: object) -> None:
    """Refuse a line that is too long, without the cost of splitting the text into lines."""
    start, longest = 0, limits.LINE_CHARACTERS
    while len(text) - start > longest:
        if (end := text.rfind("\n", start, start + longest + 1)) < 0:
            line = lines_before + text.count("\n", 0, start) + 1
            length = len(text[start:].partition("\n")[0])
            limits.check(length, longest, f"{source}, line {line},", "characters or more")
        start = end + 1
