"""A quick pass over a sheet's XML, for its size and for what its values alone do not show."""

import re
import zipfile
from collections.abc import Iterator
from typing import IO

from vitalicia.inputs.formats import limits

UNCALCULATED = "#UNCALCULATED!"
_SHARED_TEXTS = "xl/sharedStrings.xml"
_CELL = rb"<(?:\w+:)?c\s"
_ANY_CELL = re.compile(rb"<(?:\w+:)?c[\s/>]")
_UNPLACED = re.compile(rb'<(?:\w+:)?c(?:>|\s(?![^>]*\br=["\'][A-Z]+\d))')
_ROW_NUMBER = re.compile(rb'row\s[^>]*?\br=["\'](\d+)')
_REFERENCE = re.compile(rb'\br=["\']([A-Z]{1,3})(\d+)')
_IN_USE = re.compile(_CELL + rb'[^>]*?\br=["\']([A-Z]+)(\d+)[^>]*(?<!/)>')
_SHARED = re.compile(rb'\bt=["\']s["\'][^>]*>\s*<[\w:]*v>(\d+)')
_FORMULA = rb"<(?:\w+:)?f\b[^>]*(?:/>|(?<!/)>[^<]*</(?:\w+:)?f>)\s*"
_ERROR = re.compile(
    _CELL + rb'([^>]*\bt=["\']e["\'][^>]*)(?<!/)>\s*(?:%b)?(?:<[\w:]*v>([^<]+))?' % _FORMULA
)
_NO_VALUE = rb"(?:<[\w:]*v ?/>|<[\w:]*v></[\w:]*v>)?\s*</"
_NO_RESULT = re.compile(_CELL + rb'(?![^>]*\bt=["\']str)([^>]*)>\s*' + _FORMULA + _NO_VALUE)


class SheetScan:
    """`errors` and `formats` are by row and column, from 0."""

    def __init__(self, place: str, styles: dict[bytes, str], text_sizes: list[int]) -> None:
        self.errors: dict[int, dict[int, str]] = {}
        self.formats: dict[int, dict[int, str]] = {}
        self._place, self._styles, self._text_sizes = place, styles, text_sizes
        self._height = self._width = self._text = 0

    def read(self, stream: IO[bytes]) -> None:
        numbers = b"|".join(self._styles)
        styled = re.compile(_CELL + rb'([^>]*\bs=["\'](%b)["\'][^>]*)(?<!/)>' % numbers)
        for xml in _pieces(stream, b"row>", self._place):
            self._measure(xml)
            if b'"e"' in xml or b"'e'" in xml:
                for attributes, error in _ERROR.findall(xml):
                    _put(self.errors, attributes, error.decode() or "#N/A")
            if b"<f" in xml or b":f" in xml:
                for attributes in _NO_RESULT.findall(xml):
                    _put(self.errors, attributes, UNCALCULATED)
            for attributes, style in styled.findall(xml) if self._styles else ():
                _put(self.formats, attributes, self._styles[style])

    def _measure(self, xml: bytes) -> None:
        if used := _IN_USE.findall(xml):
            letters, numbers = zip(*used, strict=True)
            self._width = max(self._width, *(_column(name) + 1 for name in set(letters)))
            self._height = max(self._height, *map(int, set(numbers)))
        if _UNPLACED.search(xml):  # such a cell follows the one before it
            counts = [n for row in xml.split(b"row>") if (n := len(_ANY_CELL.findall(row)))]
            self._width = max(self._width, *counts)
            self._height = max([self._height + len(counts), *map(int, _ROW_NUMBER.findall(xml))])
        self._text += sum(map(self._text_sizes.__getitem__, map(int, _SHARED.findall(xml))))
        limits.check(self._width, limits.COLUMNS, self._place, "columns")
        limits.check(self._height * self._width, limits.SHEET_CELLS, self._place, "cells")
        limits.check(self._text, limits.WORKBOOK_EXPANDED_BYTES, self._place, "bytes of text")


def shared_text_sizes(archive: zipfile.ZipFile) -> list[int]:
    """The bytes of each text that cells refer to by number, and that is copied for each."""
    part = next((n for n in archive.namelist() if n.lower() == _SHARED_TEXTS.lower()), None)
    if part is None:
        return []
    with archive.open(part) as stream:
        pieces = _pieces(stream, b"si>", "a workbook")
        return [
            len(text) for xml in pieces for text in re.split(rb"(?:</[\w:]*si|si ?/)>", xml)[:-1]
        ]


def _pieces(stream: IO[bytes], ending: bytes, place: str) -> Iterator[bytes]:
    rest = b""
    while block := stream.read(4 * limits.MEBIBYTE):
        whole, end, rest = (rest + block).rpartition(ending)
        limits.check(len(rest), limits.SMALL_FILE_BYTES, place, "bytes in one row or text")
        yield whole + end
    yield rest


def _put(found: dict[int, dict[int, str]], attributes: bytes, text: str) -> None:
    if (reference := _REFERENCE.search(attributes)) is None:
        raise ValueError("its cells do not say where they are; open it and save it again")
    found.setdefault(int(reference[2]) - 1, {})[_column(reference[1])] = text


def _column(letters: bytes) -> int:
    return sum(26**place * (letter - 64) for place, letter in enumerate(reversed(letters))) - 1
