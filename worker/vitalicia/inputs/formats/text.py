"""Text files in the encodings that Excel, Windows and older systems write."""

import codecs
import io
import re
import tomllib
from collections.abc import Iterator
from typing import IO, Any

from vitalicia.errors import InputError
from vitalicia.inputs.formats import limits
from vitalicia.inputs.parsing.cells import line_of
from vitalicia.language import N_, _, current_language, joined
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
    b"\xd0\xcf\x11\xe0": N_(
        "{source} is an old or password-protected Excel file; save it as plain .xlsx"
    ),
    b"\x1f\x8b": N_("{source} is compressed; unpack it first"),
    b"%PDF": N_("{source} is a PDF"),
    b"PAR1": N_("{source} is Parquet, not text"),
    b"PK\x03\x04": N_("{source} is a workbook or archive, not text"),
    b"ARROW1": N_("{source} is an Arrow file; save it as Parquet"),
}
# By how tomllib's English begins.
_TOML_CAUSES = {
    ("Invalid value",): N_("the value is missing, or is a text without its quotes"),
    ("Expected newline",): N_("something follows the end of a value"),
    ("Expected '='",): N_("a key lacks its =, or has spaces or accents and needs quotes"),
    ("Invalid statement", "Invalid initial"): N_("a key or a [section] should begin"),
    ("Cannot overwrite", "Cannot declare", "Duplicate"): N_("a key or a section is given twice"),
    ("Expected ']", "Unclosed array"): N_("a comma or a closing ] is missing"),
    ("Unclosed inline",): N_("a comma or a closing brace is missing"),
    ("Unterminated", "Illegal character '\\n'"): N_("the closing quotes are missing"),
    ("Unescaped", "Invalid hex"): N_(
        "a text has a backslash; write a path with /, or in single quotes"
    ),
    ("Invalid date",): N_("the date does not exist"),
}
_OTHER_TOML_CAUSE = N_("there is a syntax error ({words})")
# Outside a text or a comment, as a word processor or a web page leaves them.
_PASTED = re.compile("""^[^#"'\\n]*[\u00a0\u2018\u2019\u201c\u201d]""", re.MULTILINE)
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
        fault = _("{file} is not valid TOML: {cause}", file=location, cause=_toml_cause(error))
        advice = [_("write numbers with a decimal point")] if comma else []
        if re.search(r"""^[^#"'\n]*\d *%""", text, re.MULTILINE):
            advice.append(_("write a rate as a fraction, such as 0.02 for 2%"))
        if _PASTED.search(text):
            advice.append(
                _("retype any curly quotes or no-break spaces that came with pasted text")
            )
        raise InputError(joined("; ", [fault, *advice])) from None


def _toml_cause(error: Exception) -> str:
    """What `tomllib` found wrong, and where, in the reader's language."""
    if current_language() == "en":
        return str(error)
    words = re.sub(r" \(at [^(]*\)$", "", str(error))
    known = (cause for start, cause in _TOML_CAUSES.items() if words.startswith(start))
    cause = _(next(known, _OTHER_TOML_CAUSE), words=words)
    if at := re.search(r"line (\d+), column (\d+)\)$", str(error)):
        return _("on line {line}, column {column}, {cause}", line=at[1], column=at[2], cause=cause)
    return _("at its end, {cause}", cause=cause) if words != str(error) else cause


def detect_encoding(file: IO[bytes], source: object) -> str:
    """The encoding that a byte-order mark names, or else UTF-8 or the likeliest code page."""
    head = file.read(4096)
    for start, fault in _OTHER_FORMATS.items():
        if head.startswith(start):
            raise InputError(_(fault, source=source))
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
            _("{--encoding}: {name!r} is not an encoding; try utf-8 or cp1252", name=name)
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
                _(
                    "{source}, line {line}: the text is not {encoding}; save it as UTF-8, or name "
                    "a portfolio's encoding with {--encoding}",
                    source=source,
                    line=line,
                    encoding=encoding,
                )
            ) from None
        if "\0" in text:
            raise InputError(
                _("{source} is not text, Parquet or .xlsx: it holds null characters", source=source)
            )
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
            limits.check(length, longest, f"{line_of(source, line)},", N_("characters or more"))
        start = end + 1
