"""Printing on a terminal whose encoding lacks some characters."""

import codecs
import io
import json
import sys
import unicodedata

_READABLE, _JSON = "vitalicia-readable", "vitalicia-json"
# Typer takes a stream named ASCII for a mistake, and prints its help and errors there in UTF-8.
_MEANT_ASCII = "vitalicia_ascii"
_PLAINER = {
    **dict.fromkeys("–—−", "-"),
    **dict.fromkeys("·×", "*"),
    **dict.fromkeys("‘’′", "'"),
    **dict.fromkeys("“”«»", '"'),
    **dict.fromkeys("¿¡", ""),
    "≤": "<=",
    "≥": ">=",
    "±": "+/-",
    "²": "^2",
    "√": "sqrt",
    "‰": "o/oo",
    "€": "EUR",
    "λ": "lambda",
    "κ": "kappa",
    "μ": "mu",
    "Δ": "delta",
    "Σ": "sum",
}


def print_any_character() -> None:
    """From now on, a character that a standard stream lacks is printed as a plainer one."""
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            is_ascii = codecs.lookup(stream.encoding).name == "ascii"
            stream.reconfigure(encoding=_MEANT_ASCII if is_ascii else None, errors=_READABLE)


def print_json_exactly() -> None:
    """Make a standard output that is not UTF-8 print JSON in ASCII, with escapes."""
    if isinstance(sys.stdout, io.TextIOWrapper) and not _encoding().startswith("utf"):
        sys.stdout.reconfigure(encoding="ascii", errors=_JSON)


def as_printed(text: str) -> str:
    """The text as standard output will show it, so that its width can be measured."""
    return text.encode(_encoding(), _READABLE).decode(_encoding())


def exact_toml(text: str) -> str:
    """A line to paste into a basis, with escapes for what the terminal cannot show."""
    return "".join(char if as_printed(char) == char else _escape(char) for char in text)


def _encoding() -> str:
    return codecs.lookup(getattr(sys.stdout, "encoding", None) or "utf-8").name


def _escape(char: str) -> str:
    return f"\\u{ord(char):04x}" if ord(char) <= 0xFFFF else f"\\U{ord(char):08x}"


def _plainer(char: str) -> str:
    parts = unicodedata.normalize("NFKD", char)
    bare = "".join(part for part in parts if not unicodedata.combining(part))
    return _PLAINER.get(char, bare if bare.isascii() else _escape(char))


def _readable(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return "".join(map(_plainer, error.object[error.start : error.end])), error.end


def _json_escapes(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return json.dumps(error.object[error.start : error.end])[1:-1], error.end


def _find_codec(name: str) -> codecs.CodecInfo | None:
    if name != _MEANT_ASCII:
        return None
    usual = codecs.lookup("ascii")
    return codecs.CodecInfo(
        usual.encode,
        usual.decode,
        incrementalencoder=usual.incrementalencoder,
        incrementaldecoder=usual.incrementaldecoder,
        name=name,
    )


codecs.register(_find_codec)
codecs.register_error(_READABLE, _readable)
codecs.register_error(_JSON, _json_escapes)
