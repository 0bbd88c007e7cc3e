"""The mortality that a user names: a bundled table, a file, or a law with its parameters."""

import re
from collections.abc import Callable, Sequence

from vitalicia.assumptions import Mortality
from vitalicia.errors import InputError
from vitalicia.inputs.formats.grid import read_grid
from vitalicia.inputs.tables.series_files import read_series
from vitalicia.inputs.tables.table_files import is_table, read_table
from vitalicia.language import _, suggest
from vitalicia.mortality.bundled import DESCRIPTIONS, bundled_table
from vitalicia.mortality.series import Series
from vitalicia.mortality.table import Table
from vitalicia.schemas.basis import LAW_PARAMETERS, Law
from vitalicia.storage import Location


def find_table(name_or_path: str, base_year: int | None = None, if_needed: bool = False) -> Table:
    """The bundled table of this name, or else the file; `./NAME` always means a file."""
    if name_or_path in DESCRIPTIONS:
        table = bundled_table(name_or_path)
        if base_year not in (None, table.base_year):
            own = (
                _("its own is {year}", year=table.base_year)
                if table.base_year
                else _("it has no use for one")
            )
            raise InputError(
                _(
                    "table {name} cannot take the base year {base_year}: {own}",
                    name=table.name,
                    base_year=base_year,
                    own=own,
                )
            )
        return table
    location = Location.of(name_or_path)
    if location.name == name_or_path and not location.exists():
        raise InputError(
            _(
                "{name!r} is neither a file nor a bundled table; {advice}",
                name=name_or_path,
                advice=suggest(name_or_path, DESCRIPTIONS),
            )
        )
    return read_table(location, base_year, if_needed)


def find_tables(names_or_paths: Sequence[str], base_year: int | None) -> list[Table]:
    """Several tables, where the base year is for those files that have improvement factors."""
    files = [name for name in names_or_paths if name not in DESCRIPTIONS]
    if base_year is not None and not files:
        raise InputError(_("{--base-year} applies only to table files"))
    tables = {n: find_table(n, base_year if n in files else None, True) for n in names_or_paths}
    if base_year is not None and not any(tables[name].base_year for name in files):
        find_table(files[0], base_year)  # which says that it has no use for one
    return [tables[name] for name in names_or_paths]


def find_series(name_or_path: str, warn: Callable[[str], None]) -> Series | None:
    """The series in this file; None if the name is for `find_table` to open or to refuse."""
    if name_or_path in DESCRIPTIONS or not (location := Location.of(name_or_path)).exists():
        return None
    return None if is_table(grid := read_grid(location)) else read_series(grid, warn)


def written_law(text: str) -> Law | None:
    """The law written as `de_moivre:omega=110` or `de_moivre(omega=110)`; None for other text."""
    if not (match := re.fullmatch(rf"({'|'.join(LAW_PARAMETERS)})(?:[:(](.*?)\)?)?", text.strip())):
        return None
    name, parameters = match[1], dict[str, float]()
    for key, __, value in (pair.partition("=") for pair in (match[2] or "").split(",")):
        if key.strip() in parameters:
            raise InputError(_("{text}: {key} is given twice", text=text, key=key.strip()))
        try:
            parameters[key.strip()] = float(value)
        except ValueError:
            form = ",".join(f"{letter}=N" for letter in [*LAW_PARAMETERS[name], "omega"])
            raise InputError(
                _(
                    "{text}: write {name}:{form}, with decimal points",
                    text=text,
                    name=name,
                    form=form,
                )
            ) from None
    return Law.parse({"law": name} | parameters, text)


def find_mortalities(named: Sequence[str | Law], base_year: int | None) -> list[Mortality]:
    """Bundled tables, table files and laws, in the order given."""
    laws = [name if isinstance(name, Law) else written_law(name) for name in named]
    names = [str(name) for name, law in zip(named, laws, strict=True) if not law]
    tables = iter(find_tables(names, base_year))
    return [law or next(tables) for law in laws]


def reading_warnings(mortalities: Sequence[Mortality]) -> list[str]:
    """The warnings about how the files of these tables were read."""
    return [text for table in mortalities if isinstance(table, Table) for text in table.warnings]
