"""The most that a file may hold. Each limit is well above real use."""

from vitalicia.errors import InputError
from vitalicia.language import _

MEBIBYTE = 1 << 20

TEXT_PORTFOLIO_BYTES = 64 * 1024 * MEBIBYTE
SMALL_FILE_BYTES = 32 * MEBIBYTE  # a table, curve or mapping
WORKBOOK_BYTES = 256 * MEBIBYTE
WORKBOOK_EXPANDED_BYTES = 2048 * MEBIBYTE
WORKBOOK_EXPANSION = 200  # times its size, once it expands to more than SMALL_FILE_BYTES
SHEET_CELLS = 50_000_000  # in the rectangle from A1 to the last cell in use
COLUMNS = 2_000
CELL_CHARACTERS = 32_767  # as in Excel
LINE_CHARACTERS = MEBIBYTE
TITLE_ROWS = 100
ROWS_SEARCHED = 10_000  # for a header beyond TITLE_ROWS, so that the refusal can say so
RULES = 1_000  # of a mapping
CODES = 1_000  # of a column, in a drafted mapping
FOLDER_DEPTH = 16


def check(amount: int, limit: int, subject: object, unit: str) -> None:
    """Refuse an amount over its limit. `unit` is a text marked with `N_`."""
    if amount > limit:
        raise InputError(
            _(
                "{subject} has {amount:,} {unit}; the limit is {limit:,}",
                subject=subject,
                amount=amount,
                unit=_(unit),
                limit=limit,
            )
        )
