"""The table that a user names."""

from vitalicia.errors import InputError
from vitalicia.mortality.bundled import bundled_table
from vitalicia.mortality.table import Table


def find_table(name_or_path: str, base_year: int | None = None) -> Table:
    table = bundled_table(name_or_path)
    if base_year not in (None, table.base_year):
        own = f"its base year is {table.base_year}" if table.base_year else "it has no base year"
        raise InputError(f"table {table.name} cannot take base year {base_year}: {own}")
    return table
