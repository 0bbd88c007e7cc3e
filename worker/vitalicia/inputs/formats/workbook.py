"""The sheets of an .xlsx workbook as rows of text, with what its cell formats add to the values."""

import io
import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime
from typing import Any
from xml.etree import ElementTree

from vitalicia.errors import InputError, suggest
from vitalicia.inputs.formats import limits
from vitalicia.inputs.formats.sheet_scan import SheetScan, shared_text_sizes
from vitalicia.inputs.parsing import dates
from vitalicia.inputs.parsing.cells import LARGEST_WHOLE_FLOAT, STORED, plain, shown
from vitalicia.inputs.portfolio.mapping import percentage
from vitalicia.storage import Location

_BUILT_IN_FORMATS = {"9": "0%", "10": "0.00%"}


class Workbook:
    """Calamine reads the values. It shows errors as empty cells, knows no formats and sets aside
    memory for a sheet's whole rectangle, so each sheet's XML is first scanned for those."""

    def __init__(self, location: Location) -> None:
        from python_calamine import CalamineWorkbook

        self.location = location
        data = location.read(limits.WORKBOOK_BYTES)
        with self._reading():
            self._archive = zipfile.ZipFile(io.BytesIO(data))
            expanded = sum(entry.file_size for entry in self._archive.infolist())
            most = max(limits.SMALL_FILE_BYTES, limits.WORKBOOK_EXPANSION * len(data))
            most = min(most, limits.WORKBOOK_EXPANDED_BYTES)
            limits.check(expanded, most, location, "bytes once unpacked")
            if "xl/workbook.xml" not in self._archive.namelist():
                raise InputError(f"{location} is an archive but not an .xlsx workbook")
            book = self._xml("xl/workbook.xml")
            self._parts = self._sheet_parts(book)
            self._formats = self._telling_formats()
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
            f"{self.location} has no sheet {shown(name)}; {suggest(name, self.sheets)}"
        )

    def rows(self, sheet: str) -> Iterator[list[str]]:
        """Every row from the first, from column A. Dates are ISO; numbers are marked as stored."""
        with self._reading():
            scan = SheetScan(f"{self.location}, sheet {shown(sheet)},", self._formats, self._sizes)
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
                    place = f"{self.location}, row {index + 1}, a cell"
                    limits.check(longest, limits.CELL_CHARACTERS, place, "characters")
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
            raise InputError(f"{self.location} is not a readable .xlsx workbook: {error}") from None

    def _xml(self, part: str) -> ElementTree.Element:
        size = self._archive.getinfo(part).file_size
        limits.check(size, limits.SMALL_FILE_BYTES, f"{self.location}, {part},", "bytes")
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

    def _telling_formats(self) -> dict[bytes, str]:
        """By style number, the formats that show a percentage or leading zeros."""
        if "xl/styles.xml" not in self._archive.namelist():
            return {}
        styles = self._xml("xl/styles.xml")
        codes = _BUILT_IN_FORMATS | {
            found.get("numFmtId", ""): found.get("formatCode", "")
            for found in styles.iterfind("{*}numFmts/{*}numFmt")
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
