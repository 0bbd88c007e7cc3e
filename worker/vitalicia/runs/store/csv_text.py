"""CSV for people and their spreadsheets."""

import csv
import re
from collections.abc import Iterable, Sequence
from types import SimpleNamespace

_PLAIN_NUMBER = re.compile(r"[+-]?\d+([.,]\d+)*([eE][+-]?\d+)?")
# Excel in Spain splits lines at semicolons, so a formula could also start after one.
_CELL_START, _FORMULA = r"(^|[;\t\r\n])", r"[\s\"]*[=+\-@＝＋－＠]"
_FORMULA_START = re.compile(f"{_CELL_START}(?={_FORMULA})")
# Replacing this with its two groups gives back the text as it was.
GUARDED_FORMULA = f"{_CELL_START}'({_FORMULA})"
# Excel takes a file that starts with these letters for another format, SYLK.
_LEADING_ID = re.compile(r"\AID[^,\n]*")


def csv_text(rows: Iterable[Sequence[object]]) -> str:
    """The rows as CSV. Text that a spreadsheet would run as a formula gets an apostrophe."""
    lines: list[str] = []
    # A writer quotes only the line breaks of its own terminator, so that must have both.
    writer = csv.writer(SimpleNamespace(write=lines.append), lineterminator="\r\n")
    writer.writerows(map(_inert, row) for row in rows)
    return _LEADING_ID.sub(r'"\g<0>"', "".join(f"{line[:-2]}\n" for line in lines))


def _inert(cell: object) -> object:
    if not isinstance(cell, str) or _PLAIN_NUMBER.fullmatch(cell):
        return cell
    return _FORMULA_START.sub(r"\1'", cell)


def unguarded(text: str) -> str:
    """A cell that `csv_text` wrote, as it was before."""
    return re.sub(GUARDED_FORMULA, r"\1\2", text)


def cents(amount: float) -> str:
    return f"{amount:z.2f}"
