"""The sheets of an .xlsx workbook as rows of text, with what its cell formats add to the values."""

import io
import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime
from typing import IO, Any
from xml.etree import ElementTree

from vitalicia.errors import InputError
from vitalicia.inputs.formats import limits
from vitalicia.inputs.parsing import dates
from vitalicia.inputs.parsing.cells import LARGEST_WHOLE_FLOAT, STORED, plain, sheet_of, shown
from vitalicia.inputs.portfolio.mapping import percentage
from vitalicia.language import N_, _, suggest
from vitalicia.storage import Location

_BUILT_IN_FORMATS = {"9": "0%", "10": "0.00%"}


class Workbook:
    """An .xlsx workbook, whose values Calamine reads.

    Calamine shows errors as empty cells, knows no formats and sets aside memory for a sheet's whole
    rectangle. So each sheet's XML is first scanned for its errors, formats and size.
    """

    def __init__(self, location: Location) -> None:
        from python_calamine import CalamineWorkbook

        self.location = location
        data = location.read(limits.WORKBOOK_BYTES)
        with self._reading():
            self._archive = zipfile.ZipFile(io.BytesIO(data))
            expanded = sum(entry.file_size for entry in self._archive.infolist())
            most = max(limits.SMALL_FILE_BYTES, limits.WORKBOOK_EXPANSION * len(data))
            most = min(most, limits.WORKBOOK_EXPANDED_BYTES)
            limits.check(expanded, most, location, N_("bytes once unpacked"))
            if "xl/workbook.xml" not in self._archive.namelist():
                raise InputError(
                    _("{location} is an archive but not an .xlsx workbook", location=location)
                )
            book = self._xml("xl/workbook.xml")
            self._parts = self._sheet_parts(book)
            self._formats = self._significant_formats()
            self._sizes = shared_text_sizes(self._archive)
            self._values = CalamineWorkbook.from_filelike(io.BytesIO(data))
        self.sheets = list(self._parts)
        from_1904 = any(p.get("date1904") in ("1", "true") for p in book.iterfind("{*}workbookPr"))
        self.day_zero = dates.EXCEL_1904_DAY_ZERO if from_1904 else dates.EXCEL_DAY_ZERO

    def sheet_named(self, name: str) -> str:
        for sheet in self.sheets:
            if plain(sheet) == plain(name):
                return name if name in self.sheets else sheet
        raise InputError(
            _(
                "{location} has no sheet {name}; {advice}",
                location=self.location,
                name=shown(name),
                advice=suggest(name, self.sheets),
            )
        )

    def rows(self, sheet: str) -> Iterator[list[str]]:
        """Every row from the first, from column A. Dates are ISO; numbers are marked as stored."""
        with self._reading():
            scan = SheetScan(f"{sheet_of(self.location, sheet)},", self._formats, self._sizes)
            with self._archive.open(self._parts[sheet]) as stream:
                scan.read(stream)
            values = self._values.get_sheet_by_name(sheet)
            if values.start is None or values.end is None:
                return
            width = values.end[1] + 1
            for index, cells in enumerate(values.iter_rows()):
                cells = [""] * (width - len(cells)) + cells
                row = [cell if type(cell) is str else _text(cell) for cell in cells]
                for column, style in scan.formats.get(index, {}).items():
                    if column < width and type(cells[column]) in (int, float):
                        row[column] = _formatted(cells[column], style)
                for column, error in scan.errors.get(index, {}).items():
                    row += [""] * (column + 1 - len(row))
                    row[column] = error
                longest = max(map(len, row), default=0)
                if longest > limits.CELL_CHARACTERS:
                    place = _("{file}, row {row}, a cell", file=self.location, row=index + 1)
                    limits.check(longest, limits.CELL_CHARACTERS, place, N_("characters"))
                yield row

    @contextmanager
    def _reading(self) -> Iterator[None]:
        from python_calamine import CalamineError

        damage = (zipfile.BadZipFile, zlib.error, ElementTree.ParseError, CalamineError, EOFError)
        try:
            yield
        except BaseException as error:
            # A panic in Calamine's Rust has no class that can be imported.
            is_panic = type(error).__name__ == "PanicException"
            usual = (LookupError, ValueError, OverflowError, RuntimeError, OSError)
            if not is_panic and not isinstance(error, damage + usual):
                raise
            raise InputError(
                _(
                    "{location} is not a readable .xlsx workbook: {error}",
                    location=self.location,
                    error=error,
                )
            ) from None

    def _xml(self, part: str) -> ElementTree.Element:
        size = self._archive.getinfo(part).file_size
        limits.check(size, limits.SMALL_FILE_BYTES, f"{self.location}, {part},", N_("bytes"))
        return ElementTree.fromstring(self._archive.read(part))

    def _sheet_parts(self, book: ElementTree.Element) -> dict[str, str]:
        links = self._xml("xl/_rels/workbook.xml.rels")
        parts = {
            link.get("Id"): posixpath.normpath(posixpath.join("/xl", link.get("Target", "")))[1:]
            for link in links
            if link.get("Type", "").endswith("/worksheet")
        }
        return {
            sheet.attrib["name"]: parts[link]
            for sheet in book.iterfind("{*}sheets/{*}sheet")
            for attribute, link in sheet.items()
            if attribute.endswith("}id") and link in parts
        }

    def _significant_formats(self) -> dict[bytes, str]:
        """The formats that show a percentage or leading zeros, by style number."""
        if "xl/styles.xml" not in self._archive.namelist():
            return {}
        styles = self._xml("xl/styles.xml")
        codes = _BUILT_IN_FORMATS | {
            entry.get("numFmtId", ""): entry.get("formatCode", "")
            for entry in styles.iterfind("{*}numFmts/{*}numFmt")
        }
        formats = {}
        for number, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf")):
            code = codes.get(style.get("numFmtId", ""), "")
            if re.fullmatch("00+", code) or "%" in re.sub(r'"[^"]*"|[\\_].', "", code):
                formats[b"%d" % number] = code
        return formats


def _text(value: Any) -> str:
    if type(value) in (int, float):
        is_whole = abs(value) < LARGEST_WHOLE_FLOAT and value == int(value)
        return STORED + repr(int(value) if is_whole else value)
    if isinstance(value, date | datetime):
        return str(value).removesuffix(" 00:00:00")
    return str(value)


def _formatted(value: Any, code: str) -> str:
    if "%" in code:
        return percentage(value)
    return STORED + _text(value).removeprefix(STORED).zfill(len(code))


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
    """A pass over a sheet's XML for its size, and its `errors` and `formats` by row and column."""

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
        limits.check(self._width, limits.COLUMNS, self._place, N_("columns"))
        limits.check(self._height * self._width, limits.SHEET_CELLS, self._place, N_("cells"))
        limits.check(self._text, limits.WORKBOOK_EXPANDED_BYTES, self._place, N_("bytes of text"))


def shared_text_sizes(archive: zipfile.ZipFile) -> list[int]:
    """The size in bytes of each shared text, which is copied for every cell that uses it."""
    part = next((n for n in archive.namelist() if n.lower() == _SHARED_TEXTS.lower()), None)
    if part is None:
        return []
    with archive.open(part) as stream:
        pieces = _pieces(stream, b"si>", _("a workbook"))
        return [
            len(text) for xml in pieces for text in re.split(rb"(?:</[\w:]*si|si ?/)>", xml)[:-1]
        ]


def _pieces(stream: IO[bytes], ending: bytes, place: str) -> Iterator[bytes]:
    rest = b""
    while block := stream.read(4 * limits.MEBIBYTE):
        whole, end, rest = (rest + block).rpartition(ending)
        limits.check(len(rest), limits.SMALL_FILE_BYTES, place, N_("bytes in one row or text"))
        yield whole + end
    yield rest


def _put(by_row: dict[int, dict[int, str]], attributes: bytes, text: str) -> None:
    if (reference := _REFERENCE.search(attributes)) is None:
        raise ValueError(_("its cells do not say where they are; open it and save it again"))
    by_row.setdefault(int(reference[2]) - 1, {})[_column(reference[1])] = text


def _column(letters: bytes) -> int:
    return sum(26**place * (letter - 64) for place, letter in enumerate(reversed(letters))) - 1
