"""`tables list`: name the bundled tables."""

from __future__ import annotations

from vitalicia.cli.options import LanguageFlag
from vitalicia.cli.output import JsonFlag, print_json, print_table
from vitalicia.language import _


def list_tables(language: LanguageFlag = None, as_json: JsonFlag = False) -> None:
    """Name the bundled tables."""
    from vitalicia.mortality.bundled import DESCRIPTIONS, bundled_table

    listed = [
        {
            "name": table.name,
            "description": DESCRIPTIONS[table.name],
            "first_age": table.first_age,
            "last_age": table.last_age,
            "base_year": table.base_year,
        }
        for table in map(bundled_table, DESCRIPTIONS)
    ]
    if as_json:
        print_json(listed)
        return
    cells = ("{name}", "{description}", "{first_age}-{last_age}")
    rows = (
        [*(cell.format(**row) for cell in cells), str(row["base_year"] or "")] for row in listed
    )
    print_table([_("name"), _("use"), _("ages"), _("base year")], rows, labels=2)
